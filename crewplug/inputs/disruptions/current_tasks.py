"""The tasks after the changes so far, and who or what has changed each of them."""

from collections.abc import Collection

from crewplug.inputs.changes.applying import apply_changes
from crewplug.inputs.files.values import Row
from crewplug.model.tables import Schedule


class CurrentTasks:
    """`tasks` are the tasks as they are now, the cancelled ones too. `cancelled` says what cancelled each."""

    def __init__(self, schedule: Schedule) -> None:
        draft = apply_changes(schedule, None)
        self.tasks, self.cancelled, self._former = draft.tasks, draft.cancelled, draft.former_tasks
        rows = (*schedule.applied_changes.to_pylist(), *schedule.changes.to_pylist())
        self._last_action_by_person = {
            task_id: row["action"]
            for row in rows
            if row["action"] in ("cancel", "restore") and not row["made_from"]
            for task_id in draft.tasks_named(row["id"])
        }

    def timetabled(self) -> list[Row]:
        """Each task as it was before a person or a realtime update changed it."""
        return [self._former.get(task_id, task) for task_id, task in self.tasks.items()]

    def is_extra(self, task_id: str) -> bool:
        """Whether a person or a realtime update added the task, so that no timetable need have it."""
        return any(change.endswith(" add") for change in self._changes(task_id))

    def is_added_by_feed(self, task_id: str) -> bool:
        return "realtime add" in self._changes(task_id)

    def is_moved_by_person(self, task_id: str) -> bool:
        return "changes modify" in self._changes(task_id)

    def is_delayed_by_person(self, task_id: str) -> bool:
        return "changes delay" in self._changes(task_id)

    def is_restored_by_person(self, task_id: str) -> bool:
        return self._last_action_by_person.get(task_id) == "restore" and task_id not in self.cancelled

    def _changes(self, task_id: str) -> Collection[str]:
        return self._former.get(task_id, {}).get("changed_by") or ()
