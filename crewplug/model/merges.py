"""The change `merge`: a relief is missed, so a task runs on through its vehicle's next one."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

from crewplug.model.errors import Fault, InputError
from crewplug.model.tables import CHANGES, Schedule

Row = dict[str, Any]


def spell_out_merges(schedule: Schedule) -> Schedule:
    """Each merge becomes a `modify` of the first task and a `cancel` of the second."""
    if "merge" not in schedule.changes["action"].to_pylist():
        return schedule
    tasks, blocks = {task["task_id"]: task for task in schedule.tasks.to_pylist()}, defaultdict(list)
    for task in sorted(tasks.values(), key=lambda task: (task["start"] or 0, task["end"] or 0)):
        blocks[task["vehicle"]].append(task["task_id"])
    following = {one: other for vehicle, block in blocks.items() if vehicle for one, other in pairwise(block)}
    changes = schedule.changes.to_pylist()
    merges = {row["id"]: row for row in changes if row["action"] == "merge" and row["id"]}
    message = "expected a task from tasks that has a later one on its vehicle"
    if faults := [
        Fault(message, row["source_file"], row["source_row"], "id", key)
        for key, row in merges.items()
        if key not in following
    ]:
        raise InputError(*faults)
    swallowed, spelt = {following[task_id] for task_id in merges}, []
    for task_id in (task_id for task_id in merges if task_id not in swallowed):
        parts = [tasks[task_id]]
        while parts[-1]["task_id"] in merges:
            parts.append(tasks[following[parts[-1]["task_id"]]])
        spelt += _as_changes(merges[task_id], parts)
    # They come first, so that a `modify` of the merged task has the last word.
    return replace(
        schedule, changes=CHANGES.table([*spelt, *(row for row in changes if row["action"] != "merge")])
    )


def _as_changes(merge: Row, parts: list[Row]) -> list[Row]:
    origin = {key: merge[key] for key in ("source_file", "source_row")}
    requires = sorted({name for part in parts for name in part["requires"] or ()}) or None
    longer = {"to_location": parts[-1]["to_location"], "end": parts[-1]["end"], "requires": requires}
    cancels = [origin | {"action": "cancel", "id": part["task_id"]} for part in parts[1:]]
    return [origin | {"action": "modify", "id": merge["id"]} | longer, *cancels]
