"""Checks of a schedule across rows and tables: repeated ids, unknown ids, and times that run backwards.

A null is a cell that was already reported when it was read, so it passes every check.
"""

from collections.abc import Iterator
from typing import Any

from crewplug.model.errors import Fault
from crewplug.model.tables import Schedule
from crewplug.model.times import format_time

_KEYS = {
    "tasks": ("task_id",),
    "duties": ("duty_id",),
    "assignments": ("duty_id", "task_id"),
    "locations": ("location_id",),
    "transfers": ("from_location", "to_location"),
    "bases": ("location_id",),
    "demands": ("demand_id",),
    "slots": ("slot_id",),
    "engines": ("engine_type",),
}
# Each is a table and a column, then the table whose key the column must hold.
_REFERENCES = (
    ("assignments", "duty_id", "duties"),
    ("assignments", "task_id", "tasks"),
    ("rule_sets", "base", "bases"),
)
_REFERENCES_TO_PLACES = (
    *(
        (table, column, "locations")
        for table in ("tasks", "transfers", "changes", "slots")
        for column in ("from_location", "to_location")
    ),
    ("duties", "start_location", "locations"),
    ("duties", "end_location", "locations"),
    ("bases", "location_id", "locations"),
    ("demands", "route", "locations"),
)
_SPANS = (
    ("tasks", "start", "end"),
    ("duties", "start", "end"),
    ("duties", "repaired_start", "repaired_end"),
    ("demands", "start", "end"),
)


def find_faults(schedule: Schedule, places_listed: bool) -> list[Fault]:
    """Places are checked only if the user has listed them. Changes are checked again when applied."""
    tables = _Tables(schedule)
    faults = [*_second_drivers(tables), *_driven_passenger_tasks(tables)]
    for table, key in _KEYS.items():
        faults += _repeats(tables, table, key)
    for reference in (*_REFERENCES, *(_REFERENCES_TO_PLACES if places_listed else ())):
        faults += _unknown_ids(tables, *reference)
    for span in _SPANS:
        faults += _backward_spans(tables, *span)
    return sorted(faults, key=lambda fault: (fault.message, fault.column, fault.value))


class _Tables:
    """A schedule's columns as lists. Each is converted when it is first needed."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._columns: dict[tuple[str, str], list[Any]] = {}

    def column(self, table: str, name: str) -> list[Any]:
        if (table, name) not in self._columns:
            self._columns[table, name] = getattr(self._schedule, table)[name].to_pylist()
        return self._columns[table, name]

    def rows(self, table: str, *names: str) -> Iterator[tuple[int, tuple[Any, ...]]]:
        """The index of each row, with its cells in these columns."""
        return enumerate(zip(*(self.column(table, name) for name in names), strict=True))

    def origin(self, table: str, index: int) -> tuple[str | None, int | None]:
        return self.column(table, "source_file")[index], self.column(table, "source_row")[index]


def _repeats(tables: _Tables, table: str, key: tuple[str, ...]) -> Iterator[Fault]:
    first_index: dict[tuple[str, ...], int] = {}
    for index, cells in tables.rows(table, *key):
        if (first := first_index.setdefault(cells, index)) != index and None not in cells:
            file, row = tables.origin(table, first)
            message = "expected once, but is a repeat"
            if file is not None and row is not None:
                message += f" of {file}, row {row}"
            yield Fault(message, *tables.origin(table, index), "/".join(key), "/".join(cells))


def _unknown_ids(tables: _Tables, table: str, column: str, target: str) -> Iterator[Fault]:
    (key,) = _KEYS[target]
    known = {None, *tables.column(target, key)}
    for index, cell in enumerate(tables.column(table, column)):
        for name in cell if isinstance(cell, list) else (cell,):
            if name not in known:
                yield Fault(
                    f"unknown; expected a {key} from {target}", *tables.origin(table, index), column, name
                )


def _backward_spans(tables: _Tables, table: str, start_column: str, end_column: str) -> Iterator[Fault]:
    for index, (start, end) in tables.rows(table, start_column, end_column):
        if start is not None and end is not None and end < start:
            message = (
                f"expected no earlier than the start, {format_time(start)}; "
                "after midnight, write 24:20 for 00:20"
            )
            yield Fault(message, *tables.origin(table, index), end_column, format_time(end))


def _second_drivers(tables: _Tables) -> Iterator[Fault]:
    drivers: dict[str, str | None] = {}
    for index, (duty, task, role) in tables.rows("assignments", "duty_id", "task_id", "role"):
        if role == "drive" and task is not None:
            driver = drivers.setdefault(task, duty)
            if driver != duty and None not in (driver, duty):
                message = f"expected one driver, but duty {driver} drives it too; one of them may ride"
                yield Fault(message, *tables.origin("assignments", index), "task_id", task)


def _driven_passenger_tasks(tables: _Tables) -> Iterator[Fault]:
    flags = tables.rows("tasks", "task_id", "passenger_only")
    passenger_only = {task for _, (task, is_set) in flags if is_set and task is not None}
    for index, (task, role) in tables.rows("assignments", "task_id", "role"):
        if role == "drive" and task in passenger_only:
            message = f"expected ride, since task {task} is passenger_only"
            yield Fault(message, *tables.origin("assignments", index), "role", role)
