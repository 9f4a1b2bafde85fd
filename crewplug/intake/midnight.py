"""Night work that is written by the clock, as 23:40 to 00:20."""

from dataclasses import replace
from typing import Any

from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.tables import LAYOUTS, Schedule
from crewplug.model.times import DAY, HOUR, crosses_midnight

Row = dict[str, Any]
_TABLES = ("tasks", "duties", "changes", "slots")


def unwrap_midnight(schedule: Schedule) -> Schedule:
    """A row that ends by the clock on the next day says that the input is written so. Else nothing moves."""
    if not any(
        any(map(crosses_midnight, *(getattr(schedule, name)[end].to_pylist() for end in ("start", "end"))))
        for name in _TABLES
    ):
        return schedule
    rows = {name: getattr(schedule, name).to_pylist() for name in _TABLES}
    crossing = [row for table in rows.values() for row in table if crosses_midnight(row["start"], row["end"])]
    for row in crossing:
        row["end"] += DAY
    tasks = {task["task_id"]: task for task in rows["tasks"] if None not in (task["start"], task["end"])}
    moved = _move_night_tasks(tasks, rows["duties"], schedule.assignments.to_pylist())
    for change in (change for change in rows["changes"] if change["id"] in tasks):
        for end in (end for end in ("start", "end") if change[end] is not None):
            change[end] += DAY * (change[end] < tasks[change["id"]][end] - DAY // 2)
    log.info("read times after midnight as 24:00 and later", rows=len(crossing) + moved)
    return replace(schedule, **{name: LAYOUTS[name].table(table) for name, table in rows.items()})


def _move_night_tasks(tasks: dict[str, Row], duties: list[Row], assignments: list[Row]) -> int:
    """A task after midnight takes its day from its duties."""
    timed = {duty["duty_id"]: duty for duty in duties if None not in (duty["start"], duty["end"])}
    days: dict[str, dict[bool, str]] = {}
    for row in (row for row in assignments if row["task_id"] in tasks and row["duty_id"] in timed):
        start, duty = tasks[row["task_id"]]["start"], timed[row["duty_id"]]
        is_next_day = duty["start"] - start > start + DAY - duty["end"] and start < duty["start"]
        days.setdefault(row["task_id"], {})[is_next_day] = row["duty_id"]
    if faults := [
        Fault(
            f"is before duty {found[False]}'s day but after {found[True]}'s; write 24:20 for 00:20",
            tasks[name]["source_file"],
            tasks[name]["source_row"],
            "task_id",
            name,
        )
        for name, found in days.items()
        if len(found) > 1
    ]:
        raise InputError(*faults)
    moved = [tasks[name] for name, found in days.items() if True in found]
    for task in moved:
        task["start"], task["end"] = task["start"] + DAY, task["end"] + DAY
    if unsure := [name for name, task in tasks.items() if name not in days and task["start"] < 4 * HOUR]:
        log.warning(
            "tasks with no duty are read as early, not as after midnight", tasks=len(unsure), first=unsure[0]
        )
    return len(moved)
