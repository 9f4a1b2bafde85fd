"""Every duty and every plan of a small problem, judged by the checker alone."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from crewplug.model.checker.duty import FORCIBLE_AT_A_TASK
from crewplug.model.checker.plan import DutyReview, review_duty, review_plan
from crewplug.model.problem import Problem
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.model.work import Duty, Step, Task, Work


class _Option(NamedTuple):
    cost: float
    drives: frozenset[Task]
    rides: frozenset[Task]
    review: DutyReview


def reviews(problem: Problem, terms: Sequence[Term], duty: Duty) -> list[DutyReview]:
    """The duty's past, followed by each sequence of tasks that do not overlap, in each choice of roles.

    A sequence that breaks a rule at one of its tasks is listed but not extended, since that breach stays.
    """
    past = problem.past(duty.work)

    def extend(work: Work, rest: Sequence[Task]) -> Iterator[DutyReview]:
        review = review_duty(problem, terms, duty, work)
        yield review
        may_be_forced = past and all(role == "ride" for _, role in work[len(past) :])
        is_dead_end = any(
            not (may_be_forced and (breach.by_term or breach.rule in FORCIBLE_AT_A_TASK))
            for breach in review.breaches
            if breach.task_id in {task.id for task, _ in work} and not breach.excuse
        )
        if not is_dead_end and (work == past or not duty.absent):
            for index, task in enumerate(rest):
                later = [other for other in rest[index + 1 :] if other.start >= task.end]
                for step in (Step(task, "drive"), Step(task, "ride")):
                    yield from extend((*work, step), later)

    ahead = [task for task in problem.tasks.values() if task.start >= problem.now]
    return [review_duty(problem, terms, duty, duty.work), *extend(past, ahead)]


def is_legal(review: DutyReview) -> bool:
    return all(breach.excuse for breach in review.breaches)


def cost_of(review: DutyReview) -> float:
    return sum(review.charges.values())


def optimum(problem: Problem, terms: Sequence[Term], with_forced: bool = True) -> float:
    """The least cost of a plan that the checker accepts, with forced breaches or only without."""
    options = [_options(problem, terms, duty) for duty in problem.duties.values()]
    options = [[option for option in found if with_forced or is_legal(option.review)] for found in options]
    penalty = {
        task: sum(amount(term, task) for term in terms if isinstance(term, PerUncovered))
        for task in problem.tasks.values()
        if task.start >= problem.now and not (task.passenger_only or task.personal)
    }
    # What the duties from each one on can still drive. The other tasks' penalties are then certain.
    drivable = [
        frozenset[Task]().union(*(option.drives for later in options[first:] for option in later))
        for first in range(len(options) + 1)
    ]
    best = math.inf

    def choose(
        chosen: list[DutyReview], cost: float, driven: frozenset[Task], ridden: frozenset[Task]
    ) -> None:
        nonlocal best
        hopeless = penalty.keys() - driven - drivable[len(chosen)]
        if hopeless & ridden or cost + sum(penalty[task] for task in hopeless) >= best:
            return
        if len(chosen) < len(options):
            for price, drives, rides, review in options[len(chosen)]:
                if not drives & driven and cost + price < best:
                    choose([*chosen, review], cost + price, driven | drives, ridden | rides)
        else:
            verdict = review_plan(problem, terms, {review.duty.id: review.work for review in chosen})
            best = best if verdict.violations else verdict.cost

    choose([], 0, frozenset(), frozenset())
    return best


def _options(problem: Problem, terms: Sequence[Term], duty: Duty) -> list[_Option]:
    """Less those that a legal one beats: it drives the same, needs no other rides, and costs no more."""
    options: list[_Option] = []
    legal: dict[frozenset[Task], list[frozenset[Task]]] = defaultdict(list)
    for review in sorted(reviews(problem, terms, duty), key=cost_of):
        ahead = [step for step in review.work if step.task.start >= problem.now]
        drives, rides = (
            frozenset(task for task, role in ahead if role == kind) for kind in ("drive", "ride")
        )
        may_be_forced = problem.past(duty.work) and not drives
        is_beaten = review.changed and any(needed <= rides for needed in legal[drives])
        if (is_legal(review) or may_be_forced) and not is_beaten:
            options.append(_Option(cost_of(review), drives, rides, review))
            legal[drives] += [rides] if is_legal(review) else []
    return sorted(options, key=lambda option: -len(option.drives))
