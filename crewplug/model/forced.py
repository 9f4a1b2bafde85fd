"""When a breach is forced on a driver: the duty is under way, and it has no legal way to finish."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from crewplug.model.bans import bans_connections, bans_step, find_bans
from crewplug.model.problem import Duty, Problem, Step, Task, Work, may_drive
from crewplug.model.terms import Term
from crewplug.model.timeline import Position, Timeline, begin

_Way = tuple[Position, Work]


def is_forced(
    problem: Problem, terms: Sequence[Term], duty: Duty, work: Work, driven: Collection[Task]
) -> bool:
    """Whether `work` may break rules, given the tasks that the rest of the plan drives."""
    past = problem.past(duty.work)
    # A driver who is over the limits may travel home, but not drive.
    if not past or any(step.role == "drive" for step in work[len(past) :]):
        return False
    # A driver whose task another has taken can ride it, unless a hard term says otherwise.
    may_ride_own = not any(term.hard for term in terms)
    can_carry_on = all(
        task in driven if role == "ride" else may_ride_own or task not in driven
        for task, role in duty.work[len(past) :]
    )
    if can_carry_on and not duty.disrupted:
        return False
    return legal_finish(problem, terms, duty, driven) is None


def legal_finish(
    problem: Problem, terms: Sequence[Term], duty: Duty, driven: Collection[Task]
) -> Work | None:
    """Work with which a duty under way ends legally. Only a hard `WholeDuty` term can hide one."""
    past = problem.past(duty.work)
    so_far = begin(problem, duty, past, problem.now)
    search = _Finishing(so_far, [term for term in terms if term.hard])
    if search.ends_legally(so_far.position, past):
        return past
    if duty.end <= problem.now:
        return None
    latest = min(duty.end + problem._limits.max_overtime, so_far.start + problem._limits.max_duty)
    waiting: dict[str, list[_Way]] = defaultdict(list)
    waiting[so_far.position.place].append((so_far.position, past))
    for task in problem.tasks.values():
        step = Step(task, "ride" if task in driven else "drive")
        if problem.now <= task.start and task.end <= latest and search.may_take(step):
            for position, work in search.best_arrivals(waiting, step):
                if search.ends_legally(position, work):
                    return work
                waiting[position.place].append((position, work))
    return None


@dataclass(frozen=True)
class _Finishing:
    so_far: Timeline
    bans: Sequence[Term]

    def may_take(self, step: Step) -> bool:
        duty = self.so_far.duty
        is_able = step.role == "ride" or may_drive(duty, step.task)
        return is_able and not any(bans_step(term, duty, step) for term in self.bans)

    def best_arrivals(self, waiting: dict[str, list[_Way]], step: Step) -> Iterator[_Way]:
        """The legal positions after the step: the most rested one for each number of breaks."""
        arrivals: dict[int, _Way] = {}
        for place, ways in waiting.items():
            if self.so_far.problem.transfer(place, step.task.from_location) is None:
                continue
            for position, work in ways:
                timeline = self._resume(position)
                timeline.take(step)
                if timeline.legal and not any(bans_connections(term, timeline) for term in self.bans):
                    after = timeline.position
                    if after.breaks not in arrivals or after.rested > arrivals[after.breaks][0].rested:
                        arrivals[after.breaks] = after, (*work, step)
        return iter(arrivals.values())

    def ends_legally(self, position: Position, work: Work) -> bool:
        timeline = self._resume(position)
        timeline.sign_off()
        return timeline.legal and all(breach.excuse for breach in find_bans(self.bans, timeline, work))

    def _resume(self, position: Position) -> Timeline:
        return replace(self.so_far, position=position, activities=[], connections=[], breaches=[])
