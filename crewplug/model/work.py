"""Tasks and duties, as the objects that rules and costs speak of."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from crewplug.model.tables import ASSIGNMENTS

if TYPE_CHECKING:
    import pyarrow as pa

Role = Literal["drive", "ride"]


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Task:
    """A row of `tasks`. `rank` is its place in the day: by start, then end, then row.

    A `personal` task, such as training, is for the duties that hold it in the original, and is no service.
    """

    id: str
    from_location: str
    to_location: str
    start: int
    end: int
    vehicle: str
    line: str
    requires: frozenset[str]
    extra: Mapping[str, str]
    rank: int
    passenger_only: bool = False
    personal: bool = False
    _locked_to: str | None = None


class Step(NamedTuple):
    task: Task
    role: Role


Work = tuple[Step, ...]


class Restrictions(NamedTuple):
    """One duty's rows of `restrictions`."""

    away: tuple[tuple[int, int], ...] = ()
    forbidden: frozenset[str] = frozenset()
    locked: tuple[Task, ...] = ()

    def is_away_for(self, task: Task) -> bool:
        return any(task.start < end and start < task.end for start, end in self.away)

    def bar(self, task: Task) -> bool:
        return task.id in self.forbidden or self.is_away_for(task)


UNRESTRICTED = Restrictions()


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Duty:
    """A row of `duties` with its original work.

    `disrupted`: a change touched one of its tasks, or its work from `now` on conflicts with a restriction.
    `standby` holds for every `kind` but `regular`: such a duty waits for work within its planned times.
    In planning, terms are given a duty of the kind `new` that stands for all of one base, day and sort.
    """

    id: str
    standby: bool
    start_location: str
    end_location: str
    start: int
    end: int
    qualifications: frozenset[str]
    work: Work = field(repr=False)
    disrupted: bool
    absent: bool
    repaired_start: int | None
    repaired_end: int | None
    extra: Mapping[str, str]
    kind: str = "regular"
    previous_end: int | None = None
    next_start: int | None = None
    country: str = ""
    crosses_border: bool = False
    is_night: bool = False
    _restrictions: Restrictions = field(default=UNRESTRICTED, repr=False)
    _has_bare_times: bool = False


# Tasks and duties are public. These three functions read what later releases need not keep.


def locked_to(task: Task) -> str | None:
    """The id of the duty that must drive the task, if a `lock` names one."""
    return task._locked_to


def restrictions_of(duty: Duty) -> Restrictions:
    return duty._restrictions


def has_bare_times(duty: Duty) -> bool:
    """Whether the duty's source records no sign-on or sign-off, so that its times are those of its work."""
    return duty._has_bare_times


def may_drive(duty: Duty, task: Task) -> bool:
    is_qualified = task.requires <= duty.qualifications or Step(task, "drive") in duty.work
    return is_qualified and not task.passenger_only


def may_hold(duty: Duty, step: Step) -> bool:
    """Whether restrictions and personal tasks leave this step open to the duty."""
    task, role = step
    if task.personal and step not in duty.work:
        return False
    if role == "drive" and task._locked_to not in (None, duty.id):
        return False
    return duty._restrictions is UNRESTRICTED or not duty._restrictions.bar(task)


def read_work(assignments: pa.Table, tasks: Mapping[str, Task]) -> dict[str, Work]:
    """Each duty's steps in order of time."""
    steps = defaultdict(list)
    columns = (assignments[name].to_pylist() for name in ("duty_id", "task_id", "role"))
    for duty_id, task_id, role in zip(*columns, strict=True):
        if task_id not in tasks or role not in ("drive", "ride"):
            raise ValueError(f"duty {duty_id} has the unknown or cancelled work {role} {task_id}")
        steps[duty_id].append(Step(tasks[task_id], role))
    return {duty_id: tuple(sorted(work, key=lambda step: step.task.rank)) for duty_id, work in steps.items()}


def work_in_words(work: Work) -> str:
    return " ".join(task.id if role == "drive" else f"({task.id})" for task, role in work)


def work_table(plan: Mapping[str, Work]) -> pa.Table:
    return ASSIGNMENTS.table(
        {"duty_id": duty_id, "task_id": task.id, "role": role}
        for duty_id, work in plan.items()
        for task, role in work
    )
