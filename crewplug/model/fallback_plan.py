"""A legal plan with no search, for a run that is stopped before its solver has one."""

from collections.abc import Collection, Sequence
from itertools import islice

from crewplug.model.checker.duty import begin
from crewplug.model.checker.forced_breaches import can_carry_on, finish_from, least_work, legal_finish
from crewplug.model.checker.plan import Plan, review_duty
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.changed_duty_cap import closed_by_cap
from crewplug.model.rules.time_limits import locked_steps, required_steps
from crewplug.model.terms import Term
from crewplug.model.work import Duty, Step, Task, Work, may_hold

_MOST_OPENINGS = 20


def stopgap_plan(problem: Problem, terms: Sequence[Term]) -> Plan:
    """Raises InterruptedError if it takes a search to honour the locks."""
    plan = keep_what_can_be_kept(problem, terms)
    if any(
        step not in plan[duty.id] for duty in problem.duties.values() for step in locked_steps(problem, duty)
    ):
        raise InterruptedError("stopped before any plan honoured the locks, so nothing was written")
    return plan


def keep_what_can_be_kept(problem: Problem, terms: Sequence[Term]) -> Plan:
    """Each duty keeps what is left of its work if that is legal. Any other takes the first way home."""
    plan = {duty.id: duty.work for duty in problem.duties.values()}
    working = {duty for duty in problem.duties.values() if not duty.absent}
    stopped = {duty for duty in working if duty.disrupted and not _is_legal(problem, terms, duty, duty.work)}
    while True:  # one driver's stopping can strand those who rode along
        working -= stopped
        plan |= {duty.id: least_work(problem, terms, duty) for duty in stopped}
        driven = _driven(plan) | index_of(problem).needing_no_driver
        stopped = {duty for duty in working if not _has_rides(problem, duty, driven)}
        if not stopped:
            break
    idle = [duty for duty in problem.duties.values() if not duty.absent and duty not in working]
    away = [duty for duty in idle if locked_steps(problem, duty)]
    away += [duty for duty in idle if problem.past(duty.work) and duty not in away]
    while True:  # a way home only adds cover, which may open one for the next driver
        before = len(away)
        for duty in list(away):
            by_others = driven - _driven({duty.id: plan[duty.id]})
            if work := _way_home(problem, terms, duty, by_others, closed_by_cap(problem, plan)):
                plan[duty.id] = work
                driven |= _driven({duty.id: work})
                away.remove(duty)
        if len(away) == before:
            return plan


def _way_home(
    problem: Problem, terms: Sequence[Term], duty: Duty, driven: Collection[Task], closed: Collection[Task]
) -> Work | None:
    if can_carry_on(problem, duty, driven, {*driven, *closed}):
        return duty.work
    return some_legal_work(problem, terms, duty, driven, closed)


def some_legal_work(
    problem: Problem, terms: Sequence[Term], duty: Duty, driven: Collection[Task], closed: Collection[Task]
) -> Work | None:
    """For a duty that is under way or must hold some step. One that has not begun tries a few first tasks."""
    if problem.past(duty.work):
        return legal_finish(problem, terms, duty, driven, closed)
    first = required_steps(problem, duty)[0].task
    earliest = max(problem.now, first.end - limits_of(problem).max_duty)
    openings = (
        (Step(task, "ride" if task in driven else "drive"),)
        for task in reversed(index_of(problem).starting_between(earliest, first.start))
        if task.rank <= first.rank
        and (index_of(problem).may_be_ridden(task, driven) if task in driven else task not in closed)
    )
    legal = (
        opening
        for opening in openings
        if may_hold(duty, opening[0]) and begin(problem, duty, opening, problem.now).legal
    )
    for opening in islice(legal, _MOST_OPENINGS):
        if _is_legal(problem, terms, duty, opening):
            return opening
        work = finish_from(problem, terms, duty, opening, driven, closed)
        if work and _is_legal(problem, terms, duty, work):
            return work
    return None


def _is_legal(problem: Problem, terms: Sequence[Term], duty: Duty, work: Work) -> bool:
    return all(breach.excuse for breach in review_duty(problem, terms, duty, work).breaches)


def _has_rides(problem: Problem, duty: Duty, driven: Collection[Task]) -> bool:
    rides = (task for task, role in duty.work if role == "ride" and task.start >= problem.now)
    return all(index_of(problem).may_be_ridden(task, driven) for task in rides)


def _driven(plan: Plan) -> set[Task]:
    return {task for work in plan.values() for task, role in work if role == "drive"}
