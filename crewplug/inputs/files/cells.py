"""Reading the cells of a grid as values, with a fault for each cell that cannot be read."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from crewplug.inputs.files.dates import Calendar
from crewplug.inputs.files.grid import Grid, header_key
from crewplug.inputs.files.serials import AmbiguousCellError
from crewplug.inputs.files.text import unguarded
from crewplug.inputs.files.values import Cell, as_text, reader_of
from crewplug.model.errors import Fault, InputError
from crewplug.model.layout import Column
from crewplug.model.log import log
from crewplug.model.times import DAY

_OTHER_DAYS = ("previous_end", "next_start")  # their dates do not tell which day the schedule is for
_EXACT_TIMES = "exact_times"


class Values(NamedTuple):
    """A table's values by column.

    `columns` also has `extra`, `source_file` and `source_row`. `further` lists the headers that went into
    `extra`.
    """

    columns: dict[str, Sequence[Any]]
    further: list[str]


def header_keys(columns: Sequence[Column]) -> set[str]:
    return {header_key(name) for column in columns for name in (column.name, *column.aliases)}


def read_values(
    grid: Grid,
    columns: Sequence[Column],
    faults: list[Fault],
    calendar: Calendar,
    also_used: Collection[str] = (),
) -> Values:
    """Read the expected columns of a grid. A cell that is blank or at fault becomes None.

    Faults in cells are added to `faults`. `also_used` are further columns whose cells must be readable too.
    """
    places = _match_header(grid, columns, also_used)
    faults += _stray_values(grid)
    placed = _placed_times(grid, places, calendar)
    values: dict[str, Sequence[Any]] = {column.name: [None] * len(grid.lines) for column in columns}
    for index, column in places.items():
        read = _time_reader(column, placed) if column.kind == "time" else reader_of(column)
        values[column.name] = _read_column(grid, index, column, read, faults)
    if _EXACT_TIMES in values:
        values[_EXACT_TIMES] = _exact_times(grid, places, values, calendar)
    further = {
        index: unguarded(name)
        for index, name in enumerate(grid.header)
        if name and index not in places and grid.columns[index].count("") < len(grid.lines)
    }
    for index in (index for index, name in further.items() if name in also_used):
        _read_column(grid, index, used := Column(further[index], required=False), reader_of(used), faults)
    values["source_file"] = [grid.file] * len(grid.lines)
    values["source_row"] = grid.lines
    values["extra"] = _extras(grid, further)
    return Values(values, list(further.values()))


def _match_header(grid: Grid, columns: Sequence[Column], also_used: Collection[str]) -> dict[int, Column]:
    """The expected column at each position of the header. Raises if one is missing or repeated."""
    keys = [header_key(name) or name for name in grid.header]
    places: dict[int, Column] = {}
    faults = []
    for column in columns:
        names = map(header_key, (column.name, *column.aliases))
        index = next((keys.index(key) for key in names if key in keys), None)
        if index is not None:
            places[index] = column
        elif column.required:
            message = "expected this column in the header"
            faults.append(Fault(message, grid.file, grid.header_row, column.name, ", ".join(grid.header)))
    used = {keys[index] for index in places} | set(map(header_key, also_used))
    faults += [
        Fault("expected each column once", grid.file, grid.header_row, name)
        for index, name in enumerate(grid.header)
        if keys[index] in used and keys[index] in keys[:index]
    ]
    if faults:
        raise InputError(*faults)
    return places


def _stray_values(grid: Grid) -> list[Fault]:
    """A fault for each row that has a value with no header above it."""
    strays = dict(grid.strays)
    for index in (index for index, name in enumerate(grid.header) if not name):
        cells = grid.columns[index]
        if index == 0 and is_row_numbers(cells):
            log.info("skipped the row numbers in the first column", file=grid.file)
        else:
            strays |= {line: cell for line, cell in zip(grid.lines, cells, strict=True) if cell != ""}
    message = "expected no value outside the header's columns"
    return [Fault(message, grid.file, line, value=as_text(cell)) for line, cell in strays.items()]


def is_row_numbers(cells: Sequence[Cell]) -> bool:
    """Whether these could be the row numbers that pandas and R write under a blank header."""
    return len(set(cells)) == len(cells) > 0 and all(as_text(cell).isdecimal() for cell in cells)


def _placed_times(grid: Grid, places: Mapping[int, Column], calendar: Calendar) -> dict[Cell, Cell]:
    """For each time cell that has a date or is a number of days, its time on the service day."""
    timed = {index: column for index, column in places.items() if column.kind == "time"}
    names = {column.name for column in places.values()}
    is_changes = "action" in names and "id" in names
    of_the_day: set[Cell] = set()
    others: set[Cell] = set()
    for index, column in timed.items():
        (others if is_changes or column.name in _OTHER_DAYS else of_the_day).update(grid.columns[index])
    try:
        return calendar.place(of_the_day - {""}, others - {""}, grid, any_day=is_changes and "date" in names)
    except AmbiguousCellError as doubt:
        row, index = min(
            (grid.columns[index].index(doubt.cell), index)
            for index in timed
            if doubt.cell in grid.columns[index]
        )
        raise InputError(_fault(str(doubt), grid, row, index)) from None


def _time_reader(column: Column, placed: Mapping[Cell, Cell]) -> Callable[[Cell], Any]:
    read = reader_of(column)
    return (lambda cell: read(placed.get(cell, cell))) if placed else read


def _read_column(
    grid: Grid, index: int, column: Column, read: Callable[[Cell], Any], faults: list[Fault]
) -> list[Any]:
    """Read a column's cells. Each distinct cell is read once, since most of them recur."""
    cells = grid.columns[index]
    meanings: dict[Cell, Any] = dict.fromkeys(cells)
    errors: dict[Cell, str] = {}
    for cell in meanings:
        try:
            if cell != "":
                meanings[cell] = read(cell)
            elif column.required and not column.may_be_blank:
                raise ValueError("expected a value")
        except ValueError as error:
            errors[cell] = str(error)
    if errors:
        faults += [_fault(errors[cell], grid, row, index) for row, cell in enumerate(cells) if cell in errors]
    return list(map(meanings.__getitem__, cells))


