"""An INPUT: a folder, a zip, or a file with its neighbours."""

from __future__ import annotations

import hashlib
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, NamedTuple

from crewplug.intake.cells import header_keys, read_rows
from crewplug.intake.grid import read_delimited, read_parquet
from crewplug.intake.text import decode
from crewplug.model.errors import Fault, InputError
from crewplug.model.layout import Column, Layout

if TYPE_CHECKING:
    import pyarrow as pa

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


class InputFile(NamedTuple):
    file: str
    bytes: int
    sha256: str


class Source:
    """Files by name, in any letter case. Faults pile up, so that the user gets them all at once."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        if not path.exists():
            raise InputError(Fault("not found; expected a folder, a zip or a file", str(path)))
        self._encoding = encoding
        self._zip = path if path.is_file() and path.suffix.lower() == ".zip" else None
        self._folder = path if path.is_dir() else path.parent
        self._members = self._list_zip(self._zip) if self._zip else {}
        self._faults: list[Fault] = []
        self._read: dict[str, InputFile] = {}
        self._incomplete = False

    def has(self, name: str) -> bool:
        return self._find(name) is not None

    def data(self, name: str) -> bytes:
        found = self._find(name)
        if found is None:
            raise InputError(Fault(f"not found; expected this file in {self._zip or self._folder}", name))
        try:
            if self._zip is None:
                data = (self._folder / found).read_bytes()
            else:
                with zipfile.ZipFile(self._zip) as archive:
                    data = archive.read(found)
        except (OSError, *_ZIP_ERRORS) as error:
            self._read[name] = InputFile(name, 0, "")
            raise InputError(Fault(f"cannot be read ({error})", name)) from None
        self._read[name] = InputFile(name, len(data), hashlib.sha256(data).hexdigest())
        return data

    def text(self, name: str) -> str:
        return decode(self.data(name), name, self._encoding)

    def rows(self, name: str, columns: Sequence[Column]) -> list[dict[str, Any]]:
        """Read a CSV or Parquet file by its header.

        Each row also has `extra`, `source_file` and `source_row`. A cell that is blank or at fault is
        None, and a file that cannot be read has no rows.
        """
        try:
            if name.lower().endswith(".parquet"):
                grid = read_parquet(self.data(name), name)
            else:
                grid = read_delimited(self.text(name), name, header_keys(columns))
            return read_rows(grid, columns, name, self._faults)
        except InputError as error:
            self._faults += error.faults
            self._incomplete = True
            return []

    def table(self, name: str, layout: Layout) -> pa.Table:
        return layout.table(self.rows(name, layout.columns))

    def fault(self, fault: Fault) -> None:
        """Note a fault and read on. The run stops once the input has been checked."""
        self._faults.append(fault)

    def raise_faults(self) -> None:
        """Stop now if there are faults, where reading on would only pile false ones on top."""
        if self._faults:
            raise InputError(*sorted(self._faults, key=lambda fault: (fault.file or "", fault.row or 0)))

    def _find(self, name: str) -> str | None:
        if self._zip is None and (self._folder / name).is_file():
            return name
        members = self._members if self._zip else self._list_folder(PurePosixPath(name).parent)
        if name in members:
            return members[name]
        return next((found for key, found in members.items() if key.casefold() == name.casefold()), None)

    def _list_folder(self, inner: PurePosixPath) -> dict[str, str]:
        names = (
            str(inner / path.name) for path in sorted((self._folder / inner).glob("*")) if path.is_file()
        )
        return {name: name for name in names}

    @staticmethod
    def _list_zip(path: Path) -> dict[str, str]:
        try:
            with zipfile.ZipFile(path) as archive:
                names = [
                    n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")
                ]
        except (OSError, *_ZIP_ERRORS) as error:
            raise InputError(Fault(f"expected a zip file ({error})", str(path))) from None
        # Zipping a folder puts every file under that folder's name.
        tops = {name.partition("/")[0] for name in names}
        wrapped = len(tops) == 1 and all("/" in name for name in names)
        return {name.partition("/")[2] if wrapped else name: name for name in names}
