"""The `Draft`: a schedule while its changes are being applied."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from crewplug.inputs.files.values import Row
from crewplug.model.errors import Fault
from crewplug.model.tables import Schedule
from crewplug.model.times import NEVER, format_time

MOVE = ("from_location", "to_location", "start", "end")


class Draft:
    """A schedule's rows as dicts, which the actions of `changes` edit.

    Cancelled tasks and absent duties stay in `tasks` and `duties`, so that a later row can take them back. A
    task's row is replaced and never edited, so `tasks_as_read` keeps it as it was.
    """

    def __init__(self, schedule: Schedule, now: int | None) -> None:
        self.now = NEVER if now is None else now
        self.tasks = _by_id(schedule.tasks.to_pylist(), "task_id")
        self.duties = _by_id(schedule.duties.to_pylist(), "duty_id")
        self.cancelled: dict[str, str] = {}  # by task, what cancelled it
        for task in schedule.cancelled_tasks.to_pylist():
            if task["task_id"] not in self.tasks:
                self.cancelled[task["task_id"]] = task.pop("cancelled_by") or "changes"
                self.tasks[task["task_id"]] = task
        for duty in schedule.absent_duties.to_pylist():
            self.duties.setdefault(duty["duty_id"], duty | {"absent": True})
        self.absent = {duty_id for duty_id, duty in self.duties.items() if duty["absent"]}
        self.personal = {task_id for task_id, task in self.tasks.items() if task["personal"]}
        self.assignments: list[Row] = schedule.assignments.to_pylist()
        self.former_assignments: list[Row] = schedule.former_assignments.to_pylist()
        self.former_tasks = _by_id(schedule.former_tasks.to_pylist(), "task_id")
        self.restrictions: list[Row] = schedule.restrictions.to_pylist()

        self.tasks_as_read = dict(self.tasks)
        self.cancelled_as_read, self.absent_as_read = set(self.cancelled), set(self.absent)
        self.away_as_read = self.partly_absent()
        self.cancelling_rows: dict[str, Row] = {}
        self.retiming_rows: dict[str, Row] = {}
        self.modified_cells: dict[str, Row] = defaultdict(dict)
        self.merged = {row["id"] for row in schedule.applied_changes.to_pylist() if row["action"] == "merge"}
        self.replaced: set[str] = set()  # cancelled tasks whose id a new task has taken
        self.returned: set[str] = set()  # duties that `present` names

        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self._calls, self._transfers = schedule.calls, schedule.transfers
        self._duties_as_read = list(self.duties.values())
        self._trips = defaultdict(list)
        for task_id, task in self.tasks.items():
            if task["trip_id"]:
                self._trips[task["trip_id"]].append(task_id)

    def add_task(self, task: Row, row: Row) -> None:
        task_id = task["task_id"]
        if row["made_from"] != "timetable":
            self.former_tasks.pop(task_id, None)
        self._note_former(task, row, is_moved=True)
        if old := self.tasks.get(task_id):
            self.replaced.add(task_id)
            self.personal.discard(task_id)
            del self.cancelled[task_id]
            if old["trip_id"]:
                self._trips[old["trip_id"]].remove(task_id)
        self.tasks[task_id] = task
        if task["trip_id"]:
            self._trips[task["trip_id"]].append(task_id)

    def change_task(self, task: Row, row: Row) -> None:
        before = self.tasks[task["task_id"]]
        self._note_former(before, row, is_moved=any(task[name] != before[name] for name in MOVE))
        self.tasks[task["task_id"]] = task

    def _note_former(self, task: Row, row: Row, is_moved: bool) -> None:
        """Remember the task as the timetable has it, and what has moved it since.

        Realtime delays count from the timetable's times, which only a later timetable changes.
        """
        if row["made_from"] != "timetable":
            former = self.former_tasks.setdefault(task["task_id"], task | {"changed_by": None})
            cause, causes = f"{row['made_from'] or 'changes'} {row['action']}", former["changed_by"] or []
            former["changed_by"] = [*causes, cause] if is_moved and cause not in causes else causes

    def tasks_named(self, name: str) -> list[str]:
        """The tasks that an id means: one task, or else all the tasks of the trip with that id."""
        return [name] if name in self.tasks else self._trips.get(name, [])

    @cached_property
    def couplings(self) -> set[tuple[str, str]]:
        """Pairs of a trip and the trip that it is coupled to for a stretch."""
        if self._calls["coupled_to"].null_count == len(self._calls):
            return set()
        pairs = zip(*(self._calls[name].to_pylist() for name in ("trip_id", "coupled_to")), strict=True)
        return {(trip, leader) for trip, leader in pairs if leader}

    def running(self) -> Iterator[Row]:
        return (task for task_id, task in self.tasks.items() if task_id not in self.cancelled)

    @cached_property
    def places(self) -> set[str]:
        """The places that the schedule had before any change."""
        moves = [*self.tasks_as_read.values(), *self._transfers.select(list(MOVE[:2])).to_pylist()]
        bases = {duty[end] for duty in self._duties_as_read for end in ("start_location", "end_location")}
        return bases | {move[end] for move in moves for end in MOVE[:2]}

    def warn_of_new_places(self, row: Row) -> None:
        for end in () if row["made_from"] else MOVE[:2]:
            if row[end] and row[end] not in self.places:
                message = (
                    "no other task, duty or transfer is at this place, so crew may be unable to reach it"
                )
                self.warnings.append(fault_in(row, message, end, row[end]))

    def partly_absent(self) -> set[str]:
        return {row["duty_id"] for row in self.restrictions if row["restriction"] == "away"}

    def lift(self, **cells: str) -> list[Row]:
        """Remove the restrictions that have these cells, and return them."""
        lifted = [row for row in self.restrictions if cells.items() <= row.items()]
        if lifted:
            self.restrictions = [row for row in self.restrictions if not cells.items() <= row.items()]
        return lifted

    def refuse(self, row: Row, message: str, column: str = "id", value: str | None = None) -> None:
        """Note a fault in a row of `changes`."""
        self.faults.append(fault_in(row, message, column, value))

    def warn(self, row: Row, message: str) -> None:
        self.warnings.append(fault_in(row, message))


def fault_in(row: Row, message: str, column: str = "id", value: str | None = None) -> Fault:
    shown = row["id"] if column == "id" and value is None else value
    return Fault(message, row["source_file"], row["source_row"], column, shown)


def hours(row: Row) -> str:
    return f"{format_time(row['start'])}-{format_time(row['end'])}"


def _by_id(rows: list[Row], key: str) -> dict[str, Row]:
    return {row[key]: row for row in rows}
