"""The files of a folder or a zip, found in any letter case."""

import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple, Protocol

from crewplug.inputs.files import limits
from crewplug.model.errors import Fault, InputError
from crewplug.model.tables import LAYOUTS, SCHEDULE_LAYOUTS

PARQUET = ".parquet"
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")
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
    """Whether this is a hidden file, a README or a licence. A table such as `driver_licence.csv` is none."""
    is_table = name.lower().endswith((".csv", ".xlsx", PARQUET))
    return bool(_HIDDEN.fullmatch(name) or (_ABOUT.fullmatch(name) and not is_table))


def _is_table_folder(name: str) -> bool:
    return name.lower().endswith(PARQUET) and name.lower().removesuffix(PARQUET) in LAYOUTS


class Files(Protocol):
    """A tree of files. Paths are relative, with `/` between their parts. The top folder is the empty path."""

    def entries(self, folder: str) -> dict[str, bool]:
        """The names in a folder, in order, each with whether it is a folder itself."""

    def has_file(self, name: str) -> bool:
        """Whether the top folder has a file of exactly this name."""

    def read(self, path: str) -> bytes: ...


class InputPath(NamedTuple):
    """Where an input's files are."""

    files: Files
    container: Path  # the folder or the zip, as the user wrote it
    root: Path  # the same, as a full path
    folder: Path | None = None  # the container, if it is a folder on disk
    named_file: str | None = None  # the one file in that folder which was given as the input, if any


def locate(path: Path) -> InputPath:
    """The files of a folder or a zip. Any other file is read together with those beside it."""
    if not path.exists():
        raise InputError(Fault("not found; expected a folder, a zip or a file", str(path)))
    if path.is_dir() and not is_parquet_folder(path):
        return InputPath(Folder(path), path, path.resolve(), folder=path)
    if path.suffix.lower() in _OTHER_WORKBOOKS:
        raise InputError(Fault("is a kind of workbook that is not read; save it as .xlsx", str(path)))
    if path.suffix.lower() == ".zip":
        return InputPath(Zip(path), path, path.resolve())
    folder = path.parent
    return InputPath(Folder(folder), folder, folder.resolve(), folder, named_file=path.name)


def is_parquet_folder(path: Path) -> bool:
    """Whether this is one table in parts, and not a folder of tables whose name ends in `.parquet`."""
    tables = {layout.name for layout in SCHEDULE_LAYOUTS}
    return (
        path.suffix.lower() == PARQUET
        and path.is_dir()
        and not any(name.lower().partition(".")[0] in tables for name in Folder(path).entries(""))
    )


def find(files: Files, path: str, is_folder: bool = False) -> str | None:
    """Look for a path in any letter case, and return it as it is really spelt."""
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


class NoFiles:
    """The files of an input that is held in memory."""

    def entries(self, folder: str) -> dict[str, bool]:
        return {}

    def has_file(self, name: str) -> bool:
        return False

    def read(self, path: str) -> bytes:
        raise InputError(Fault("not found", path))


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

    def has_file(self, name: str) -> bool:
        try:
            return (self._path / name).is_file()
        except OSError:
            return False

    def read(self, path: str) -> bytes:
        try:
            limits.require_within((self._path / path).stat().st_size, limits.FILE_BYTES, "bytes", path)
            return (self._path / path).read_bytes()
        except OSError as error:
            raise InputError(Fault(f"cannot be read ({error})", path)) from None


class Zip:
    """The files of a zip.

    Zipping a folder puts every file under the folder's name. So a folder that holds all the data counts as
    the top.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            with zipfile.ZipFile(path) as archive:
                limits.check_zip(archive, str(path))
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

    def has_file(self, name: str) -> bool:
        return name in self._members

    def read(self, path: str) -> bytes:
        try:
            with zipfile.ZipFile(self._path) as archive:
                member = archive.getinfo(self._members[path])
                limits.require_within(member.file_size, limits.FILE_BYTES, "bytes", path)
                return archive.read(member)
        except (OSError, *_ZIP_ERRORS) as error:
            raise InputError(Fault(f"cannot be read ({error})", path)) from None

    def subfolders(self) -> list[str]:
        """The folders that could hold an input of their own."""
        return [
            folder
            for folder in self._folders
            if folder and not any(holds_no_data(step) or _is_table_folder(step) for step in folder.split("/"))
        ]

    def narrow(self, folder: str) -> None:
        """Make a folder the top, and forget all that lies outside it."""
        inside = (path for path in self._members if path.startswith(f"{folder}/"))
        self._index({path.removeprefix(f"{folder}/"): self._members[path] for path in inside})

    def enter(self, folder: str) -> None:
        """Make a folder the top, and keep the files around it beside its own, which win in a clash."""
        for step in folder.split("/"):
            inside = {path: name for path, name in self._members.items() if path.startswith(f"{step}/")}
            around = {path: name for path, name in self._members.items() if path not in inside}
            lifted = {path.removeprefix(f"{step}/"): name for path, name in inside.items()}
            # The file that loses a clash is kept under another name, so that it is reported as not read.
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
