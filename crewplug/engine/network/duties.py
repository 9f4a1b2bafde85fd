"""Each duty as pricing sees it: where it is at `now`, which tasks it may take, and what its times cost.

A duty's record plays the part of the source and sink of its duty graph in van Dockum (2018, section 4.1.1).
The tasks in between come from the network that all duties share.

A cost that depends on a time is a sum of *bands*. A band charges a fixed amount, and a rate for each second,
once that time passes a threshold. Overtime, for example, is a band on the duty's end.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Floats, Records, record
from crewplug.engine.network.task_costs import CostProfiles, own_costs
from crewplug.model.checker.cost import charge
from crewplug.model.checker.duty import Timeline, break_deadlines, walk_to_last_task
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.problem import Problem, limits_of
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.rules.pins import is_frozen, may_have_to_change, required_steps
from crewplug.model.rules.recovery_period import recovery_end
from crewplug.model.rules.time_limits import earliest_starts, latest_ends, start_to_keep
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

# What a band measures: a duty's start, end or length. A BREAK band has no cost. It only holds the time by
# which a planned break must begin.
START, END, LENGTH, BREAK = range(4)

DUTY = record(
    sunk_cost="f8",  # what every changed column with work pays: the terms per duty, and those on past work
    skipped_break_cost="f8",  # for each break that it skips
    other_end_cost="f8",  # of ending away from home; infinite if that is not allowed
    place="i4",  # where the driver is after any past work
    home="i4",  # where the duty should end
    start="i4",  # its start if that is fixed, and else its earliest start
    start_is_fixed="?",  # else it starts just in time for its first task
    has_begun="?",  # it has a task that began before `now`
    free="i4",  # when past work ends
    stretch_start="i4",  # when the present stretch without a break began
    breaks="i4",  # how many breaks it has had
    piece_start="i4",  # when the present piece of work began
    max_useful_breaks="i4",  # no rule asks for more breaks than this
    keeps_planned_breaks="?",  # it has BREAK bands
    next_on_vehicle="i4",  # the task for which the driver can stay on board after past work, or NONE
    latest_end="i4",  # of the duty, with all overtime that is allowed
    max_useful_start="i4",  # from this start on, no break rule and no cost on the duty's length can bind
    first_task="i4",  # its window: it may take the tasks from this one
    end_task="i4",  # up to, but not including, this one
    own_tasks_only_from="i4",  # from this task on, as after a recovery period, it takes only its own
    last_required="i4",  # the last task that it must hold, or NONE
    profile="i4",  # its row of `DutyTable.task_costs`
    first_own="i4",  # its own tasks run from here to the next duty's first
    first_band="i4",  # likewise, its bands
)
BAND = record(
    fixed="f8",  # charged once if the time is beyond the threshold
    per_second="f8",  # charged for each second beyond it
    measure="i4",  # START, END, LENGTH or BREAK
    sign="i4",  # 1 if "beyond" means later or longer, and -1 if it means earlier
    at="i4",  # the threshold
)
OWN_TASK = record(
    drive="f8",  # what driving the task costs this duty
    ride="f8",  # what riding it costs
    task="i4",  # its number
    required="?",  # every changed column of the duty must hold it
)

_Band = tuple[float, float, int, int, int]
_DutyFields = dict[str, float]  # by the fields of DUTY


class DutyTable(NamedTuple):
    """All duties, in the form that kernels read."""

    records: Records  # of DUTY. A last, empty record closes the ranges of the last duty
    bands: Records  # of BAND, in order of duty
    task_costs: Floats  # of new tasks, by profile, task and role; infinite where that is not allowed
    own_tasks: Records  # of OWN_TASK, in order of duty: its original tasks, and those locked to it


def build_duty_table(
    problem: Problem,
    terms: Sequence[Term],
    duties: Sequence[Duty],
    tasks: Sequence[Task],
    place: dict[str, int],
) -> DutyTable:
    """Evaluate the rules and terms for each duty. `tasks` are those from `now` on."""
    offset, per_task = len(problem.tasks) - len(tasks), [term for term in terms if isinstance(term, PerTask)]
    starts, profiles = [task.start for task in tasks], CostProfiles(per_task, tasks)
    sunk = [term for term in terms if isinstance(term, PerDuty | PerTask | PerConnection)]
    banded = [term for term in terms if isinstance(term, ByStart | ByEnd | ByLength)]
    bans = [term for term in terms if isinstance(term, PerDuty) and term.hard]
    rows: list[_DutyFields] = []
    all_bands: list[_Band] = []
    own: list[tuple[float, float, int, bool]] = []
    for duty in duties:
        so_far, required = _timeline_until_now(problem, duty), dict(required_steps(problem, duty))
        duty_bands = list(list_bands(banded, duty, has_started=so_far.start < problem.now))
        duty_bands += [(0, 0, BREAK, 0, begins) for begins in break_deadlines(problem, duty)]
        fields: _DutyFields = {
            "profile": profiles.number(duty),
            "first_own": len(own),
            "first_band": len(all_bands),
        }
        fields["sunk_cost"] = sum(charge(sunk, so_far, problem.past(duty.work)).values())
        fields["last_required"] = max((task.rank - offset for task in required), default=NONE)
        _set_position(fields, so_far, place, offset)
        _set_concessions(fields, so_far, terms)
        _set_limits(fields, so_far, bans, starts, duty_bands)
        rows.append(fields)
        all_bands += duty_bands
        ahead = [task for task in {**dict(duty.work), **required} if task.rank >= offset]
        for task, costs in zip(ahead, own_costs(per_task, duty, ahead, required), strict=True):
            own.append((*costs, task.rank - offset, task in required))
        if required and not may_have_to_change(problem, duty):
            profiles.reserved += [task.rank - offset for task, role in required.items() if role == "drive"]
    field_names = DUTY.names or ()
    rows.append(dict.fromkeys(field_names, 0) | {"first_own": len(own), "first_band": len(all_bands)})
    records = np.array(list(map(itemgetter(*field_names), rows)), DUTY)
    new_task_costs = profiles.costs()
    new_task_costs[:, [index for index, task in enumerate(tasks) if task.personal]] = np.inf
    return DutyTable(records, np.array(all_bands, BAND), new_task_costs, np.array(own, OWN_TASK))


def _timeline_until_now(problem: Problem, duty: Duty) -> Timeline:
    """Return the checker's timeline of the duty's past work, or of its earliest sign-on if it has none."""
    now = problem.now
    if past := problem.past(duty.work):
        return walk_to_last_task(problem, duty, past, now)
    if (start := start_to_keep(problem, duty, now)) is None:
        start = max(earliest_starts(problem, duty, now).values())
    return Timeline.sign_on(problem, duty, start, now, limits_of(problem).sign_on_ride)


def _set_position(fields: _DutyFields, so_far: Timeline, place: dict[str, int], offset: int) -> None:
    """Fill in where the driver is, and the resources that past work has used."""
    problem, duty, position, last = so_far.problem, so_far.duty, so_far.position, so_far.position.last
    onward = problem.next_on_vehicle(last) if last else None
    fields["place"], fields["home"] = place[position.place], place[duty.end_location]
    fields["start"], fields["has_begun"] = so_far.start, last is not None
    fields["start_is_fixed"] = last is not None or start_to_keep(problem, duty, problem.now) is not None
    fields["free"], fields["stretch_start"] = position.free, position.stretch_start
    fields["breaks"], fields["piece_start"] = position.breaks, position.piece_start
    fields["next_on_vehicle"] = max(NONE, onward.rank - offset) if onward else NONE


def _set_concessions(fields: _DutyFields, so_far: Timeline, terms: Sequence[Term]) -> None:
    """Fill in the costs of skipping a break and of ending elsewhere."""
    rules, duty = so_far.problem.rules, so_far.duty

    def price(kind: ConcessionKind) -> float:
        return sum(amount(term, Concession(kind, duty)) for term in terms if isinstance(term, PerConcession))

    fields["skipped_break_cost"] = price("skipped_break") if rules.skippable_breaks else 0
    fields["other_end_cost"] = price("other_end") if rules.may_end_elsewhere else np.inf


def _set_limits(
    fields: _DutyFields, so_far: Timeline, bans: Sequence[Term], starts: list[int], bands: list[_Band]
) -> None:
    """Fill in the duty's window of tasks, and the values beyond which its resources no longer matter."""
    problem, duty = so_far.problem, so_far.duty
    fields["latest_end"] = latest_end = min(latest_ends(problem, duty).values())
    is_protected = find_bans(bans, so_far, ())
    takes_work = duty.end > problem.now and not (is_protected or is_frozen(problem, duty))
    fields["first_task"] = bisect_left(starts, so_far.position.free)
    fields["end_task"] = bisect_right(starts, latest_end) if takes_work else 0
    fields["own_tasks_only_from"] = bisect_left(starts, recovery_end(problem, duty))
    lengths = [at for _, _, measure, _, at in bands if measure == LENGTH]
    lengths += [to_seconds(rule.over) for rule in problem.rules.breaks]
    fields["max_useful_start"] = latest_end - min(lengths, default=UNLIMITED)
    kept = sum(measure == BREAK for _, _, measure, _, _ in bands)
    needed = [rule.count for rule in problem.rules.breaks] + [so_far.position.breaks + kept] * bool(kept)
    fields["max_useful_breaks"], fields["keeps_planned_breaks"] = max(needed, default=0), kept > 0


def list_bands(terms: Sequence[Term], duty: Duty, has_started: bool) -> Iterator[_Band]:
    """Yield the duty's bands under these terms, each with the fields of BAND."""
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
