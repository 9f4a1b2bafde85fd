"""Each duty as pricing sees it: where its driver stands at `now`, and what its tasks and times cost."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine._compiled import NONE, Floats, Records, record
from crewplug.engine._network import Network
from crewplug.model.bans import find_bans
from crewplug.model.charges import charge
from crewplug.model.problem import Duty, Problem, Role, Task, may_drive
from crewplug.model.terms import (
    After,
    Assignment,
    ByEnd,
    ByLength,
    ByStart,
    PerConnection,
    PerDuty,
    PerTask,
    Term,
    amount,
    bands,
    group_of,
)
from crewplug.model.timeline import Timeline, begin, earliest_start, starts_as_planned
from crewplug.model.times import MINUTE

START, END, LENGTH = range(3)
DRIVE, RIDE = range(2)

CREW = record(
    sunk_cost="f8",  # what any changed duty with work pays: the terms per duty, and past work
    place="i4",
    home="i4",
    start="i4",  # the earliest start, unless it is fixed
    start_is_fixed="?",
    has_begun="?",
    free="i4",
    rested="i4",
    breaks="i4",
    next_on_vehicle="i4",
    latest_end="i4",
    harmless_start="i4",  # from here on, no rule or cost on the duty's length can bind
    first_task="i4",
    end_task="i4",
    profile="i4",
    first_own="i4",
    first_band="i4",
)
BAND = record(fixed="f8", per_second="f8", measure="i4", sign="i4", at="i4")
OWN = record(drive="f8", ride="f8", task="i4")


class Crews(NamedTuple):
    """`records` ends with a sentinel. Duties that pay alike for new tasks share a row of `task_costs`."""

    records: Records
    bands: Records
    task_costs: Floats  # by profile, task and role; infinite where the duty may not take it
    own: Records  # the costs of each duty's original tasks


def build_crews(
    problem: Problem,
    terms: Sequence[Term],
    duties: Sequence[Duty],
    tasks: Sequence[Task],
    place: dict[str, int],
    network: Network,
) -> Crews:
    offset = len(problem.tasks) - len(tasks)
    per_task = [term for term in terms if isinstance(term, PerTask)]
    per_duty = [term for term in terms if isinstance(term, PerDuty)]
    sunk = [term for term in terms if isinstance(term, PerDuty | PerTask | PerConnection)]
    profiles = _Profiles(per_task, tasks)
    starts = np.ascontiguousarray(network.tasks["start"][:-1])
    records = np.zeros(len(duties) + 1, CREW)
    all_bands: list[tuple[float, float, int, int, int]] = []
    own: list[tuple[float, float, int]] = []
    for crew, duty in zip(records, duties, strict=False):
        so_far = _so_far(problem, duty)
        position, last = so_far.position, so_far.position.last
        onward = problem.next_on_vehicle(last) if last else None
        crew["sunk_cost"] = sum(charge(sunk, so_far, problem.past(duty.work)).values())
        crew["place"], crew["home"] = place[position.place], place[duty.end_location]
        crew["start"], crew["has_begun"] = so_far.start, last is not None
        crew["start_is_fixed"] = last is not None or starts_as_planned(problem, duty, problem.now)
        crew["free"], crew["rested"], crew["breaks"] = position.free, position.rested, position.breaks
        crew["next_on_vehicle"] = max(NONE, onward.rank - offset) if onward else NONE
        crew["latest_end"] = latest_end = duty.end + network.limits.max_overtime
        crew["first_task"] = np.searchsorted(starts, position.free)
        takes_work = duty.end > problem.now and not find_bans(per_duty, so_far, ())
        crew["end_task"] = np.searchsorted(starts, latest_end, "right") if takes_work else 0
        crew["profile"], crew["first_own"], crew["first_band"] = (
            profiles.number(duty),
            len(own),
            len(all_bands),
        )
        duty_bands = list(_bands(terms, duty, has_started=so_far.start < problem.now))
        lengths = [at for _, _, measure, _, at in duty_bands if measure == LENGTH]
        crew["harmless_start"] = latest_end - min(
            [network.limits.max_duty, *network.break_rules["over"], *lengths]
        )
        all_bands += duty_bands
        own += [
            (*_own_costs(per_task, duty, task), task.rank - offset)
            for task, _ in duty.work
            if task.rank >= offset
        ]
    records[-1]["first_own"], records[-1]["first_band"] = len(own), len(all_bands)
    return Crews(records, np.array(all_bands, BAND), profiles.costs(), np.array(own, OWN))


def _so_far(problem: Problem, duty: Duty) -> Timeline:
    now = problem.now
    if past := problem.past(duty.work):
        return begin(problem, duty, past, now)
    start = duty.start if starts_as_planned(problem, duty, now) else earliest_start(problem, duty, now)
    return Timeline.sign_on(problem, duty, start, now)


def _bands(
    terms: Sequence[Term], duty: Duty, has_started: bool
) -> Iterator[tuple[float, float, int, int, int]]:
    for term in terms:
        if isinstance(term, ByStart) and term.hard and has_started:
            continue  # a breach in the past is excused
        if isinstance(term, ByStart | ByEnd | ByLength):
            measure = START if isinstance(term, ByStart) else END if isinstance(term, ByEnd) else LENGTH
            for band in bands(term, duty):
                yield (
                    band.fixed,
                    band.per_minute / MINUTE,
                    measure,
                    1 if isinstance(band, After) else -1,
                    band.seconds,
                )


def _own_costs(terms: Sequence[PerTask], duty: Duty, task: Task) -> tuple[float, float]:
    def cost(role: Role) -> float:
        return sum(amount(term, Assignment(task, role, False, group_of(term, duty))) for term in terms)

    return cost("drive") if may_drive(duty, task) else np.inf, cost("ride")


class _Profiles:
    """The costs of new tasks. Each term is called once for each task, role and group of duties."""

    def __init__(self, terms: Sequence[PerTask], tasks: Sequence[Task]) -> None:
        self._terms, self._tasks = terms, tasks
        self._demanded = frozenset[str]().union(*(task.requires for task in tasks))
        self._numbers: dict[tuple[frozenset[str], tuple[Hashable, ...]], int] = {}

    def number(self, duty: Duty) -> int:
        key = duty.qualifications & self._demanded, tuple(group_of(term, duty) for term in self._terms)
        return self._numbers.setdefault(key, len(self._numbers))

    def costs(self) -> Floats:
        costs = np.zeros((len(self._numbers), len(self._tasks), 2))
        by_term: dict[tuple[int, Hashable], Floats] = {}
        for (qualifications, groups), number in self._numbers.items():
            for key in enumerate(groups):
                if key not in by_term:
                    by_term[key] = self._evaluate(self._terms[key[0]], key[1])
                costs[number] += by_term[key]
            barred = np.array([not task.requires <= qualifications for task in self._tasks], np.bool_)
            costs[number, barred, DRIVE] = np.inf
        return costs

    def _evaluate(self, term: PerTask, group: Hashable) -> Floats:
        roles: tuple[Role, Role] = ("drive", "ride")
        costs = [amount(term, Assignment(task, role, True, group)) for task in self._tasks for role in roles]
        return np.array(costs).reshape(-1, 2)
