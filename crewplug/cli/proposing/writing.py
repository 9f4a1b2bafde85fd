"""A proposal as a config, with its side tables."""

import os
import re
from pathlib import Path
from typing import Any

from crewplug.cli.proposing.habits import Proposal
from crewplug.config.loading import Config
from crewplug.config.template import commented_config, inline
from crewplug.inputs.files.writing import write_table
from crewplug.model.tables import LOCATIONS, TRANSFERS
from crewplug.plugin.records import Adapter


def proposed_config(config: Config, adapter: str, proposal: Proposal, folder: Path) -> str:
    """The commented config, with the input, the way to read it and the proposed rules filled in."""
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
    for section, values in (("", general), ("rules", proposal.rules), (record._section, reading)):
        text = _filled(text, section, values)
    return text


def _filled(text: str, section: str, values: dict[str, Any]) -> str:
    for key, value in values.items():
        if f"\n[{section}.{key}]\n" in text:
            text = _filled(text, f"{section}.{key}", value)
            continue
        heading = text.index(f"\n[{section}]\n") if section else 0
        line = re.compile(rf"^#{re.escape(key)} = .*", re.MULTILINE).search(text, heading)
        assert line
        text = f"{text[: line.start()]}{key} = {inline(value)}{text[line.end() :]}"
    return text


def write_side_tables(proposal: Proposal, folder: Path) -> dict[Path, bool]:
    """By file, whether it was written. One that exists is left as it is."""
    written = {}
    for layout, is_new in ((LOCATIONS, proposal.canteens), (TRANSFERS, proposal.new_transfers)):
        if is_new:
            path = folder / f"{layout.name}.csv"
            written[path] = not path.exists()
            if written[path]:
                write_table(getattr(proposal.schedule, layout.name), layout, path)
    return written
