"""What partial absences, locks, forbidden tasks and personal tasks demand of one duty."""

from collections.abc import Iterator

from crewplug.model.checker.duty import Breach, Excuse
from crewplug.model.problem import Problem, index_of
from crewplug.model.work import Duty, Step, Work, locked_to, may_hold, restrictions_of


def check_restrictions(problem: Problem, duty: Duty, work: Work) -> Iterator[Breach]:
    """A breach for each step that the duty may not hold, and for each locked task that it does not drive."""
    if not index_of(problem).has_restrictions:
        return

    def breach(rule: str, message: str, step: Step) -> Breach:
        excuse: Excuse | None = "past" if step.task.start < problem.now else None
        return Breach(duty.id, rule, message, step.task.id, excuse=excuse)

    for step in work:
        if may_hold(duty, step):
            continue
        task, role = step
        if restrictions_of(duty).is_away_for(task):
            yield breach("away", f"{role}s {task.id} while its driver is away", step)
        elif task.id in restrictions_of(duty).forbidden:
            yield breach("forbid", f"{role}s {task.id}, which it may not hold", step)
        elif locked_to(task):
            yield breach("lock", f"drives {task.id}, which is locked to {locked_to(task)}", step)
        else:
            yield breach("personal", f"{role}s {task.id}, which is another driver's personal task", step)
    for task in restrictions_of(duty).locked:
        if (step := Step(task, "drive")) not in work:
            yield breach("lock", f"does not drive {task.id}, which is locked to it", step)
