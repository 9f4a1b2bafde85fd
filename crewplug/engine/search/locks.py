"""Refuses the locks that no legal plan can honour, with a message for each. This is crewplug's own.

A lock says that a certain duty must drive a certain task.
"""

from collections.abc import Iterator, Sequence
from typing import NoReturn

import numpy as np

from crewplug.engine.columns import Columns
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import EXACT, Pricer, uniform_prices
from crewplug.engine.search.feasibility import duties_breaking_locks
from crewplug.model.checker.plan import review_duty
from crewplug.model.errors import Fault, InputError
from crewplug.model.problem import Problem
from crewplug.model.rules.pins import locked_steps, required_steps
from crewplug.model.work import Duty

_MOST_CAUSES = 3  # in one message


class LockError(InputError):
    """No legal plan honours the locks."""


def require_each_possible(instance: Instance, pricer: Pricer, plan: Columns) -> None:
    """Raise `LockError` if some duty could not honour its locks even with every task open to it."""
    duties = np.setdiff1d(duties_breaking_locks(instance, plan), instance.unchanged.duty).astype(np.int32)
    nothing = np.zeros(len(instance.tasks))
    prices, cutoffs = uniform_prices(instance, nothing, nothing), np.full(len(duties), np.inf)
    bounds = pricer.price(duties, prices, cutoffs, EXACT).bound
    if unable := [instance.duties[number] for number in duties[np.isposinf(bounds)].tolist()]:
        raise LockError(*_faults(instance, unable, "no legal duty can honour the lock"))


def refuse_together(instance: Instance, plan: Columns) -> NoReturn:
    """Raise `LockError` for the plan's broken locks, once it is proven that no plan honours all locks."""
    duties = [instance.duties[number] for number in duties_breaking_locks(instance, plan).tolist()]
    needs = "it needs a ride that no other duty can legally drive, or work that another must keep"
    raise LockError(*_faults(instance, duties, f"no legal plan can honour the lock, since {needs}"))


def _faults(instance: Instance, duties: Sequence[Duty], verdict: str) -> Iterator[Fault]:
    for duty in duties:
        causes = _causes(instance, duty)
        for task, _ in locked_steps(instance.problem, duty):
            message = (
                f"{duty.id} cannot drive {task.id}: {verdict}.{causes} To lift the lock, "
                f"add a `forbid` of {task.id} for {duty.id} to the changes, or delete this row"
            )
            yield Fault(message, *_source(instance.problem, duty.id, task.id))


def _causes(instance: Instance, duty: Duty) -> str:
    """Return a sentence on the rules that the duty breaks with only the tasks that it must hold, if any."""
    problem = instance.problem
    required = required_steps(problem, duty)
    review = review_duty(problem, instance.terms, duty, (*problem.past(duty.work), *required))
    broken = [f"{breach.message} ({breach.rule})" for breach in review.breaches if not breach.excuse]
    if not broken:
        return ""
    tasks = ", ".join(task.id for task, _ in required)
    return f" With only the tasks that it must hold ({tasks}), it {' and '.join(broken[:_MOST_CAUSES])}."


def _source(problem: Problem, duty_id: str, task_id: str) -> tuple[str, int | None]:
    """Return the file and the row that a lock came from."""
    row = next(
        row
        for row in problem.schedule.restrictions.to_pylist()
        if (row["restriction"], row["duty_id"], row["task_id"]) == ("lock", duty_id, task_id)
    )
    return row["source_file"] or "restrictions", row["source_row"]
