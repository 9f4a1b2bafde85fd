"""Applying the rows of `changes` in their order, and building the problem that is left to solve."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from crewplug.inputs.changes import drivers, merges, tasks
from crewplug.inputs.changes.assignments import assignments_after_changes
from crewplug.inputs.changes.draft import MOVE, Draft
from crewplug.inputs.files.values import Row
from crewplug.model.errors import InputError
from crewplug.model.problem import Problem, is_from_scratch, repair_problem
from crewplug.model.rules.extra_duties import extra_duties
from crewplug.model.rules.options import Rules
from crewplug.model.tables import DUTIES, DUTY_ACTIONS, LAYOUTS, Schedule


class Action(NamedTuple):
    """One kind of change. `reads` are the columns that it uses, beside `id`."""

    apply: Callable[[Draft, Row], None]
    reads: Sequence[str] = ()


ACTIONS = {
    "absent": Action(drivers.absent, ("start", "end")),
    "present": Action(drivers.present),
    "standby": Action(drivers.standby, (*MOVE, "qualifications")),
    "lock": Action(drivers.lock_or_forbid, ("duty_id",)),
    "forbid": Action(drivers.lock_or_forbid, ("duty_id",)),
    "cancel": Action(tasks.cancel),
    "restore": Action(tasks.restore),
    "add": Action(tasks.add, (*tasks.MODIFIABLE, "trip_id")),
    "modify": Action(tasks.modify, tasks.MODIFIABLE),
    "merge": Action(merges.merge),
    "delay": Action(tasks.delay, ("minutes",)),
}


def problem_of(schedule: Schedule, rules: Rules, now: int | None = None) -> Problem:
    """The problem for a schedule that has been checked before."""
    draft = apply_changes(schedule, now)
    if draft.faults:
        raise InputError(*draft.faults)
    return problem_from(draft, schedule, rules)


def apply_changes(schedule: Schedule, now: int | None) -> Draft:
    """Apply the schedule's changes. Faults and warnings are collected in the draft, and not raised."""
    draft = Draft(schedule, now)
    drivers.check_restrictions(draft)
    # A row with no action or id was found at fault when it was read.
    rows = [row for row in schedule.changes.to_pylist() if row["action"] in ACTIONS and row["id"]]
    for row in _additions_first(draft, rows):
        ACTIONS[row["action"]].apply(draft, row)
    tasks.require_forward_times(draft)
    return draft


def _additions_first(draft: Draft, rows: list[Row]) -> list[Row]:
    """Move each row that adds a task or a standby before the first row that names it.

    A file that has been sorted may have them the other way round.
    """
    first_use: dict[tuple[bool, str], int] = {}
    for place, row in enumerate(rows):
        first_use.setdefault((row["action"] in DUTY_ACTIONS, row["id"]), place)
        first_use.setdefault((True, row["duty_id"]), place)

    def position(place: int) -> float:
        action, name = rows[place]["action"], rows[place]["id"]
        is_new = action == "standby" or (action == "add" and name not in draft.tasks)
        return first_use.pop((action == "standby", name), place) - 0.5 if is_new else place

    return [rows[place] for place in sorted(range(len(rows)), key=position)]


def problem_from(draft: Draft, as_read: Schedule, rules: Rules) -> Problem:
    """Build the problem from a draft.

    The problem's schedule also holds what a later run needs in order to take these changes back.
    """
    after = assignments_after_changes(draft)
    # An absent driver who has begun a task stays in the table, with the tasks already begun.
    working = {row["duty_id"] for row in after.assignments}
    left_out = draft.absent - working
    duties = [
        duty | {"absent": True if duty_id in draft.absent else None} for duty_id, duty in draft.duties.items()
    ]
    for duty in (duty for duty in duties if duty["duty_id"] in after.restored):
        duty |= {"repaired_start": None, "repaired_end": None}  # they were for the work that it had left
    tables = {
        "tasks": draft.running(),
        "duties": (duty for duty in duties if duty["duty_id"] not in left_out),
        "assignments": after.assignments,
        "restrictions": draft.restrictions,
        "cancelled_tasks": (draft.tasks[key] | {"cancelled_by": by} for key, by in draft.cancelled.items()),
        "absent_duties": (duty for duty in duties if duty["duty_id"] in left_out),
        "former_assignments": after.former_assignments,
        "former_tasks": draft.former_tasks.values(),
        "applied_changes": (
            *as_read.applied_changes.to_pylist(),
            *(row | {"extra": None} for row in as_read.changes.to_pylist() if not row["made_from"]),
        ),
    }
    current = replace(as_read, changes=None, **{name: LAYOUTS[name].table(tables[name]) for name in tables})
    if is_from_scratch(as_read, rules):
        dropped = ("duties", "assignments", "planned_activities", "absent_duties", "former_assignments")
        return Problem(replace(current, **dict.fromkeys(dropped)), rules, draft.now)
    # A base is still there when all its drivers are absent.
    extras = DUTIES.table(extra_duties(current, duties, rules))
    current = replace(current, duties=pa.concat_tables([current.duties, extras]))
    return repair_problem(current, rules, draft.now, after.disrupted, extras["duty_id"].to_pylist())
