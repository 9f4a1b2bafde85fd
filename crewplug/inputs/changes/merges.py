"""The change `merge`: a relief is missed, so a task runs on through its vehicle's next one."""

from crewplug.inputs.changes import tasks
from crewplug.inputs.changes.draft import Draft
from crewplug.inputs.files.values import Row

_AT_THE_END = ("to_location", "end", "requires")


def merge(draft: Draft, row: Row) -> None:
    """Extend a task to the end of its vehicle's next task, and cancel that one.

    If an earlier merge has made the named task part of another, that other task is extended.
    """
    named = draft.tasks.get(row["id"])
    if not (named and (block := _block(draft, named))[-1] is not named):
        return draft.refuse(row, "expected a task from tasks that has a later one on its vehicle")
    place = next(place for place, task in enumerate(block) if task is named)
    following, first = block[place + 1], place
    while (
        first and block[first]["task_id"] in draft.cancelled and block[first - 1]["task_id"] in draft.merged
    ):
        first -= 1
    task = block[first]
    if row["id"] in draft.merged:
        return draft.warn(row, "this task is merged already")
    if task["task_id"] in draft.cancelled:
        return draft.warn(row, "the task is cancelled, so the `merge` is skipped")
    draft.merged.add(row["id"])
    requires = sorted({*(task["requires"] or ()), *(following["requires"] or ())}) or None
    longer = {"to_location": following["to_location"], "end": following["end"], "requires": requires}
    # What a `modify` of this run has said of the task's end still holds.
    stated = draft.modified_cells.get(task["task_id"], {})
    longer |= {name: stated[name] for name in _AT_THE_END if name in stated}
    draft.change_task(task | longer, row | {"action": "modify"})
    draft.retiming_rows[task["task_id"]] = row
    if following["task_id"] in draft.cancelled:
        return draft.warn(row, f"the task runs on through {following['task_id']}, which was cancelled")
    return tasks.cancel(draft, row | {"id": following["task_id"]})


def _block(draft: Draft, task: Row) -> list[Row]:
    """The tasks of its vehicle in order, the cancelled ones too."""
    if not task["vehicle"]:
        return [task]
    block = (other for other in draft.tasks.values() if other["vehicle"] == task["vehicle"])
    return sorted(
        block, key=lambda other: (other["start"], other["task_id"] not in draft.merged, other["end"])
    )
