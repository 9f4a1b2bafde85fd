"""The rule `max_changed_duties`: which changed duties count towards this cap.

The cap must never leave the day without a legal plan, so it treats three kinds of duty differently:

- A disrupted duty has to change. It is always allowed to, even beyond the cap, but it uses up one place.
- A duty that was to ride a task does not count if that task has lost its original driver.
- Any other changed duty is an optional change, and needs one of the places that are left.
"""

from collections.abc import Mapping, Sequence

from crewplug.model.problem import Problem, index_of
from crewplug.model.work import Duty, Task, Work


def room_for_changes(problem: Problem) -> int:
    """How many optional changes the cap allows, once the disrupted duties have taken their places."""
    disrupted = sum(duty.disrupted and not duty.absent for duty in problem.duties.values())
    return max(0, (problem.rules.max_changed_duties or 0) - disrupted)


def optional_changes(problem: Problem, plan: Mapping[str, Work]) -> Sequence[Duty]:
    """The duties that the plan changes although they are not disrupted and no ride has lost its driver."""
    return [duty for duty, lost in _lost_rides(problem, plan).items() if not lost]


def closed_by_cap(problem: Problem, plan: Mapping[str, Work]) -> set[Task]:
    """The tasks that their original drivers cannot be asked to take back, because of the cap.

    Suppose that A was to drive a task and B to ride it, and that the plan changes both. B does not count
    towards the cap. If A took the task back, B would count. The task is closed to A unless the cap has room
    for all such riders. The checker needs this to decide whether a breach is forced on A.
    """
    if problem.rules.max_changed_duties is None:
        return set()
    lost = _lost_rides(problem, plan)
    if len(lost) <= room_for_changes(problem):
        return set()
    return {task for tasks in lost.values() for task in tasks}


def _lost_rides(problem: Problem, plan: Mapping[str, Work]) -> dict[Duty, set[Task]]:
    """For each changed duty that is not disrupted, the tasks that it was to ride but that lost their driver.

    A task has lost its driver unless its original driver still drives it. The set may be empty.
    """
    driven_as_planned = set(index_of(problem).needing_no_driver)
    for duty in problem.duties.values():
        work = plan.get(duty.id, ())
        driven_as_planned.update(task for task, role in work if role == "drive" and (task, role) in duty.work)
    return {
        duty: {
            needed
            for task, role in duty.work
            if role == "ride" and task.start >= problem.now
            for needed in index_of(problem).needed_to_ride(task)
            if needed not in driven_as_planned
        }
        for duty in problem.duties.values()
        if not (duty.disrupted or duty.absent) and plan.get(duty.id, ()) != duty.work
    }
