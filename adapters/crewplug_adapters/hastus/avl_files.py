"""Finding the files of an AVL export. Detection needs this and no more, so it imports little."""

from pathlib import PurePosixPath

from crewplug.api import Source


def files_of(source: Source, kind: str) -> list[str]:
    """The files of one kind. For `crw`, they have names such as 2403WK.CRW or crw.txt."""
    return [
        name
        for name in source.names()
        if kind in PurePosixPath(name.lower().removesuffix(".txt")).name.split(".")[-1:]
    ]
