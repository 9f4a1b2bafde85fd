"""The definition of a legal new duty, in planning from scratch.

A plan gives only a duty's tasks. This module lays out the rest: sign-on, transfers, breaks, the meal and
sign-off. The duty is legal if there is some way to place its breaks and its meal that breaks no rule.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from crewplug.model.checker.duty import Activity, Position, Timeline
from crewplug.model.rules.bases import Base, Bases, DutyRules
from crewplug.model.rules.breaks import breaks_needed
from crewplug.model.terms import Connection
from crewplug.model.times import DAY, NEVER, format_time
from crewplug.model.work import Step, Task, Work


class _Pause(NamedTuple):
    """One way to spend the gap between two tasks, and the time in a crew room that it leaves."""

    place: str
    start: int
    end: int  # NEVER, which lies before any start, where no break or meal may be taken
    gap: int  # the whole gap's length
    transfer: Activity | None  # which comes before or after the pause


class _RestState(NamedTuple):
    """All that a duty's earlier pauses mean for the rest of it."""

    stretch_start: int  # the end of its last break, or else the duty's start
    breaks: int  # up to the number that it needs
    has_meal: bool  # or needs none


class _Placement(NamedTuple):
    """A choice of pause for each gap so far. The lesser of two is the better."""

    breaches: int
    choices: tuple[int, ...]


def in_cycle(work: Work, cycle: int | None) -> Work:
    """The work at its real times. In a cyclic timetable, a task that is out of order is in the next cycle."""
    steps, shift = list(work[:1]), 0
    for before, (task, role) in pairwise(work):
        if cycle and task.rank <= before.task.rank:
            shift += cycle
        shifted = replace(task, start=task.start + shift, end=task.end + shift) if shift else task
        steps.append(Step(shifted, role))
    return tuple(steps)


