"""Which changed duties count towards `max_changed_duties`."""

from collections.abc import Mapping, Sequence

from crewplug.model.problem import Problem, index_of
from crewplug.model.work import Duty, Task, Work


def room_for_changes(problem: Problem) -> int:
    """How many duties `max_changed_duties` lets change besides the disrupted ones."""
    disrupted = sum(duty.disrupted and not duty.absent for duty in problem.duties.values())
    return max(0, (problem.rules.max_changed_duties or 0) - disrupted)


def optional_changes(problem: Problem, plan: Mapping[str, Work]) -> Sequence[Duty]:
    """Less the disrupted duties, and those that rode with a driver who no longer drives that task."""
    return [duty for duty, lost in _lost_rides(problem, plan).items() if not lost]


def closed_by_cap(problem: Problem, plan: Mapping[str, Work]) -> set[Task]:
    """The tasks that their original drivers need not take back, since their riders would then count."""
    if problem.rules.max_changed_duties is None:
        return set()
    lost = _lost_rides(problem, plan)
    return set[Task]().union(*lost.values()) if len(lost) > room_for_changes(problem) else set()


def _lost_rides(problem: Problem, plan: Mapping[str, Work]) -> dict[Duty, set[Task]]:
    """For each changed duty that is not disrupted, the tasks whose original driver its rides have lost."""
    kept = set(index_of(problem).needing_no_driver)
    for duty in problem.duties.values():
        work = plan.get(duty.id, ())
        kept.update(task for task, role in work if role == "drive" and (task, role) in duty.work)
    return {
        duty: {
            needed
            for task, role in duty.work
            if role == "ride" and task.start >= problem.now
            for needed in index_of(problem).needed_to_ride(task)
            if needed not in kept
        }
        for duty in problem.duties.values()
        if not (duty.disrupted or duty.absent) and plan.get(duty.id, ()) != duty.work
    }
