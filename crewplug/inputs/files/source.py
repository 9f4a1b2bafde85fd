"""An INPUT: a folder, a zip, a workbook, or a file with its neighbours."""

from __future__ import annotations

import datetime
import gc
import hashlib
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from crewplug.inputs.files import limits, workbook
from crewplug.inputs.files.cells import header_keys, read_values
from crewplug.inputs.files.dates import Calendar
from crewplug.inputs.files.folders import PARQUET, Folder, Zip, find, parts_in
from crewplug.inputs.files.grid import EmptyFileError, Grid, Wanted, header_key, read_delimited, under_header
from crewplug.inputs.files.text import decode
from crewplug.inputs.files.usage import BookUsage, TableUsage, Usage
from crewplug.inputs.files.values import as_text
from crewplug.inputs.files.workbook import Workbook
from crewplug.model.errors import Fault, InputError
from crewplug.model.layout import Column, Layout
from crewplug.model.log import log
from crewplug.model.service_day import zone_named
from crewplug.model.tables import ASSIGNMENTS, DUTIES, LAYOUTS, SCHEDULE_LAYOUTS, TASKS

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    import pyarrow as pa

WORKBOOK = "schedule.xlsx"  # in a folder, the one whose sheets stand for files
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")
_NEVER_A_SHEET = (PARQUET, ".toml", ".zip", ".json", ".pb", *workbook.SUFFIXES)
_SCHEDULE_TABLES = {layout.name for layout in SCHEDULE_LAYOUTS}
_OPTIONAL_TABLES = _SCHEDULE_TABLES - {TASKS.name, DUTIES.name, ASSIGNMENTS.name}


class InputFile(NamedTuple):
    file: str
    bytes: int
    sha256: str


class ReadingOptions(NamedTuple):
    """What a run's settings say about reading, beyond the encoding and the date."""

    int96: Literal["utc", "local"] | None = None
    side_tables: Path | None = None
    timetable: Path | None = None
    used_columns: Collection[str] = ()  # further columns that the rules read


