"""The rule `recovery_period`: some time after `now`, every driver is back on the original duty.

It demands four things of a changed duty:

- It takes no new task that starts after the period (`is_new_after_recovery`).
- It keeps its original tasks that start after the period (`pins.kept_steps`).
- It ends no later than planned (`time_limits.latest_ends`).
- None of its planned breaks comes later than planned (`checker.duty.break_deadlines`).
"""

from crewplug.model.problem import Problem, exemptions_of
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.times import NEVER, to_seconds
from crewplug.model.work import Duty, Task, restrictions_of


def must_recover(problem: Problem, duty: Duty) -> bool:
    """Whether a recovery period is set, and the duty is not exempt from it."""
    return problem.rules.recovery_period is not None and duty not in exemptions_of(problem).off_plan


def recovery_end(problem: Problem, duty: Duty) -> int:
    """The end of the recovery period, from which the duty must work as planned.

    It is `UNLIMITED` if the rule does not bind the duty. It is also `UNLIMITED` without `now`, since the
    period is then the whole day.
    """
    if not must_recover(problem, duty) or problem.now == NEVER:
        return UNLIMITED
    return problem.now + to_seconds(problem.rules.recovery_period or 0)


def is_new_after_recovery(problem: Problem, duty: Duty, task: Task) -> bool:
    """Whether the task starts after the period, and is neither in the original duty nor locked to it."""
    if task.start < recovery_end(problem, duty) or task in restrictions_of(duty).locked:
        return False
    return all(task is not step.task for step in duty.work)
