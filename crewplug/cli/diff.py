"""`crewplug diff`."""

import json
from typing import Annotated

from typer import Argument

from crewplug.cli import flags


def diff(
    one: Annotated[
        int | None,
        Argument(metavar="[ONE]", min=1, max=2**62, help="Default: the run with a plan before OTHER."),
    ] = None,
    other: Annotated[
        int | None, Argument(metavar="[OTHER]", min=1, max=2**62, help="Default: the latest run with a plan.")
    ] = None,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
    as_json: flags.Json = False,
) -> None:
    """Compare two runs: figures, settings, inputs, plugins, and who drives what."""
    from crewplug.cli.printing.past import describe_differences
    from crewplug.cli.session import session
    from crewplug.pipeline.past import RestoredRun, differences
    from crewplug.store.history import open_history

    with session(store=store, config=config) as loaded:
        with open_history(loaded.settings.store) as history:
            other = other or history.latest_with_plan()
            one = one or history.latest_with_plan(before=other)
        found = differences(RestoredRun.load(loaded, one, {}), RestoredRun.load(loaded, other, {}))
        if as_json:
            print(json.dumps({"runs": [one, other], **found}, indent=2))
        else:
            print(*describe_differences(found, one, other), sep="\n")
