"""When a breach is forced on a driver: the duty is under way, and it has no legal way to finish."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace

from crewplug.model.problem import Duty, Problem, Step, Task, Work, may_drive
from crewplug.model.timeline import Position, Timeline, begin


def is_forced(problem: Problem, duty: Duty, work: Work, driven: Collection[Task]) -> bool:
    """Whether `work` may break rules, given the tasks that the rest of the plan drives."""
    past = problem.past(duty.work)
    # A driver who is over the limits may travel home, but not drive.
    if not past or any(step.role == "drive" for step in work[len(past) :]):
        return False
    rides = [task for task, role in duty.work[len(past) :] if role == "ride"]
    if not duty.disrupted and all(task in driven for task in rides):
        return False
    return not _can_finish(problem, duty, past, driven)


def _can_finish(problem: Problem, duty: Duty, past: Work, driven: Collection[Task]) -> bool:
    so_far = begin(problem, duty, past, problem.now)
    if _ends_legally(so_far, so_far.position):
        return True
    if duty.end <= problem.now:
        return False
    latest = min(duty.end + problem._limits.max_overtime, so_far.start + problem._limits.max_duty)
    waiting: dict[str, list[Position]] = defaultdict(list)
    waiting[so_far.position.place].append(so_far.position)
    for task in problem.tasks.values():
        if problem.now <= task.start and task.end <= latest and (task in driven or may_drive(duty, task)):
            for position in _best_arrivals(so_far, waiting, task):
                if _ends_legally(so_far, position):
                    return True
                waiting[position.place].append(position)
    return False


def _best_arrivals(so_far: Timeline, waiting: dict[str, list[Position]], task: Task) -> Iterator[Position]:
    """The legal positions after `task`: the most rested one for each number of breaks."""
    arrivals: dict[int, Position] = {}
    for place, positions in waiting.items():
        if so_far.problem.transfer(place, task.from_location) is None:
            continue
        for position in positions:
            timeline = _resume(so_far, position)
            timeline.take(Step(task, "ride"))
            after = timeline.position
            if timeline.legal and after.rested >= arrivals.get(after.breaks, after).rested:
                arrivals[after.breaks] = after
    return iter(arrivals.values())


def _ends_legally(so_far: Timeline, position: Position) -> bool:
    timeline = _resume(so_far, position)
    timeline.sign_off()
    return timeline.legal


def _resume(so_far: Timeline, position: Position) -> Timeline:
    return replace(so_far, position=position, activities=[], connections=[], breaches=[])
