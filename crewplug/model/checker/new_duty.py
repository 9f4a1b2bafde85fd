"""The definition of a legal new duty. It is legal if its breaks and its meal can be placed in some way."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from crewplug.model.checker.duty import Activity, Position, Timeline
from crewplug.model.rules.bases import Base, Bases, DutyRules
from crewplug.model.terms import Connection
from crewplug.model.times import DAY, NEVER, format_time, to_seconds
from crewplug.model.work import Step, Task, Work


class _Pause(NamedTuple):
    """The time that a gap leaves in a crew room."""

    place: str
    start: int
    end: int
    gap: int
    transfer: Activity | None


class _Rested(NamedTuple):
    """All that a duty's earlier pauses mean for the rest of it."""

    since: int
    breaks: int
    is_fed: bool


class _Way(NamedTuple):
    breaches: int
    choices: tuple[int, ...]  # by gap


def in_cycle(work: Work, cycle: int | None) -> Work:
    """Each task at its next occurrence after the one before."""
    steps, shift = list(work[:1]), 0
    for before, (task, role) in pairwise(work):
        shift += (cycle or 0) * (task.rank <= before.task.rank)
        steps.append(
            Step(replace(task, start=task.start + shift, end=task.end + shift) if shift else task, role)
        )
    return tuple(steps)


