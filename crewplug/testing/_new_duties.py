"""Plans a small timetable from scratch by trying every new duty, and every plan that they make.

It is to planning what `_enumeration.py` is to a repair: only the checker judges the duties and plans.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from crewplug.model.checker.freight_timetable import TimetableReview
from crewplug.model.checker.new_duty import in_cycle
from crewplug.model.checker.new_plan import NewDuty, review_crew, review_new_duty, with_legs
from crewplug.model.problem import Problem
from crewplug.model.rules.bases import Base, Bases
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.model.times import HOUR
from crewplug.model.work import Step, Task, Work

NO_FREIGHT = TimetableReview([], [], {})
_LONGEST_DUTY = 12 * HOUR  # no sample allows such a duty


def new_duties(bases: Bases, terms: Sequence[Term]) -> Iterator[NewDuty]:
    """Every duty, legal or not: from each base, each sequence of tasks that do not overlap, in any roles."""

    def extend(base: Base, work: Work) -> Iterator[NewDuty]:
        for task in bases.problem.tasks.values():
            *before, last = (step.task for step in in_cycle((*work, Step(task, "ride")), bases.cycle))
            is_later = not before or (bases.cycle or task.rank > before[-1].rank)
            if is_later and (not before or before[-1].end <= last.start < before[0].start + _LONGEST_DUTY):
                for step in (Step(task, "drive"), Step(task, "ride")):
                    yield (duty := review_new_duty(bases, terms, "new", base, (*work, step)))
                    # Only these breaches are final. Others may vanish when a further task changes which
                    # rules apply to the duty.
                    if not any(b.task_id and b.rule in ("transfer", "qualification") for b in duty.breaches):
                        yield from extend(base, (*work, step))

    return (duty for base in bases.by_id.values() for duty in extend(base, ()))


def crew_optimum(
    problem: Problem, terms: Sequence[Term], timetable: TimetableReview = NO_FREIGHT, best: float = math.inf
) -> float:
    """The least cost of a legal plan on the timetable, or `best` if none costs less.

    It is a depth-first search. The first task that is still open either goes to a duty or stays uncovered.
    """
    bases = Bases(with_legs(problem, timetable))
    tasks = [task for task in bases.problem.tasks.values() if not task.passenger_only]
    legal = sorted(
        (duty for duty in new_duties(bases, terms) if not duty.breaches), key=lambda duty: -len(duty.work)
    )
    columns = [
        (duty, sum(duty.charges.values()), {task for task, role in duty.work if role == "drive"})
        for duty in legal
    ]
    # A duty that only rides covers nothing. It is worth trying only where it may help a base keep its limits.
    riding_only = [
        (duty, duty_cost) for duty, duty_cost, drives in columns if duty.base.limits and not drives
    ]

    def choose(chosen: list[NewDuty], cost: float, left: list[Task], first_rider: int) -> None:
        nonlocal best
        crews = Counter(task for duty in chosen for task, _ in duty.work if not task.passenger_only)
        if cost >= best or max(crews.values(), default=0) > problem.rules.planning.max_crew:
            return
        if left:
            for duty, duty_cost, drives in columns:
                if left[0] in drives and drives.issubset(left):
                    choose(
                        [*chosen, duty], cost + duty_cost, [task for task in left if task not in drives], 0
                    )
            uncovered_cost = sum(amount(term, left[0]) for term in terms if isinstance(term, PerUncovered))
            choose(chosen, cost + uncovered_cost, left[1:], 0)
        elif not (review := review_crew(bases, terms, timetable, chosen)).violations:
            best = review.cost
        elif all(breach.rule != "riding" for breach in review.violations):
            for index, (duty, duty_cost) in enumerate(riding_only[first_rider:], first_rider):
                choose([*chosen, duty], cost + duty_cost, left, index)

    choose([], sum(timetable.charges.values()), tasks, 0)
    return best
