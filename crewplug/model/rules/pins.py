"""The steps that a changed duty must hold: those that it must keep, and those that are locked to it.

A duty must *keep* an original step if the duty or the task is pinned, if the task is personal, or if it
starts after the recovery period. A disruption can make that impossible, so some duties may stop working
instead: see `may_have_to_change`. A *lock* has no such way out, and may name a task that is new to the duty.
"""

from crewplug.model.problem import Problem, index_of
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.rules.recovery_period import recovery_end
from crewplug.model.times import NEVER
from crewplug.model.work import Duty, Step, Work, may_hold, restrictions_of


def required_steps(problem: Problem, duty: Duty) -> Work:
    """The kept and the locked steps together, in order of time."""
    steps = kept_steps(problem, duty) + locked_steps(problem, duty)
    return tuple(sorted(steps, key=lambda step: step.task.rank)) if steps else ()


def kept_steps(problem: Problem, duty: Duty) -> Work:
    """The original steps from `now` on that a changed duty must keep.

    A restriction overrides a pin, so a step is left out if a restriction forbids it or locks its task.
    """
    rules = problem.rules
    keeps_all_from = NEVER if duty.id in rules.pinned_duties else recovery_end(problem, duty)
    if keeps_all_from == UNLIMITED and not (rules.pinned_tasks or index_of(problem).has_restrictions):
        return ()

    def is_kept(step: Step) -> bool:
        task, role = step
        is_pinned_task = role == "drive" and task.id in rules.pinned_tasks
        return task.start >= problem.now and (task.start >= keeps_all_from or task.personal or is_pinned_task)

    locked = restrictions_of(duty).locked
    return tuple(
        step for step in duty.work if is_kept(step) and step.task not in locked and may_hold(duty, step)
    )


def locked_steps(problem: Problem, duty: Duty) -> Work:
    """The steps from `now` on that a `lock` makes the duty drive."""
    return tuple(Step(task, "drive") for task in restrictions_of(duty).locked if task.start >= problem.now)


def may_have_to_change(problem: Problem, duty: Duty) -> bool:
    """Whether the duty's original work may be impossible: it is disrupted, or a ride may lose its driver.

    Such a duty has a choice, so that a pin never leaves the day without a legal plan. It either holds all its
    kept steps, or takes no more work at all. The second choice is not open if a task is locked to it.
    """
    return duty.disrupted or any(role == "ride" and task.start >= problem.now for task, role in duty.work)


def is_frozen(problem: Problem, duty: Duty) -> bool:
    """Whether the duty must stay exactly as it is: it is pinned, and nothing can make its work impossible."""
    return duty.id in problem.rules.pinned_duties and not may_have_to_change(problem, duty)
