"""A schedule with its changes applied, as the objects that rules and costs speak of."""

from __future__ import annotations

import copy
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from crewplug.model.rules import Limits, Rules
from crewplug.model.tables import ASSIGNMENTS, Schedule
from crewplug.model.times import NEVER, to_seconds

if TYPE_CHECKING:
    import pyarrow as pa

Role = Literal["drive", "ride"]


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Task:
    """A row of `tasks`. `rank` is its place in the day: by start, then end, then row."""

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


class Step(NamedTuple):
    task: Task
    role: Role


Work = tuple[Step, ...]


@dataclass(frozen=True, slots=True, eq=False, kw_only=True)
class Duty:
    """A row of `duties` with its original work. `disrupted`: a change touched one of its tasks.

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


class Problem:
    """What a solver repairs. `tasks` are in order of time; `now` is far in the past if none was given.

    Where duties are planned `from_scratch` there are none yet, and `tasks` lacks those of freight demands.
    """

    def __init__(
        self, schedule: Schedule, rules: Rules, now: int | None = None, disrupted: Collection[str] = ()
    ) -> None:
        self.schedule = schedule
        self.rules = rules
        self.now = NEVER if now is None else now
        self.tasks: Mapping[str, Task] = _read_tasks(schedule.tasks, rules.licences)
        work = read_work(schedule.assignments, self.tasks)
        self.duties: Mapping[str, Duty] = {
            row["duty_id"]: _read_duty(row, work.get(row["duty_id"], ()), row["duty_id"] in disrupted, rules)
            for row in schedule.duties.to_pylist()
        }
        self.from_scratch = is_from_scratch(schedule, rules)
        self._limits = Limits.of(rules)
        self._invented: Collection[str] = ()  # extra duties, which exist only if a plan uses them
        self._services = frozenset(task for task in self.tasks.values() if task.passenger_only)
        # A solver that sets itself a recovery period lifts it for drivers who cannot keep to it.
        self._off_plan: Collection[Duty] = ()
        self._may_overrun: Collection[Duty] = ()
        self._break_deadlines: dict[Duty, list[int]] = {}
        self._transfers = {
            (row["from_location"], row["to_location"]): to_seconds(row["minutes"])
            for row in schedule.transfers.to_pylist()
        }
        self._transfers_into = defaultdict(list)
        for (origin, destination), seconds in self._transfers.items():
            if origin != destination:
                self._transfers_into[destination].append((origin, seconds))
        self._in_order = list(self.tasks.values())
        places = schedule.locations.to_pylist()
        stated = any(place["canteen"] is not None for place in places)
        self._canteens = {place["location_id"] for place in places if place["canteen"]} if stated else None
        self._next_on_vehicle = _link_vehicles(self.tasks.values())

    def transfer(self, origin: str, destination: str) -> int | None:
        """Seconds from one place to another: 0 for the same place, None where there is no transfer."""
        return 0 if origin == destination else self._transfers.get((origin, destination))

    def has_canteen(self, location: str) -> bool:
        return self._canteens is None or location in self._canteens

    def next_on_vehicle(self, task: Task) -> Task | None:
        """The task that crew reach by staying on board."""
        return self._next_on_vehicle.get(task)

    def past(self, work: Work) -> Work:
        """The steps that began before `now`."""
        return tuple(step for step in work if step.task.start < self.now)

    def _with(self, **rules: Any) -> Problem:
        """The same tasks and duties under further rules, which must be ones that only restrict a plan."""
        twin = copy.copy(self)
        twin.rules = self.rules.model_copy(update=rules)
        return twin

    def _ways_into(self, place: str) -> list[tuple[str, int]]:
        """Each place that leads there with its seconds, the place itself first."""
        return [(place, 0), *self._transfers_into.get(place, ())]

    def _starting_between(self, earliest: int, latest: int) -> list[Task]:
        tasks, start = self._in_order, attrgetter("start")
        return tasks[bisect_left(tasks, earliest, key=start) : bisect_right(tasks, latest, key=start)]


def is_from_scratch(schedule: Schedule, rules: Rules) -> bool:
    return rules.planning.from_scratch or (
        len(schedule.bases) + len(schedule.demands) > 0 and not len(schedule.duties)
    )


def may_drive(duty: Duty, task: Task) -> bool:
    is_qualified = task.requires <= duty.qualifications or Step(task, "drive") in duty.work
    return is_qualified and not task.passenger_only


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


def _read_tasks(table: pa.Table, licences: Collection[str]) -> dict[str, Task]:
    rows = sorted(table.to_pylist(), key=lambda row: (row["start"], row["end"]))
    return {
        row["task_id"]: Task(
            id=row["task_id"],
            from_location=row["from_location"],
            to_location=row["to_location"],
            start=row["start"],
            end=row["end"],
            vehicle=row["vehicle"] or "",
            line=row["line"] or "",
            requires=frozenset((*(row["requires"] or ()), *_cells(row, licences))),
            extra=dict(row["extra"] or ()),
            rank=rank,
            passenger_only=bool(row["passenger_only"]),
        )
        for rank, row in enumerate(rows)
    }


def _cells(row: dict[str, Any], columns: Collection[str]) -> list[str]:
    cells = dict(row["extra"] or ()) | row if columns else {}
    return [str(cells[column]) for column in columns if cells.get(column)]


def _read_duty(row: dict[str, Any], work: Work, disrupted: bool, rules: Rules) -> Duty:
    of_base = rules.base_qualifications.get(row["start_location"], ())
    return Duty(
        id=row["duty_id"],
        standby=row["kind"] != "regular",
        kind=row["kind"],
        previous_end=row["previous_end"],
        next_start=row["next_start"],
        start_location=row["start_location"],
        end_location=row["end_location"],
        start=row["start"],
        end=row["end"],
        qualifications=frozenset((*(row["qualifications"] or ()), *of_base)),
        work=work,
        disrupted=disrupted,
        absent=bool(row["absent"]),
        repaired_start=row["repaired_start"],
        repaired_end=row["repaired_end"],
        extra=dict(row["extra"] or ()),
    )


def _link_vehicles(tasks: Collection[Task]) -> dict[Task, Task]:
    links = {}
    latest: dict[str, Task] = {}
    for task in tasks:
        before = latest.get(task.vehicle)
        if task.vehicle and before and before.to_location == task.from_location and before.end <= task.start:
            links[before] = task
        latest[task.vehicle] = task
    return links
