"""Side tables for what a format cannot hold.

A writer reads its own files back, and lists each task, duty and duty's work that came back otherwise.
Its reader puts those rows in place of its own.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from crewplug.api import LAYOUTS, Column, Layout, Schedule, Source, write_table
from crewplug_adapters.common.notices import note
from crewplug_adapters.common.rows import Row, grouped

_KEYS = {"tasks": "task_id", "duties": "duty_id", "assignments": "duty_id"}
_DROPPED = Layout("dropped", (Column("table", choices=tuple(_KEYS)), Column("id")))
_DROPPED_FILE = "crewplug_dropped.csv"


def corrected(schedule: Schedule, source: Source) -> Schedule:
    """Replace or drop the rows that the side tables beside an output list."""
    dropped = grouped(
        source.rows(_DROPPED_FILE, _DROPPED.columns) if source.has(_DROPPED_FILE) else [], "table"
    )
    for name, key in _KEYS.items():
        file, layout = f"crewplug_{name}.csv", LAYOUTS[name]
        rows = source.rows(file, layout.columns) if source.has(file) else []
        if gone := {row[key] for row in rows} | {row["id"] for row in dropped[name]}:
            kept = [row for row in getattr(schedule, name).to_pylist() if row[key] not in gone]
            schedule = replace(schedule, **{name: layout.table([*kept, *rows])})
            note(f"took {name} from the side tables", len(gone))
    return schedule


def write_corrections(schedule: Schedule, folder: Path, read: Callable[[Source], Schedule]) -> None:
    """Read the files in `folder` back, and write side tables for whatever differs from the schedule."""
    back, dropped = read(Source(folder)), []
    for name, key in _KEYS.items():
        layout = LAYOUTS[name]
        wanted, found = (grouped(getattr(side, name).to_pylist(), key) for side in (schedule, back))
        dropped += [{"table": name, "id": stray} for stray in found if stray not in wanted]
        if rows := [
            row
            for at, rows in wanted.items()
            if _facts(rows, layout) != _facts(found.get(at, []), layout)
            for row in rows
        ]:
            write_table(layout.table(rows), layout, folder / f"crewplug_{name}.csv")
    if dropped:
        write_table(_DROPPED.table(dropped), _DROPPED, folder / _DROPPED_FILE)


def _facts(rows: list[Row], layout: Layout) -> list[str]:
    """The rows in a form that can be compared.

    Further columns that a reader adds by itself are ignored. Their names must begin with the format's.
    """

    def cell(row: Row, column: Column) -> object:
        value = row[column.name]
        if column.kind == "list":
            return sorted(value or ())
        return bool(value) if column.kind == "flag" else value

    def further(row: Row) -> object:
        return sorted(
            pair for pair in row["extra"] or () if not pair[0].startswith(("tods_", "turni_", "hastus_"))
        )

    return sorted(repr([*(cell(row, column) for column in layout.columns), further(row)]) for row in rows)
