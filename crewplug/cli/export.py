"""`crewplug export`."""

from typing import Annotated

from typer import Option

from crewplug.cli import flags


def export(
    out: flags.NewOut,
    run: flags.RunNumber = None,
    export: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A format to write; repeatable. Default: the run's own."),
    ] = None,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
    log_format: flags.LogFormat = None,
    verbose: flags.Verbose = False,
) -> None:
    """Write a past run's plan again, from the store alone and in any format."""
    from crewplug.cli.printing.report import describe_size
    from crewplug.cli.session import session
    from crewplug.pipeline.past import RestoredRun

    with session(verbose, store=store, config=config, log_format=log_format) as loaded:
        restored = RestoredRun.load(loaded, run, {"out": out, "export": export})
        print(f"Wrote run {restored.stored.run.run_id}, with {describe_size(restored.export())}, to {out}.")
