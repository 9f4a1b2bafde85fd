"""Rows of text to typed values, with a fault for each cell that cannot be read."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import cache
from typing import Any

from crewplug.intake.dates import Calendar
from crewplug.intake.grid import Grid, header_key
from crewplug.intake.text import unguarded
from crewplug.model.errors import Fault, InputError
from crewplug.model.layout import Column
from crewplug.model.log import log
from crewplug.model.times import parse_time

_YES = {"true", "t", "yes", "y", "1"}
_NO = {"false", "f", "no", "n", "0"}
# `1,000` and `1.000` are left out: they mean one in some places and a thousand in others.
_NUMBER = re.compile(
    r"\+?\d{1,6}(?:[.,](?:\d{1,2}|\d{4,}))?|0[.,]\d{3}|\d(?:[.,]\d+)?[eE][-+]?0*[0-5]", re.ASCII
)


def header_keys(columns: Sequence[Column]) -> set[str]:
    return {header_key(name) for column in columns for name in (column.name, *column.aliases)}


def read_rows(
    grid: Grid, columns: Sequence[Column], file: str, faults: list[Fault], calendar: Calendar
) -> list[dict[str, Any]]:
    """A cell that is blank or at fault becomes None."""
    places = _place_columns(grid, columns, file)
    extras = [
        (index, unguarded(name)) for index, name in enumerate(grid.header) if name and index not in places
    ]
    times = _plain_times(
        grid, [index for index, column in places.items() if column.kind == "time"], file, calendar
    )
    readers = [(index, column, _reader(column, times)) for index, column in places.items()]
    blank = dict.fromkeys(column.name for column in columns)
    width = len(grid.header)
    nameless = [index for index, name in enumerate(grid.header) if not name]
    rows = []
    for line, cells in grid.rows:
        cells += [""] * (width - len(cells))
        if stray := next(filter(None, [*cells[width:], *(cells[index] for index in nameless)]), None):
            faults.append(Fault("expected no value outside the header's columns", file, line, value=stray))
        row = blank | {"source_file": file, "source_row": line}
        row["extra"] = [(name, unguarded(cells[index])) for index, name in extras if cells[index]]
        for index, column, read in readers:
            try:
                if cells[index]:
                    row[column.name] = read(cells[index])
                elif column.required and not column.may_be_blank:
                    raise ValueError("expected a value")
            except ValueError as error:
                faults.append(Fault(str(error), file, line, grid.header[index], cells[index]))
        if "exact_times" in row:
            filled = [cells[at] for at, column in places.items() if column.kind == "time" and cells[at]]
            if filled and all(cell in times or cell.startswith("+") for cell in filled):
                row["exact_times"] = True
        rows.append(row)
    return rows


def _plain_times(grid: Grid, places: Sequence[int], file: str, calendar: Calendar) -> dict[str, str]:
    texts = {cells[index] for index in places for _, cells in grid.rows if index < len(cells)} - {""}
    try:
        return calendar.plain_times(texts, file)
    except ValueError as error:
        raise InputError(Fault(str(error), file)) from None


def _reader(column: Column, times: dict[str, str]) -> Callable[[str], Any]:
    parse = column.parse or _parser(column)
    return cache((lambda text: parse(times.get(text) or text)) if column.kind == "time" and times else parse)


def _place_columns(grid: Grid, columns: Sequence[Column], file: str) -> dict[int, Column]:
    keys = [header_key(name) or name for name in grid.header]
    faults = [
        Fault("expected each column once", file, grid.header_row, name)
        for index, name in enumerate(grid.header)
        if name and keys[index] in keys[:index]
    ]
    places: dict[int, Column] = {}
    for column in columns:
        names = map(header_key, (column.name, *column.aliases))
        index = next((keys.index(key) for key in names if key in keys), None)
        if index is not None:
            places[index] = column
        elif column.required:
            message = "expected this column in the header"
            faults.append(Fault(message, file, grid.header_row, column.name, ", ".join(grid.header)))
    if faults:
        raise InputError(*faults)
    absent = [column.name for column in columns if column not in places.values()]
    for index, name in enumerate(grid.header):
        if index not in places and (near := get_close_matches(name.lower(), absent, n=1, cutoff=0.8)):
            log.warning(f"column {name!r} is kept but not used; did you mean {near[0]!r}?", file=file)
    return places


def _parser(column: Column) -> Callable[[str], Any]:
    def choice(text: str) -> str:
        if text.casefold() not in column.choices:
            raise ValueError(f"expected one of {', '.join(column.choices)}")
        return text.casefold()

    parsers: dict[str, Callable[[str], Any]] = {
        "text": unguarded,
        "time": parse_time,
        "number": _number,
        "flag": _flag,
        "list": _list,
    }
    return choice if column.choices else parsers[column.kind]


def _number(text: str) -> float:
    if not _NUMBER.fullmatch(text):
        raise ValueError("expected a number from 0 up, such as 12 or 12.5, with no thousands separator")
    return float(text.replace(",", "."))


def _flag(text: str) -> bool:
    if text.casefold() not in _YES | _NO:
        raise ValueError("expected true or false (or yes, no, 1, 0)")
    return text.casefold() in _YES


def _list(text: str) -> list[str]:
    return [item for item in map(str.strip, unguarded(text).split("|")) if item]
