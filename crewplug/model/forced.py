"""When a breach is forced on a driver: the duty is under way, and it has no legal way to finish."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from crewplug.model.bans import bans_connections, bans_step, find_bans
from crewplug.model.bounds import latest_ends, may_have_to_change, required_steps
from crewplug.model.problem import Duty, Problem, Step, Task, Work, may_drive
from crewplug.model.terms import Term
from crewplug.model.timeline import Position, Timeline, begin, break_deadlines
from crewplug.model.times import NEVER

_Way = tuple[Position, Work]


def is_forced(
    problem: Problem, terms: Sequence[Term], duty: Duty, work: Work, driven: Collection[Task]
) -> bool:
    """Whether `work` may break rules, given the tasks that the rest of the plan drives."""
    past = problem.past(duty.work)
    # A driver who is over the limits may travel home, but not drive.
    if not past or any(step.role == "drive" for step in work[len(past) :]):
        return False
    may_take_back = can_always_ride(problem, terms)  # since whoever took the task would ride it instead
    can_carry_on = all(
        task in driven if role == "ride" else may_take_back or task not in driven
        for task, role in duty.work[len(past) :]
    )
    if can_carry_on and not duty.disrupted:
        return False
    return legal_finish(problem, terms, duty, driven) is None


def can_always_ride(problem: Problem, terms: Sequence[Term]) -> bool:
    """Whether a duty stays as it is in all else when it rides a task in place of driving it."""
    return problem._limits.sign_on_ride == problem._limits.sign_on and not any(term.hard for term in terms)


def legal_finish(
    problem: Problem, terms: Sequence[Term], duty: Duty, driven: Collection[Task]
) -> Work | None:
    """Work with which a duty under way ends legally. Only a hard `WholeDuty` term can hide one."""
    past = problem.past(duty.work)
    so_far = begin(problem, duty, past, problem.now)
    search = _Finishing(so_far, [term for term in terms if term.hard])
    may_stop = may_have_to_change(problem, duty) or not required_steps(problem, duty)
    if may_stop and search.ends_legally(so_far.position, past):
        return past
    if duty.end <= problem.now:
        return None
    latest = min(*latest_ends(problem, duty).values(), so_far.start + problem._limits.max_duty)
    required = dict(required_steps(problem, duty))
    waiting: dict[str, list[_Way]] = defaultdict(list)
    waiting[so_far.position.place].append((so_far.position, past))
    for task in _on_some_way_home(problem, duty, max(problem.now, so_far.position.free), latest):
        step = Step(task, "ride" if task in driven else "drive")
        arrivals = search.best_arrivals(waiting, step) if required.get(task, step.role) == step.role else ()
        if required.pop(task, None):  # no way may pass it by
            waiting.clear()
        for position, work in arrivals:
            if not required and search.ends_legally(position, work):
                return work
            waiting[position.place].append((position, work))
    return None


def _on_some_way_home(problem: Problem, duty: Duty, free: int, latest: int) -> list[Task]:
    """The tasks from which home could be reached in time if there were no other rule. No other can help."""
    if problem.rules.may_end_elsewhere:
        return problem._starting_between(free, latest)
    leave_by: dict[str, int] = {}

    def allow(place: str, time: int) -> None:
        for origin, travel in problem._ways_into(place):
            leave_by[origin] = max(leave_by.get(origin, NEVER), time - travel)

    allow(duty.end_location, latest - problem._limits.sign_off)
    useful = []
    for task in reversed(problem._starting_between(free, latest)):
        if task.end <= leave_by.get(task.to_location, NEVER):
            useful.append(task)
            allow(task.from_location, task.start)
    return useful[::-1]


@dataclass(frozen=True)
class _Finishing:
    so_far: Timeline
    bans: Sequence[Term]

    def _may_take(self, step: Step) -> bool:
        duty = self.so_far.duty
        is_able = step.role == "ride" or may_drive(duty, step.task)
        return is_able and not any(bans_step(term, duty, step) for term in self.bans)

    def best_arrivals(self, waiting: dict[str, list[_Way]], step: Step) -> Collection[_Way]:
        """The legal positions after the step: the most rested one for each piece and count of breaks."""
        problem, task = self.so_far.problem, step.task
        enough = max((rule.count for rule in problem.rules.breaks), default=0)
        if deadlines := break_deadlines(problem, self.so_far.duty):
            enough = max(enough, self.so_far.position.breaks + len(deadlines))
        has_pieces = problem.rules.max_piece is not None
        arrivals: dict[tuple[int, int], _Way] = {}
        ways = (
            way
            for place, travel in problem._ways_into(task.from_location)
            for way in waiting.get(place, ())
            if way[0].free + travel <= task.start
        )
        for position, work in ways if self._may_take(step) else ():
            timeline = self.so_far.resumed(position)
            timeline.take(step)
            if timeline.legal and not any(bans_connections(term, timeline) for term in self.bans):
                after = timeline.position
                key = min(after.breaks, enough), after.piece if has_pieces else task.start
                if (*key, after.rested) == (enough, task.start, task.start):  # none can be better
                    return [(after, (*work, step))]
                if key not in arrivals or after.rested > arrivals[key][0].rested:
                    arrivals[key] = after, (*work, step)
        return arrivals.values()

    def ends_legally(self, position: Position, work: Work) -> bool:
        timeline = self.so_far.resumed(position)
        timeline.sign_off()
        return timeline.legal and all(breach.excuse for breach in find_bans(self.bans, timeline, work))