def _fault(message: str, grid: Grid, row: int, index: int) -> Fault:
    return Fault(message, grid.file, grid.lines[row], grid.header[index], as_text(grid.columns[index][row]))


def _exact_times(
    grid: Grid, places: Mapping[int, Column], values: Mapping[str, Sequence[Any]], calendar: Calendar
) -> list[bool | None]:
    """The column `exact_times`, also set in each row whose times say which day they are on."""
    flags = list(values[_EXACT_TIMES])
    timed = [
        (grid.columns[at], values[column.name]) for at, column in places.items() if column.kind == "time"
    ]
    for row in range(len(flags)):
        within_a_day = [
            cells[row] for cells, times in timed if times[row] is not None and 0 <= times[row] < DAY
        ]
        if within_a_day and all(map(calendar.says_its_day, within_a_day)):
            flags[row] = True
    return flags


def _extras(grid: Grid, further: Mapping[int, str]) -> list[list[tuple[str, str]]]:
    """For each row, the header and text of each filled cell in the further columns."""
    if not further:
        return [[] for _ in grid.lines]
    columns = []
    for index, name in zip(further, _numbered(further.values()), strict=True):
        cells = grid.columns[index]
        pairs = {cell: (name, unguarded(as_text(cell))) if cell != "" else None for cell in set(cells)}
        columns.append(map(pairs.__getitem__, cells))
    return [list(filter(None, row)) for row in zip(*columns, strict=True)]


def _numbered(names: Collection[str]) -> Iterator[str]:
    """Make the names unique, as `extra` needs. A second `note` becomes `note_2`."""
    given: set[str] = set()
    for name in names:
        unique, number = name, 1
        while unique in given or (number > 1 and unique in names):
            number += 1
            unique = f"{name}_{number}"
        given.add(unique)
        yield unique
