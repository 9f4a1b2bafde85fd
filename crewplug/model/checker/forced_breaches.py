"""When a breach is forced on a driver: the duty is under way, and it has no legal way to finish."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from crewplug.model.checker.duty import Position, Timeline, begin, break_deadlines, walk
from crewplug.model.checker.hard_terms import bans_connections, bans_step, find_bans
from crewplug.model.checker.partial_duties import Waiting, Way
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.time_limits import (
    kept_steps,
    latest_ends,
    locked_steps,
    may_have_to_change,
    required_steps,
)
from crewplug.model.terms import Term
from crewplug.model.times import NEVER
from crewplug.model.work import Duty, Step, Task, Work, may_drive, may_hold


def is_forced(
    problem: Problem,
    terms: Sequence[Term],
    duty: Duty,
    work: Work,
    driven: Collection[Task],
    closed: Collection[Task] = (),
) -> bool:
    """Whether `work` may break rules, given the tasks that the rest of the plan drives.

    The duty need not take back a task in `closed`.
    """
    past = problem.past(duty.work)
    # A driver who is over the limits may travel home, but not drive.
    if not past or locked_steps(problem, duty) or any(step.role == "drive" for step in work[len(past) :]):
        return False
    # Whoever took one of its tasks would ride it instead.
    taken = () if can_always_ride(problem, terms) else driven
    if can_carry_on(problem, duty, driven, {*taken, *closed}):
        return False
    return legal_finish(problem, terms, duty, driven, closed) is None


def can_carry_on(problem: Problem, duty: Duty, driven: Collection[Task], closed: Collection[Task]) -> bool:
    """Whether the duty could stay unchanged."""
    return not duty.disrupted and all(
        index_of(problem).may_be_ridden(task, driven) if role == "ride" else task not in closed
        for task, role in duty.work
        if task.start >= problem.now
    )


def can_always_ride(problem: Problem, terms: Sequence[Term]) -> bool:
    """Whether a duty stays as it is in all else when it rides a task in place of driving it."""
    signs_on_alike = limits_of(problem).sign_on_ride == limits_of(problem).sign_on
    return signs_on_alike and not index_of(problem).other_posts and not any(term.hard for term in terms)


def least_work(problem: Problem, terms: Sequence[Term], duty: Duty) -> Work:
    """Of a duty that takes no more: its past, and its personal tasks if those alone are legal work."""
    past = problem.past(duty.work)
    personal = [step for step in kept_steps(problem, duty) if step.task.personal]
    if not personal or any(
        role == "ride" and task not in index_of(problem).needing_no_driver for task, role in personal
    ):
        return past
    work = (*past, *personal)
    timeline = walk(problem, duty, work)
    return work if timeline.legal and all(ban.excuse for ban in find_bans(terms, timeline, work)) else past


def legal_finish(
    problem: Problem,
    terms: Sequence[Term],
    duty: Duty,
    driven: Collection[Task],
    closed: Collection[Task] = (),
) -> Work | None:
    """Work with which a duty under way ends legally. Only a hard `WholeDuty` term can hide one."""
    may_stop = may_have_to_change(problem, duty) or not kept_steps(problem, duty)
    if may_stop and not locked_steps(problem, duty):
        least = least_work(problem, terms, duty)
        so_far = begin(problem, duty, least, problem.now)
        if _Finishing(so_far, [term for term in terms if term.hard]).ends_legally(so_far.position, least):
            return least
    return finish_from(problem, terms, duty, problem.past(duty.work), driven, closed)


def finish_from(
    problem: Problem,
    terms: Sequence[Term],
    duty: Duty,
    begun: Work,
    driven: Collection[Task],
    closed: Collection[Task] = (),
) -> Work | None:
    """Legal work that goes on from these steps, and holds every later one that the duty must."""
    if duty.end <= problem.now:
        return None
    so_far = begin(problem, duty, begun, problem.now)
    search = _Finishing(so_far, [term for term in terms if term.hard])
    latest = min(*latest_ends(problem, duty).values(), so_far.start + limits_of(problem).max_duty)
    required = dict(step for step in required_steps(problem, duty) if step not in begun)
    waiting = Waiting(problem, search.enough_breaks)
    waiting.add(Way(so_far.position, begun))
    useful = _on_some_way_home(problem, duty, max(problem.now, so_far.position.free), latest)
    for task in (task for task in useful if task.rank > begun[-1].task.rank):
        step = Step(task, "ride" if task in driven else "drive")
        is_wanted = required.get(task, step.role) == step.role
        if step.role == "ride":
            is_open = index_of(problem).may_be_ridden(task, driven)
        else:
            is_open = task not in closed or step not in duty.work
        arrivals = search.best_arrivals(waiting, step) if is_wanted and is_open else ()
        if required.pop(task, None):  # no way may pass it by
            waiting = Waiting(problem, search.enough_breaks)
        for way in arrivals:
            if not required and search.ends_legally(way.position, way.work):
                return way.work
            waiting.add(way)
    return None


def _on_some_way_home(problem: Problem, duty: Duty, free: int, latest: int) -> list[Task]:
    """The tasks from which home could be reached in time if there were no other rule. No other can help."""
    if problem.rules.may_end_elsewhere:
        return index_of(problem).starting_between(free, latest)
    leave_by: dict[str, int] = {}

    def allow(place: str, time: int) -> None:
        for origin, travel in index_of(problem).ways_into(place):
            leave_by[origin] = max(leave_by.get(origin, NEVER), time - travel)

    allow(duty.end_location, latest - limits_of(problem).sign_off)
    useful = []
    for task in reversed(index_of(problem).starting_between(free, latest)):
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
        is_able = may_hold(duty, step) and (step.role == "ride" or may_drive(duty, step.task))
        return is_able and not any(bans_step(term, duty, step) for term in self.bans)

    @cached_property
    def enough_breaks(self) -> int:
        problem, counts = self.so_far.problem, [rule.count for rule in self.so_far.problem.rules.breaks]
        if deadlines := break_deadlines(problem, self.so_far.duty):
            counts.append(self.so_far.position.breaks + len(deadlines))
        return max(counts, default=0)

    def best_arrivals(self, waiting: Waiting, step: Step) -> Collection[Way]:
        """The legal positions after the step: the most rested one for each piece and count of breaks."""
        task, enough = step.task, self.enough_breaks
        has_pieces = self.so_far.problem.rules.max_piece is not None
        arrivals: dict[tuple[int, int], Way] = {}
        for position, work in waiting.worth_trying(task) if self._may_take(step) else ():
            timeline = self.so_far.resumed(position)
            timeline.take(step)
            if timeline.legal and not any(bans_connections(term, timeline) for term in self.bans):
                after = timeline.position
                key = min(after.breaks, enough), after.piece if has_pieces else task.start
                if (*key, after.rested) == (enough, task.start, task.start):  # none can be better
                    return [Way(after, (*work, step))]
                if key not in arrivals or after.rested > arrivals[key].position.rested:
                    arrivals[key] = Way(after, (*work, step))
        return arrivals.values()

    def ends_legally(self, position: Position, work: Work) -> bool:
        timeline = self.so_far.resumed(position)
        timeline.sign_off()
        return timeline.legal and all(breach.excuse for breach in find_bans(self.bans, timeline, work))
