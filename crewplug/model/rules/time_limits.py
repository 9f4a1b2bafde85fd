"""What the rules come to for one duty: how early and late it may be, and what it must keep."""

from crewplug.model.problem import Problem, exemptions_of, index_of, limits_of
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.times import NEVER, to_seconds
from crewplug.model.work import Duty, Step, Task, Work, may_hold, restrictions_of


def settled_start(problem: Problem, duty: Duty, now: int) -> int | None:
    """The start that a changed duty keeps, or None if it signs on just in time for its first task."""
    if duty.repaired_start is not None and duty.repaired_start < now:
        return duty.repaired_start
    if duty.standby:
        return duty.start if duty.work and duty.work[0].task.start < now else None
    return duty.start if problem.rules.fixed_start or duty.start < now else None


def earliest_starts(problem: Problem, duty: Duty, now: int) -> dict[str, int]:
    """By rule."""
    found = {
        "max_early_start": max(now, duty.start - (0 if duty.standby else limits_of(problem).max_early_start))
    }
    if problem.rules.min_rest is not None and duty.previous_end is not None:
        found["min_rest"] = duty.previous_end + to_seconds(problem.rules.min_rest)
    return found


def latest_ends(problem: Problem, duty: Duty) -> dict[str, int]:
    """By rule. An amplitude or extra duty has its overtime built in."""
    rules = problem.rules
    found = {
        "max_overtime": duty.end + limits_of(problem).max_overtime * (duty.kind in ("regular", "standby"))
    }
    if rules.min_rest is not None and duty.next_start is not None:
        found["min_rest"] = duty.next_start - to_seconds(rules.min_rest)
    if rules.recovery_period is not None and duty not in exemptions_of(problem).may_overrun:
        found["recovery_period"] = duty.end
    return found


def limited_end(problem: Problem, start: int) -> int:
    """The latest end that `duty_limits` allow a duty with this start."""
    ends = [
        max(start + to_seconds(limit.max_duty), NEVER if limit.ends_after is None else limit.ends_after)
        for limit in problem.rules.duty_limits
        if (limit.starts_before is None or start < limit.starts_before)
        and (limit.starts_after is None or start > limit.starts_after)
    ]
    return min(ends, default=UNLIMITED)


def sign_on_before(problem: Problem, duty: Duty, first: Step) -> int:
    travels = first.role == "ride" or first.task.from_location != duty.start_location
    return limits_of(problem).sign_on_ride if travels else limits_of(problem).sign_on


def is_recovering(problem: Problem, duty: Duty) -> bool:
    return problem.rules.recovery_period is not None and duty not in exemptions_of(problem).off_plan


def horizon(problem: Problem, duty: Duty) -> int:
    """From here on the duty is as planned. With no `now`, the recovery period is the whole day."""
    if not is_recovering(problem, duty) or problem.now == NEVER:
        return UNLIMITED
    return problem.now + to_seconds(problem.rules.recovery_period or 0)


def is_closed_to(problem: Problem, duty: Duty, task: Task) -> bool:
    if task.start < horizon(problem, duty) or task in restrictions_of(duty).locked:
        return False
    return all(task is not step.task for step in duty.work)


def required_steps(problem: Problem, duty: Duty) -> Work:
    """The steps from `now` on that a changed duty must hold."""
    steps = kept_steps(problem, duty) + locked_steps(problem, duty)
    return steps and tuple(sorted(steps, key=lambda step: step.task.rank))


def kept_steps(problem: Problem, duty: Duty) -> Work:
    """The original steps from `now` on that a changed duty must keep. Restrictions come before pins."""
    rules = problem.rules
    since = NEVER if duty.id in rules.pinned_duties else horizon(problem, duty)
    if since == UNLIMITED and not (rules.pinned_tasks or index_of(problem).has_restrictions):
        return ()
    return tuple(
        Step(task, role)
        for task, role in duty.work
        if (task.start >= since or task.personal or (role == "drive" and task.id in rules.pinned_tasks))
        and task.start >= problem.now
        and task not in restrictions_of(duty).locked
        and may_hold(duty, Step(task, role))
    )


def locked_steps(problem: Problem, duty: Duty) -> Work:
    return tuple(Step(task, "drive") for task in restrictions_of(duty).locked if task.start >= problem.now)


def may_have_to_change(problem: Problem, duty: Duty) -> bool:
    """Such a duty may always take no more work, whatever is pinned, unless a task is locked to it."""
    return duty.disrupted or any(role == "ride" and task.start >= problem.now for task, role in duty.work)


def is_frozen(problem: Problem, duty: Duty) -> bool:
    return duty.id in problem.rules.pinned_duties and not may_have_to_change(problem, duty)
