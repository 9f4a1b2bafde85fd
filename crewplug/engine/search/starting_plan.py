"""Turns `Job.starting_plan`, which may be illegal in any way, into a legal plan of columns.

The method is crewplug's own. The work of each duty is kept if it is legal by itself. Every other duty gets
its best response to the rest, and then the rules that link duties are restored.
"""

import numpy as np

from crewplug.engine.columns import Columns, join, replace_duties
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import Pricer
from crewplug.engine.search.feasibility import best_response, restore_feasibility
from crewplug.model.checker.plan import Plan
from crewplug.model.clock import Clock
from crewplug.model.rules.pins import required_steps
from crewplug.model.work import Duty, Step, Task, Work


def make_legal(instance: Instance, pricer: Pricer, given: Plan, clock: Clock) -> Columns | None:
    """Return a feasible plan that keeps what it can of `given`, or None if none was reached."""
    legal = _legal_columns_with_one_driver(instance, given)
    plan = replace_duties(instance.idle_columns, legal)
    # Restoring feasibility plans the duties that may not be idle, but would leave these without work.
    for duty in np.setdiff1d(np.flatnonzero(instance.idle_is_legal), legal.duty).tolist():
        if clock.expired:
            break
        plan = best_response(instance, pricer, plan, duty)
    return restore_feasibility(instance, pricer, plan, clock)


def _legal_columns_with_one_driver(instance: Instance, given: Plan) -> Columns:
    """Return the columns of the duties whose work is legal, once each second driver has become a rider."""
    problem = instance.problem
    work = {duty: _with_true_past(instance, duty, given.get(duty.id, ())) for duty in instance.duties}
    legal = instance.legal_columns({duty.id: steps for duty, steps in work.items()})
    work = {duty: work[duty] for duty in (instance.duties[number] for number in legal.duty.tolist())}

    # A task goes to the duty that it is pinned to, else to its original driver, else to the first duty.
    claims = [
        *((duty, required_steps(problem, duty)) for duty in _duties_keeping_work(instance)),
        *((duty, [step for step in steps if step in duty.work]) for duty, steps in work.items()),
        *work.items(),
    ]
    driver: dict[Task, Duty] = {}
    for duty, steps in claims:
        for task, role in steps:
            if role == "drive" and task.start >= problem.now:
                driver.setdefault(task, duty)

    demoted = {}
    for duty, steps in work.items():
        kept = tuple(
            step if driver.get(step.task, duty) is duty else Step(step.task, "ride") for step in steps
        )
        if kept != steps:
            demoted[duty.id] = kept
    is_intact = [instance.duties[number].id not in demoted for number in legal.duty.tolist()]
    return join(legal.take(np.flatnonzero(is_intact)), instance.legal_columns(demoted))


def _duties_keeping_work(instance: Instance) -> list[Duty]:
    return [instance.duties[number] for number in np.flatnonzero(instance.must_keep_work).tolist()]


def _with_true_past(instance: Instance, duty: Duty, work: Work) -> Work:
    """Return what the duty really did before `now`, followed by the part of `work` from `now` on."""
    problem = instance.problem
    return (*problem.past(duty.work), *(step for step in work if step.task.start >= problem.now))
