"""The fallback plan: a legal plan that needs no solver.

It is written when a run is stopped before its solver has a plan. It does not try to cover tasks or to save
cost. The arguments `driven` and `closed` mean what they do in `checker/forced_breaches.py`.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice

from crewplug.model.checker.duty import walk_to_last_task
from crewplug.model.checker.forced_breaches import can_stay_unchanged, finish_from, least_work, legal_finish
from crewplug.model.checker.plan import Plan, review_duty
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.changed_duty_cap import closed_by_cap
from crewplug.model.rules.pins import locked_steps, required_steps
from crewplug.model.terms import Term
from crewplug.model.work import Duty, Step, Task, Work, may_hold

_MOST_FIRST_TASKS = 20  # how many are tried for a duty that has not begun


def fallback_plan(problem: Problem, terms: Sequence[Term]) -> Plan:
    """The fallback plan. Raises InterruptedError if it misses a lock, which only a solver could honour."""
    plan = keep_what_can_be_kept(problem, terms)
    for duty in problem.duties.values():
        if any(step not in plan[duty.id] for step in locked_steps(problem, duty)):
            raise InterruptedError("stopped before any plan honoured the locks, so nothing was written")
    return plan


def keep_what_can_be_kept(problem: Problem, terms: Sequence[Term]) -> Plan:
    """A plan in which each duty keeps what is left of its work, if that is legal.

    Any other duty stops working. If it is under way or has a locked task, it gets the first legal work found.
    """
    plan = {duty.id: duty.work for duty in problem.duties.values()}
    working = {duty for duty in problem.duties.values() if not duty.absent}
    stopping = {duty for duty in working if duty.disrupted and not _is_legal(problem, terms, duty, duty.work)}
    while True:  # when a driver stops, those who were to ride along must stop too
        working -= stopping
        plan |= {duty.id: least_work(problem, terms, duty) for duty in stopping}
        driven = _driven(plan) | index_of(problem).needing_no_driver
        stopping = {duty for duty in working if not _rides_have_drivers(problem, duty, driven)}
        if not stopping:
            break
    stopped = [duty for duty in problem.duties.values() if not duty.absent and duty not in working]
    unfinished = [duty for duty in stopped if locked_steps(problem, duty)]
    unfinished += [duty for duty in stopped if problem.past(duty.work) and duty not in unfinished]
    while True:  # one driver's way home may cover a task that another can then ride home
        count_before = len(unfinished)
        for duty in list(unfinished):
            driven_by_others = driven - _driven({duty.id: plan[duty.id]})
            if work := _way_home(problem, terms, duty, driven_by_others, closed_by_cap(problem, plan)):
                plan[duty.id] = work
                driven |= _driven({duty.id: work})
                unfinished.remove(duty)
        if len(unfinished) == count_before:
            return plan


def _way_home(
    problem: Problem, terms: Sequence[Term], duty: Duty, driven: Collection[Task], closed: Collection[Task]
) -> Work | None:
    if can_stay_unchanged(problem, duty, driven, {*driven, *closed}):
        return duty.work
    return some_legal_work(problem, terms, duty, driven, closed)


def some_legal_work(
    problem: Problem, terms: Sequence[Term], duty: Duty, driven: Collection[Task], closed: Collection[Task]
) -> Work | None:
    """Legal work for a duty that is under way or has a required step, or None if none was found.

    For a duty that has not begun, only a few first tasks are tried. None then proves nothing.
    """
    if problem.past(duty.work):
        return legal_finish(problem, terms, duty, driven, closed)
    for opening in islice(_legal_openings(problem, duty, driven, closed), _MOST_FIRST_TASKS):
        if _is_legal(problem, terms, duty, opening):
            return opening
        work = finish_from(problem, terms, duty, opening, driven, closed)
        if work and _is_legal(problem, terms, duty, work):
            return work
    return None


def _legal_openings(
    problem: Problem, duty: Duty, driven: Collection[Task], closed: Collection[Task]
) -> Iterator[Work]:
    """Each single step with which the duty may begin, from its first required task backwards in time."""
    index, required = index_of(problem), required_steps(problem, duty)[0].task
    earliest = max(problem.now, required.end - limits_of(problem).max_duty)
    for task in reversed(index.starting_between(earliest, required.start)):
        step = Step(task, "ride" if task in driven else "drive")
        is_available = index.may_be_ridden(task, driven) if step.role == "ride" else task not in closed
        may_take = task.rank <= required.rank and is_available and may_hold(duty, step)
        if may_take and walk_to_last_task(problem, duty, (step,), problem.now).legal:
            yield (step,)


def _is_legal(problem: Problem, terms: Sequence[Term], duty: Duty, work: Work) -> bool:
    return all(breach.excuse for breach in review_duty(problem, terms, duty, work).breaches)


def _rides_have_drivers(problem: Problem, duty: Duty, driven: Collection[Task]) -> bool:
    rides = (task for task, role in duty.work if role == "ride" and task.start >= problem.now)
    return all(index_of(problem).may_be_ridden(task, driven) for task in rides)


def _driven(plan: Plan) -> set[Task]:
    return {task for work in plan.values() for task, role in work if role == "drive"}
