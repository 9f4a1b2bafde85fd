"""Each duty as pricing sees it: where its driver stands at `now`, and what its tasks and times cost."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Floats, Records, record
from crewplug.engine.network.task_costs import Profiles, own_costs
from crewplug.model.checker.cost import charge
from crewplug.model.checker.duty import Timeline, begin, break_deadlines
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.problem import Problem, limits_of
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.rules.time_limits import (
    earliest_starts,
    horizon,
    is_frozen,
    latest_ends,
    may_have_to_change,
    required_steps,
    settled_start,
)
from crewplug.model.terms import (
    After,
    ByEnd,
    ByLength,
    ByStart,
    Concession,
    ConcessionKind,
    PerConcession,
    PerConnection,
    PerDuty,
    PerTask,
    Term,
    amount,
    bands,
)
from crewplug.model.times import MINUTE, to_seconds
from crewplug.model.work import Duty, Task

START, END, LENGTH, BREAK = range(4)  # what a band measures; BREAK is the time by which one must begin

CREW = record(
    sunk_cost="f8",  # what any changed duty with work pays: the terms per duty, and past work
    skip_cost="f8",
    away_cost="f8",
    place="i4",
    home="i4",
    start="i4",  # the earliest start, unless it is fixed
    start_is_fixed="?",
    has_begun="?",
    free="i4",
    rested="i4",
    breaks="i4",
    piece="i4",
    most_breaks="i4",  # more make no difference
    keeps_breaks="?",
    next_on_vehicle="i4",
    latest_end="i4",
    harmless_start="i4",  # from here on, no rule or cost on the duty's length can bind
    first_task="i4",
    end_task="i4",
    closed_from="i4",  # from this task on, it takes only its own
    last_required="i4",
    profile="i4",
    first_own="i4",
    first_band="i4",
)
BAND = record(fixed="f8", per_second="f8", measure="i4", sign="i4", at="i4")
OWN = record(drive="f8", ride="f8", task="i4", required="?")

_Band = tuple[float, float, int, int, int]
_Crew = dict[str, float]  # by the fields of CREW


class Crews(NamedTuple):
    """`records` ends with a sentinel. Duties that pay alike for new tasks share a row of `task_costs`."""

    records: Records
    bands: Records
    task_costs: Floats  # by profile, task and role; infinite where the duty may not take it
    own: Records  # the costs of each duty's original tasks, and of those locked to it


def build_crews(
    problem: Problem,
    terms: Sequence[Term],
    duties: Sequence[Duty],
    tasks: Sequence[Task],
    place: dict[str, int],
) -> Crews:
    offset, per_task = len(problem.tasks) - len(tasks), [term for term in terms if isinstance(term, PerTask)]
    starts, profiles = [task.start for task in tasks], Profiles(per_task, tasks)
    sunk = [term for term in terms if isinstance(term, PerDuty | PerTask | PerConnection)]
    banded = [term for term in terms if isinstance(term, ByStart | ByEnd | ByLength)]
    bans = [term for term in terms if isinstance(term, PerDuty) and term.hard]
    crews: list[_Crew] = []
    all_bands: list[_Band] = []
    own: list[tuple[float, float, int, bool]] = []
    for duty in duties:
        so_far, required = _so_far(problem, duty), dict(required_steps(problem, duty))
        duty_bands = list(list_bands(banded, duty, has_started=so_far.start < problem.now))
        duty_bands += [(0, 0, BREAK, 0, begins) for begins in break_deadlines(problem, duty)]
        crew: _Crew = {"profile": profiles.number(duty), "first_own": len(own), "first_band": len(all_bands)}
        crew["sunk_cost"] = sum(charge(sunk, so_far, problem.past(duty.work)).values())
        crew["last_required"] = max((task.rank - offset for task in required), default=NONE)
        _set_position(crew, so_far, place, offset)
        _set_concessions(crew, so_far, terms)
        _set_limits(crew, so_far, bans, starts, duty_bands)
        crews.append(crew)
        all_bands += duty_bands
        ahead = [task for task in {**dict(duty.work), **required} if task.rank >= offset]
        for task, costs in zip(ahead, own_costs(per_task, duty, ahead, required), strict=True):
            own.append((*costs, task.rank - offset, task in required))
        if required and not may_have_to_change(problem, duty):
            profiles.reserved += [task.rank - offset for task, role in required.items() if role == "drive"]
    fields = CREW.names or ()
    crews.append(dict.fromkeys(fields, 0) | {"first_own": len(own), "first_band": len(all_bands)})
    records = np.array(list(map(itemgetter(*fields), crews)), CREW)
    new_task_costs = profiles.costs()
    new_task_costs[:, [index for index, task in enumerate(tasks) if task.personal]] = np.inf
    return Crews(records, np.array(all_bands, BAND), new_task_costs, np.array(own, OWN))


def _so_far(problem: Problem, duty: Duty) -> Timeline:
    now = problem.now
    if past := problem.past(duty.work):
        return begin(problem, duty, past, now)
    if (start := settled_start(problem, duty, now)) is None:
        start = max(earliest_starts(problem, duty, now).values())
    return Timeline.sign_on(problem, duty, start, now, limits_of(problem).sign_on_ride)


def _set_position(crew: _Crew, so_far: Timeline, place: dict[str, int], offset: int) -> None:
    problem, duty, position, last = so_far.problem, so_far.duty, so_far.position, so_far.position.last
    onward = problem.next_on_vehicle(last) if last else None
    crew["place"], crew["home"] = place[position.place], place[duty.end_location]
    crew["start"], crew["has_begun"] = so_far.start, last is not None
    crew["start_is_fixed"] = last is not None or settled_start(problem, duty, problem.now) is not None
    for name in ("free", "rested", "breaks", "piece"):
        crew[name] = getattr(position, name)
    crew["next_on_vehicle"] = max(NONE, onward.rank - offset) if onward else NONE


def _set_concessions(crew: _Crew, so_far: Timeline, terms: Sequence[Term]) -> None:
    rules, duty = so_far.problem.rules, so_far.duty

    def price(kind: ConcessionKind) -> float:
        return sum(amount(term, Concession(kind, duty)) for term in terms if isinstance(term, PerConcession))

    crew["skip_cost"] = price("skipped_break") if rules.skippable_breaks else 0
    crew["away_cost"] = price("other_end") if rules.may_end_elsewhere else np.inf


def _set_limits(
    crew: _Crew, so_far: Timeline, bans: Sequence[Term], starts: list[int], bands: list[_Band]
) -> None:
    problem, duty = so_far.problem, so_far.duty
    crew["latest_end"] = latest_end = min(latest_ends(problem, duty).values())
    is_protected = find_bans(bans, so_far, ())
    takes_work = duty.end > problem.now and not (is_protected or is_frozen(problem, duty))
    crew["first_task"] = bisect_left(starts, so_far.position.free)
    crew["end_task"] = bisect_right(starts, latest_end) if takes_work else 0
    crew["closed_from"] = bisect_left(starts, horizon(problem, duty))
    lengths = [at for _, _, measure, _, at in bands if measure == LENGTH]
    lengths += [to_seconds(rule.over) for rule in problem.rules.breaks]
    crew["harmless_start"] = latest_end - min(lengths, default=UNLIMITED)
    kept = sum(measure == BREAK for _, _, measure, _, _ in bands)
    needed = [rule.count for rule in problem.rules.breaks] + [so_far.position.breaks + kept] * bool(kept)
    crew["most_breaks"], crew["keeps_breaks"] = max(needed, default=0), kept > 0


def list_bands(terms: Sequence[Term], duty: Duty, has_started: bool) -> Iterator[_Band]:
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