@contextmanager
def _without_collections() -> Iterator[None]:
    """Rows hold no cycles, yet searching them for garbage slows the reading of a large table."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Source:
    """Files by name, in any letter case. Faults pile up, so that the user gets them all at once.

    `NAME.xlsx`, or the sheet NAME of the workbook, stands for `NAME.csv`. A folder of parts stands for
    `NAME.parquet`. `date` is the service date that was given.
    """

    def __init__(self, path: Path, encoding: str | None = None, date: datetime.date | None = None) -> None:
        if not path.exists():
            raise InputError(Fault("not found; expected a folder, a zip or a file", str(path)))
        is_folder = path.is_dir() and not is_parquet_folder(path)
        suffix = "" if is_folder else path.suffix.lower()
        if suffix in _OTHER_WORKBOOKS:
            raise InputError(Fault("is a kind of workbook that is not read; save it as .xlsx", str(path)))
        self.date, self._encoding = date, encoding
        self._zip = path if suffix == ".zip" else None
        self._named_file = None if is_folder or self._zip else path.name
        self._named_workbook = path.name if suffix in workbook.SUFFIXES else None
        self._folder = path if is_folder else path.parent
        self._files = Zip(self._zip) if self._zip else Folder(self._folder)
        self._root = (self._zip or self._folder).resolve()
        self._options = ReadingOptions()
        self._calendar = Calendar(date, self._look_up_zone)
        self._usage = Usage()
        self._faults: list[Fault] = []
        self._read: dict[str, InputFile] = {}
        self._tables: set[str] = set()  # those that were asked for, wherever they were found
        self._known_files: set[str] = set()
        self._incomplete = False

    def names(self) -> list[str]:
        """The files at the top of the input."""
        files = (name for name, is_folder in self._files.entries("").items() if not is_folder)
        return sorted(name for name in files if not name.startswith((".", "~$")))

    def has(self, name: str) -> bool:
        if self._find(name) or self._parquet_folder(name):
            return True
        path = PurePosixPath(name.lower())
        # The sheet `duties` is crewplug's own table, and no sign of a format that has a `duties.txt`.
        if path.stem in _SCHEDULE_TABLES and path.suffix != ".csv":
            return False
        return bool(self._own_workbook(name) or self._sheet(name))

    def data(self, name: str) -> bytes:
        found = self._find(name)
        if found is None:
            message = f"not found; expected this file in {self._zip or self._folder}"
            if self._named_workbook:
                message += f", or a sheet of that name in {self._named_workbook}"
            raise InputError(Fault(message, name))
        return self._load(found)

    def text(self, name: str) -> str:
        text = decode(self.data(name), name, self._encoding)
        limits.require_modest_text(text, name)
        return text

    @_without_collections()
    def rows(
        self,
        name: str,
        columns: Sequence[Column],
        where: Mapping[str, Container[str]] | None = None,
        *,
        known: Collection[str] = (),
        may_be_empty: bool = False,
    ) -> list[dict[str, Any]]:
        """Read a table by its header. `where` keeps the rows whose text in one column is among some values.

        Each row also has `extra`, `source_file` and `source_row`. A cell that is blank or at fault is
        None, and a file that cannot be read has no rows. `known` are the format's other columns, which
        need no warning although they are not used; `*` in one stands for any letters. A file with not
        even a header is a fault, or only a warning if it `may_be_empty`.
        """
        values = self._values(name, columns, where, known, may_be_empty)
        for column in (column for column in columns if column.kind == "list" and values):
            # Equal cells share one list, which an adapter may well change for one row.
            values[column.name] = [items and items[:] for items in values[column.name]]
        blank = dict.fromkeys(values)
        rows = [blank.copy() for _ in values.get("source_row", ())]
        for key, cells in values.items():
            for row, cell in zip(rows, cells, strict=True):
                row[key] = cell
        return rows

    @_without_collections()
    def table(self, name: str, layout: Layout) -> pa.Table:
        import pyarrow as pa

        values = self._values(name, layout.columns, may_be_empty=layout.name in _OPTIONAL_TABLES)
        return pa.Table.from_pydict(values, layout.schema) if values else layout.table()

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
        other._options, other._calendar, other._usage = self._options, self._calendar, self._usage
        return other

    def _absorb(self, other: Source) -> None:
        self._faults += other._faults
        self._incomplete |= other._incomplete
        paths = {str((other._zip or other._folder) / name): found for name, found in other._read.items()}
        self._read |= {path: found._replace(file=path) for path, found in paths.items()}

    def _set_aside(self, name: str) -> str:
        """Count a table as read although it is not, and give the file that holds it."""
        file = self._find(name) or self._parquet_folder(name)
        if (self._named_workbook or not file) and (found := self._sheet(name)):
            found[0].read.add(found[1])
            return found[0].book.file
        file = file or self._own_workbook(name) or name
        self._usage.files.add(self._root / file)
        return file

    def _values(
        self,
        name: str,
        columns: Sequence[Column],
        where: Mapping[str, Container[str]] | None = None,
        known: Collection[str] = (),
        may_be_empty: bool = False,
    ) -> dict[str, Sequence[Any]]:
        """By column. There are none if the file cannot be read."""
        self._tables.add(name)
        wanted = next((Wanted(header_key(column), values) for column, values in (where or {}).items()), None)
        try:
            grid = self._grid(name, header_keys(columns), wanted)
            values = read_values(grid, columns, self._faults, self._calendar, self._options.used_columns)
        except InputError as error:
            if may_be_empty and isinstance(error, EmptyFileError):
                log.warning(f"{error.faults[0].file} is empty, so it is read as a table with no rows")
                self._usage.empty.add(self._root / name)
            else:
                self._faults += error.faults
                self._incomplete = True
            return {}
        usage = self._usage.tables.setdefault(self._root / grid.file, TableUsage(grid.file))
        usage.note(columns, grid.header, values.further, known)
        return values.columns

    def _look_up_zone(self) -> ZoneInfo | None:
        """The zone in `locations`, for dated cells that are read before that table. Its faults come later."""
        side = self._options.side_tables
        for source in (*([self._beside(side)] if side and side.exists() else []), self):
            with suppress(InputError, ValueError):
                for name in sorted(filter(source.has, ("locations.csv", "locations.parquet")))[:1]:
                    grid = source._grid(name, header_keys(LAYOUTS["locations"].columns), None)
                    zones = grid.columns[list(map(header_key, grid.header)).index("timezone")]
                    if zone := next(filter(None, map(as_text, zones)), None):
                        return zone_named(zone)
        return None

    def _grid(self, name: str, known: Collection[str], wanted: Wanted | None) -> Grid:
        if name.lower().endswith(PARQUET):
            return self._parquet(name).where(wanted)
        if found := self._in_a_workbook(name):
            usage, sheet = found
            usage.read.add(sheet)
            grid = under_header(usage.book.rows(sheet), f"{usage.book.file}, sheet {sheet}", known)
            return grid._replace(epoch=usage.book.epoch).where(wanted)
        file = self._find(name) or name
        return read_delimited(self.text(file), file, known, wanted)

    def _parquet(self, name: str) -> Grid:
        from crewplug.inputs.files.parquet import read_parquet  # late, so that listing plugins stays quick

        if self._find(name) or not (folder := self._parquet_folder(name)):
            file = self._find(name) or name
            return read_parquet([(file, self.data(file))], file, self._options.int96)
        self._usage.files.add(self._root / folder)
        parts = ((part, self._load(part)) for part in parts_in(self._files, folder))
        return read_parquet(parts, folder, self._options.int96)

    def _parquet_folder(self, name: str) -> str | None:
        return find(self._files, name, is_folder=True) if name.lower().endswith(PARQUET) else None

    def _in_a_workbook(self, name: str) -> tuple[BookUsage, str] | None:
        """A workbook that is the INPUT comes before the files beside it. Any other comes after them."""
        is_file = self._find(name)
        if (self._named_workbook or not is_file) and (found := self._sheet(name)):
            return found
        if name.lower().endswith(workbook.SUFFIXES):
            own = is_file or name
        elif is_file or not (own := self._own_workbook(name) or ""):
            return None
        usage, stem = self._open_workbook(own), PurePosixPath(own).stem
        book = usage.book
        if sheet := book.find(stem):
            return usage, sheet
        sheets = list(filter(book.is_filled, book.sheets)) or book.sheets[:1]
        if len(sheets) != 1:
            raise InputError(Fault(f"expected one sheet, or one named {stem}", own))
        return usage, sheets[0]

    def _open_workbook(self, name: str) -> BookUsage:
        if (path := self._root / name) not in self._usage.books:
            if not (data := self.data(name)):
                raise EmptyFileError(name)
            self._usage.books[path] = BookUsage(Workbook(data, name))
        return self._usage.books[path]

    def _sheet(self, name: str) -> tuple[BookUsage, str] | None:
        if name.lower().endswith(_NEVER_A_SHEET) or not (
            file := self._find(self._named_workbook or WORKBOOK)
        ):
            return None
        usage = self._open_workbook(file)
        sheet = usage.book.find(name.removesuffix(PurePosixPath(name).suffix))
        return (usage, sheet) if sheet else None

    def _own_workbook(self, name: str) -> str | None:
        if name.lower().endswith(_NEVER_A_SHEET):
            return None
        stem = name.removesuffix(PurePosixPath(name).suffix)
        return next(filter(None, (self._find(stem + suffix) for suffix in workbook.SUFFIXES)), None)

    def _find(self, name: str) -> str | None:
        """The file as it is really spelt. In a folder, a name may also lead out of it."""
        if self._zip is None and (self._folder / name).is_file():
            return name
        return find(self._files, name)

    def _load(self, file: str) -> bytes:
        data = self._files.read(file)
        self._read[file] = InputFile(file, len(data), hashlib.sha256(data).hexdigest())
        self._usage.files.add(self._root / file)
        return data


def is_parquet_folder(path: Path) -> bool:
    """One table in parts, and not a folder of tables that happens to be named so."""
    return (
        path.suffix.lower() == PARQUET
        and path.is_dir()
        and not any(name.lower().partition(".")[0] in _SCHEDULE_TABLES for name in Folder(path).entries(""))
    )
