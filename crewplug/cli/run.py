"""`crewplug run`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from crewplug import cli
from crewplug.cli import flags


def run(
    input: flags.Input = None,
    adapter: flags.AdapterName = None,
    solver: Annotated[str | None, Option(metavar="NAME", help="Default: cg.")] = None,
    cost: Annotated[
        list[str] | None, Option(metavar="NAME", help="A cost model; repeatable. Default: minimal-change.")
    ] = None,
    export: flags.Exports = None,
    out: flags.Out = None,
    config: flags.ConfigFile = None,
    changes: Annotated[
        Path | None, Option(metavar="FILE", help="Changes, in place of the input's own.")
    ] = None,
    now: Annotated[
        str | None, Option(metavar="HH:MM", help="Tasks that began earlier stay as they are.")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For the whole command. Default: 60.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Default: 0.")] = None,
    backend: Annotated[str | None, Option(metavar="highs|gurobi|pyomo", help="Default: highs.")] = None,
    fail_on_uncovered: Annotated[
        bool | None, Option("--fail-on-uncovered", help="Exit with 3 if tasks stay uncovered.")
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Default: all cores.")] = None,
    store: Annotated[Path | None, Option(metavar="FILE", help="Default: crewplug.duckdb.")] = None,
    log_format: flags.LogFormat = None,
    verbose: flags.Verbose = False,
) -> None:
    """Apply the changes to a schedule, repair it, and write the plan."""
    given = dict(locals())
    from crewplug import pipeline
    from crewplug.cli.progress import show_progress
    from crewplug.cli.report import describe_run
    from crewplug.cli.session import FINDINGS, session
    from crewplug.cli.signals import stop_on_signal
    from crewplug.model.job import Clock

    with session(**given) as loaded:
        settings = loaded.settings
        clock = Clock(settings.time_limit, cli.STARTED)
        with stop_on_signal(clock), show_progress(clock, settings.log_format == "json") as report:
            result = pipeline.run(loaded, clock, report)
        assert result.summary
        print(*describe_run(result, result.summary, settings.out), sep="\n")
        if clock._signal:
            raise Exit(128 + clock._signal)
        if settings.fail_on_uncovered and result.summary.uncovered:
            raise Exit(FINDINGS)
