"""The plan checker: the last word on whether a plan is legal and what it costs.

It is plain Python and shares no code with the solvers' kernels.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from crewplug.model.bans import find_bans
from crewplug.model.bounds import is_frozen, may_have_to_change, required_steps, sign_on_before
from crewplug.model.charges import charge, charge_day_off
from crewplug.model.forced import is_forced
from crewplug.model.problem import Duty, Problem, Task, Work
from crewplug.model.terms import PerDuty, PerUncovered, Term, amount
from crewplug.model.timeline import FORCIBLE_AT_A_TASK, Activity, Breach, Excuse, audit, walk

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
    drivers.update(problem._services)
    reviews = [
        (known or {}).get(duty.id) or review_duty(problem, terms, duty, plan.get(duty.id, ()))
        for duty in problem.duties.values()
    ]
    breaches: list[Breach] = []
    for stranger in sorted(plan.keys() - problem.duties.keys()):
        breaches.append(Breach(stranger, "absent", "is absent or unknown, but has work"))
    charges = dict.fromkeys((term.name for term in terms if not term.hard), 0.0)
    for review in reviews:
        breaches += _excuse_if_forced(problem, terms, review, drivers)
        breaches += _check_crewing(problem, review, drivers)
        for name, cost in review.charges.items():
            charges[name] += cost
    breaches += _check_count(problem, reviews)
    uncovered = [task for task in problem.tasks.values() if task.start >= problem.now and task not in drivers]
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
    breaches += _check_pins(problem, duty, work)
    if not work:
        return DutyReview(duty, work, True, (), breaches, charge_day_off(terms, duty))
    timeline = walk(problem, duty, work)
    breaches += timeline.breaches + find_bans(terms, timeline, work)
    return DutyReview(duty, work, True, timeline.activities, breaches, charge(terms, timeline, work))


def _check_pins(problem: Problem, duty: Duty, work: Work) -> Iterator[Breach]:
    if is_frozen(problem, duty):
        yield Breach(duty.id, "pinned", "is pinned, but was changed")
    elif work != problem.past(work) or not may_have_to_change(problem, duty):
        for task, _ in (step for step in required_steps(problem, duty) if step not in work):
            is_pinned = duty.id in problem.rules.pinned_duties or task.id in problem.rules.pinned_tasks
            yield Breach(duty.id, "pinned" if is_pinned else "recovery_period", f"does not keep {task.id}")


def _check_count(problem: Problem, reviews: Sequence[DutyReview]) -> Iterator[Breach]:
    if problem.rules.max_changed_duties is not None:
        work = {review.duty: review.work for review in reviews}
        optional = optional_changes(problem, [review.duty for review in reviews if review.changed], work)
        for duty in optional[room_for_changes(problem) :]:
            yield Breach(duty.id, "max_changed_duties", "is one changed duty too many")


def room_for_changes(problem: Problem) -> int:
    """How many duties `max_changed_duties` lets change besides the disrupted ones."""
    disrupted = sum(duty.disrupted and not duty.absent for duty in problem.duties.values())
    return max(0, (problem.rules.max_changed_duties or 0) - disrupted)


def optional_changes(problem: Problem, changed: Sequence[Duty], work: Mapping[Duty, Work]) -> list[Duty]:
    """Less the disrupted duties, and those that rode with a driver who no longer drives that task."""
    kept = {
        t for duty, steps in work.items() for t, role in steps if role == "drive" and (t, role) in duty.work
    }
    kept |= problem._services
    return [
        duty
        for duty in changed
        if not duty.disrupted
        and all(t in kept for t, role in duty.work if role == "ride" and t.start >= problem.now)
    ]


def _review_absent(duty: Duty, work: Work, past: Work) -> DutyReview:
    breaches = [] if work == past else [Breach(duty.id, "absent", "must keep just the tasks already begun")]
    activities = [
        Activity(role, task.from_location, task.to_location, task.start, task.end, task.id)
        for task, role in work
    ]
    return DutyReview(duty, work, False, activities, breaches)


def _review_unchanged(problem: Problem, terms: Sequence[Term], duty: Duty) -> DutyReview:
    if not duty.work:
        waits = Activity("standby", duty.start_location, duty.end_location, duty.start, duty.end)
        return DutyReview(duty, (), False, [waits] if duty.standby and duty.kind != "extra" else [])
    timeline = audit(problem, duty)
    # The duty is not rewritten, so it keeps its own times wherever they leave room for its work.
    opening, *steps, closing = timeline.activities
    start = min(duty.start if duty.repaired_start is None else duty.repaired_start, steps[0].start)
    end = max(duty.end if duty.repaired_end is None else duty.repaired_end, steps[-1].end)
    signed_on = min(steps[0].start, start + sign_on_before(problem, duty, duty.work[0]))
    signs_off = max(steps[-1].end, end - problem._limits.sign_off)
    activities = [
        opening._replace(start=start, end=signed_on),
        *steps,
        closing._replace(start=signs_off, end=end),
    ]
    # A hard term per duty forbids changing it, which has not happened.
    bans = find_bans([term for term in terms if not isinstance(term, PerDuty)], timeline, duty.work)
    return DutyReview(duty, duty.work, False, activities, _excuse(timeline.breaches + bans, "unchanged"))


def _excuse(breaches: Sequence[Breach], excuse: Excuse) -> list[Breach]:
    return [replace(breach, excuse=breach.excuse or excuse) for breach in breaches]


def _excuse_if_forced(
    problem: Problem, terms: Sequence[Term], review: DutyReview, driven: Collection[Task]
) -> Sequence[Breach]:
    broken = [breach for breach in review.breaches if not breach.excuse]
    # Limits on the duty as a whole can be forced, and so can hard terms. An impossible connection never is.
    impossible = any(
        breach.rule in ("now", "absent", "duplicate")
        or (breach.task_id and breach.rule not in FORCIBLE_AT_A_TASK)
        for breach in broken
        if not breach.by_term
    )
    if broken and not impossible and is_forced(problem, terms, review.duty, review.work, driven):
        return _excuse(review.breaches, "forced")
    return review.breaches


def _check_crewing(problem: Problem, review: DutyReview, drivers: Counter[Task]) -> Iterator[Breach]:
    for task, role in review.work:
        if role == "drive" and drivers[task] > 1:
            yield Breach(review.duty.id, "one_driver", f"is one of several drivers of {task.id}", task.id)
        if role == "ride" and not drivers[task]:
            excuse: Excuse | None = "past" if task.start < problem.now else None
            message = f"rides {task.id}, which has no driver"
            yield Breach(review.duty.id, "riding", message, task.id, excuse=excuse)
