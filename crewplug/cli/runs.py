"""`crewplug runs`."""

import json
from typing import Annotated

from typer import Option

from crewplug.cli import flags
from crewplug.cli.printing.columns import in_columns


def runs(
    limit: Annotated[int, Option(metavar="N", min=0, max=2**62, help="Only the newest N; 0 for all.")] = 20,
    store: flags.Store = None,
    config: flags.ConfigFile = None,
    as_json: flags.Json = False,
) -> None:
    """List the runs in the store."""
    from crewplug.cli.printing.past import RUN_HEADER, run_as_json, run_as_row
    from crewplug.cli.session import session
    from crewplug.store.history import open_history

    with session(store=store, config=config) as loaded:
        with open_history(loaded.settings.store) as history:
            found = history.runs(limit or None)
        if as_json:
            print(json.dumps([run_as_json(run) for run in found], indent=2))
        else:
            print(in_columns(map(run_as_row, found), RUN_HEADER))
