"""Tables that a caller holds in memory, as an input that reads like a folder of crewplug's own tables."""

import datetime
import json
import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from crewplug.inputs.files.folders import InputPath, NoFiles
from crewplug.inputs.files.frames import read_frame
from crewplug.inputs.files.grid import EmptyFileError, Grid, Wanted, header_key
from crewplug.inputs.files.opened import OPTIONAL_TABLES, OpenInput
from crewplug.inputs.files.side_tables import skip_own_changes
from crewplug.inputs.files.usage import matches
from crewplug.inputs.files.values import Cell, Unreadable, as_text, is_number
from crewplug.inputs.files.writing import extras_as_columns, guarded_if_quoted
from crewplug.model.errors import Fault, InputError, nearest
from crewplug.model.layout import Layout
from crewplug.model.log import log
from crewplug.model.tables import CHANGES, LAYOUTS, PLANNED_ACTIVITIES, SCHEDULE_LAYOUTS, Schedule

_READ = {layout.name: layout for layout in SCHEDULE_LAYOUTS if layout is not PLANNED_ACTIVITIES}
_NOT_READ_YET = ("staff",)
# A table that has these columns was made by crewplug, as those of `result.schedule` are.
_OWN_COLUMNS = ("extra", "source_file", "source_row")
# Usage is recorded by full path, and no real file can lie below this one.
_NOWHERE = InputPath(NoFiles(), container=Path(os.devnull), root=Path(os.devnull))


class MemoryInput(OpenInput):
    """An input in which the table `tasks` is read where an adapter asks for `tasks.csv`.

    Each table is converted when the input is made, since a stream can be read only once.
    """

    def __init__(
        self,
        tables: Mapping[str, object],
        layouts: Mapping[str, Layout] = _READ,
        encoding: str | None = None,
        date: datetime.date | None = None,
    ) -> None:
        super().__init__(_NOWHERE, encoding, date)
        self._grids: dict[str, Grid] = {}
        for name, table in tables.items():
            try:
                grid = read_frame(table, name)
            except InputError as error:
                self.faults += error.faults
                continue
            if set(_OWN_COLUMNS) <= set(grid.header):
                if not grid.lines and name in OPTIONAL_TABLES:
                    continue  # an output has no file for it, and an empty `locations` would allow no place
                grid = _as_in_an_output(grid, layouts[name])
            self._grids[f"{name}.csv"] = grid
        self.raise_faults()

    def has(self, name: str) -> bool:
        return name in self._grids

    def grid(self, name: str, known: Collection[str], wanted: Wanted | None) -> Grid:
        if name not in self._grids:
            raise InputError(Fault("not given; expected a table of this name", name.removesuffix(".csv")))
        if not (grid := self._grids[name]).header:
            raise EmptyFileError(grid.file)
        return grid.where(wanted)

    def mark_as_read(self, name: str) -> str:
        return self._grids[name].file


def changes_in_memory(opened: OpenInput, table: object) -> pa.Table:
    """Read a table of changes that replaces the input's own. Faults in its cells are added to the input's."""
    other = MemoryInput({CHANGES.name: table})
    opened.share_with(other)
    skip_own_changes(opened, "the table given as `changes`")
    changes = other.table("changes.csv", CHANGES) if other.has("changes.csv") else CHANGES.table()
    opened.take_over_from(other)
    return changes


def table_in_memory(layout: Layout, table: object, name: str) -> pa.Table:
    """One table, converted to a layout's schema. Raises an `InputError` whose faults call it `name`."""
    opened = MemoryInput({name: table}, {name: layout})
    converted = opened.table(f"{name}.csv", layout) if opened.has(f"{name}.csv") else layout.table()
    opened.raise_faults()
    return converted


def tables_to_read(given: Mapping[str, object] | Schedule, known_files: Collection[str]) -> dict[str, object]:
    """The given tables that make up a schedule, by their names in lower case.

    An unknown name is a fault. A table that crewplug knows but does not read gets a warning.
    """
    if isinstance(given, Schedule):
        return {name: getattr(given, name) for name in _READ}
    tables: dict[str, object] = {}
    faults = []
    for key, table in given.items():
        name = str(key).strip().casefold()
        if name not in LAYOUTS and name not in _NOT_READ_YET:
            if not _is_listed(name, known_files):
                message = f"unknown table; the nearest known one is {nearest(name, _READ)!r}"
                faults.append(Fault(message, str(key)))
        elif table is not None and name in tables:
            faults.append(Fault(f"expected the table {name} once", str(key)))
        elif table is not None:
            tables[name] = table
    if faults:
        raise InputError(*faults)
    _warn_of_unread(tables.keys(), known_files)
    return {name: table for name, table in tables.items() if name in _READ}


def _warn_of_unread(names: Collection[str], known_files: Collection[str]) -> None:
    # As in a folder, the other tables of a whole output need no warning. Nor does a `Schedule`'s own.
    is_output = "uncovered" in names and "breaches" in names
    expected = LAYOUTS if is_output else {*_READ, PLANNED_ACTIVITIES.name}
    for name in names:
        if name not in expected and not _is_listed(name, known_files):
            log.warning(f"did not read the table {name}; if it may be ignored, list it in `known_files`")


def _is_listed(name: str, known_files: Collection[str]) -> bool:
    return matches(name, known_files) or matches(f"{name}.csv", known_files)


def _as_in_an_output(grid: Grid, layout: Layout) -> Grid:
    """One of crewplug's own tables, with the cells that its file in an output folder would have.

    Its times are whole seconds, and `extra` holds its further columns.
    """
    times = {header_key(column.name) for column in layout.columns if column.kind == "time"}
    header: list[str] = []
    columns: list[Sequence[Cell]] = []
    for name, cells in zip(grid.header, grid.columns, strict=True):
        if name not in _OWN_COLUMNS:
            convert = _seconds_as_time if header_key(name) in times else _guarded
            meanings = {cell: convert(cell) for cell in set(cells)}
            header.append(name)
            columns.append([meanings[cell] for cell in cells])
    extras = [_pairs(cell) for cell in grid.columns[grid.header.index("extra")]]
    further = extras_as_columns(extras, header, guarded_if_quoted)
    header += further
    columns += [[cell or "" for cell in cells] for cells in further.values()]
    return grid._replace(header=header, columns=columns)


def _seconds_as_time(cell: Cell) -> Cell:
    if not is_number(cell):
        return cell
    try:
        return datetime.timedelta(seconds=float(as_text(cell)))
    except OverflowError:
        return Unreadable("expected a time of less than 1,000 hours", as_text(cell))


def _guarded(cell: Cell) -> Cell:
    """Reading removes an apostrophe before a formula, and these texts have been read once already."""
    if isinstance(cell, tuple):
        return tuple(map(_guarded, cell))
    return guarded_if_quoted(cell) if isinstance(cell, str) else cell


def _pairs(extra: Cell) -> list[tuple[str, str]]:
    """The names and values in a cell of `extra`, whichever form a library gives to Arrow's maps."""
    if isinstance(extra, tuple):
        pairs = [tuple(_fields(item).values()) if isinstance(item, Unreadable) else item for item in extra]
    else:
        pairs = list(_fields(extra).items())
    return [
        (str(pair[0]), str(pair[1])) for pair in pairs if isinstance(pair, tuple) and pair[1:] and pair[1]
    ]


def _fields(record: Cell) -> dict[str, Any]:
    """A record's cell shows it as JSON. Any other cell has no fields."""
    with suppress(ValueError):
        if isinstance(record, Unreadable) and isinstance(fields := json.loads(record.shown), dict):
            return fields
    return {}
