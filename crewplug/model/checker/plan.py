"""The plan checker: the last word on whether a plan is legal and what it costs.

It is plain Python and shares no code with the solvers' kernels.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from crewplug.model.checker.cost import charge, charge_day_off
from crewplug.model.checker.duty import FORCIBLE_AT_A_TASK, Activity, Breach, Excuse, Timeline, audit, walk
from crewplug.model.checker.forced_breaches import is_forced, least_work
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.checker.restrictions import check_restrictions
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.changed_duty_cap import closed_by_cap, optional_changes, room_for_changes
from crewplug.model.rules.time_limits import (
    is_frozen,
    kept_steps,
    locked_steps,
    may_have_to_change,
    sign_on_before,
)
from crewplug.model.terms import PerDuty, PerUncovered, Term, amount
from crewplug.model.times import MINUTE
from crewplug.model.work import Duty, Task, Work, has_bare_times

Plan = Mapping[str, Work]  # by duty id; a duty that is missing has no work


@dataclass(frozen=True)
class DutyReview:
    duty: Duty
    work: Work
    changed: bool
    activities: Sequence[Activity] = ()
    breaches: Sequence[Breach] = ()
    charges: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class PlanReview:
    """`uncovered` holds the tasks from `now` on that have no driver."""

    duties: Sequence[DutyReview]
    uncovered: Sequence[Task]
    breaches: Sequence[Breach]
    charges: Mapping[str, float]

    @property
    def cost(self) -> float:
        return sum(self.charges.values())

    @property
    def violations(self) -> list[Breach]:
        return [breach for breach in self.breaches if not breach.excuse]


def review_plan(
    problem: Problem, terms: Sequence[Term], plan: Plan, known: Mapping[str, DutyReview] | None = None
) -> PlanReview:
    """`known` holds reviews of duties, with this plan's work, that need not be made again."""
    drivers = Counter(task for work in plan.values() for task, role in work if role == "drive")
    drivers.update(index_of(problem).needing_no_driver)
    reviews = [
        (known or {}).get(duty.id) or review_duty(problem, terms, duty, plan.get(duty.id, ()))
        for duty in problem.duties.values()
    ]
    breaches: list[Breach] = []
    for stranger in sorted(plan.keys() - problem.duties.keys()):
        breaches.append(Breach(stranger, "absent", "is absent or unknown, but has work"))
    charges = dict.fromkeys((term.name for term in terms if not term.hard), 0.0)
    closed = closed_by_cap(problem, plan)
    for review in reviews:
        breaches += _excuse_if_forced(problem, terms, review, drivers, closed)
        breaches += _check_crewing(problem, review, drivers)
        for name, cost in review.charges.items():
            charges[name] += cost
    breaches += _check_count(problem, plan)
    uncovered = [
        task
        for task in problem.tasks.values()
        if task.start >= problem.now and task not in drivers and not task.personal
    ]
    for term in terms:
        if isinstance(term, PerUncovered):
            charges[term.name] += sum(amount(term, task) for task in uncovered)
    return PlanReview(reviews, uncovered, breaches, charges)


def review_duty(problem: Problem, terms: Sequence[Term], duty: Duty, work: Work) -> DutyReview:
    """Judge one duty by itself, with no regard to who drives the tasks that it rides."""
    past = problem.past(duty.work)
    if duty.absent:
        return _review_absent(duty, work, past)
    if work == duty.work and not duty.disrupted:
        return _review_unchanged(problem, terms, duty)
    breaches = []
    if problem.past(work) != past:
        breaches.append(Breach(duty.id, "now", "changes work that began before now"))
    if len({step.task for step in work}) < len(work):
        breaches.append(Breach(duty.id, "duplicate", "holds a task twice"))
    breaches += _check_pins(problem, terms, duty, work)
    breaches += check_restrictions(problem, duty, work)
    if not work:
        return DutyReview(duty, work, True, (), breaches, charge_day_off(terms, duty))
    timeline = walk(problem, duty, work)
    breaches += timeline.breaches + find_bans(terms, timeline, work)
    return DutyReview(duty, work, True, timeline.activities, breaches, charge(terms, timeline, work))


def _check_pins(problem: Problem, terms: Sequence[Term], duty: Duty, work: Work) -> Iterator[Breach]:
    if is_frozen(problem, duty):
        yield Breach(duty.id, "pinned", "is pinned, but was changed")
        return
    lost = [step.task for step in kept_steps(problem, duty) if step not in work]
    may_stop = lost and may_have_to_change(problem, duty) and not locked_steps(problem, duty)
    if may_stop and work == least_work(problem, terms, duty):
        return
    for task in lost:
        is_pinned = duty.id in problem.rules.pinned_duties or task.id in problem.rules.pinned_tasks
        rule = "personal" if task.personal else "pinned" if is_pinned else "recovery_period"
        yield Breach(duty.id, rule, f"does not keep {task.id}")


