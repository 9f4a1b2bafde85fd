"""`[stif]` in the config, and the files that it names."""

from fnmatch import fnmatch
from typing import Annotated

from pydantic import Field

from crewplug.api import Options, Source


class StifOptions(Options):
    files: str = "*"
    """Read only the files whose names match this pattern, such as "*.wkd.open"."""
    same_place_metres: Annotated[float, Field(ge=0, le=10_000)] = 400
    """Where a bus ends one trip and starts its next within this distance, the two stops are one place."""


def stif_files(source: Source, pattern: str = "*") -> list[str]:
    return [
        name
        for name in source.names()
        if name.lower().startswith("stif.")
        and not name.lower().endswith(".zip")
        and fnmatch(name.lower(), pattern.lower())
    ]
