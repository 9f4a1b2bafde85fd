"""How early a changed duty may start, and how late it may end."""

from crewplug.model.problem import Problem, exemptions_of, limits_of
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.times import NEVER, to_seconds
from crewplug.model.work import Duty, Step


def start_to_keep(problem: Problem, duty: Duty, now: int) -> int | None:
    """The start that a changed duty must keep, because it has passed or because of `fixed_start`.

    It is None if the start may still move. The duty then signs on just in time for its first task.
    """
    if duty.repaired_start is not None and duty.repaired_start < now:
        return duty.repaired_start
    if duty.standby:
        has_begun_a_task = bool(duty.work) and duty.work[0].task.start < now
        return duty.start if has_begun_a_task else None
    return duty.start if problem.rules.fixed_start or duty.start < now else None


def earliest_starts(problem: Problem, duty: Duty, now: int) -> dict[str, int]:
    """The earliest start that each rule allows, by the rule's name, for a duty whose start may still move."""
    early_start = 0 if duty.standby else limits_of(problem).max_early_start
    starts = {"max_early_start": max(now, duty.start - early_start)}
    if problem.rules.min_rest is not None and duty.previous_end is not None:
        starts["min_rest"] = duty.previous_end + to_seconds(problem.rules.min_rest)
    return starts


def latest_ends(problem: Problem, duty: Duty) -> dict[str, int]:
    """The latest end that each rule allows, by the rule's name, whenever the duty starts."""
    rules = problem.rules
    # The planned times of an amplitude or an extra duty are already the widest that it may work.
    overtime = limits_of(problem).max_overtime if duty.kind in ("regular", "standby") else 0
    ends = {"max_overtime": duty.end + overtime}
    if rules.min_rest is not None and duty.next_start is not None:
        ends["min_rest"] = duty.next_start - to_seconds(rules.min_rest)
    if rules.recovery_period is not None and duty not in exemptions_of(problem).may_overrun:
        ends["recovery_period"] = duty.end
    return ends


def latest_end_by_duty_limits(problem: Problem, start: int) -> int:
    """The latest end that `duty_limits` allow a duty with this start.

    A limit with `ends_after` does not bind a duty that ends by that time, so it allows at least that end.
    """
    ends = [
        max(start + to_seconds(limit.max_duty), NEVER if limit.ends_after is None else limit.ends_after)
        for limit in problem.rules.duty_limits
        if (limit.starts_before is None or start < limit.starts_before)
        and (limit.starts_after is None or start > limit.starts_after)
    ]
    return min(ends, default=UNLIMITED)


def sign_on_length(problem: Problem, duty: Duty, first: Step) -> int:
    """The seconds for signing on: `sign_on_ride` if a ride or a transfer comes first, and else `sign_on`."""
    travels_first = first.role == "ride" or first.task.from_location != duty.start_location
    return limits_of(problem).sign_on_ride if travels_first else limits_of(problem).sign_on