def walk_new(bases: Bases, base: Base, work: Work) -> Timeline:
    """The timeline's duty is the template of its sort. `work` is in order, and not empty."""
    problem, tasks = bases.problem, [task for task, _ in in_cycle(work, bases.cycle)]
    sort, first, last = bases.sort_of(base, tasks), tasks[0], tasks[-1]
    rules, walk = bases.rules(sort), bases.station(base.id).walk
    out, back = problem.transfer(base.id, first.from_location), problem.transfer(last.to_location, base.id)
    leaves, returns = first.start - (out or 0), last.end + (back or 0)
    start, end = leaves - walk - rules.sign_on, returns + walk + rules.sign_off
    template = bases.template(sort, first.start // DAY)
    timeline = Timeline(problem, template, NEVER, start, Position(base.id, end, start), end=end)
    timeline.activities += [
        Activity("sign-on", base.id, base.id, start, leaves),
        *(
            Activity(role, t.from_location, t.to_location, t.start, t.end, t.id)
            for t, (_, role) in zip(tasks, work, strict=True)
        ),
        Activity("sign-off", base.id, base.id, returns, end),
    ]
    _transfer(timeline, Connection("opening", base.id, first.from_location), leaves)
    _transfer(timeline, Connection("closing", last.to_location, base.id), last.end)
    pauses = []
    for (one, other), (before, after) in zip(pairwise(work), pairwise(tasks), strict=True):
        stays = problem.next_on_vehicle(one.task) is other.task
        pauses.append(list(_connect(bases, timeline, rules, before, after, stays)))
    _check_work(timeline, rules, work)
    _rest(timeline, rules, _best_pauses(timeline, rules, pauses))
    timeline.activities.sort(key=lambda step: (step.start, step.activity != "sign-on", step.end))
    return timeline


def _transfer(timeline: Timeline, way: Connection, leaves: int) -> None:
    if way.is_transfer:
        timeline.connections.append(way)
        travel = timeline.problem.transfer(way.from_location, way.to_location)
        if travel is None:
            timeline.note("transfer", f"has no way from {way.from_location} to {way.to_location}")
        timeline.activities.append(
            Activity("transfer", way.from_location, way.to_location, leaves, leaves + (travel or 0))
        )


def _connect(
    bases: Bases, timeline: Timeline, rules: DutyRules, before: Task, after: Task, stays: bool
) -> Iterator[_Pause]:
    """Check the gap, and give each way to spend it."""
    here, there, gap = before.to_location, after.from_location, after.start - before.end
    travel = bases.problem.transfer(here, there)
    if not stays:
        timeline.connections.append(Connection("between", here, there))
    if travel is None:
        timeline.note("transfer", f"has no way from {here} to {there} for {after.id}", after)
    elif gap < (needed := travel if here != there else 0 if stays else rules.min_connection):
        rule = "min_connection" if here == there else "transfer"
        timeline.note(rule, f"cannot reach {after.id} in time", after, needed - gap)
    if gap > rules.max_wait:
        timeline.note("max_wait", f"waits too long for {after.id}", after, gap - rules.max_wait)
    travel = travel or 0
    for place, leaves in {there: before.end, here: after.start - travel}.items():
        walk = bases.station(place).walk
        start = before.end + walk + (travel if place == there else 0)
        may_rest = bases.problem.has_canteen(place) and (here == there or rules.transfer_is_break)
        transfer = Activity("transfer", here, there, leaves, leaves + travel) if here != there else None
        yield _Pause(place, start, start + gap - travel - 2 * walk if may_rest else NEVER, gap, transfer)
        if not rules.transfer_is_break:
            return


def _check_work(timeline: Timeline, rules: DutyRules, work: Work) -> None:
    driven, length = [task for task, role in work if role == "drive"], timeline.end - timeline.start
    for task in driven:
        if task.passenger_only or not task.requires <= timeline.duty.qualifications:
            timeline.note("qualification", f"may not drive {task.id}", task)
    if len({task for task, _ in work}) < len(work):
        timeline.note("duplicate", "holds a task twice")
    if (excess := sum(task.end - task.start for task in driven) - rules.max_driving) > 0:
        timeline.note("max_driving", "drives too long", None, excess)
    if length > rules.max_duty:
        timeline.note("max_duty", f"lasts too long, {format_time(length)}", None, length - rules.max_duty)


def _best_pauses(timeline: Timeline, rules: DutyRules, gaps: Sequence[Sequence[_Pause]]) -> Sequence[_Pause]:
    """The way to spend each gap that leaves the fewest breaches.

    A driver who transfers pauses either before or after it, so each transfer doubles the possibilities.
    Of those that leave the driver equally rested, only the best is followed further.
    """
    if all(len(ways) == 1 for ways in gaps):
        return [ways[0] for ways in gaps]
    needed = _breaks_needed(timeline)
    meal = rules.meal if timeline.end - timeline.start > rules.meal_over else None
    best = {_Rested(timeline.start, 0, meal is None): _Way(0, ())}
    for ways in gaps:
        before, best = best, {}
        for choice, pause in enumerate(ways):
            holds_meal = meal is not None and _holds_meal(timeline, rules, meal, pause)
            for (since, breaks, is_fed), (breaches, choices) in before.items():
                if pause.end - pause.start >= rules.min_break:
                    rested = _Rested(pause.end, min(breaks + 1, needed), is_fed or holds_meal)
                    way = _Way(breaches + (pause.start - since > rules.max_without_break), (*choices, choice))
                else:
                    rested = _Rested(since, breaks, is_fed or holds_meal)
                    way = _Way(breaches, (*choices, choice))
                best[rested] = min(way, best.get(rested, way))

    def finished(rested: _Rested) -> _Way:
        lacking = (
            timeline.end - rested.since > rules.max_without_break,
            rested.breaks < needed,
            not rested.is_fed,
        )
        return best[rested]._replace(breaches=best[rested].breaches + sum(lacking))

    return [ways[choice] for ways, choice in zip(gaps, min(map(finished, best)).choices, strict=True)]


def _breaks_needed(timeline: Timeline) -> int:
    length = timeline.end - timeline.start
    return max(
        (rule.count for rule in timeline.problem.rules.breaks if length > to_seconds(rule.over)), default=0
    )


def _rest(timeline: Timeline, rules: DutyRules, pauses: Sequence[_Pause]) -> None:
    breaks = [pause for pause in pauses if pause.end - pause.start >= rules.min_break]
    rested = [timeline.start, *(pause.end for pause in breaks)]
    for since, until in zip(rested, [*(pause.start for pause in breaks), timeline.end], strict=True):
        if (excess := until - since - rules.max_without_break) > 0:
            timeline.note(
                "max_without_break",
                f"works too long without a break until {format_time(until)}",
                None,
                excess,
            )
    length, needed = timeline.end - timeline.start, _breaks_needed(timeline)
    if len(breaks) < needed:
        timeline.note("breaks", f"has {len(breaks)} of the {needed} breaks that its length needs")
    if rules.meal is not None and length > rules.meal_over:
        meal = next((pause for pause in pauses if _holds_meal(timeline, rules, rules.meal, pause)), None)
        if not meal:
            timeline.note("meal", "has no gap for its meal at the right time")
        breaks += [meal] if meal and meal not in breaks else []
    timeline.activities += [pause.transfer for pause in pauses if pause.transfer]
    timeline.activities += [Activity("break", p.place, p.place, p.start, p.end) for p in breaks]
    timeline.position = timeline.position._replace(breaks=len(breaks))


def _holds_meal(timeline: Timeline, rules: DutyRules, meal: int, pause: _Pause) -> bool:
    earliest = max(pause.start + (rules.meal_offset or 0), timeline.end - rules.max_after_meal - meal)
    latest = min(pause.end - meal, timeline.start + rules.max_before_meal)
    if rules.meal_offset is not None:
        latest = min(latest, pause.start + rules.meal_offset)
    return earliest <= latest and pause.gap >= rules.meal_gap
