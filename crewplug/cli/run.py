"""`crewplug run`."""

from functools import partial
from typing import Annotated

from typer import Option

from crewplug.cli import flags


def run(
    input: flags.Input = None,
    adapter: flags.AdapterName = None,
    date: flags.Date = None,
    solver: flags.SolverName = None,
    cost: flags.Costs = None,
    preset: flags.PresetName = None,
    export: flags.Exports = None,
    out: flags.Out = None,
    config: flags.ConfigFile = None,
    changes: flags.Changes = None,
    absent: flags.Absent = None,
    timetable: flags.Timetable = None,
    realtime: flags.Realtime = None,
    closure: flags.Closure = None,
    now: Annotated[
        str | None, Option(metavar="HH:MM", help="Tasks that began earlier stay as they are.")
    ] = None,
    go_back: Annotated[
        bool | None, Option("--go-back", help="Allow a --now before the one at which INPUT was repaired.")
    ] = None,
    time_limit: flags.TimeLimit = None,
    gap: flags.Gap = None,
    seed: flags.Seed = None,
    backend: Annotated[str | None, Option(metavar="highs|gurobi|pyomo", help="Default: highs.")] = None,
    fail_on_uncovered: Annotated[
        bool | None, Option("--fail-on-uncovered", help="Exit with 3 if tasks stay uncovered.")
    ] = None,
    threads: Annotated[int | None, Option(metavar="N", help="Default: all cores.")] = None,
    store: flags.Store = None,
    log_format: flags.LogFormat = None,
    verbose: flags.Verbose = False,
) -> None:
    """Apply the changes to a schedule, repair it, and write the plan."""
    given = dict(locals())
    from crewplug.cli.preloading import preload_engine
    from crewplug.cli.session import session
    from crewplug.cli.watching import watch
    from crewplug.pipeline.run import run_job
    from crewplug.pipeline.stages.reading import read

    with session(**given) as loaded:
        reader = partial(read, before_checks=preload_engine)
        watch(loaded.settings, lambda clock, report: run_job(loaded, clock, report, reader))
