"""The actions that are about drivers."""

from collections.abc import Iterator

from crewplug.inputs.changes.draft import Draft, fault_in, hours
from crewplug.inputs.files.values import Row
from crewplug.model.tables import DUTIES
from crewplug.model.times import NEVER, format_time

ABSENCE = "absence"  # the `cancelled_by` of a personal task whose driver is absent
_UNKNOWN_DUTY = "unknown; expected a duty_id from duties"


def absent(draft: Draft, row: Row) -> None:
    duty_id = row["id"]
    if not (duty := draft.duties.get(duty_id)):
        return draft.refuse(row, _UNKNOWN_DUTY)
    start = NEVER if row["start"] is None else row["start"]
    end = -NEVER if row["end"] is None else row["end"]
    if end <= start:
        return draft.refuse(
            row, f"expected a time after the start, {format_time(start)}", "end", format_time(end)
        )
    if duty_id in draft.absent:
        return draft.warn(row, "this driver is absent already")
    if start <= duty["start"] and duty["end"] <= end:
        start, end = NEVER, -NEVER
        draft.absent.add(duty_id)
    else:
        _restrict(draft, row, "away", duty_id, start=row["start"], end=row["end"])
        if end <= duty["start"] or duty["end"] <= start:
            draft.warn(row, f"the absence lies outside the duty, {hours(duty)}")
    _give_up_tasks(draft, row, start, end)
    return None


def _give_up_tasks(draft: Draft, row: Row, start: int, end: int) -> None:
    """Lift the locks and cancel the personal tasks that fall into an absence. Nobody else could take them."""

    def is_missed(task: Row) -> bool:
        return bool(draft.now <= task["start"] < end and start < task["end"])

    for lock in [r for r in draft.restrictions if (r["restriction"], r["duty_id"]) == ("lock", row["id"])]:
        if is_missed(draft.tasks[lock["task_id"]]):
            draft.restrictions.remove(lock)
            draft.warn(row, f"this driver is absent, so the lock of task {lock['task_id']} is lifted")
    for task in filter(is_missed, _personal_tasks(draft, row["id"])):
        draft.cancelled.setdefault(task["task_id"], ABSENCE)


def present(draft: Draft, row: Row) -> None:
    duty_id = row["id"]
    if duty_id not in draft.duties:
        return draft.refuse(row, _UNKNOWN_DUTY)
    if not draft.lift(restriction="away", duty_id=duty_id) and duty_id not in draft.absent:
        return draft.warn(row, "this driver is not absent, so the row changes nothing")
    draft.absent.discard(duty_id)
    draft.returned.add(duty_id)
    for task in _personal_tasks(draft, duty_id):
        if draft.cancelled.get(task["task_id"]) == ABSENCE:
            del draft.cancelled[task["task_id"]]
    return None


def standby(draft: Draft, row: Row) -> None:
    if row["id"] in draft.duties:
        return draft.refuse(row, "is a duty already; expected a new id for the standby")
    if None in (row["from_location"], row["start"], row["end"]):
        return draft.refuse(row, "expected all three for a standby", "from_location/start/end")
    if row["end"] < row["start"]:
        return draft.refuse(
            row, "expected the standby to end no earlier than it starts", "start/end", hours(row)
        )
    draft.warn_of_new_places(row)
    draft.duties[row["id"]] = {name: row.get(name) for name in DUTIES.schema.names} | {
        "duty_id": row["id"],
        "kind": "standby",
        "start_location": row["from_location"],
        "end_location": row["to_location"] or row["from_location"],
    }
    return None


def lock_or_forbid(draft: Draft, row: Row) -> None:
    """Lock a task to a duty, or forbid it. Of two rows that contradict each other, the later one holds."""
    action, duty_id = row["action"], row["duty_id"]
    if not (task_ids := draft.tasks_named(row["id"])):
        draft.refuse(row, "unknown; expected a task_id from tasks")
    if duty_id not in draft.duties:
        message = _UNKNOWN_DUTY if duty_id else f"expected the duty that this `{action}` is for"
        return draft.refuse(row, message, "duty_id", duty_id)
    for task_id in task_ids:
        task, is_lock = draft.tasks[task_id], action == "lock"
        if is_lock and task["passenger_only"]:
            draft.refuse(row, "is passenger_only, so nobody can be made to drive it")
        elif task["start"] < draft.now and task_id not in draft.cancelled:
            draft.warn(row, f"the task began before now and stays as it is, so the `{action}` is skipped")
        elif is_lock and (task_id in draft.cancelled or duty_id in draft.absent):
            draft.warn(row, "the task is cancelled or the driver is absent, so the `lock` is skipped")
        else:
            if action in (other["restriction"] for other in draft.lift(task_id=task_id, duty_id=duty_id)):
                draft.warn(row, f"this `{action}` holds already")
            for lock in draft.lift(restriction="lock", task_id=task_id) if is_lock else ():
                draft.warn(row, f"this replaces the task's lock to duty {lock['duty_id']}")
            _restrict(draft, row, action, duty_id, task_id=task_id)
    return None


def check_restrictions(draft: Draft) -> None:
    """Check the rows of `restrictions` that were read, since a user may have written or edited them."""
    for row in list(draft.restrictions):
        is_span = row["restriction"] in ("away", "standby")
        if not (row["duty_id"] and row["restriction"]):  # found at fault when it was read
            draft.restrictions.remove(row)
        elif is_span and None not in (row["start"], row["end"]) and row["end"] < row["start"]:
            draft.refuse(row, "expected an end no earlier than the start", "start/end", hours(row))
        elif not (is_span or row["task_id"]):
            draft.refuse(row, f"expected the task of this `{row['restriction']}`", "task_id")
        elif row["duty_id"] not in draft.duties or not (is_span or row["task_id"] in draft.tasks):
            column = "task_id" if row["duty_id"] in draft.duties else "duty_id"
            draft.warnings.append(
                fault_in(row, "unknown, so the restriction is dropped", column, row[column])
            )
            draft.restrictions.remove(row)


def _restrict(draft: Draft, row: Row, restriction: str, duty_id: str, **cells: object) -> None:
    """Add a restriction, unless it is there already."""
    facts = {
        "duty_id": duty_id,
        "restriction": restriction,
        "task_id": None,
        "start": None,
        "end": None,
    } | cells
    if not any(facts.items() <= other.items() for other in draft.restrictions):
        draft.restrictions.append(facts | {key: row[key] for key in ("source_file", "source_row")})


def _personal_tasks(draft: Draft, duty_id: str) -> Iterator[Row]:
    for row in (*draft.assignments, *draft.former_assignments) if draft.personal else ():
        if row["duty_id"] == duty_id and row["role"] == "drive" and row["task_id"] in draft.personal:
            yield draft.tasks[row["task_id"]]
