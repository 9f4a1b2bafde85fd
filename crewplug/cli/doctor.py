"""`crewplug doctor`."""

import json

from typer import Exit

from crewplug.cli import flags
from crewplug.cli.printing.columns import in_columns


def doctor(
    config: flags.ConfigFile = None,
    store: flags.Store = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
) -> None:
    """Report on plugins, back ends, licences, caches, the store and the output folder."""
    from crewplug.cli.health import examine
    from crewplug.cli.session import FAULT, session

    with session(config=config, store=store, out=out) as loaded:
        findings = list(examine(loaded))
        print(
            json.dumps([found._asdict() for found in findings], indent=2) if as_json else in_columns(findings)
        )
        if any(found.verdict == "fail" for found in findings):
            raise Exit(FAULT)
