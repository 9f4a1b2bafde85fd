"""A schedule with its changes applied, as the objects that rules and costs speak of."""

from __future__ import annotations

import copy
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from crewplug.model.rules.options import UNLIMITED, Limits, Rules
from crewplug.model.rules.standby import standby_time
from crewplug.model.same_train import find_other_posts, link_vehicles
from crewplug.model.tables import ASSIGNMENTS, Schedule
from crewplug.model.times import NEVER
from crewplug.model.transfers import places_in_use, read_transfers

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
    _locked_to: str | None = None  # the duty that must drive it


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
    _has_bare_times: bool = False  # its source records no sign-on or sign-off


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
        restrictions = _in_force(schedule)
        locks = {row["task_id"]: row["duty_id"] for row in restrictions if row["restriction"] == "lock"}
        self.tasks: Mapping[str, Task] = _read_tasks(schedule.tasks, rules.licences, locks)
        work = read_work(schedule.assignments, self.tasks)
        self.duties: Mapping[str, Duty] = {
            row["duty_id"]: _read_duty(row, work.get(row["duty_id"], ()), row["duty_id"] in disrupted, rules)
            for row in schedule.duties.to_pylist()
        }
        if restrictions:
            self.duties = _restricted(self.duties, self.tasks, restrictions, self.now)
        self._is_restricted = bool(restrictions) or any(task.personal for task in self.tasks.values())
        self.from_scratch = is_from_scratch(schedule, rules)
        self._limits = Limits.of(rules)
        self._standby_time = standby_time(schedule)
        self._invented: Collection[str] = ()  # extra duties, which exist only if a plan uses them
        self._services = _needing_no_driver(self.tasks.values(), self.duties.values())
        # A solver that sets itself a recovery period lifts it for drivers who cannot keep to it.
        self._off_plan: Collection[Duty] = ()
        self._may_overrun: Collection[Duty] = ()
        self._break_deadlines: dict[Duty, list[int]] = {}
        self._places = places_in_use(schedule)
        self._transfers = read_transfers(schedule.transfers, self._places)
        self._transfers_into = defaultdict(list)
        for (origin, destination), seconds in self._transfers.items():
            if origin != destination:
                self._transfers_into[destination].append((origin, seconds))
        self._in_order = list(self.tasks.values())
        places = schedule.locations.to_pylist()
        stated = any(place["canteen"] is not None for place in places)
        self._canteens = {place["location_id"] for place in places if place["canteen"]} if stated else None
        self._next_on_vehicle = link_vehicles(self.tasks.values())

    def transfer(self, origin: str, destination: str) -> int | None:
        """Seconds from one place to another: 0 for the same place, None where there is no transfer."""
        if origin == destination:
            return 0
        is_in_use = origin in self._places and destination in self._places
        return (self._transfers if is_in_use else self._every_transfer).get((origin, destination))

    def has_canteen(self, location: str) -> bool:
        return self._canteens is None or location in self._canteens

    def next_on_vehicle(self, task: Task) -> Task | None:
        """The task that crew reach by staying on board."""
        return self._next_on_vehicle.get(task)

    def past(self, work: Work) -> Work:
        """The steps that began before `now`."""
        return tuple(step for step in work if step.task.start < self.now)

    @cached_property
    def _every_transfer(self) -> dict[tuple[str, str], int]:
        return read_transfers(self.schedule.transfers)

    @cached_property
    def _other_posts(self) -> dict[Task, list[Task]]:
        """For each task from `now` on that has them, the others on its train at the time."""
        table = self.schedule.tasks
        trip_of = dict(zip(table["task_id"].to_pylist(), table["trip_id"].to_pylist(), strict=True))
        ahead = self._starting_between(self.now, UNLIMITED)
        return find_other_posts((t for t in ahead if not (t.passenger_only or t.personal)), trip_of)

    def _needed_to_ride(self, task: Task) -> tuple[Task, ...]:
        """The input does not say which of a train's tasks is its driver's, so a rider needs them all."""
        return task, *self._other_posts.get(task, ())

    def _may_be_ridden(self, task: Task, driven: Collection[Task]) -> bool:
        return task in driven and all(other in driven for other in self._other_posts.get(task, ()))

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


def _read_tasks(table: pa.Table, licences: Collection[str], locks: Mapping[str, str]) -> dict[str, Task]:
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
            personal=bool(row["personal"]),
            _locked_to=locks.get(row["task_id"]),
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
        _has_bare_times=bool(row["bare_times"]),
    )


def _in_force(schedule: Schedule) -> list[dict[str, Any]]:
    """Rows of `restrictions` wait there for an absent driver or a cancelled task to come back."""
    if not len(schedule.restrictions):
        return []
    duties = schedule.duties.select(["duty_id", "absent"]).to_pylist()
    present = {row["duty_id"] for row in duties if not row["absent"]}
    running = set(schedule.tasks["task_id"].to_pylist())
    return [
        row
        for row in schedule.restrictions.to_pylist()
        if row["duty_id"] in present and (row["restriction"] == "away" or row["task_id"] in running)
    ]


def _restricted(
    duties: Mapping[str, Duty], tasks: Mapping[str, Task], rows: list[dict[str, Any]], now: int
) -> dict[str, Duty]:
    rows_of = defaultdict(list)
    for row in rows:
        rows_of[row["duty_id"]].append(row)
    restricted = {}
    for name, duty in duties.items():
        if name in rows_of:
            duty = replace(duty, _restrictions=_read_restrictions(rows_of[name], tasks))
        conflicts = [step.task for step in duty.work if not may_hold(duty, step)]
        conflicts += [task for task in duty._restrictions.locked if Step(task, "drive") not in duty.work]
        is_in_conflict = any(task.start >= now for task in conflicts)
        restricted[name] = replace(duty, disrupted=True) if is_in_conflict else duty
    return restricted


def _read_restrictions(rows: list[dict[str, Any]], tasks: Mapping[str, Task]) -> Restrictions:
    away = (
        (NEVER if row["start"] is None else row["start"], UNLIMITED if row["end"] is None else row["end"])
        for row in rows
        if row["restriction"] == "away"
    )
    forbidden = (row["task_id"] for row in rows if row["restriction"] == "forbid")
    locked = {tasks[row["task_id"]] for row in rows if row["restriction"] == "lock"}
    return Restrictions(tuple(away), frozenset(forbidden), tuple(sorted(locked, key=attrgetter("rank"))))


def _needing_no_driver(tasks: Collection[Task], duties: Collection[Duty]) -> frozenset[Task]:
    """Other operators' services, and the personal tasks that their duties only attend."""
    personal = {task for task in tasks if task.personal}
    if personal:
        personal -= {task for duty in duties for task, role in duty.work if role == "drive"}
    return frozenset(personal.union(task for task in tasks if task.passenger_only))
