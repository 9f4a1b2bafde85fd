"""Solves a small repair by trying every column of every duty, and every plan that they make.

Only the checker judges them. No code is shared with the engine, so tests can hold the engine to the result.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from crewplug.model.checker.duty import FORCIBLE_AT_A_TASK
from crewplug.model.checker.plan import DutyReview, review_duty, review_plan
from crewplug.model.problem import Problem
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.model.work import Duty, Step, Task, Work


class _Column(NamedTuple):
    """One way for a duty to work its day. `drives` and `rides` hold only tasks from `now` on."""

    cost: float
    drives: frozenset[Task]
    rides: frozenset[Task]
    review: DutyReview


def reviews(problem: Problem, terms: Sequence[Term], duty: Duty) -> list[DutyReview]:
    """The checker's review of each way in which the duty could work its day, legal or not.

    The first is its original work. Each other is its past followed by a sequence of tasks that do not
    overlap, each driven or ridden. A sequence that breaks a rule at one of its tasks is listed but not
    extended, since no further task can undo that breach.
    """
    past = problem.past(duty.work)

    def extend(work: Work, rest: Sequence[Task]) -> Iterator[DutyReview]:
        review = review_duty(problem, terms, duty, work)
        yield review
        # A duty that is under way and only rides from now on may be excused some breaches, as forced.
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
    """The least cost of a plan that the checker accepts. `with_forced` lets the plan hold forced breaches.

    It is a depth-first search that chooses a column for one duty after another.
    """
    columns_by_duty = [
        [column for column in _columns(problem, terms, duty) if with_forced or is_legal(column.review)]
        for duty in problem.duties.values()
    ]
    uncovered_cost = {
        task: sum(amount(term, task) for term in terms if isinstance(term, PerUncovered))
        for task in problem.tasks.values()
        if task.start >= problem.now and not (task.passenger_only or task.personal)
    }
    # For each depth of the search, the tasks that the duties still to come could drive.
    drivable = [
        frozenset[Task]().union(*(column.drives for later in columns_by_duty[depth:] for column in later))
        for depth in range(len(columns_by_duty) + 1)
    ]
    best = math.inf

    def choose(
        chosen: list[DutyReview], cost: float, driven: frozenset[Task], ridden: frozenset[Task]
    ) -> None:
        nonlocal best
        depth = len(chosen)
        surely_uncovered = uncovered_cost.keys() - driven - drivable[depth]
        if surely_uncovered & ridden or cost + sum(uncovered_cost[task] for task in surely_uncovered) >= best:
            return
        if depth < len(columns_by_duty):
            for column_cost, drives, rides, review in columns_by_duty[depth]:
                if not drives & driven and cost + column_cost < best:
                    choose([*chosen, review], cost + column_cost, driven | drives, ridden | rides)
        else:
            verdict = review_plan(problem, terms, {review.duty.id: review.work for review in chosen})
            if not verdict.violations:
                best = verdict.cost

    choose([], 0, frozenset(), frozenset())
    return best


def _columns(problem: Problem, terms: Sequence[Term], duty: Duty) -> list[_Column]:
    """The duty's columns that a best plan may need, with those that drive the most tasks first.

    A changed column is dominated, and left out, if a legal one drives the same tasks, needs no other rides
    and costs no more.
    """
    columns: list[_Column] = []
    legal_rides: dict[frozenset[Task], list[frozenset[Task]]] = defaultdict(list)  # by the tasks driven
    for review in sorted(reviews(problem, terms, duty), key=cost_of):
        ahead = [step for step in review.work if step.task.start >= problem.now]
        drives = frozenset(task for task, role in ahead if role == "drive")
        rides = frozenset(task for task, role in ahead if role == "ride")
        may_be_forced = problem.past(duty.work) and not drives
        is_dominated = review.changed and any(needed <= rides for needed in legal_rides[drives])
        if (is_legal(review) or may_be_forced) and not is_dominated:
            columns.append(_Column(cost_of(review), drives, rides, review))
            if is_legal(review):
                legal_rides[drives].append(rides)
    return sorted(columns, key=lambda column: -len(column.drives))
