"""The last word on a plan from scratch. Like the checker of repairs, it shares no code with the kernels."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from crewplug.model.checker.cost import charge
from crewplug.model.checker.duty import Breach, Timeline
from crewplug.model.checker.freight_timetable import TimetableReview, read_hauls, review_timetable
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.checker.new_duty import walk_new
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
    id: str
    base: Base
    work: Work
    timeline: Timeline
    breaches: Sequence[Breach]
    charges: Mapping[str, float]


@dataclass(frozen=True)
class PlanningReview:
    """`problem` has the timetable's legs among its tasks."""

    problem: Problem
    timetable: TimetableReview
    duties: Sequence[NewDuty]
    uncovered: Sequence[Task]
    violations: Sequence[Breach]
    charges: Mapping[str, float]

    @property
    def cost(self) -> float:
        return sum(self.charges.values())


class NewPlan(NamedTuple):
    """By duty, its base and its work."""

    bases: Bases
    timetable: TimetableReview
    duties: Mapping[str, tuple[Base, Work]]


def read_planning(problem: Problem, solution: Solution) -> NewPlan:
    """Raises ValueError where the solution names what is not in the problem."""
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
    """What new duties are to cover. They have no drivers yet, and so no personal tasks or restrictions."""
    work = (task for task in problem.schedule.tasks.to_pylist() if not task["personal"])
    tasks = TASKS.table([*work, *timetable.legs()])
    return Problem(replace(problem.schedule, tasks=tasks, restrictions=None), problem.rules)


def review_new_duty(bases: Bases, terms: Sequence[Term], duty_id: str, base: Base, work: Work) -> NewDuty:
    timeline = walk_new(bases, base, work)
    breaches = [
        replace(breach, duty_id=duty_id) for breach in timeline.breaches + find_bans(terms, timeline, work)
    ]
    return NewDuty(duty_id, base, work, timeline, breaches, charge(terms, timeline, work))


def review_crew(
    bases: Bases, terms: Sequence[Term], timetable: TimetableReview, duties: Sequence[NewDuty]
) -> PlanningReview:
    problem = bases.problem
    drivers = Counter(task for duty in duties for task, role in duty.work if role == "drive")
    uncovered = [task for task in problem.tasks.values() if not (drivers[task] or task.passenger_only)]
    violations = [*timetable.breaches, *(breach for duty in duties for breach in duty.breaches)]
    violations += _check_crewing(problem, duties, drivers)
    for base in bases.by_id.values():
        violations += _check_base(problem, base, [duty for duty in duties if duty.base is base])
    charges: dict[str, float] = defaultdict(float)
    for term in (term for term in terms if not term.hard):
        charges[term.name] += (
            sum(amount(term, task) for task in uncovered) if isinstance(term, PerUncovered) else 0
        )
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
    rules, on_board = problem.rules.planning, [task for duty in duties for task, _ in duty.work]
    figures: dict[str, float] = {"duties": len(duties)}
    if duties:
        figures["average"] = sum(d.timeline.end - d.timeline.start for d in duties) / len(duties) / MINUTE
    if total := sum(task.end - task.start for task in on_board):
        for name, lines in (("popular", rules.popular_lines), ("unpopular", rules.unpopular_lines)):
            figures[name] = sum(task.end - task.start for task in on_board if task.line in lines) / total
    for rule, limit in base.limits.items():
        side, _, name = rule.partition("_")
        if (limit - figures.get(name, limit)) * (1 if side == "min" else -1) > _ROUNDING:
            yield Breach(base.id, rule, f"has {figures[name]:g} for {name}, against a limit of {limit:g}")
