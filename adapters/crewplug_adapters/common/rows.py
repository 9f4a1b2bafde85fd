"""Rows as dicts: their origin, their faults, and the tables that they become."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from crewplug.api import LAYOUTS, Fault, Schedule, Source, log

Row = dict[str, Any]


def origin(row: Row) -> Row:
    """The file and line that a row came from, as cells to copy into the rows that are made from it."""
    return {"source_file": row["source_file"], "source_row": row["source_row"]}


def fault_at(row: Row, column: str, value: str | None, message: str) -> Fault:
    return Fault(message, row["source_file"], row["source_row"], column, value)


def grouped(rows: Iterable[Row], key: str) -> defaultdict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups


def read_cells(
    source: Source,
    where: Row,
    cells: Mapping[str, str],
    parsers: Mapping[str, Callable[[str], Any]],
    required: Iterable[str] = (),
) -> Row:
    """Parse the cells of a line from a file with no header. A cell that is blank or at fault becomes None."""
    row = dict(where)
    for name, text in cells.items():
        try:
            row[name] = parsers.get(name, str)(text) if text else None
        except ValueError as error:
            row[name] = None
            source.fault(fault_at(where, name, text, str(error)))
    for name in (name for name in required if not cells.get(name)):
        source.fault(fault_at(where, name, None, "expected a value"))
    return row


def lines_of(source: Source, name: str) -> list[tuple[Row, str]]:
    """Each line that is not blank, with its origin. An accented letter is one character, as in a table."""
    numbered = enumerate(unicodedata.normalize("NFC", source.text(name)).split("\n"), 1)
    return [({"source_file": name, "source_row": number}, line) for number, line in numbered if line.strip()]


def outline(moves: Sequence[Row]) -> Row:
    """A duty's places and times, from the first and last of some rows that have places and times as
    tasks do.
    """
    first = min(moves, key=lambda row: (row["start"], row["end"]))
    last = max(reversed(moves), key=lambda row: (row["end"], row["start"]))
    ends = {"start_location": first["from_location"], "end_location": last["to_location"]}
    return ends | {"start": first["start"], "end": last["end"]} | origin(first)


def quickest_transfers(travels: Iterable[Row]) -> list[Row]:
    """A transfer for each pair of places between which crew travel, with the shortest planned time.

    Travel that is given no time makes no transfer, since it does not show how long the way takes.
    """
    lengths = defaultdict(list)
    for row in travels:
        if row["from_location"] != row["to_location"]:
            lengths[row["from_location"], row["to_location"]].append(row["end"] - row["start"])
    if untimed := [f"{a} to {b}" for (a, b), seconds in lengths.items() if max(seconds) <= 0]:
        log.warning(
            "travel that is planned with no time is no transfer, unless transfers.csv gives its minutes",
            travel=", ".join(untimed),
        )
    return [
        {"from_location": a, "to_location": b, "minutes": min(timed) / 60}
        for (a, b), seconds in lengths.items()
        if (timed := [length for length in seconds if length > 0])
    ]


def schedule_of(**tables: Iterable[Row]) -> Schedule:
    return Schedule(**{name: LAYOUTS[name].table(rows) for name, rows in tables.items()})
