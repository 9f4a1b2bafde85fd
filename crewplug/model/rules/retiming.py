"""The rule `max_delay`: a plan may let a task leave late, at a price, so that a driver can reach it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from crewplug.model.problem import Problem, index_of, optional_duties_of, repair_problem
from crewplug.model.tables import TASKS
from crewplug.model.terms import Concession, PerConcession, Term, amount
from crewplug.model.times import MINUTE, to_seconds
from crewplug.model.work import Task

Delays = Mapping[str, int]  # seconds, by task id


def longest_delay(problem: Problem, task: Task) -> int:
    """How many seconds late the task may leave: `max_delay`, or less if its vehicle is needed sooner."""
    # If the train has several tasks at once, the rest of its crew would have to wait too.
    is_shared = task in index_of(problem).simultaneous_tasks
    if task.start < problem.now or task.passenger_only or task.personal or is_shared:
        return 0
    most = to_seconds(problem.rules.max_delay)
    if not task.vehicle:
        return most
    soon = index_of(problem).starting_between(task.start, task.end + most)
    following = next(
        (other for other in soon if other.rank > task.rank and other.vehicle == task.vehicle), None
    )
    return max(0, min(most, following.start - task.end)) if following else most


def retimed(problem: Problem, delays: Delays) -> Problem:
    """The problem with these tasks later, as if by a change. Raises ValueError if the rules forbid one."""
    if not delays:
        return problem
    for task_id, seconds in delays.items():
        most = longest_delay(problem, problem.tasks[task_id]) if task_id in problem.tasks else 0
        if not (isinstance(seconds, int) and 0 < seconds <= most):
            raise ValueError(f"task {task_id} may leave up to {most} s late, not {seconds}")
    rows = (
        row | {side: row[side] + delays.get(row["task_id"], 0) for side in ("start", "end")}
        for row in problem.schedule.tasks.to_pylist()
    )
    disrupted = {
        duty.id
        for duty in problem.duties.values()
        if duty.disrupted or any(task.id in delays for task, _ in duty.work)
    }
    later = replace(problem.schedule, tasks=TASKS.table(rows))
    return repair_problem(later, problem.rules, problem.now, disrupted, optional_duties_of(problem))


def charge_delays(problem: Problem, terms: Sequence[Term], delays: Delays) -> dict[str, float]:
    """The cost of the late minutes, by the name of each term."""
    charges: dict[str, float] = {}
    for term in (term for term in terms if isinstance(term, PerConcession)):
        for task_id, seconds in delays.items():
            price = amount(term, Concession("late_minute", task=problem.tasks[task_id]))
            charges[term.name] = charges.get(term.name, 0) + price * seconds / MINUTE
    return charges
