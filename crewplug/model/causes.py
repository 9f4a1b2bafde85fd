"""What each changed duty was before, when its driver must know, and which disruption it serves."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from crewplug.model.checker.duty import Activity
from crewplug.model.checker.plan import DutyReview, PlanReview, review_duty
from crewplug.model.explanations import CHANGED_DUTIES
from crewplug.model.problem import Problem
from crewplug.model.result import Result, describe, repaired
from crewplug.model.tables import ACTIVITIES, DUTY_ACTIONS, Schedule

Cause = tuple[str, str]  # the action of a change, and the id of its duty or task
_WORDS = {
    "absent": "the absence of {}",
    "cancel": "the cancellation of {}",
    "modify": "the change to {}",
    "add": "the new task {}",
    "uncovered": "task {}, which had no driver",
    "delay": "the delay to {}",
    "present": "the return of {}",
    "restore": "the return of task {}",
    "lock": "the lock on {}",
    "forbid": "the ban on {}",
}
_MOST_NAMED = 3


def describe_repair(
    as_read: Schedule, problem: Problem, review: PlanReview, delayed: Sequence[str] = ()
) -> Result:
    """The result of a repair, with the tables `changed_duties` and `before`.

    `as_read` is the schedule before its changes were applied. `delayed` names the tasks that the plan delays.
    """
    original = Problem(replace(as_read, changes=None, restrictions=None), problem.rules)
    changed = {
        entry.duty.id: entry for entry in review.duties if entry.changed or _has_work_back(entry, original)
    }
    present = {entry.duty.id for entry in review.duties if not entry.duty.absent}
    touched = [duty for duty in original.duties.values() if duty.id in changed or duty.id not in present]
    before = {duty.id: review_duty(original, (), duty, duty.work).activities for duty in touched}
    causes = _Causes(as_read, original, problem, present, changed, delayed)
    rows: list[dict[str, Any]] = [
        {
            "duty_id": name,
            "tell_by": max(
                problem.now, _first_difference(before.get(name, ()), entry.activities, entry.duty.start)
            ),
        }
        | causes.row(name)
        for name, entry in changed.items()
    ]
    steps = (
        {"duty_id": name, "changed": name in changed, **step._asdict()}
        for name, found in before.items()
        for step in found
    )
    return replace(
        describe(problem, review),
        schedule=repaired(problem, review),
        changed_duties=CHANGED_DUTIES.table(sorted(rows, key=lambda row: row["tell_by"])),
        before=ACTIVITIES.table(steps),
    )


def _has_work_back(entry: DutyReview, original: Problem) -> bool:
    """A duty that has its work back after an absence or a cancellation is unchanged, but must be told."""
    before = original.duties.get(entry.duty.id)
    return not entry.duty.absent and len(entry.work) > (len(before.work) if before else 0)


def _first_difference(before: Sequence[Activity], after: Sequence[Activity], start: int) -> int:
    """When the old and the new duty first differ, or `start` if they never do.

    Breaks and time on call are left out, since a driver who only waits can still be told of a change.
    """
    old, new = (
        [step for step in steps if step.activity not in ("break", "standby")] for steps in (before, after)
    )
    differing = next((pair for pair in zip_longest(old, new) if pair[0] != pair[1]), ())
    return min((step.start for step in differing if step), default=start)


def _causes_by_task(changes: list[dict[str, Any]], original: Problem, problem: Problem) -> dict[str, Cause]:
    """The change that touched each task, by task id.

    A change names a task or its trip. A delay or a merge also reaches later tasks of the same vehicle.
    """
    named = {
        row["id"]: ("modify" if row["action"] == "merge" else row["action"], row["id"])
        for row in changes
        if row["action"] not in DUTY_ACTIONS
    }
    causes = dict(named)
    for tasks in (original.schedule.tasks, original.schedule.cancelled_tasks):
        for task_id, trip_id in zip(tasks["task_id"].to_pylist(), tasks["trip_id"].to_pylist(), strict=True):
            if trip_id in named:
                causes.setdefault(task_id, named[trip_id])
    delays: dict[str, Cause] = {}  # by vehicle, the latest so far
    for task in original.tasks.values():
        if task.id in causes:
            if causes[task.id][0] == "delay":
                delays[task.vehicle] = causes[task.id]
        elif not (current := problem.tasks.get(task.id)):
            causes[task.id] = "cancel", task.id
        elif current.start > task.start and task.vehicle in delays:
            causes[task.id] = delays[task.vehicle]
    return causes


class _Causes:
    """Works out which disruptions each changed duty serves.

    A duty directly serves the disruptions that touch its old tasks, or the new ones that it drives. Any other
    duty changed to help such a duty, perhaps through others. It serves the same disruptions as the nearest
    one in that chain of exchanged tasks.
    """

    def __init__(
        self,
        as_read: Schedule,
        original: Problem,
        problem: Problem,
        present: set[str],
        changed: dict[str, DutyReview],
        delayed: Sequence[str],
    ) -> None:
        self._old = {
            name: [(task.id, role) for task, role in duty.work] for name, duty in original.duties.items()
        }
        self._new = {name: [(task.id, role) for task, role in entry.work] for name, entry in changed.items()}
        self._old_driver = {
            task: name for name, work in self._old.items() for task, role in work if role == "drive"
        }
        changes = as_read.changes.to_pylist()
        self._of_task = {task: ("delay", task) for task in delayed} | _causes_by_task(
            changes, original, problem
        )
        self._returned = {row["id"] for row in changes if row["action"] == "present"} & present
        self._absent = (self._old.keys() - present) | {
            row["id"] for row in changes if row["action"] == "absent"
        }
        self._serves = {name: found for name in changed if (found := list(dict.fromkeys(self._direct(name))))}
        self._through: dict[str, str] = {}
        self._follow_exchanges()

    def row(self, name: str) -> dict[str, Any]:
        """The duty's cells in the table `changed_duties`."""
        return {
            "gains": self._difference(self._new[name], self._old.get(name, [])),
            "loses": self._difference(self._old.get(name, []), self._new[name]),
            "serves": [" ".join(cause) for cause in self._serves.get(name, [])],
            "explanation": self._explanation(name),
        }

    def _explanation(self, name: str) -> str:
        if not (serves := self._serves.get(name)):
            return "Its tasks do not show which disruption it serves."
        ids_by_action = defaultdict(list)
        for action, target in serves[:_MOST_NAMED]:
            ids_by_action[action].append(target)
        named = "; ".join(_WORDS[action].format(", ".join(ids)) for action, ids in ids_by_action.items())
        more = f" and {len(serves) - _MOST_NAMED} more" if len(serves) > _MOST_NAMED else ""
        through = f", by trading work with {self._through[name]}" if name in self._through else ""
        return f"It serves {named}{more}{through}."

    @staticmethod
    def _difference(work: list[tuple[str, Any]], other: list[tuple[str, Any]]) -> list[str]:
        return [task for task, role in work if (task, role) not in other]

    def _direct(self, name: str) -> Iterator[Cause]:
        old, new = self._old.get(name, []), self._new[name]
        if name in self._returned:
            yield "present", name
        if name in self._absent:  # for a part of the day
            yield "absent", name
        newly_driven = [(task, role) for task, role in new if role == "drive" and (task, role) not in old]
        for task, role in (*old, *newly_driven):
            old_driver = self._old_driver.get(task)
            is_kept_ride = role == "ride" and (task, role) in new
            if cause := self._of_task.get(task):
                yield cause
            elif old_driver and old_driver in self._absent and not is_kept_ride:
                yield "absent", old_driver
            elif not old_driver and role == "drive" and name not in self._returned:
                yield "uncovered", task

    def _follow_exchanges(self) -> None:
        """Pass the causes on, breadth first, between duties that gained or lost the same task."""
        changed_by = defaultdict(list)
        for name, work in self._new.items():
            for task, _ in set(work) ^ set(self._old.get(name, ())):
                changed_by[task].append(name)
        partners: dict[str, set[str]] = defaultdict(set)
        for names in changed_by.values():
            for name in names:
                partners[name].update(names)
        queue = deque(self._serves)
        while queue:
            name = queue.popleft()
            for other in sorted(partners[name] - self._serves.keys()):
                self._serves[other], self._through[other] = self._serves[name], name
                queue.append(other)
