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
    """The duties that cannot keep to a recovery period which a solver has chosen, and are exempt from it."""

    off_plan: frozenset[Duty] = frozenset()
    """These need not be back on their planned work when the period ends."""
    may_overrun: frozenset[Duty] = frozenset()
    """These may also work overtime."""


class Problem:
    """What a solver repairs, and what a cost model prices: a day's tasks and duties, under its rules.

    The day's changes have already been applied, so a cancelled task is gone and a delayed one has its new
    times. All times are seconds on the service day. crewplug never changes a problem once it is made, so jobs
    and threads may share one.

    Attributes:
        tasks: Each `Task` by its id, in order of time. For freight, the tasks of demands are not among them.
        duties: Each `Duty` by its id, with its original work. It is empty when planning from scratch.
        rules: The `Rules` that a changed duty must obey.
        now: Tasks that start before this time cannot be changed. If none was given, it is earlier than any
            task, so `task.start >= problem.now` is always a safe test.
        schedule: The tables from which the tasks and duties were made.
        from_scratch: Whether new duties are to be planned, rather than existing ones repaired.

    The constructor applies no changes itself. Its argument `disrupted` gives the ids of the duties whose
    tasks a change has touched.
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
        """Whether a break may be taken there. If no location says whether it has a canteen, all have one."""
        return self._index.canteens is None or location in self._index.canteens

    def next_on_vehicle(self, task: Task) -> Task | None:
        """The task that crew reach by staying on board, or None. It starts where this one ends."""
        return self._index.next_on_vehicle.get(task)

    def past(self, work: Work) -> Work:
        """Those steps of `work` that began before `now`, and so cannot be changed."""
        return tuple(step for step in work if step.task.start < self.now)


# `Problem` is public, so what only crewplug needs is kept in private attributes. The functions below are the
# one way to read and set them.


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
    """A new problem on the same tasks, with other duties or rules.

    Tasks and duties are not read again, so `licences` and `base_qualifications` cannot be varied.
    """
    variant = copy.copy(problem)
    variant.rules, variant.duties = problem.rules.model_copy(update=rules), duties or problem.duties
    variant._limits = Limits.of(variant.rules)
    return variant


def with_recovery_period(problem: Problem, minutes: float, exemptions: Exemptions) -> Problem:
    """A variant with a recovery period that a solver has chosen."""
    variant = variant_of(problem, recovery_period=minutes)
    variant._exemptions = exemptions
    return variant


def is_from_scratch(schedule: Schedule, rules: Rules) -> bool:
    """Whether duties are to be planned: the rules say so, or there are bases or demands but no duties."""
    has_planning_tables = len(schedule.bases) > 0 or len(schedule.demands) > 0
    return rules.planning.from_scratch or (has_planning_tables and not len(schedule.duties))
