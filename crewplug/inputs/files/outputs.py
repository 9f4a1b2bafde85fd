"""Recognising an input that is the output of an earlier run."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from crewplug.inputs.files.folders import Files, Folder, InputPath
from crewplug.inputs.files.own_files import CONFIG, MANIFEST, SUMMARY
from crewplug.model.errors import InputError

_SECONDS_TO_COPY = 10  # copying an output gives its files new times, in any order


def is_output(path: InputPath) -> bool:
    """Whether crewplug wrote this folder or zip, in a run or in a conversion."""
    return _output_has(path, MANIFEST) or is_output_of_a_run(path)


def is_output_of_a_run(path: InputPath) -> bool:
    """Only a run writes a summary."""
    return _output_has(path, SUMMARY)


def unedited_output_files(files: Files, root: Path) -> Iterator[Path]:
    """The files that crewplug wrote into the folder `root`, without those that were edited since."""
    if paths := [root / name for name in _manifest(files)]:
        latest = _changed_at(root / MANIFEST) + _SECONDS_TO_COPY
        yield from (path for path in paths if _changed_at(path) <= latest)


def _output_has(path: InputPath, name: str) -> bool:
    """An exporter may write into a subfolder. The manifest and summary are then in the folder above."""
    files = path.files
    if path.folder and f"{path.root.name}/{CONFIG}" in _manifest(above := Folder(path.root.parent)):
        files = above
    return files.has_file(name)


def _manifest(files: Files) -> list[str]:
    with suppress(InputError):
        if files.has_file(MANIFEST):
            return files.read(MANIFEST).decode(errors="replace").splitlines()
    return []


def _changed_at(path: Path) -> float:
    """0 where that is not known, as in a zip."""
    try:
        return path.stat().st_mtime
    except (OSError, ValueError):
        return 0
