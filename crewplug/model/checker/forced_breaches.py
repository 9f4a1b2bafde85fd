"""When a breach is forced on a driver: the duty is under way, and it has no legal way to finish.

For example, a driver is at the far end of the line when the train back is cancelled, and the next one arrives
after the latest end of the duty. The plan is still legal if the driver rides that train home. To be sure that
nothing better exists, the checker searches for a legal finish, with a small labelling algorithm of its own.

Two arguments describe the rest of the plan throughout. `driven` holds the tasks that have a driver, which
this duty could ride. `closed` holds those of its original tasks that it cannot be asked to take back.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from crewplug.model.checker.duty import Position, Timeline, break_deadlines, walk, walk_to_last_task
from crewplug.model.checker.hard_terms import bans_connections, bans_step, find_bans
from crewplug.model.checker.partial_duties import PartialDuties, PartialDuty
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.pins import kept_steps, locked_steps, may_have_to_change, required_steps
from crewplug.model.rules.time_limits import latest_ends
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
    """Whether `work` may break rules, because the rest of the plan leaves the duty no legal way to finish."""
    past = problem.past(duty.work)
    if not past or locked_steps(problem, duty):
        return False
    # A driver who is over the limits may travel home, but not drive.
    if any(step.role == "drive" for step in work[len(past) :]):
        return False
    # The duty can take a task back from its new driver, provided that this driver can ride it instead.
    lost_to_others = () if can_always_ride(problem, terms) else driven
    if can_stay_unchanged(problem, duty, driven, {*lost_to_others, *closed}):
        return False
    return legal_finish(problem, terms, duty, driven, closed) is None


def can_stay_unchanged(
    problem: Problem, duty: Duty, driven: Collection[Task], closed: Collection[Task]
) -> bool:
    """Whether the duty is not disrupted, its rides have drivers, and none of its own tasks is closed."""
    return not duty.disrupted and all(
        index_of(problem).may_be_ridden(task, driven) if role == "ride" else task not in closed
        for task, role in duty.work
        if task.start >= problem.now
    )


def can_always_ride(problem: Problem, terms: Sequence[Term]) -> bool:
    """Whether any duty that drives a task could ride it instead, and stay legal with the same times."""
    signs_on_alike = limits_of(problem).sign_on_ride == limits_of(problem).sign_on
    return (
        signs_on_alike and not index_of(problem).simultaneous_tasks and not any(term.hard for term in terms)
    )


def least_work(problem: Problem, terms: Sequence[Term], duty: Duty) -> Work:
    """The work of a duty that takes no more work: the tasks that it began before `now`.

    Its personal tasks are added, if they make a legal duty with no other task to help.
    """
    past = problem.past(duty.work)
    personal = [step for step in kept_steps(problem, duty) if step.task.personal]
    if not personal:
        return past
    if any(role == "ride" and task not in index_of(problem).needing_no_driver for task, role in personal):
        return past  # whether these steps are legal depends on another duty
    work = (*past, *personal)
    timeline = walk(problem, duty, work)
    is_legal = timeline.legal and all(ban.excuse for ban in find_bans(terms, timeline, work))
    return work if is_legal else past


def legal_finish(
    problem: Problem,
    terms: Sequence[Term],
    duty: Duty,
    driven: Collection[Task],
    closed: Collection[Task] = (),
) -> Work | None:
    """Some work with which a duty that is under way ends legally, or None if there is none.

    The search is exact, except that a hard `WholeDuty` term can make it miss a legal finish.
    """
    may_stop = may_have_to_change(problem, duty) or not kept_steps(problem, duty)
    if may_stop and not locked_steps(problem, duty):
        least = least_work(problem, terms, duty)
        so_far = walk_to_last_task(problem, duty, least, problem.now)
        if _Extender(so_far, [term for term in terms if term.hard]).ends_legally(so_far.position, least):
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
    """Some legal work that adds at least one step to `begun` and holds every required step, or None.

    It goes through the later tasks in order of time, and extends the partial duties found so far by each.
    The duty rides a task that has a driver, and drives one that has none.
    """
    if duty.end <= problem.now:
        return None
    so_far = walk_to_last_task(problem, duty, begun, problem.now)
    extender = _Extender(so_far, [term for term in terms if term.hard])
    latest_end = min(*latest_ends(problem, duty).values(), so_far.start + limits_of(problem).max_duty)
    required_roles = {step.task: step.role for step in required_steps(problem, duty) if step not in begun}
    partials = PartialDuties(problem, extender.most_breaks)
    partials.add(PartialDuty(so_far.position, begun))
    for task in _tasks_on_a_way_home(problem, duty, max(problem.now, so_far.position.free), latest_end):
        if task.rank <= begun[-1].task.rank:
            continue
        step = Step(task, "ride" if task in driven else "drive")
        if step.role == "ride":
            is_available = index_of(problem).may_be_ridden(task, driven)
        else:
            is_available = task not in closed or step not in duty.work
        required_role = required_roles.pop(task, None)
        may_take = is_available and required_role in (None, step.role)
        extended = extender.best_extensions(partials, step) if may_take else ()
        if required_role:  # the partial duties that do not hold this task are of no more use
            partials = PartialDuties(problem, extender.most_breaks)
        for partial in extended:
            if not required_roles and extender.ends_legally(partial.position, partial.work):
                return partial.work
            partials.add(partial)
    return None


def _tasks_on_a_way_home(problem: Problem, duty: Duty, earliest: int, latest_end: int) -> list[Task]:
    """The tasks after which the driver could still sign off in time, if there were no other rule."""
    tasks = index_of(problem).starting_between(earliest, latest_end)
    if problem.rules.may_end_elsewhere:
        return tasks
    leave_by: dict[str, int] = {}  # by place, the last time at which the driver can set out for home

    def leads_home(place: str, time: int) -> None:
        for origin, travel in index_of(problem).origins_of(place):
            leave_by[origin] = max(leave_by.get(origin, NEVER), time - travel)

    leads_home(duty.end_location, latest_end - limits_of(problem).sign_off)
    useful = []
    for task in reversed(tasks):
        if task.end <= leave_by.get(task.to_location, NEVER):
            useful.append(task)
            leads_home(task.from_location, task.start)
    return useful[::-1]


@dataclass(frozen=True)
class _Extender:
    """Extends the partial duties of one driver, with the checker's own walk as the test of what is legal."""

    so_far: Timeline
    hard_terms: Sequence[Term]

    @cached_property
    def most_breaks(self) -> int:
        """The largest number of breaks that any rule can ask of the duty."""
        problem = self.so_far.problem
        counts = [rule.count for rule in problem.rules.breaks]
        if deadlines := break_deadlines(problem, self.so_far.duty):
            counts.append(self.so_far.position.breaks + len(deadlines))
        return max(counts, default=0)

    def best_extensions(self, partials: PartialDuties, step: Step) -> Collection[PartialDuty]:
        """The legal partial duties that end with this step.

        Of those with the same number of breaks and the same start of their piece, only the one whose stretch
        began last is kept.
        """
        if not self._may_take(step):
            return ()
        task, most_breaks = step.task, self.most_breaks
        limits_pieces = self.so_far.problem.rules.max_piece is not None
        best: dict[tuple[int, int], PartialDuty] = {}
        for position, work in partials.worth_extending(task):
            timeline = self.so_far.resumed(position)
            timeline.take(step)
            if not timeline.legal or any(bans_connections(term, timeline) for term in self.hard_terms):
                continue
            after = timeline.position
            breaks = min(after.breaks, most_breaks)
            piece_start = after.piece_start if limits_pieces else task.start
            if breaks == most_breaks and piece_start == after.stretch_start == task.start:
                return [PartialDuty(after, (*work, step))]  # it dominates every other
            rival = best.get((breaks, piece_start))
            if rival is None or after.stretch_start > rival.position.stretch_start:
                best[breaks, piece_start] = PartialDuty(after, (*work, step))
        return best.values()

    def ends_legally(self, position: Position, work: Work) -> bool:
        timeline = self.so_far.resumed(position)
        timeline.sign_off()
        return timeline.legal and all(breach.excuse for breach in find_bans(self.hard_terms, timeline, work))

    def _may_take(self, step: Step) -> bool:
        duty = self.so_far.duty
        is_able = may_hold(duty, step) and (step.role == "ride" or may_drive(duty, step.task))
        return is_able and not any(bans_step(term, duty, step) for term in self.hard_terms)
