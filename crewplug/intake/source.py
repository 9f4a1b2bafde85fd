"""An INPUT: a folder, a zip, a workbook, or a file with its neighbours."""

from __future__ import annotations

import datetime
import hashlib
import lzma
import zipfile
import zlib
from collections.abc import Collection, Container, Mapping, Sequence
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, NamedTuple

from crewplug.intake import limits, workbook
from crewplug.intake.cells import header_keys, read_rows
from crewplug.intake.dates import Calendar
from crewplug.intake.grid import Grid, Wanted, header_key, read_delimited, read_parquet, under_header
from crewplug.intake.text import decode
from crewplug.intake.workbook import Workbook
from crewplug.model.errors import Fault, InputError
from crewplug.model.layout import Column, Layout

if TYPE_CHECKING:
    import pyarrow as pa

WORKBOOK = "schedule.xlsx"  # in a folder, the one whose sheets stand for files
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
)
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")


class InputFile(NamedTuple):
    file: str
    bytes: int
    sha256: str


class Source:
    """Files by name, in any letter case. Faults pile up, so that the user gets them all at once.

    `NAME.xlsx`, or the sheet NAME of the workbook, stands for `NAME.csv`. `date` is the service date.
    """

    def __init__(self, path: Path, encoding: str | None = None, date: datetime.date | None = None) -> None:
        if not path.exists():
            raise InputError(Fault("not found; expected a folder, a zip or a file", str(path)))
        suffix = "" if path.is_dir() else path.suffix.lower()
        if suffix in _OTHER_WORKBOOKS:
            raise InputError(Fault("is a kind of workbook that is not read; save it as .xlsx", str(path)))
        self.date, self._encoding, self._calendar = date, encoding, Calendar(date)
        self._zip = path if suffix == ".zip" else None
        self._named_workbook = path.name if suffix in workbook.SUFFIXES else None
        self._folder = path if path.is_dir() else path.parent
        self._members = self._list_zip(self._zip) if self._zip else {}
        self._faults: list[Fault] = []
        self._read: dict[str, InputFile] = {}
        self._tables: set[str] = set()  # those that were asked for, wherever they were found
        self._incomplete = False
        self._known_columns: dict[str, set[str]] = {}
        self._known_files: set[str] = set()

    def names(self) -> list[str]:
        """The files at the top of the input."""
        members = self._members if self._zip else self._list_folder(PurePosixPath())
        return sorted(name for name in members if "/" not in name and not name.startswith((".", "~$")))

    def has(self, name: str) -> bool:
        return bool(self._find(name) or self._own_workbook(name) or self._sheet(name))

    def data(self, name: str) -> bytes:
        found = self._find(name)
        if found is None:
            where = self._zip or self._folder
            raise InputError(
                Fault(
                    f"not found; expected this file in {where}"
                    + f", or a sheet of that name in {self._named_workbook}" * bool(self._named_workbook),
                    name,
                )
            )
        try:
            if self._zip is None:
                limits.require_within((self._folder / found).stat().st_size, limits.FILE_BYTES, "bytes", name)
                data = (self._folder / found).read_bytes()
            else:
                with zipfile.ZipFile(self._zip) as archive:
                    limits.require_within(archive.getinfo(found).file_size, limits.FILE_BYTES, "bytes", name)
                    data = archive.read(found)
        except (OSError, *_ZIP_ERRORS) as error:
            raise InputError(Fault(f"cannot be read ({error})", name)) from None
        self._read[name] = InputFile(name, len(data), hashlib.sha256(data).hexdigest())
        return data

    def text(self, name: str) -> str:
        text = decode(self.data(name), name, self._encoding)
        limits.require_modest_text(text, name)
        return text

    def rows(
        self,
        name: str,
        columns: Sequence[Column],
        where: Mapping[str, Container[str]] | None = None,
        *,
        known: Collection[str] = (),
    ) -> list[dict[str, Any]]:
        """Read a table by its header. `where` keeps the rows whose text in one column is among some values.

        Each row also has `extra`, `source_file` and `source_row`. A cell that is blank or at fault is
        None, and a file that cannot be read has no rows. `known` are the format's other columns, which
        need no warning although they are not used.
        """
        self._known_columns.setdefault(name, set()).update(known)
        self._tables.add(name)
        wanted = next((Wanted(header_key(column), values) for column, values in (where or {}).items()), None)
        try:
            grid, file = self._grid(name, header_keys(columns), wanted)
            return read_rows(grid, columns, file, self._faults, self._calendar)
        except InputError as error:
            self._faults += error.faults
            self._incomplete = True
            return []

    def table(self, name: str, layout: Layout) -> pa.Table:
        return layout.table(self.rows(name, layout.columns))

    def pass_over(self, *patterns: str) -> None:
        """Name the format's files that say nothing about crews, so that no warning calls them unread."""
        self._known_files.update(patterns)

    def fault(self, fault: Fault) -> None:
        """Note a fault and read on. The run stops once the input has been checked."""
        self._faults.append(fault)

    def raise_faults(self) -> None:
        """Stop now if there are faults, where reading on would only pile false ones on top."""
        if self._faults:
            raise InputError(
                *sorted(dict.fromkeys(self._faults), key=lambda fault: (fault.file or "", fault.row or 0))
            )

    def _beside(self, path: Path) -> Source:
        """Another input of the same run."""
        other = Source(path, self._encoding, self.date)
        other._calendar = self._calendar
        return other

    def _absorb(self, other: Source) -> None:
        self._faults += other._faults
        self._incomplete |= other._incomplete
        paths = {str((other._zip or other._folder) / name): found for name, found in other._read.items()}
        self._read |= {path: found._replace(file=path) for path, found in paths.items()}

    def _grid(self, name: str, known: Collection[str], wanted: Wanted | None) -> tuple[Grid, str]:
        if name.lower().endswith(".parquet"):
            return read_parquet(self.data(name), name).where(wanted), name
        if found := self._in_a_workbook(name):
            file = f"{found[0].file}, sheet {found[1]}"
            return under_header(found[0].rows(found[1]), file, known).where(wanted), file
        return read_delimited(self.text(name), name, known, wanted), name

    def _in_a_workbook(self, name: str) -> tuple[Workbook, str] | None:
        """A workbook that is the INPUT comes before the files beside it. Any other comes after them."""
        is_workbook, is_file = name.lower().endswith(workbook.SUFFIXES), self._find(name)
        if (self._named_workbook or not is_file) and (sheet := self._sheet(name)) and self._workbook:
            return self._workbook, sheet
        if not (own := name if is_workbook else None if is_file else self._own_workbook(name)):
            return None
        book, stem = Workbook(self.data(own), own), PurePosixPath(own).stem
        if not (sheet := book.sheets[0] if len(book.sheets) == 1 else book.find(stem)):
            raise InputError(Fault(f"expected one sheet, or one named {stem}", own))
        return book, sheet

    @cached_property
    def _workbook(self) -> Workbook | None:
        name = self._named_workbook or WORKBOOK
        return Workbook(self.data(name), name) if self._find(name) else None

    def _sheet(self, name: str) -> str | None:
        book = self._workbook if name.lower().endswith(".csv") else None
        return book.find(name[: -len(".csv")]) if book else None

    def _own_workbook(self, name: str) -> str | None:
        names = (
            name[: -len(".csv")] + suffix for suffix in workbook.SUFFIXES if name.lower().endswith(".csv")
        )
        return next(filter(self._find, names), None)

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
                limits.require_modest_zip(archive, str(path))
                names = [
                    n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")
                ]
        except (OSError, *_ZIP_ERRORS) as error:
            raise InputError(Fault(f"expected a zip file ({error})", str(path))) from None
        # Zipping a folder puts every file under that folder's name.
        tops = {name.partition("/")[0] for name in names}
        wrapped = len(tops) == 1 and all("/" in name for name in names)
        return {name.partition("/")[2] if wrapped else name: name for name in names}
