"""The files of a folder or a zip, found in any letter case."""

import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Protocol

from crewplug.inputs.files import limits
from crewplug.model.errors import Fault, InputError
from crewplug.model.tables import LAYOUTS

PARQUET = ".parquet"
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
)
_HIDDEN = re.compile(r"[.].*|~\$.*|__MACOSX|thumbs\.db|desktop\.ini", re.IGNORECASE)
_ABOUT = re.compile(
    r"((.*[-_ .])?read_?me|((data|feed|gtfs)[-_ .])?licen[cs]e|copying)([-_ .].*)?", re.IGNORECASE
)


def holds_no_data(name: str) -> bool:
    """A hidden file, a README or a licence. `driver_licence.csv` is a table."""
    is_table = name.lower().endswith((".csv", ".xlsx", PARQUET))
    return bool(_HIDDEN.fullmatch(name) or (_ABOUT.fullmatch(name) and not is_table))


def _is_table_folder(name: str) -> bool:
    return name.lower().endswith(PARQUET) and name.lower().removesuffix(PARQUET) in LAYOUTS


class Files(Protocol):
    """Paths are relative, with `/` between their parts. The top folder is the empty path."""

    def entries(self, folder: str) -> dict[str, bool]:
        """The names in a folder, in order, each with whether it is a folder itself."""

    def read(self, path: str) -> bytes: ...


def find(files: Files, path: str, is_folder: bool = False) -> str | None:
    """The path as it is really spelt."""
    found, steps = "", PurePosixPath(path).parts
    for number, step in enumerate(steps, 1):
        must_be_folder = is_folder or number < len(steps)
        names = [name for name, kind in files.entries(found).items() if kind == must_be_folder]
        if step not in names:
            step = next((name for name in names if name.casefold() == step.casefold()), "")
        if not step:
            return None
        found = joined(found, step)
    return found or None


def parts_in(files: Files, folder: str) -> Iterator[str]:
    """The parts of a table that is a folder. Names such as `_SUCCESS` are its writer's own notes."""
    for name, is_folder in files.entries(folder).items():
        if name == "_delta_log":
            message = "is a Delta table, whose parts may hold deleted rows; export it as plain Parquet"
            raise InputError(Fault(message, folder))
        if "=" in name or not (name.startswith("_") or holds_no_data(name)):
            yield from parts_in(files, joined(folder, name)) if is_folder else [joined(folder, name)]


def joined(folder: str, name: str) -> str:
    return f"{folder}/{name}" if folder else name


class Folder:
    def __init__(self, path: Path) -> None:
        self._path = path

    def entries(self, folder: str) -> dict[str, bool]:
        try:
            with os.scandir(self._path / folder) as found:
                return dict(
                    sorted((one.name, one.is_dir()) for one in found if one.is_dir() or one.is_file())
                )
        except OSError:
            return {}

    def read(self, path: str) -> bytes:
        try:
            limits.require_within((self._path / path).stat().st_size, limits.FILE_BYTES, "bytes", path)
            return (self._path / path).read_bytes()
        except OSError as error:
            raise InputError(Fault(f"cannot be read ({error})", path)) from None


class Zip:
    """Zipping a folder puts every file under its name, so folders that hold all the data do not count."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with zipfile.ZipFile(path) as archive:
                limits.require_modest_zip(archive, str(path))
                stored = archive.namelist()
        except (OSError, *_ZIP_ERRORS) as error:
            raise InputError(Fault(f"expected a zip file ({error})", str(path))) from None
        # Some Windows tools write backslashes.
        paths = {name: PurePosixPath(name.replace("\\", "/").lstrip("/")) for name in stored}
        self.wrapper = ""  # the folder of the zip that counts as its top
        self._index({str(path): name for name, path in paths.items() if not name.endswith(("/", "\\"))})
        while len(data := [name for name in self.entries("") if not holds_no_data(name)]) == 1:
            if data[0] not in self._folders or _is_table_folder(data[0]):
                break
            self.enter(data[0])

    def entries(self, folder: str) -> dict[str, bool]:
        return self._folders.get(folder, {})

    def read(self, path: str) -> bytes:
        try:
            with zipfile.ZipFile(self._path) as archive:
                member = archive.getinfo(self._members[path])
                limits.require_within(member.file_size, limits.FILE_BYTES, "bytes", path)
                return archive.read(member)
        except (OSError, *_ZIP_ERRORS) as error:
            raise InputError(Fault(f"cannot be read ({error})", path)) from None

    def subfolders(self) -> list[str]:
        """Those that could hold an input of their own."""
        return [
            folder
            for folder in self._folders
            if folder and not any(holds_no_data(step) or _is_table_folder(step) for step in folder.split("/"))
        ]

    def narrow(self, folder: str) -> None:
        """Make a folder the top, and forget all else."""
        inside = (path for path in self._members if path.startswith(f"{folder}/"))
        self._index({path.removeprefix(f"{folder}/"): self._members[path] for path in inside})

    def enter(self, folder: str) -> None:
        """Make a folder the top. What lay around it now lies beside its files, which win in a clash."""
        for step in folder.split("/"):
            inside = {path: name for path, name in self._members.items() if path.startswith(f"{step}/")}
            around = {path: name for path, name in self._members.items() if path not in inside}
            lifted = {path.removeprefix(f"{step}/"): name for path, name in inside.items()}
            # A file that is hidden by a clash stays in sight, so that it can be reported as not read.
            hidden = {f"{path} (outside {step})": name for path, name in around.items() if path in lifted}
            self._index(around | hidden | lifted)
            self.wrapper = joined(self.wrapper, step)

    def _index(self, members: dict[str, str]) -> None:
        self._members = members
        self._folders: dict[str, dict[str, bool]] = {}
        for path in sorted(members):
            steps = path.split("/")
            for depth, step in enumerate(steps):
                self._folders.setdefault("/".join(steps[:depth]), {})[step] = depth + 1 < len(steps)
