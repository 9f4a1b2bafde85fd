"""The definition of a legal repair, and of what it costs.

`review_duty` judges one duty by itself. `review_plan` does so for every duty, and adds the rules that involve
several: a task has one driver, a ride needs a driver, and `max_changed_duties`.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from crewplug.model.checker.cost import charge, charge_day_off
from crewplug.model.checker.duty import (
    FORCIBLE_AT_A_TASK,
    Activity,
    Breach,
    Excuse,
    Timeline,
    walk,
    walk_as_planned,
)
from crewplug.model.checker.forced_breaches import is_forced, least_work
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.checker.restrictions import check_restrictions
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.changed_duty_cap import closed_by_cap, optional_changes, room_for_changes
from crewplug.model.rules.pins import is_frozen, kept_steps, locked_steps, may_have_to_change
from crewplug.model.rules.time_limits import sign_on_length
from crewplug.model.terms import PerDuty, PerUncovered, Term, amount
from crewplug.model.times import MINUTE
from crewplug.model.work import Duty, Task, Work, has_bare_times

Plan = Mapping[str, Work]  # by duty id; a duty that is missing has no work


@dataclass(frozen=True)
class DutyReview:
    """The checker's findings on one duty with this work. `charges` is its cost by the name of each term."""

    duty: Duty
    work: Work
    changed: bool
    activities: Sequence[Activity] = ()
    breaches: Sequence[Breach] = ()
    charges: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class PlanReview:
    """The checker's findings on a plan. `uncovered` holds the tasks from `now` on that have no driver."""

    duties: Sequence[DutyReview]
    uncovered: Sequence[Task]
    breaches: Sequence[Breach]
    charges: Mapping[str, float]

    @property
    def cost(self) -> float:
        return sum(self.charges.values())

    @property
    def violations(self) -> list[Breach]:
        """The breaches that have no excuse. The plan is legal if there are none."""
        return [breach for breach in self.breaches if not breach.excuse]


def review_plan(
    problem: Problem, terms: Sequence[Term], plan: Plan, known: Mapping[str, DutyReview] | None = None
) -> PlanReview:
    """Check a whole plan against the rules, and add up its cost.

    To save time, `known` may give reviews by duty id. They must be reviews of this plan's work.
    """
    drivers = Counter(task for work in plan.values() for task, role in work if role == "drive")
    drivers.update(index_of(problem).needing_no_driver)
    reviews = [
        (known or {}).get(duty.id) or review_duty(problem, terms, duty, plan.get(duty.id, ()))
        for duty in problem.duties.values()
    ]
    breaches: list[Breach] = []
    for unknown_id in sorted(plan.keys() - problem.duties.keys()):
        breaches.append(Breach(unknown_id, "absent", "is absent or unknown, but has work"))
    charges = dict.fromkeys((term.name for term in terms if not term.hard), 0.0)
    closed = closed_by_cap(problem, plan)
    for review in reviews:
        breaches += _excuse_if_forced(problem, terms, review, drivers, closed)
        breaches += _check_crewing(problem, review, drivers)
        for name, cost in review.charges.items():
            charges[name] += cost
    breaches += _check_changed_duty_cap(problem, plan)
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
    return _review_changed(problem, terms, duty, work, past)


def _review_changed(
    problem: Problem, terms: Sequence[Term], duty: Duty, work: Work, past: Work
) -> DutyReview:
    """A changed duty must obey every rule, and is charged every term. With no work, it is a day off."""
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
    """A changed duty holds all the steps that it must keep, unless it may stop working and does so."""
    if is_frozen(problem, duty):
        yield Breach(duty.id, "pinned", "is pinned, but was changed")
        return
    lost = [step.task for step in kept_steps(problem, duty) if step not in work]
    may_stop = lost and may_have_to_change(problem, duty) and not locked_steps(problem, duty)
    if may_stop and work == least_work(problem, terms, duty):
        return
    for task in lost:
        if task.personal:
            rule, reason = "personal", "is its driver's personal task"
        elif duty.id in problem.rules.pinned_duties or task.id in problem.rules.pinned_tasks:
            rule, reason = "pinned", "is pinned"
        else:
            rule, reason = "recovery_period", "starts after the recovery period"
        yield Breach(duty.id, rule, f"does not keep {task.id}, which {reason}")


def _check_changed_duty_cap(problem: Problem, plan: Plan) -> Iterator[Breach]:
    if problem.rules.max_changed_duties is not None:
        for duty in optional_changes(problem, plan)[room_for_changes(problem) :]:
            yield Breach(duty.id, "max_changed_duties", "is changed, but the plan may change no more duties")