def new_duty_timeline(bases: Bases, base: Base, work: Work) -> Timeline:
    """Lay out a duty from this base, and note each rule that it breaks. `work` is in order, and not empty."""
    problem, tasks = bases.problem, [task for task, _ in in_cycle(work, bases.cycle)]
    duty_class, first, last = bases.class_of(base, tasks), tasks[0], tasks[-1]
    rules, walk = bases.rules(duty_class), bases.station(base.id).walk
    out, back = problem.transfer(base.id, first.from_location), problem.transfer(last.to_location, base.id)
    leaves, returns = first.start - (out or 0), last.end + (back or 0)
    start, end = leaves - walk - rules.sign_on, returns + walk + rules.sign_off
    template = bases.template(duty_class, first.start // DAY)
    timeline = Timeline(problem, template, NEVER, start, Position(base.id, end, start), end=end)
    timeline.activities += [
        Activity("sign-on", base.id, base.id, start, leaves),
        *(
            Activity(role, t.from_location, t.to_location, t.start, t.end, t.id)
            for t, (_, role) in zip(tasks, work, strict=True)
        ),
        Activity("sign-off", base.id, base.id, returns, end),
    ]
    _add_end_transfer(timeline, Connection("opening", base.id, first.from_location), leaves)
    _add_end_transfer(timeline, Connection("closing", last.to_location, base.id), last.end)
    gaps = []
    for (one, other), (before, after) in zip(pairwise(work), pairwise(tasks), strict=True):
        stays = problem.next_on_vehicle(one.task) is other.task
        gaps.append(list(_connect(bases, timeline, rules, before, after, stays)))
    _check_work(timeline, rules, work)
    _check_breaks_and_meal(timeline, rules, _best_pauses(timeline, rules, gaps))
    timeline.activities.sort(key=lambda step: (step.start, step.activity != "sign-on", step.end))
    return timeline


def _add_end_transfer(timeline: Timeline, way: Connection, leaves: int) -> None:
    """Add the way between the base and the first or last task, if they are at different places."""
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
    """Check that the crew can get from one task to the next, and yield each way to spend the gap.

    The driver makes any transfer first, and pauses where the next task starts. Under `transfer_is_break`, the
    driver may also pause first. Without it, a gap with a transfer holds no break or meal.
    """
    here, there, gap = before.to_location, after.from_location, after.start - before.end
    travel = bases.problem.transfer(here, there)
    if not stays:
        timeline.connections.append(Connection("between", here, there))
    if travel is None:
        timeline.note("transfer", f"has no way from {here} to {there} for {after.id}", after)
    else:
        to_connect = 0 if stays else rules.min_connection
        rule, needed = ("min_connection", to_connect) if here == there else ("transfer", travel)
        if gap < needed:
            timeline.note(rule, f"cannot reach {after.id} in time", after, needed - gap)
    if gap > rules.max_wait:
        timeline.note("max_wait", f"waits too long for {after.id}", after, gap - rules.max_wait)
    travel = travel or 0
    transfer_starts = {there: before.end}  # by the place of the pause
    if rules.transfer_is_break:
        transfer_starts[here] = after.start - travel
    for place, leaves in transfer_starts.items():
        walk = bases.station(place).walk
        start = before.end + walk + (travel if place == there else 0)
        may_rest = bases.problem.has_canteen(place) and (here == there or rules.transfer_is_break)
        transfer = Activity("transfer", here, there, leaves, leaves + travel) if here != there else None
        end = start + gap - travel - 2 * walk if may_rest else NEVER
        yield _Pause(place, start, end, gap, transfer)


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
    Dynamic programming keeps that in check: of the placements that lead to one state, only the best goes on.
    """
    if all(len(ways) == 1 for ways in gaps):
        return [ways[0] for ways in gaps]
    length = timeline.end - timeline.start
    needed = breaks_needed(timeline.problem.rules, length)
    meal = rules.meal if length > rules.meal_over else None
    best = {_RestState(timeline.start, 0, meal is None): _Placement(0, ())}
    for ways in gaps:
        before, best = best, {}
        for choice, pause in enumerate(ways):
            holds_meal = meal is not None and _holds_meal(timeline, rules, meal, pause)
            for (since, breaks, has_meal), (breaches, choices) in before.items():
                state, is_late = _RestState(since, breaks, has_meal or holds_meal), False
                if _is_break(rules, pause):
                    state = _RestState(pause.end, min(breaks + 1, needed), state.has_meal)
                    is_late = pause.start - since > rules.max_without_break
                placement = _Placement(breaches + is_late, (*choices, choice))
                best[state] = min(placement, best.get(state, placement))

    def finished(state: _RestState) -> _Placement:
        at_the_end = (
            timeline.end - state.stretch_start > rules.max_without_break,
            state.breaks < needed,
            not state.has_meal,
        )
        return best[state]._replace(breaches=best[state].breaches + sum(at_the_end))

    return [ways[choice] for ways, choice in zip(gaps, min(map(finished, best)).choices, strict=True)]


def _is_break(rules: DutyRules, pause: _Pause) -> bool:
    return pause.end - pause.start >= rules.min_break


def _check_breaks_and_meal(timeline: Timeline, rules: DutyRules, pauses: Sequence[_Pause]) -> None:
    """Check the rules on breaks and the meal under these pauses, and add them and their transfers."""
    breaks = [pause for pause in pauses if _is_break(rules, pause)]
    stretch_starts = [timeline.start, *(pause.end for pause in breaks)]
    stretch_ends = [*(pause.start for pause in breaks), timeline.end]
    for since, until in zip(stretch_starts, stretch_ends, strict=True):
        if (excess := until - since - rules.max_without_break) > 0:
            timeline.note(
                "max_without_break",
                f"works too long without a break until {format_time(until)}",
                None,
                excess,
            )
    length = timeline.end - timeline.start
    needed = breaks_needed(timeline.problem.rules, length)
    if len(breaks) < needed:
        timeline.note("breaks", f"has {len(breaks)} of the {needed} breaks that its length needs")
    if rules.meal is not None and length > rules.meal_over:
        meal = next((pause for pause in pauses if _holds_meal(timeline, rules, rules.meal, pause)), None)
        if not meal:
            timeline.note("meal", "has no gap for its meal at the right time")
        elif meal not in breaks:
            breaks.append(meal)  # it is shown as one, though it is shorter than `min_break`
    timeline.activities += [pause.transfer for pause in pauses if pause.transfer]
    timeline.activities += [Activity("break", p.place, p.place, p.start, p.end) for p in breaks]
    timeline.position = timeline.position._replace(breaks=len(breaks))


def _holds_meal(timeline: Timeline, rules: DutyRules, meal: int, pause: _Pause) -> bool:
    """Whether the meal fits in the pause at a time that is near enough to both ends of the duty."""
    earliest = max(pause.start + (rules.meal_offset or 0), timeline.end - rules.max_after_meal - meal)
    latest = min(pause.end - meal, timeline.start + rules.max_before_meal)
    if rules.meal_offset is not None:
        latest = min(latest, pause.start + rules.meal_offset)
    return earliest <= latest and pause.gap >= rules.meal_gap
