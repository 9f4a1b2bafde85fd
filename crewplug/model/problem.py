"""What a solver is asked to repair or plan: a schedule with its changes applied, under its rules."""

import copy
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from crewplug.model.day_index import DayIndex
from crewplug.model.rows_to_work import tasks_and_duties
from crewplug.model.rules.options import Limits, Rules
from crewplug.model.tables import Schedule
from crewplug.model.times import NEVER
from crewplug.model.work import Duty, Task, Work


class Exemptions(NamedTuple):
    """Where a solver sets itself a recovery period, the duties that cannot keep to it."""

    off_plan: frozenset[Duty] = frozenset()
    """These need not be back on their planned work when the period ends."""
    may_overrun: frozenset[Duty] = frozenset()
    """These may also work overtime."""


class Problem:
    """What a solver repairs. `tasks` are in order of time; `now` is far in the past if none was given.

    Where duties are planned `from_scratch` there are none yet, and `tasks` lacks those of freight demands.
    crewplug never changes a problem once it is made, so jobs and threads may share one.
    """

    tasks: Mapping[str, Task]
    duties: Mapping[str, Duty]

    def __init__(
        self, schedule: Schedule, rules: Rules, now: int | None = None, disrupted: Collection[str] = ()
    ) -> None:
        self.schedule = schedule
        self.rules = rules
        self.now = NEVER if now is None else now
        self.tasks, self.duties = tasks_and_duties(schedule, rules, self.now, disrupted)
        self.from_scratch = is_from_scratch(schedule, rules)
        self._index = DayIndex(schedule, self.tasks, self.duties, self.now)
        self._limits = Limits.of(rules)
        self._optional_duties: frozenset[str] = frozenset()
        self._exemptions = Exemptions()

    def transfer(self, origin: str, destination: str) -> int | None:
        """Seconds from one place to another: 0 for the same place, None where there is no transfer."""
        if origin == destination:
            return 0
        index = self._index
        is_in_use = origin in index.places and destination in index.places
        return (index.transfers if is_in_use else index.every_transfer).get((origin, destination))

    def has_canteen(self, location: str) -> bool:
        return self._index.canteens is None or location in self._index.canteens

    def next_on_vehicle(self, task: Task) -> Task | None:
        """The task that crew reach by staying on board."""
        return self._index.next_on_vehicle.get(task)

    def past(self, work: Work) -> Work:
        """The steps that began before `now`."""
        return tuple(step for step in work if step.task.start < self.now)


# `Problem` is public. What later releases need not keep is read, and made, by the functions below.


def index_of(problem: Problem) -> DayIndex:
    return problem._index


def limits_of(problem: Problem) -> Limits:
    """The rules' durations in seconds."""
    return problem._limits


def optional_duties_of(problem: Problem) -> frozenset[str]:
    """The ids of the duties that the rule `extra_duties` adds. One exists only if a plan gives it work."""
    return problem._optional_duties


def exemptions_of(problem: Problem) -> Exemptions:
    return problem._exemptions


def repair_problem(
    schedule: Schedule, rules: Rules, now: int, disrupted: Collection[str], optional_duties: Collection[str]
) -> Problem:
    """A problem that is a repair even if every driver is absent, and so no duty is left."""
    problem = Problem(schedule, rules, now, disrupted)
    problem.from_scratch, problem._optional_duties = False, frozenset(optional_duties)
    return problem


def variant_of(problem: Problem, duties: Mapping[str, Duty] | None = None, /, **rules: Any) -> Problem:
    """A new problem on the same tasks, with other duties or rules. Tasks keep what they require."""
    variant = copy.copy(problem)
    variant.rules, variant.duties = problem.rules.model_copy(update=rules), duties or problem.duties
    variant._limits = Limits.of(variant.rules)
    return variant


def with_recovery_period(problem: Problem, minutes: float, exemptions: Exemptions) -> Problem:
    variant = variant_of(problem, recovery_period=minutes)
    variant._exemptions = exemptions
    return variant


def is_from_scratch(schedule: Schedule, rules: Rules) -> bool:
    return rules.planning.from_scratch or (
        len(schedule.bases) + len(schedule.demands) > 0 and not len(schedule.duties)
    )
