"""`crewplug plugins`."""

import os
import sys

from typer import Exit

from crewplug.cli import flags
from crewplug.cli.printing.columns import in_columns


def plugins(config: flags.ConfigFile = None) -> None:
    """List the installed adapters, solvers, cost models, exporters, back ends and presets."""
    # Only the allow-list is read from the config, which keeps this quick, and usable while the rest is wrong.
    from crewplug.config.finding import gather
    from crewplug.config.layers import allow_list
    from crewplug.model.errors import InputError
    from crewplug.plugin.manager import HOOKS, Plugins

    try:
        installed = Plugins.installed(allow_list(gather({"config": config}, os.environ)[0]))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        raise Exit(2) from None
    rows, kinds = [], [kind.kind for kind in HOOKS]
    for entry in sorted(installed.entries, key=lambda e: (kinds.index(e.record.kind), e.record.name)):
        record, trouble = entry.record, installed.trouble(entry)
        rows.append(
            (record.kind, record.name, entry.origin, f"unusable: {trouble}" if trouble else record.summary)
        )
    rows += [("barred" if f.barred else "failed", f.name, f.origin, f.error) for f in installed.failures]
    print(in_columns(rows))
