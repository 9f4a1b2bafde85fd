"""The definition of a legal plan from scratch, and of its cost.

A plan is legal if its timetable and each of its duties are, each task has a legal crew, and each base keeps
its limits. Like the checker of repairs, this shares no code with the solver's kernels.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from crewplug.model.checker.cost import charge
from crewplug.model.checker.duty import Breach, Timeline
from crewplug.model.checker.freight_timetable import TimetableReview, read_hauls, review_timetable
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.checker.new_duty import new_duty_timeline
from crewplug.model.job import Solution
from crewplug.model.planning.freight import Freight
from crewplug.model.problem import Problem
from crewplug.model.rules.bases import Base, Bases
from crewplug.model.tables import TASKS
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.model.times import MINUTE
from crewplug.model.work import Step, Task, Work

_ROUNDING = 1e-6


class NewDuty(NamedTuple):
    """A new duty that has been checked and costed."""

    id: str
    base: Base
    work: Work  # its tasks in order, with their roles
    timeline: Timeline  # all its activities, from sign-on to sign-off
    breaches: Sequence[Breach]  # of rules and of hard terms
    charges: Mapping[str, float]  # by term


@dataclass(frozen=True)
class PlanningReview:
    """A plan from scratch that has been checked and costed. It is legal if it has no violations."""

    problem: Problem  # with the timetable's legs among its tasks
    timetable: TimetableReview
    duties: Sequence[NewDuty]
    uncovered: Sequence[Task]
    violations: Sequence[Breach]
    charges: Mapping[str, float]  # by term, and for freight also "engine" and "slot"

    @property
    def cost(self) -> float:
        return sum(self.charges.values())


class NewPlan(NamedTuple):
    """A solver's plan from scratch, whose duties have not been checked yet."""

    bases: Bases  # of the problem that has the timetable's legs among its tasks
    timetable: TimetableReview
    duties: Mapping[str, tuple[Base, Work]]  # by id


def read_planning(problem: Problem, solution: Solution) -> NewPlan:
    """Look up all that a solution names. Raises ValueError for a name that is not in the problem."""
    freight = Freight(problem)
    departures = [] if solution.departures is None else solution.departures.to_pylist()
    timetable = review_timetable(freight, read_hauls(freight, departures))
    bases = Bases(with_legs(problem, timetable))
    duties = {
        duty_id: (bases.by_id[solution.bases[duty_id]], work)
        for duty_id, work in _read_work(bases, solution).items()
    }
    return NewPlan(bases, timetable, duties)


def review_planning(plan: NewPlan, terms: Sequence[Term]) -> PlanningReview:
    duties = [review_new_duty(plan.bases, terms, duty_id, *duty) for duty_id, duty in plan.duties.items()]
    return review_crew(plan.bases, terms, plan.timetable, duties)


def with_legs(problem: Problem, timetable: TimetableReview) -> Problem:
    """The problem that new duties must cover, with the freight legs as tasks.

    New duties have no drivers yet, so it has no personal tasks and no restrictions.
    """
    work = (task for task in problem.schedule.tasks.to_pylist() if not task["personal"])
    tasks = TASKS.table([*work, *timetable.legs()])
    return Problem(replace(problem.schedule, tasks=tasks, restrictions=None), problem.rules)


def review_new_duty(bases: Bases, terms: Sequence[Term], duty_id: str, base: Base, work: Work) -> NewDuty:
    timeline = new_duty_timeline(bases, base, work)
    breaches = [
        replace(breach, duty_id=duty_id) for breach in timeline.breaches + find_bans(terms, timeline, work)
    ]
    return NewDuty(duty_id, base, work, timeline, breaches, charge(terms, timeline, work))


def review_crew(
    bases: Bases, terms: Sequence[Term], timetable: TimetableReview, duties: Sequence[NewDuty]
) -> PlanningReview:
    """Check the rules that bind the duties together, and add up the cost."""
    problem = bases.problem
    drivers = Counter(task for duty in duties for task, role in duty.work if role == "drive")
    uncovered = [task for task in problem.tasks.values() if not (drivers[task] or task.passenger_only)]
    violations = [*timetable.breaches, *(breach for duty in duties for breach in duty.breaches)]
    violations += _check_crewing(problem, duties, drivers)
    for base in bases.by_id.values():
        violations += _check_base(problem, base, [duty for duty in duties if duty.base is base])
    charges = defaultdict(float, {term.name: 0.0 for term in terms if not term.hard})
    for term in terms:
        if isinstance(term, PerUncovered):
            charges[term.name] += sum(amount(term, task) for task in uncovered)
    for part in (*(duty.charges for duty in duties), timetable.charges):
        for name, cost in part.items():
            charges[name] += cost
    return PlanningReview(problem, timetable, duties, uncovered, violations, dict(charges))


def _read_work(bases: Bases, solution: Solution) -> dict[str, Work]:
    steps, tasks = defaultdict(list), bases.problem.tasks
    for row in solution.assignments.to_pylist():
        duty_id, task_id, role = row["duty_id"], row["task_id"], row["role"]
        if task_id not in tasks or role not in ("drive", "ride"):
            raise ValueError(f"duty {duty_id} has the unknown work {role} {task_id}")
        if solution.bases.get(duty_id) not in bases.by_id:
            raise ValueError(f"duty {duty_id} has no base")
        steps[duty_id].append(Step(tasks[task_id], role))
    return {duty_id: tuple(work) for duty_id, work in steps.items()}


def _check_crewing(problem: Problem, duties: Sequence[NewDuty], drivers: Counter[Task]) -> Iterator[Breach]:
    """A task with any crew has exactly one driver, and at most `max_crew` in all."""
    crews = defaultdict(list)
    for duty in duties:
        for task in (task for task, _ in duty.work if not task.passenger_only):
            crews[task].append(duty.id)
    for task, crew in crews.items():
        if drivers[task] > 1:
            yield Breach(crew[0], "one_driver", f"shares {task.id} with another driver", task.id)
        if not drivers[task]:
            yield Breach(crew[0], "riding", f"rides {task.id}, which has no driver", task.id)
        if len(crew) > problem.rules.planning.max_crew:
            yield Breach(crew[-1], "max_crew", f"is one of {len(crew)} crew on {task.id}", task.id)


def _check_base(problem: Problem, base: Base, duties: Sequence[NewDuty]) -> Iterator[Breach]:
    """A base with no duties has no average and no shares, so it breaks no limit on those."""
    rules, on_board = problem.rules.planning, [task for duty in duties for task, _ in duty.work]
    figures: dict[str, float] = {"duties": len(duties)}
    if duties:
        figures["average"] = sum(d.timeline.end - d.timeline.start for d in duties) / len(duties) / MINUTE
    if total := sum(task.end - task.start for task in on_board):
        for name, lines in (("popular", rules.popular_lines), ("unpopular", rules.unpopular_lines)):
            figures[name] = sum(task.end - task.start for task in on_board if task.line in lines) / total
    for rule, limit in base.limits.items():
        side, _, name = rule.partition("_")
        figure = figures.get(name, limit)
        if (limit - figure if side == "min" else figure - limit) > _ROUNDING:
            yield Breach(base.id, rule, f"has {figure:g} for {name}, against a limit of {limit:g}")
