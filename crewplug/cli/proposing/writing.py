"""Writes a proposal as a `crewplug.toml`, with `locations.csv` and `transfers.csv` beside it."""

import os
import re
from pathlib import Path
from typing import Any

from crewplug.cli.proposing.habits import Proposal
from crewplug.config.loading import Config
from crewplug.config.template import commented_config, inline
from crewplug.inputs.files.writing import write_table
from crewplug.model.tables import LOCATIONS, TRANSFERS
from crewplug.plugin.records import Adapter, section_of


def proposed_config(config: Config, adapter: str, proposal: Proposal, folder: Path) -> str:
    """Return the commented config, with the input, its adapter's options and the proposed rules set."""
    settings, text = config.settings, commented_config(config.plugins)
    general: dict[str, Any] = {
        "input": os.path.relpath(settings.input, folder),
        "adapter": adapter,
        "side_tables": ".",
    }
    general |= settings.model_dump(mode="json", include={"date", "encoding", "timezone"}, exclude_none=True)
    record = config.plugins.get(Adapter, adapter)
    options = config.options(record)
    reading = options.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    reading |= {key: os.path.relpath(value, folder) for key, value in options if isinstance(value, Path)}
    adapter_section = ".".join(section_of(record))
    for section, values in (("", general), ("rules", proposal.rules), (adapter_section, reading)):
        text = _with_keys_set(text, section, values)
    return text


def _with_keys_set(text: str, section: str, values: dict[str, Any]) -> str:
    """Replace each `#key = default` line of this section with the key's value. "" is the top level."""
    for key, value in values.items():
        if f"\n[{section}.{key}]\n" in text:
            text = _with_keys_set(text, f"{section}.{key}", value)
            continue
        heading = text.index(f"\n[{section}]\n") if section else 0
        line = re.compile(rf"^#{re.escape(key)} = .*", re.MULTILINE).search(text, heading)
        assert line
        text = f"{text[: line.start()]}{key} = {inline(value)}{text[line.end() :]}"
    return text


def write_side_tables(proposal: Proposal, folder: Path) -> dict[Path, bool]:
    """Write the tables that the proposal adds to, unless they exist. Return, by path, which were written."""
    written = {}
    for layout, is_new in ((LOCATIONS, proposal.canteens), (TRANSFERS, proposal.new_transfers)):
        if is_new:
            path = folder / f"{layout.name}.csv"
            written[path] = not path.exists()
            if written[path]:
                write_table(getattr(proposal.schedule, layout.name), layout, path)
    return written
