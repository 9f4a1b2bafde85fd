"""The change `merge`: a relief is missed, so a task runs on through its vehicle's next one."""

from collections import defaultdict
from itertools import pairwise

from crewplug.changes.draft import Draft, Row
from crewplug.model.tables import CHANGES


def spell_out_merges(draft: Draft, changes: list[Row]) -> list[Row]:
    """Each merge becomes a `modify` of the first task and a `cancel` of the second."""
    if not (merges := {row["id"]: row for row in changes if row["action"] == "merge"}):
        return changes
    blocks = defaultdict(list)
    for task in sorted(draft.running(), key=lambda task: (task["start"], task["end"])):
        blocks[task["vehicle"]].append(task["task_id"])
    following = {one: other for vehicle, block in blocks.items() if vehicle for one, other in pairwise(block)}
    for task_id in merges.keys() - following.keys():
        draft.refuse(merges.pop(task_id), "expected a task from tasks that has a later one on its vehicle")
    swallowed, spelt = {following[task_id] for task_id in merges}, []
    for task_id in (task_id for task_id in merges if task_id not in swallowed):
        parts = [draft.tasks[task_id]]
        while parts[-1]["task_id"] in merges:
            parts.append(draft.tasks[following[parts[-1]["task_id"]]])
        spelt += _as_changes(merges[task_id], parts)
    # They come first, so that a `modify` of the merged task has the last word.
    return [*spelt, *(row for row in changes if row["action"] != "merge")]


def _as_changes(merge: Row, parts: list[Row]) -> list[Row]:
    blank = dict.fromkeys(CHANGES.schema.names) | {key: merge[key] for key in ("source_file", "source_row")}
    requires = sorted({name for part in parts for name in part["requires"] or ()}) or None
    longer = {"to_location": parts[-1]["to_location"], "end": parts[-1]["end"], "requires": requires}
    cancels = [blank | {"action": "cancel", "id": part["task_id"]} for part in parts[1:]]
    return [blank | {"action": "modify", "id": merge["id"]} | longer, *cancels]