def _review_absent(duty: Duty, work: Work, past: Work) -> DutyReview:
    """An absent driver keeps the tasks that began before `now`, and takes no others."""
    message = "is absent, so it must hold exactly the tasks that it had already begun"
    breaches = [] if work == past else [Breach(duty.id, "absent", message)]
    activities = [
        Activity(role, task.from_location, task.to_location, task.start, task.end, task.id)
        for task, role in work
    ]
    return DutyReview(duty, work, False, activities, breaches)


def _review_unchanged(problem: Problem, terms: Sequence[Term], duty: Duty) -> DutyReview:
    """An unchanged duty costs nothing. The rules that it breaks are reported, with an excuse."""
    # A conflict from `now` on would have made the duty disrupted, so these all lie in the past.
    past_conflicts = list(check_restrictions(problem, duty, duty.work))
    if not duty.work:
        on_call = Activity("standby", duty.start_location, duty.end_location, duty.start, duty.end)
        is_on_call = duty.standby and duty.kind != "extra"
        return DutyReview(duty, (), False, [on_call] if is_on_call else [], past_conflicts)
    timeline = walk_as_planned(problem, duty)
    own_start = duty.start if duty.repaired_start is None else duty.repaired_start
    own_end = duty.end if duty.repaired_end is None else duty.repaired_end
    if not has_bare_times(duty):
        _note_shortfall(timeline, "sign_on", own_start - timeline.start)
        _note_shortfall(timeline, "sign_off", timeline.end - own_end)
    # A hard `PerDuty` term forbids changing the duty, which has not happened.
    bans = find_bans([term for term in terms if not isinstance(term, PerDuty)], timeline, duty.work)
    breaches = _excuse(timeline.breaches + bans + past_conflicts, "unchanged")
    return DutyReview(duty, duty.work, False, _with_own_times(timeline, own_start, own_end), breaches)


def _with_own_times(timeline: Timeline, own_start: int, own_end: int) -> list[Activity]:
    """The activities of an unchanged duty. It keeps its own start and end if they leave room for its work."""
    problem, duty = timeline.problem, timeline.duty
    sign_on, *between, sign_off = timeline.activities
    work_start, work_end = between[0].start, sign_off.start
    start, end = min(own_start, work_start), max(own_end, work_end)
    sign_on_end = min(work_start, start + sign_on_length(problem, duty, duty.work[0]))
    sign_off_start = max(work_end, end - limits_of(problem).sign_off)
    return [
        sign_on._replace(start=start, end=sign_on_end),
        *between,
        sign_off._replace(start=sign_off_start, end=end),
    ]


def _note_shortfall(timeline: Timeline, rule: str, seconds: int) -> None:
    """Note a breach if the duty's own times leave `seconds` too few for signing on or off."""
    if seconds > 0:
        minutes = "1 minute" if seconds == MINUTE else f"{seconds / MINUTE:g} minutes"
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
    """The duty's breaches, excused as `forced` if its driver has no legal way to finish."""
    broken = [breach for breach in review.breaches if not breach.excuse]
    may_be_forced = bool(broken) and all(map(_is_forcible, broken))
    if may_be_forced and is_forced(problem, terms, review.duty, review.work, driven, closed):
        return _excuse(review.breaches, "forced")
    return review.breaches


def _is_forcible(breach: Breach) -> bool:
    """A driver can be forced past a limit or a hard term, but never into work that is impossible."""
    if breach.by_term:
        return True
    if breach.task_id:
        return breach.rule in FORCIBLE_AT_A_TASK
    return breach.rule not in ("now", "absent", "duplicate")


def _check_crewing(problem: Problem, review: DutyReview, drivers: Counter[Task]) -> Iterator[Breach]:
    """A task has at most one driver, and may be ridden only if it has one. This binds every duty."""
    for task, role in review.work:
        if role == "drive" and drivers[task] > 1:
            yield Breach(review.duty.id, "one_driver", f"is one of several drivers of {task.id}", task.id)
        if role == "ride" and not index_of(problem).may_be_ridden(task, drivers):
            excuse: Excuse | None = "past" if task.start < problem.now else None
            lacking = next(other for other in index_of(problem).needed_to_ride(task) if other not in drivers)
            where = "which" if lacking is task else f"but {lacking.id}, on the same train,"
            message = f"rides {task.id}, {where} has no driver"
            yield Breach(review.duty.id, "riding", message, task.id, excuse=excuse)
