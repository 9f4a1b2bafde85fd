"""`crewplug repeat`."""

from typing import Annotated

from typer import Option

from crewplug.cli import flags


def repeat(
    out: flags.NewOut,
    run: flags.RunNumber = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="Default: the run's own.")] = None,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
    log_format: flags.LogFormat = None,
    verbose: flags.Verbose = False,
) -> None:
    """Solve a past run again, from the tables, settings and seed in the store."""
    from crewplug.cli.session import session
    from crewplug.cli.watching import watch
    from crewplug.model.result import Result
    from crewplug.pipeline.past import RestoredRun

    with session(verbose, store=store, config=config, log_format=log_format) as loaded:
        restored = RestoredRun.load(loaded, run, {"out": out, "time_limit": time_limit}, needs_plan=False)
        past = restored.stored.run

        def compare(result: Result) -> list[str]:
            if not (past.summary and result.summary):
                return []
            if restored.has_plan_of(result):
                return [f"It is the same plan as in run {past.run_id}."]
            return [f"The plan differs; see crewplug diff {past.run_id} {result.summary.run_id}"]

        watch(restored.config.settings, restored.repeat, compare)
