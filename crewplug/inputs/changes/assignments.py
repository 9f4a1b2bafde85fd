"""Who holds which task once the changes are applied, before any repair.

A duty that loses work to an absence or a cancellation has its work noted in `former_assignments`. If a later
run takes the change back, the duty gets again whatever of that work is still free and still fits.
"""

from collections import defaultdict
from typing import NamedTuple

from crewplug.inputs.changes.draft import MOVE, Draft
from crewplug.inputs.changes.tasks import MODIFIABLE
from crewplug.inputs.files.values import Row


class Assignments(NamedTuple):
    """The assignments once the changes are applied.

    A `disrupted` duty cannot stay unchanged. A `restored` duty has all of its former work back.
    """

    assignments: list[Row]
    former_assignments: list[Row]
    disrupted: set[str]
    restored: set[str]


def assignments_after_changes(draft: Draft) -> Assignments:
    gone = draft.cancelled.keys() | draft.replaced
    touched = gone | _moved_tasks(draft)
    disrupted = {row["duty_id"] for row in draft.assignments if row["task_id"] in touched}
    held, losing = [], draft.partly_absent() - draft.away_as_read
    for row in draft.assignments:
        is_given_up = row["duty_id"] in draft.absent and draft.tasks[row["task_id"]]["start"] >= draft.now
        if row["task_id"] in gone or is_given_up:
            losing.add(row["duty_id"])
        else:
            held.append(row)
    former = _former_assignments(draft, losing)
    regained = _handed_back(draft, held)
    held += regained
    returning = {row["duty_id"] for row in regained} | (draft.absent_as_read - draft.absent)
    work, former_work = defaultdict(set), defaultdict(set)
    for row in (row for row in held if row["duty_id"] in returning):
        work[row["duty_id"]].add(_step(draft.tasks[row["task_id"]] | row))
    for row in (row for row in former if row["duty_id"] in returning):
        former_work[row["duty_id"]].add(_step(row))
    # With all of its work back, a duty is as it was planned, and needs no repair even if it breaks a rule.
    restored = {duty_id for duty_id in work if work[duty_id] == former_work[duty_id]} - disrupted
    former = [row for row in former if row["duty_id"] not in restored]
    return Assignments(held, former, (disrupted | work.keys()) - restored, restored)


def _step(row: Row) -> tuple[object, ...]:
    return tuple(row[name] for name in ("task_id", "role", *MOVE))


def _moved_tasks(draft: Draft) -> set[str]:
    return {
        task_id
        for task_id, before in draft.tasks_as_read.items()
        if (task := draft.tasks[task_id]) is not before
        and any(task[name] != before[name] for name in MODIFIABLE)
    }


def _former_assignments(draft: Draft, losing: set[str]) -> list[Row]:
    """The new `former_assignments`: those of earlier runs, and the work of the duties that lose some now."""
    rows = {(row["duty_id"], row["task_id"]): row for row in draft.former_assignments}
    for row in (row for row in draft.assignments if row["duty_id"] in losing):
        task = draft.tasks_as_read[row["task_id"]]
        rows.setdefault((row["duty_id"], row["task_id"]), row | {name: task[name] for name in MOVE})
    return [row for row in rows.values() if row["task_id"] not in draft.replaced]


def _handed_back(draft: Draft, held: list[Row]) -> list[Row]:
    """The former assignments that return, because a task is restored or a driver is present again."""
    running = draft.tasks.keys() - draft.cancelled.keys() - draft.replaced
    restored = running & draft.cancelled_as_read
    candidates = [
        row
        for row in draft.former_assignments
        if (row["task_id"] in restored or row["duty_id"] in draft.returned)
        and row["task_id"] in running
        and row["duty_id"] in draft.duties
        and row["duty_id"] not in draft.absent
        and draft.tasks[row["task_id"]]["start"] >= draft.now
    ]
    if not candidates:
        return []
    work, regained = defaultdict(list), []
    for row in held:
        work[row["duty_id"]].append(draft.tasks[row["task_id"]])
    driven = {row["task_id"] for row in held if row["role"] == "drive"}
    # Drives are handed back first, since a ride needs a driver. Of two former drivers, the later one wins.
    candidates.sort(key=lambda row: row["role"] == "drive")
    for row in reversed(candidates):
        task, own = draft.tasks[row["task_id"]], work[row["duty_id"]]
        has_driver = row["task_id"] in driven or bool(task["passenger_only"])
        clashes = any(o is task or (o["start"] < task["end"] and task["start"] < o["end"]) for o in own)
        if has_driver == (row["role"] == "ride") and not clashes:
            regained.append({name: cell for name, cell in row.items() if name not in MOVE})
            own.append(task)
            driven.add(row["task_id"])
    return regained[::-1]
