"""Checking a schedule as read, applying its changes, and saying what is doubtful in either."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import pyarrow as pa

from crewplug.inputs.changes.applying import drafted
from crewplug.inputs.changes.draft import Draft
from crewplug.inputs.files.source import Source
from crewplug.model.errors import Fault, InputError, nearest
from crewplug.model.log import log
from crewplug.model.problem import Problem
from crewplug.model.rules.options import Rules
from crewplug.model.tables import SCHEDULE_LAYOUTS, Schedule
from crewplug.model.times import format_time
from crewplug.model.work import Task
from crewplug.store.checks import find_faults

_MOST_OF_A_KIND = 10


def checked(schedule: Schedule, source: Source, now: int | None, knows_places: bool) -> Draft:
    """Raises all the faults that the source has gathered, with those found here."""
    if source._incomplete:  # with a whole table missing, every reference to it would be reported too
        source.raise_faults()
    for fault in find_faults(schedule, knows_places):
        source.fault(fault)
    if not source._faults:
        _require_filled(schedule)
    draft = drafted(_timed(schedule) if source._faults else schedule, now)
    at_fault = {(fault.file, fault.row) for fault in source._faults if fault.row}
    for fault in draft.faults:
        if (fault.file, fault.row) not in at_fault:  # else it misses the cell that could not be read
            source.fault(fault)
    source.raise_faults()
    warn_of(draft.warnings)
    return draft


def warn_of(doubts: Iterable[Fault]) -> None:
    kinds = defaultdict(list)
    for doubt in dict.fromkeys(doubts):
        kinds[doubt.file, doubt.message].append(doubt)
    for (file, message), alike in kinds.items():
        for doubt in alike[:_MOST_OF_A_KIND]:
            log.warning(str(doubt))
        if more := alike[_MOST_OF_A_KIND:]:
            log.warning(f"{file}, {len(more):,} more rows: {message}")


def warn_of_overlapping_vehicles(problem: Problem) -> None:
    """No plan can put one vehicle in two places, so the timetable or a change is wrong."""
    latest: dict[str, Task] = {}
    overlaps = []
    for task in (task for task in problem.tasks.values() if task.vehicle):
        before = latest.get(task.vehicle)
        if before and task.start < before.end and task.start >= problem.now:
            overlaps.append((before, task))
        if not before or task.end > before.end:
            latest[task.vehicle] = task
    for before, task in overlaps[:_MOST_OF_A_KIND]:
        log.warning(
            f"task {before.id} overlaps task {task.id}: vehicle {task.vehicle} is to leave at "
            f"{format_time(task.start)}, but arrives only at {format_time(before.end)}"
        )
    if more := overlaps[_MOST_OF_A_KIND:]:
        log.warning(f"{len(more):,} more tasks overlap an earlier task of their vehicle")


def warn_of_lifted_pins(problem: Problem) -> None:
    if pinned := [name for name in problem.rules.pinned_tasks if name in problem.tasks]:
        kept = {task.id for duty in problem.duties.values() for task, role in duty.work if role == "drive"}
        for name in (name for name in pinned if name not in kept):
            log.warning(
                f"task {name} is pinned but has no driver to stay with, so any driver may take it; "
                "if it is its own driver's alone, mark it `personal` in tasks"
            )


def _timed(schedule: Schedule) -> Schedule:
    """With midnight for each time that is at fault, so that the changes' own faults can be listed too."""
    tables = {}
    for name in ("tasks", "duties", "cancelled_tasks", "absent_duties"):
        table = getattr(schedule, name)
        for end in ("start", "end"):
            table = table.set_column(table.column_names.index(end), end, table[end].fill_null(0))
        tables[name] = table
    return replace(schedule, **tables)


def _require_filled(schedule: Schedule) -> None:
    """The checks let a blank pass as a fault that was already noted. An adapter may not have noted it."""
    for layout in SCHEDULE_LAYOUTS:
        table = getattr(schedule, layout.name)
        for column in layout.columns:
            if column.choices or (column.required and table[column.name].null_count):
                for row, value in enumerate(table[column.name].to_pylist()):
                    if column.required if value is None else column.choices and value not in column.choices:
                        file, line = (table[key][row].as_py() for key in ("source_file", "source_row"))
                        expected = " or ".join(column.choices) or "a value"
                        raise InputError(
                            Fault(
                                f"expected {expected} in the adapter's {layout.name}",
                                file,
                                line,
                                column.name,
                                value,
                            )
                        )


def check_names_in_rules(schedule: Schedule, rules: Rules) -> None:
    """A mistyped name would turn its rule off in silence."""
    known: dict[str, Callable[[], Iterable[str]]] = {
        "pinned_duties": lambda: _column("duty_id", schedule.duties, schedule.absent_duties),
        "pinned_tasks": lambda: _column("task_id", schedule.tasks, schedule.cancelled_tasks),
        "base_qualifications": lambda: [
            *_column("start_location", schedule.duties, schedule.absent_duties),
            *schedule.bases["location_id"].to_pylist(),
        ],
        "licences": lambda: [
            "line",
            "vehicle",
            *(
                key
                for table in (schedule.tasks, schedule.demands)
                for row in table["extra"].to_pylist()
                for key, _ in row or ()
            ),
        ],
    }
    faults = []
    for rule, look_up in known.items():
        names = set(look_up()) if getattr(rules, rule) else set()
        for name in (name for name in getattr(rules, rule) if name not in names):
            faults.append(
                Fault(
                    f"not in the input; the nearest is {nearest(name, names)!r}", f"rules.{rule}", value=name
                )
            )
    if faults:
        raise InputError(*faults)


def _column(name: str, *tables: pa.Table) -> list[str]:
    return [cell for table in tables for cell in table[name].to_pylist()]
