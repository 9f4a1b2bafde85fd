"""An INPUT while it is being read: its tables by name, and the faults that have been found so far."""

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
from crewplug.inputs.files.folders import PARQUET, InputPath, find, locate, parts_in
from crewplug.inputs.files.grid import EmptyFileError, Grid, Wanted, header_key, read_delimited, under_header
from crewplug.inputs.files.text import decode
from crewplug.inputs.files.usage import BookUsage, TableUsage, Usage
from crewplug.inputs.files.values import Row, as_text
from crewplug.inputs.files.workbook import Workbook
from crewplug.model.errors import Fault, InputError
from crewplug.model.layout import Column, Layout
from crewplug.model.log import log
from crewplug.model.service_day import zone_named
from crewplug.model.tables import ASSIGNMENTS, DUTIES, LOCATIONS, SCHEDULE_LAYOUTS, TASKS

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    import pyarrow as pa

WORKBOOK = "schedule.xlsx"  # in a folder, the workbook whose sheets are read in place of missing files
_NEVER_A_SHEET = (PARQUET, ".toml", ".zip", ".json", ".pb", *workbook.SUFFIXES)
_SCHEDULE_TABLES = {layout.name for layout in SCHEDULE_LAYOUTS}
OPTIONAL_TABLES = _SCHEDULE_TABLES - {TASKS.name, DUTIES.name, ASSIGNMENTS.name}


class InputFile(NamedTuple):
    """A file that was read, as the store records it."""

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
def _garbage_collection_paused() -> Iterator[None]:
    """Rows hold no cycles, yet searching them for garbage slows the reading of a large table."""
    if not gc.isenabled():  # it is off for good, or another thread has paused it and will resume it
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


