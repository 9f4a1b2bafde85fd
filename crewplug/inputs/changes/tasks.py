"""The actions that are about tasks."""

from typing import NamedTuple

from crewplug.inputs.changes.draft import MOVE, Draft, hours
from crewplug.inputs.files.values import Row
from crewplug.model.tables import TASKS
from crewplug.model.times import to_seconds

MODIFIABLE = (*MOVE, "vehicle", "line", "requires")
_UNKNOWN_TASK = "unknown; expected a task_id from tasks"


class _Busy(NamedTuple):
    """Until when a delayed vehicle is busy, and until when it was planned to be."""

    until: int
    planned_until: int


def cancel(draft: Draft, row: Row) -> None:
    couplings = [] if row["made_from"] else sorted(pair for pair in draft.couplings if row["id"] in pair)
    for trip, leader in couplings:
        draft.warn(
            row, f"{trip} runs coupled to {leader}, so their shared stretch runs only if {leader} does"
        )
    if not (task_ids := draft.tasks_named(row["id"])):
        if not couplings:
            draft.refuse(row, _UNKNOWN_TASK)
    elif not row["made_from"] and all(task_id in draft.cancelled for task_id in task_ids):
        draft.warn(row, "this is cancelled already")
    for task_id in task_ids:
        # A feed or a timetable may take back its own cancellation, but not one that somebody has decided on.
        if task_id not in draft.cancelled or row["made_from"] not in ("realtime", "timetable"):
            draft.cancelled[task_id] = row["made_from"] or "changes"
            draft.cancelling_rows[task_id] = row
        for lock in draft.lift(restriction="lock", task_id=task_id):
            draft.warn(row, f"the task is cancelled, so its lock to duty {lock['duty_id']} is lifted")


def restore(draft: Draft, row: Row) -> None:
    if not (task_ids := draft.tasks_named(row["id"])):
        draft.refuse(row, _UNKNOWN_TASK)
    elif not row["made_from"] and draft.cancelled.keys().isdisjoint(task_ids):
        draft.warn(row, "this is not cancelled, so the row changes nothing")
    for task_id in task_ids:
        draft.cancelled.pop(task_id, None)


def add(draft: Draft, row: Row) -> None:
    """Add a task. It may take the id of a cancelled one."""
    task_id = row["id"]
    if task_id in draft.tasks and task_id not in draft.cancelled:
        other = draft.tasks[task_id]
        where = f" of {other['source_file']}, row {other['source_row']}" if other["source_row"] else ""
        draft.refuse(row, f"expected once, but is a repeat{where}", "task_id", task_id)
    elif any(row[name] is None for name in MOVE):
        draft.refuse(row, "expected all four for a task to add", "/".join(MOVE))
    else:
        draft.add_task({name: row.get(name) for name in TASKS.schema.names} | {"task_id": task_id}, row)
        draft.warn_of_new_places(row)
        draft.retiming_rows[task_id] = row


def modify(draft: Draft, row: Row) -> None:
    task_id = row["id"]
    if task_id not in draft.tasks:
        parts = ", ".join(draft.tasks_named(task_id))
        draft.refuse(row, f"is a trip; expected one of its tasks: {parts}" if parts else _UNKNOWN_TASK)
    elif task_id in draft.cancelled:
        _skip_cancelled(draft, row)
    elif (task := _modified(draft.tasks[task_id], row)) != draft.tasks[task_id]:
        draft.change_task(task, row)
        draft.warn_of_new_places(row)
        if not row["made_from"]:
            draft.modified_cells[task_id] |= _modified({}, row)
        if (row["start"], row["end"]) != (None, None):
            draft.retiming_rows[task_id] = row
    elif not row["made_from"]:
        draft.warn(row, "this `modify` changes nothing")


def delay(draft: Draft, row: Row) -> None:
    if not (task_ids := draft.tasks_named(row["id"])):
        draft.refuse(row, _UNKNOWN_TASK)
    elif row["minutes"] is None:
        draft.refuse(row, "expected the minutes of the delay", "minutes")
    elif not (running := [task_id for task_id in task_ids if task_id not in draft.cancelled]):
        draft.warn(row, "the task is cancelled, so the `delay` is skipped")
    elif not (seconds := to_seconds(row["minutes"])):
        draft.warn(row, "this `delay` changes nothing")
    else:
        _delay_along_vehicle(draft, row, running, seconds)


def require_forward_times(draft: Draft) -> None:
    """Refuse a task that ends before it starts.

    This runs after all the rows, since one row may move a task's start and the next its end.
    """
    for task_id, row in draft.retiming_rows.items():
        if (task := draft.tasks[task_id])["end"] < task["start"] and task_id not in draft.cancelled:
            message = f"expected task {task_id} to end no earlier than it starts"
            draft.refuse(row, f"{message}; after midnight, write 24:20 for 00:20", "start/end", hours(task))


def _modified(task: Row, row: Row) -> Row:
    return task | {name: row[name] for name in MODIFIABLE if row[name] is not None}


def _skip_cancelled(draft: Draft, row: Row) -> None:
    """Report a `modify` of a cancelled task. It is a fault only if the same file cancelled the task."""
    cancelling = draft.cancelling_rows.get(row["id"])
    if row["made_from"]:
        return
    if cancelling and cancelling["source_file"] == row["source_file"]:
        draft.refuse(row, "was cancelled in an earlier row; expected a task that still runs")
    else:
        draft.warn(row, "the task is cancelled, so the `modify` is skipped")


def _delay_along_vehicle(draft: Draft, row: Row, task_ids: list[str], seconds: int) -> None:
    """Delay some tasks, and pass the delay on to their vehicle's later tasks.

    Each planned wait of the vehicle absorbs some of the delay.
    """
    # A guard's task shares its vehicle, places and times with the driver's, and so its delay.
    late = (draft.tasks[task_id] for task_id in task_ids)
    trains = {_train(task) for task in late if task["vehicle"] and task["start"] < task["end"]}
    busy: dict[tuple[str, str], _Busy] = {}
    for task in sorted(draft.running(), key=lambda task: (task["start"], task["end"])):
        # Where the vehicle is not known, the parts of a trip still follow each other.
        key = (
            ("vehicle", task["vehicle"]) if task["vehicle"] else ("trip", task["trip_id"] or task["task_id"])
        )
        shift = seconds if task["task_id"] in task_ids or _train(task) in trains else 0
        if before := busy.get(key):
            shift = max(shift, before.until - max(task["start"], before.planned_until))
        if shift:
            start, end = task["start"] + shift, task["end"] + shift
            draft.change_task(task | {"start": start, "end": end}, row)
            busy[key] = max(_Busy(end, task["end"]), before or _Busy(end, task["end"]))


def _train(task: Row) -> tuple[object, ...]:
    return task["vehicle"], *(task[name] for name in MOVE)
