"""A legal plan with no search, for a run that is stopped before its solver has one."""

from collections.abc import Collection, Sequence

from crewplug.model.checker import Plan, review_duty
from crewplug.model.forced import legal_finish
from crewplug.model.problem import Duty, Problem, Task, Work
from crewplug.model.terms import Term


def stopgap_plan(problem: Problem, terms: Sequence[Term]) -> Plan:
    """Each duty keeps what is left of its work if that is legal. Any other takes the first way home."""
    plan = {duty.id: duty.work for duty in problem.duties.values()}
    working = {duty for duty in problem.duties.values() if not duty.absent}
    stopped = {duty for duty in working if duty.disrupted and not _is_legal(problem, terms, duty)}
    while True:  # one driver's stopping can strand those who rode along
        working -= stopped
        plan |= {duty.id: problem.past(duty.work) for duty in stopped}
        driven = _driven(plan) | problem._services
        stopped = {duty for duty in working if not _has_rides(problem, duty, driven)}
        if not stopped:
            break
    away = [d for d in problem.duties.values() if plan[d.id] and not d.absent and d not in working]
    while True:  # a way home only adds cover, which may open one for the next driver
        before = len(away)
        for duty in list(away):
            if work := _way_home(problem, terms, duty, driven):
                plan[duty.id] = work
                driven |= _driven({duty.id: work})
                away.remove(duty)
        if len(away) == before:
            return plan


def _way_home(problem: Problem, terms: Sequence[Term], duty: Duty, driven: Collection[Task]) -> Work | None:
    taken = [
        task for task, role in duty.work if role == "drive" and task.start >= problem.now and task in driven
    ]
    if not duty.disrupted and not taken and _has_rides(problem, duty, driven):
        return duty.work
    return legal_finish(problem, terms, duty, driven)


def _is_legal(problem: Problem, terms: Sequence[Term], duty: Duty) -> bool:
    return all(breach.excuse for breach in review_duty(problem, terms, duty, duty.work).breaches)


def _has_rides(problem: Problem, duty: Duty, driven: Collection[Task]) -> bool:
    return all(task in driven for task, role in duty.work if role == "ride" and task.start >= problem.now)


def _driven(plan: Plan) -> set[Task]:
    return {task for work in plan.values() for task, role in work if role == "drive"}
