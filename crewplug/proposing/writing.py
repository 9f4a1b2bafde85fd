"""A proposal as a config, with its side tables."""

import os
import re
from pathlib import Path
from typing import Any

from crewplug.config.loading import Config
from crewplug.config.template import commented_config, inline
from crewplug.intake.writing import write_table
from crewplug.model.tables import LOCATIONS, TRANSFERS
from crewplug.proposing.habits import Proposal


def proposed_config(config: Config, adapter: str, proposal: Proposal, folder: Path) -> str:
    """The commented config, with the input and the proposed rules filled in."""
    settings, text = config.settings, commented_config(config.plugins)
    values: dict[str, Any] = {
        "input": os.path.relpath(settings.input, folder),
        "adapter": adapter,
        "side_tables": ".",
    }
    values |= settings.model_dump(mode="json", include={"date", "encoding"}, exclude_none=True)
    for key, value in (values | proposal.rules).items():
        section = text.index("\n[rules]\n") if key in proposal.rules else 0
        line = re.compile(rf"^#{key} = .*", re.MULTILINE).search(text, section)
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
