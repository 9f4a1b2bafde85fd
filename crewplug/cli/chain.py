"""`crewplug chain`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from crewplug.cli import flags


def chain(
    disruptions: Annotated[
        list[str],
        Argument(metavar="HH:MM=FILE...", help="Each file of changes, with the time that it is known."),
    ],
    input: Annotated[
        Path | None, Option("--input", metavar="INPUT", help="Default: the config's input, else here.")
    ] = None,
    adapter: flags.AdapterName = None,
    date: flags.Date = None,
    solver: flags.SolverName = None,
    cost: flags.Costs = None,
    preset: flags.PresetName = None,
    export: flags.Exports = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Holds a folder for each plan. Default: out.")
    ] = None,
    config: flags.ConfigFile = None,
    time_limit: Annotated[float | None, Option(metavar="SECONDS", help="For each plan. Default: 60.")] = None,
    seed: flags.Seed = None,
    store: flags.Store = None,
    log_format: flags.LogFormat = None,
    verbose: flags.Verbose = False,
) -> None:
    """Repair a day's disruptions one after another, each from the plan before."""
    given = {name: value for name, value in locals().items() if name != "disruptions"}
    from crewplug.cli.session import FINDINGS, session
    from crewplug.cli.signals import signals
    from crewplug.cli.watching import watch
    from crewplug.pipeline.chain import Chain

    with session(**given) as loaded:
        day, uncovered = Chain(loaded, disruptions), 0
        for number, link in enumerate(day.links):
            print(f"\n{link.title}\n" if number else f"{link.title}\n")
            settings = link.config.settings.model_copy(update={"fail_on_uncovered": False})
            uncovered += watch(settings, partial(day.repair, link), is_first=not number).uncovered
            if signals.first:
                break
        if uncovered and loaded.settings.fail_on_uncovered:
            raise Exit(FINDINGS)
