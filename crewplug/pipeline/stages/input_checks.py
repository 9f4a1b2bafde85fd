"""Checking a schedule as read, applying its changes, and warning of what looks wrong in either."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace

import pyarrow as pa

from crewplug.inputs.changes.applying import apply_changes
from crewplug.inputs.changes.draft import Draft
from crewplug.inputs.checks import find_faults
from crewplug.inputs.files.opened import OpenInput
from crewplug.model.errors import Fault, InputError, nearest
from crewplug.model.log import log
from crewplug.model.problem import Problem
from crewplug.model.rules.options import Rules
from crewplug.model.tables import SCHEDULE_LAYOUTS, Schedule
from crewplug.model.times import format_time
from crewplug.model.work import Task

_MOST_OF_A_KIND = 10


def checked(schedule: Schedule, opened: OpenInput, now: int | None, knows_places: bool) -> Draft:
    """Check the schedule and apply its changes. Raises every fault at once, with those found in reading."""
    if opened.lacks_a_table:  # with a whole table missing, every reference to it would be reported too
        opened.raise_faults()
    opened.faults += find_faults(schedule, knows_places)
    if not opened.faults:
        _require_filled(schedule)
    draft = apply_changes(_with_blank_times_filled(schedule) if opened.faults else schedule, now)
    at_fault = {(fault.file, fault.row) for fault in opened.faults if fault.row}
    # A row with a cell that could not be read would be reported again for lacking that cell.
    opened.faults += [fault for fault in draft.faults if (fault.file, fault.row) not in at_fault]
    opened.raise_faults()
    warn_of(draft.warnings)
    return draft


def warn_of(warnings: Iterable[Fault]) -> None:
    """Log the warnings. Of many that share a file and a message, only the first few are shown."""
    kinds = defaultdict(list)
    for warning in dict.fromkeys(warnings):
        kinds[warning.file, warning.message].append(warning)
    for (file, message), alike in kinds.items():
        for warning in alike[:_MOST_OF_A_KIND]:
            log.warning(str(warning))
        if more := alike[_MOST_OF_A_KIND:]:
            log.warning(f"{file}, {len(more):,} more rows: {message}")


def warn_of_overlapping_vehicles(problem: Problem) -> None:
    """Warn of tasks that need one vehicle at the same time. The timetable or a change must be wrong."""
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


def _with_blank_times_filled(schedule: Schedule) -> Schedule:
    """Put 00:00 for each time that could not be read, so that the changes can still be checked."""
    tables = {}
    for name in ("tasks", "duties", "cancelled_tasks", "absent_duties"):
        table = getattr(schedule, name)
        for end in ("start", "end"):
            table = table.set_column(table.column_names.index(end), end, table[end].fill_null(0))
        tables[name] = table
    return replace(schedule, **tables)


def _require_filled(schedule: Schedule) -> None:
    """Refuse a blank or an unknown word that an adapter let through without reporting a fault."""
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
    """Refuse a rule that names something unknown, since a mistyped name would silently turn the rule off."""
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
