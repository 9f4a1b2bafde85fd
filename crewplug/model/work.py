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
    """A stretch of driving between two relief points, which one driver works. It is a row of `tasks`.

    Tasks are compared by identity, so compare their ids between two problems.

    Attributes:
        id: The `task_id`.
        from_location, to_location: The ids of the places where it starts and ends.
        start, end: Its times, in seconds on the service day.
        vehicle, line: The ids of its vehicle and its line. Each is "" if the input gives none.
        requires: The qualifications that its driver needs, including those from the rule `licences`.
        extra: The row's further columns, as text by their headers.
        rank: Its place among the day's tasks, from 0. They are ordered by start, then end, then row.
        passenger_only: It is another operator's service, which crew may ride and which needs no driver.
        personal: It is no service but, for example, training. Only the duties that hold it in the original
            schedule may hold it.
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
    """One task of a duty. `role` is "drive", or "ride" if the driver travels on it as a passenger."""

    task: Task
    role: Role


Work = tuple[Step, ...]
"""The steps of one duty, in order of time."""


class Restrictions(NamedTuple):
    """When a duty's driver is away, the ids of the tasks forbidden to it, and the tasks locked to it."""

    away: tuple[tuple[int, int], ...] = ()
    forbidden: frozenset[str] = frozenset()
    locked: tuple[Task, ...] = ()

    def is_away_for(self, task: Task) -> bool:
        return any(task.start < end and start < task.end for start, end in self.away)

    def bars(self, task: Task) -> bool:
        """Whether the duty may neither drive nor ride the task."""
        return task.id in self.forbidden or self.is_away_for(task)


UNRESTRICTED = Restrictions()


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Duty:
    """One driver's day as it stands before the repair. It is a row of `duties`, with its original work.

    Duties are compared by identity. Times are seconds on the service day.

    Attributes:
        id: The `duty_id`.
        kind: "regular", "standby", "amplitude" or "extra". When planning from scratch, it is "new".
        standby: The driver waits for work within the planned times. In a repair, this is true of every kind
            but "regular".
        start_location, end_location: The ids of the places where the driver signs on and off.
        start, end: The planned times, from which early starts and overtime are measured.
        repaired_start, repaired_end: The times that an earlier repair gave the duty, or None.
        previous_end, next_start: When the driver's previous duty ends and the next one starts, or None.
        qualifications: What the driver holds, including what the rule `base_qualifications` gives.
        work: The original steps in order of time, less any cancelled tasks.
        disrupted: A change touched one of its tasks, or its work from `now` on conflicts with a restriction.
            The duty then counts as changed, even if it keeps `work`.
        absent: The driver left during the day, and keeps only the tasks already begun.
        extra: The row's further columns, as text by their headers.
        country, crosses_border, is_night: These are set only when planning from scratch. No duty exists then,
            so a cost term is given one `Duty` that stands for all new duties of one base and day with the
            same `crosses_border` and `is_night`. `country` is that of the base.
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


# Tasks and duties are public, so what only crewplug needs is private, and is read by these three functions.


def locked_to(task: Task) -> str | None:
    """The id of the duty that must drive the task, if a `lock` names one."""
    return task._locked_to


def restrictions_of(duty: Duty) -> Restrictions:
    return duty._restrictions


def has_bare_times(duty: Duty) -> bool:
    """Whether the duty's source records no sign-on or sign-off, so that its times are those of its work."""
    return duty._has_bare_times


def may_drive(duty: Duty, task: Task) -> bool:
    """Whether the driver is qualified for the task. Its original driver always counts as qualified."""
    is_qualified = task.requires <= duty.qualifications or Step(task, "drive") in duty.work
    return is_qualified and not task.passenger_only


def may_hold(duty: Duty, step: Step) -> bool:
    """Whether restrictions and personal tasks leave this step open to the duty."""
    task, role = step
    if task.personal and step not in duty.work:
        return False
    if role == "drive" and task._locked_to not in (None, duty.id):
        return False
    return duty._restrictions is UNRESTRICTED or not duty._restrictions.bars(task)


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
    """The ids of the tasks, with rides in brackets, as in `T1 (T2) T3`."""
    return " ".join(task.id if role == "drive" else f"({task.id})" for task, role in work)


def work_table(plan: Mapping[str, Work]) -> pa.Table:
    """A plan as an `assignments` table. This is the reverse of `read_work`."""
    return ASSIGNMENTS.table(
        {"duty_id": duty_id, "task_id": task.id, "role": role}
        for duty_id, work in plan.items()
        for task, role in work
    )