def _check_count(problem: Problem, plan: Plan) -> Iterator[Breach]:
    if problem.rules.max_changed_duties is not None:
        for duty in optional_changes(problem, plan)[room_for_changes(problem) :]:
            yield Breach(duty.id, "max_changed_duties", "is one changed duty too many")


def _review_absent(duty: Duty, work: Work, past: Work) -> DutyReview:
    breaches = [] if work == past else [Breach(duty.id, "absent", "must keep just the tasks already begun")]
    activities = [
        Activity(role, task.from_location, task.to_location, task.start, task.end, task.id)
        for task, role in work
    ]
    return DutyReview(duty, work, False, activities, breaches)


def _review_unchanged(problem: Problem, terms: Sequence[Term], duty: Duty) -> DutyReview:
    in_the_past = list(check_restrictions(problem, duty, duty.work))
    if not duty.work:
        waits = Activity("standby", duty.start_location, duty.end_location, duty.start, duty.end)
        is_on_call = duty.standby and duty.kind != "extra"
        return DutyReview(duty, (), False, [waits] if is_on_call else [], in_the_past)
    timeline = audit(problem, duty)
    # The duty is not rewritten, so it keeps its own times wherever they leave room for its work.
    opening, *steps, closing = timeline.activities
    own_start = duty.start if duty.repaired_start is None else duty.repaired_start
    own_end = duty.end if duty.repaired_end is None else duty.repaired_end
    start, end = min(own_start, steps[0].start), max(own_end, closing.start)
    if not has_bare_times(duty):
        _note_shortfall(timeline, "sign_on", own_start - timeline.start)
        _note_shortfall(timeline, "sign_off", timeline.end - own_end)
    signed_on = min(steps[0].start, start + sign_on_before(problem, duty, duty.work[0]))
    signs_off = max(closing.start, end - limits_of(problem).sign_off)
    activities = [
        opening._replace(start=start, end=signed_on),
        *steps,
        closing._replace(start=signs_off, end=end),
    ]
    # A hard term per duty forbids changing it, which has not happened.
    bans = find_bans([term for term in terms if not isinstance(term, PerDuty)], timeline, duty.work)
    breaches = _excuse(timeline.breaches + bans + in_the_past, "unchanged")
    return DutyReview(duty, duty.work, False, activities, breaches)


def _note_shortfall(timeline: Timeline, rule: str, seconds: int) -> None:
    if seconds > 0:
        minutes = f"{seconds / MINUTE:g} minute{'s' * (seconds != MINUTE)}"
        timeline.note(rule, f"has a {rule.replace('_', '-')} that is {minutes} short", excess=seconds)


def _excuse(breaches: Sequence[Breach], excuse: Excuse) -> list[Breach]:
    return [replace(breach, excuse=breach.excuse or excuse) for breach in breaches]


def _excuse_if_forced(
    problem: Problem,
    terms: Sequence[Term],
    review: DutyReview,
    driven: Collection[Task],
    closed: Collection[Task],
) -> Sequence[Breach]:
    broken = [breach for breach in review.breaches if not breach.excuse]
    # Limits on the duty as a whole can be forced, and so can hard terms. An impossible connection never is.
    impossible = any(
        breach.rule in ("now", "absent", "duplicate")
        or (breach.task_id and breach.rule not in FORCIBLE_AT_A_TASK)
        for breach in broken
        if not breach.by_term
    )
    if broken and not impossible and is_forced(problem, terms, review.duty, review.work, driven, closed):
        return _excuse(review.breaches, "forced")
    return review.breaches


def _check_crewing(problem: Problem, review: DutyReview, drivers: Counter[Task]) -> Iterator[Breach]:
    for task, role in review.work:
        if role == "drive" and drivers[task] > 1:
            yield Breach(review.duty.id, "one_driver", f"is one of several drivers of {task.id}", task.id)
        if role == "ride" and not index_of(problem).may_be_ridden(task, drivers):
            excuse: Excuse | None = "past" if task.start < problem.now else None
            lacking = next(other for other in index_of(problem).needed_to_ride(task) if other not in drivers)
            where = "which" if lacking is task else f"but {lacking.id}, on the same train,"
            message = f"rides {task.id}, {where} has no driver"
            yield Breach(review.duty.id, "riding", message, task.id, excuse=excuse)