class OpenInput:
    """Reads the files of one input, and records what was read and what was wrong with it.

    The stages of a run use this class. Adapters get a `Source`, which shows only its reading methods and
    documents them.
    """

    def __init__(
        self, path: Path | InputPath, encoding: str | None = None, date: datetime.date | None = None
    ) -> None:
        self.path = path if isinstance(path, InputPath) else locate(path)
        self.encoding, self.date = encoding, date
        named = self.path.named_file
        self.named_workbook = named if named and named.lower().endswith(workbook.SUFFIXES) else None
        self.options = ReadingOptions()
        self.calendar = Calendar(date, self._look_up_zone)
        self.usage = Usage()
        self.faults: list[Fault] = []
        self.files_read: dict[str, InputFile] = {}
        self.tables_asked_for: set[str] = set()  # by file name, wherever they were found
        self.ignored_files: set[str] = set()  # patterns of the files that the adapter has no use for
        self.lacks_a_table = False  # a whole table was missing or could not be read

    def names(self) -> list[str]:
        files = (name for name, is_folder in self.path.files.entries("").items() if not is_folder)
        return sorted(name for name in files if not name.startswith((".", "~$")))

    def has(self, name: str) -> bool:
        if self._find(name) or self._parquet_folder(name):
            return True
        path = PurePosixPath(name.lower())
        # The sheet `duties` is crewplug's own table, and no sign of a format that has a `duties.txt`.
        if path.stem in _SCHEDULE_TABLES and path.suffix != ".csv":
            return False
        return bool(self._own_workbook(name) or self.sheet(name))

    def data(self, name: str) -> bytes:
        found = self._find(name)
        if found is None:
            message = f"not found; expected this file in {self.path.container}"
            if self.named_workbook:
                message += f", or a sheet of that name in {self.named_workbook}"
            raise InputError(Fault(message, name))
        return self._load(found)

    def text(self, name: str) -> str:
        text = decode(self.data(name), name, self.encoding)
        limits.check_text(text, name)
        return text

    @_garbage_collection_paused()
    def rows(
        self,
        name: str,
        columns: Sequence[Column],
        where: Mapping[str, Container[str]] | None,
        known: Collection[str],
        may_be_empty: bool,
    ) -> list[Row]:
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

    @_garbage_collection_paused()
    def table(self, name: str, layout: Layout) -> pa.Table:
        import pyarrow as pa

        values = self._values(name, layout.columns, may_be_empty=layout.name in OPTIONAL_TABLES)
        return pa.Table.from_pydict(values, layout.schema) if values else layout.table()

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(
                *sorted(dict.fromkeys(self.faults), key=lambda fault: (fault.file or "", fault.row or 0))
            )

    def open_another(self, path: Path) -> OpenInput:
        """Open a further input of the same run, such as a file of changes."""
        other = OpenInput(path, self.encoding, self.date)
        self.share_with(other)
        return other

    def share_with(self, other: OpenInput) -> None:
        """Make another input read with this one's options, date and zone, and add to this one's usage."""
        other.options, other.calendar, other.usage = self.options, self.calendar, self.usage

    def take_over_from(self, other: OpenInput) -> None:
        """Add the faults and the files of another input, once it has been read, to this one's."""
        self.faults += other.faults
        self.lacks_a_table |= other.lacks_a_table
        paths = {str(other.path.container / name): found for name, found in other.files_read.items()}
        self.files_read |= {path: found._replace(file=path) for path, found in paths.items()}

    def mark_as_read(self, name: str) -> str:
        """Keep a table that is skipped on purpose out of the warnings. Returns the file that holds it."""
        file = self._find(name) or self._parquet_folder(name)
        if (self.named_workbook or not file) and (found := self.sheet(name)):
            usage, sheet = found
            usage.read.add(sheet)
            return usage.book.file
        file = file or self._own_workbook(name) or name
        self.usage.files.add(self.path.root / file)
        return file

    def grid(self, name: str, known: Collection[str], wanted: Wanted | None) -> Grid:
        """The cells of a table, from whichever kind of file holds it. `known` are the expected headers."""
        if name.lower().endswith(PARQUET):
            return self._parquet(name).where(wanted)
        if found := self._in_a_workbook(name):
            usage, sheet = found
            usage.read.add(sheet)
            grid = under_header(usage.book.rows(sheet), f"{usage.book.file}, sheet {sheet}", known)
            return grid._replace(epoch=usage.book.epoch).where(wanted)
        file = self._find(name) or name
        return read_delimited(self.text(file), file, known, wanted)

    def _values(
        self,
        name: str,
        columns: Sequence[Column],
        where: Mapping[str, Container[str]] | None = None,
        known: Collection[str] = (),
        may_be_empty: bool = False,
    ) -> dict[str, Sequence[Any]]:
        """A table's values by column. There are no columns if the file cannot be read."""
        self.tables_asked_for.add(name)
        wanted = next((Wanted(header_key(column), values) for column, values in (where or {}).items()), None)
        try:
            grid = self.grid(name, header_keys(columns), wanted)
            values = read_values(grid, columns, self.faults, self.calendar, self.options.used_columns)
        except InputError as error:
            if may_be_empty and isinstance(error, EmptyFileError):
                log.warning(f"{error.faults[0].file} is empty, so it is read as a table with no rows")
                self.usage.empty.add(self.path.root / name)
            else:
                self.faults += error.faults
                self.lacks_a_table = True
            return {}
        usage = self.usage.tables.setdefault(self.path.root / grid.file, TableUsage(grid.file))
        usage.note(columns, grid.header, values.further, known)
        return values.columns

    def _look_up_zone(self) -> ZoneInfo | None:
        """Find the zone in `locations` early, for dated cells that are read before that table.

        Faults are ignored here. They are reported when the table itself is read.
        """
        side = self.options.side_tables
        for opened in (*([self.open_another(side)] if side and side.exists() else []), self):
            with suppress(InputError, ValueError):
                if name := next(filter(opened.has, ("locations.csv", "locations.parquet")), None):
                    grid = opened.grid(name, header_keys(LOCATIONS.columns), None)
                    zones = grid.columns[list(map(header_key, grid.header)).index("timezone")]
                    if zone := next(filter(None, map(as_text, zones)), None):
                        return zone_named(zone)
        return None

    def _parquet(self, name: str) -> Grid:
        from crewplug.inputs.files.parquet import read_parquet  # late, so that listing plugins stays quick

        if self._find(name) or not (folder := self._parquet_folder(name)):
            file = self._find(name) or name
            return read_parquet([(file, self.data(file))], file, self.options.int96)
        self.usage.files.add(self.path.root / folder)
        parts = ((part, self._load(part)) for part in parts_in(self.path.files, folder))
        return read_parquet(parts, folder, self.options.int96)

    def _parquet_folder(self, name: str) -> str | None:
        return find(self.path.files, name, is_folder=True) if name.lower().endswith(PARQUET) else None

    def _in_a_workbook(self, name: str) -> tuple[BookUsage, str] | None:
        """The workbook and sheet to read in place of a file, if any.

        A workbook that is the INPUT wins over the files beside it. Any other is used only if the file is
        missing.
        """
        is_file = self._find(name)
        if (self.named_workbook or not is_file) and (found := self.sheet(name)):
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
        if (path := self.path.root / name) not in self.usage.books:
            if not (data := self.data(name)):
                raise EmptyFileError(name)
            self.usage.books[path] = BookUsage(Workbook(data, name))
        return self.usage.books[path]

    def sheet(self, name: str) -> tuple[BookUsage, str] | None:
        """The sheet that stands for a file, in the INPUT's workbook or else in `schedule.xlsx`."""
        if name.lower().endswith(_NEVER_A_SHEET) or not (file := self._find(self.named_workbook or WORKBOOK)):
            return None
        usage = self._open_workbook(file)
        sheet = usage.book.find(name.removesuffix(PurePosixPath(name).suffix))
        return (usage, sheet) if sheet else None

    def _own_workbook(self, name: str) -> str | None:
        """A workbook with the file's name, such as `changes.xlsx` for `changes.csv`."""
        if name.lower().endswith(_NEVER_A_SHEET):
            return None
        stem = name.removesuffix(PurePosixPath(name).suffix)
        return next(filter(None, (self._find(stem + suffix) for suffix in workbook.SUFFIXES)), None)

    def _find(self, name: str) -> str | None:
        """The file's name as it is really spelt. In a folder, a name may also lead out of it."""
        if self.path.folder and (self.path.folder / name).is_file():
            return name
        return find(self.path.files, name)

    def _load(self, file: str) -> bytes:
        data = self.path.files.read(file)
        self.files_read[file] = InputFile(file, len(data), hashlib.sha256(data).hexdigest())
        self.usage.files.add(self.path.root / file)
        return data
