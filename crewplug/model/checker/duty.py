"""The definition of a legal duty in a repair.

The checker walks through a duty in order of time, as its driver would work it: sign on, take each task, sign
off. A `Timeline` records the walk, and notes a `Breach` wherever a rule is broken. Start at `walk`, then read
`Timeline.take` and `Timeline.sign_off_at`. Each rule has a method of its own. The break rule is stated in
`rules/breaks.py`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.breaks import breaks_needed, closing_transfer_is_break, is_break, stretch_excess
from crewplug.model.rules.recovery_period import is_new_after_recovery, must_recover
from crewplug.model.rules.standby import within
from crewplug.model.rules.time_limits import (
    earliest_starts,
    latest_end_by_duty_limits,
    latest_ends,
    sign_on_length,
    start_to_keep,
)
from crewplug.model.service_day import Span
from crewplug.model.terms import ConcessionKind, Connection
from crewplug.model.times import MINUTE, NEVER, format_time
from crewplug.model.work import Duty, Step, Task, Work, may_drive

Excuse = Literal["unchanged", "past", "forced"]
"""Why a legal plan may hold a breach: its duty is unchanged, it lies before `now`, or it is unavoidable."""

FORCIBLE_AT_A_TASK = ("max_without_break", "max_piece", "recovery_period")
"""Of the rules that are broken at a task, those that a driver can be forced to break.

A driver can work too long, but cannot make a connection that is too short.
"""

_BREAK_DEADLINES: WeakKeyDictionary[Problem, dict[Duty, list[int]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Breach:
    """A broken rule. A plan is legal when every breach in it has an excuse."""

    duty_id: str
    rule: str
    message: str  # follows the duty's id, as in "D1 ends too late"
    task_id: str | None = None
    minutes: float | None = None  # by how much
    excuse: Excuse | None = None
    by_term: bool = False  # the rule is a plugin's hard term, whose name may be anything


class Activity(NamedTuple):
    """One line of a duty as its driver reads it, such as a sign-on, a task or a break."""

    activity: str
    from_location: str
    to_location: str
    start: int
    end: int
    task_id: str | None = None


class Position(NamedTuple):
    """A driver's state part-way through a duty: all that the rules need to know of the steps so far."""

    place: str
    free: int  # when the last task, or the sign-on, ends
    stretch_start: int  # when the last break ended, or the duty's start if there was none
    breaks: int = 0
    last: Task | None = None
    piece_start: int = 0  # when the current piece of work on one vehicle began
    breaks_from_now: int = 0  # how many of the breaks come before a task that starts at `now` or later


@dataclass
class Timeline:
    """The record of a walk through one duty: its activities, connections, concessions and breaches so far.

    No transfer into a future task leaves before `now`. A breach at a task that began before `now` is excused:
    the methods' argument `past` says that this is so.
    """

    problem: Problem
    duty: Duty
    now: int
    start: int
    position: Position
    is_repair: bool = True  # False while an unchanged duty is walked as it was planned
    end: int = NEVER  # set by signing off
    concessions: list[ConcessionKind] = field(default_factory=list)
    activities: list[Activity] = field(default_factory=list)
    connections: list[Connection] = field(default_factory=list)
    breaches: list[Breach] = field(default_factory=list)

    @classmethod
    def sign_on(cls, problem: Problem, duty: Duty, start: int, now: int, seconds: int) -> "Timeline":
        """Begin a walk with a sign-on that takes `seconds`."""
        place, free = duty.start_location, start + seconds
        timeline = cls(problem, duty, now, start, Position(place, free, start))
        timeline.activities.append(Activity("sign-on", place, place, start, free))
        return timeline

    def resumed(self, position: Position) -> "Timeline":
        """A new walk through the same duty that goes on from this position, with nothing recorded yet."""
        return Timeline(self.problem, self.duty, self.now, self.start, position)

    @property
    def legal(self) -> bool:
        return all(breach.excuse for breach in self.breaches)

    def note(
        self, rule: str, message: str, task: Task | None = None, excess: int = 0, past: bool = False
    ) -> None:
        """Record a breach. `excess` is the number of seconds by which a limit is missed."""
        minutes = excess / MINUTE if excess else None
        self.breaches.append(
            Breach(self.duty.id, rule, message, task.id if task else None, minutes, "past" if past else None)
        )

    # Starting

    def check_start(self, first: Task) -> None:
        """`max_early_start` and `min_rest`: the duty does not start too early."""
        for rule, earliest in earliest_starts(self.problem, self.duty, self.now).items():
            if self.start < earliest:
                message = f"starts too early, at {format_time(self.start)}"
                self.note(rule, message, first, earliest - self.start, past=first.start < self.now)

    # Taking a task

    def take(self, step: Step) -> None:
        """Bring the driver to the next task, wait for it, and work it."""
        task, role = step
        _, free, stretch_start, breaks, last, piece_start, breaks_from_now = self.position
        past = task.start < self.now
        stays_on_vehicle = last is not None and self.problem.next_on_vehicle(last) is task

        if role == "drive" and not may_drive(self.duty, task):
            self._note_unqualified(task, past)
        self._connect(step, stays_on_vehicle, past)
        if (break_end := self._wait_for(task, past)) is not None:
            stretch_start, breaks = break_end, breaks + 1
            breaks_from_now += 0 if past else 1
        # A piece ends with a change of vehicle, or with a pause that is long enough for one.
        if not stays_on_vehicle or task.start - free >= limits_of(self.problem).min_connection:
            piece_start = task.start

        self._check_piece(piece_start, task, past)
        if not past and self.is_repair:
            self._check_recovery(task, breaks_from_now)
        self._check_stretch_to_task(stretch_start, task, past)

        self.activities.append(
            Activity(role, task.from_location, task.to_location, task.start, task.end, task.id)
        )
        free = max(free, task.end) if last else task.end  # an earlier task that overlaps it may end later
        self.position = Position(
            task.to_location, free, stretch_start, breaks, task, piece_start, breaks_from_now
        )

    def _note_unqualified(self, task: Task, past: bool) -> None:
        if lacking := ", ".join(sorted(task.requires - self.duty.qualifications)):
            self.note("qualification", f"drives {task.id} without {lacking}", task, past=past)
        else:
            self.note("qualification", f"drives {task.id}, which is for passengers only", task, past=past)

    def _connect(self, step: Step, stays_on_vehicle: bool, past: bool) -> None:
        """`transfer`, `sign_on` and `min_connection`: the driver reaches the task before it starts."""
        task, position = step.task, self.position
        place, ready, last = position.place, position.free, position.last
        if place != task.from_location:
            rule, ready = "transfer", self._transfer_to(task, past)
            kind: Literal["between", "opening"] = "between" if last else "opening"
            self.connections.append(Connection(kind, place, task.from_location, past))
        elif last is None:
            rule = "sign_on"
        else:
            rule = "min_connection"
            if not stays_on_vehicle:
                limits = limits_of(self.problem)
                ready += limits.min_ride_connection if step.role == "ride" else limits.min_connection
                self.connections.append(Connection("between", place, place, past))
        if task.start < ready:
            cause = f", since it overlaps {last.id}" if last and task.start < last.end else ""
            self.note(rule, f"cannot reach {task.id} in time{cause}", task, ready - task.start, past)

    def _transfer_to(self, task: Task, past: bool) -> int:
        """Take the transfer to the task's first place, and return when the driver is ready there."""
        origin, destination, free = self.position.place, task.from_location, self.position.free
        travel = self.problem.transfer(origin, destination)
        if travel is None:
            self.note("transfer", f"has no way from {origin} to {destination} for {task.id}", task, past=past)
            return free
        leaves = free if past else max(free, self.now)
        # Where a schedule leaves too little time, the transfer is shown in the time there is.
        shown_end = max(leaves, min(leaves + travel, task.start))
        self.activities.append(Activity("transfer", origin, destination, leaves, shown_end))
        return leaves + travel

    def _check_piece(self, piece_start: int, task: Task, past: bool) -> None:
        """`max_piece`: the driver does not stay on one vehicle too long."""
        if (excess := task.end - piece_start - limits_of(self.problem).max_piece) > 0:
            message = f"stays on one vehicle too long, up to the end of {task.id}"
            self.note("max_piece", message, task, excess, past)

    def _check_recovery(self, task: Task, breaks_from_now: int) -> None:
        """`recovery_period`: no new task starts after the period, and no planned break is postponed."""
        if not must_recover(self.problem, self.duty):
            return
        if is_new_after_recovery(self.problem, self.duty, task):
            self.note("recovery_period", f"takes the new task {task.id} after the recovery period", task)
        breaks_due = sum(deadline < task.end for deadline in break_deadlines(self.problem, self.duty))
        if breaks_from_now < breaks_due:
            self.note("recovery_period", f"postpones a planned break to work {task.id}", task)

    # The break rule, which `rules/breaks.py` states in full

    def _wait_for(self, task: Task, past: bool) -> int | None:
        """Spend the gap before a task. Return when its break ends, or None if it holds no break."""
        position, place = self.position, task.from_location
        if on_call := self._standby_before(task.start, past):
            return self._wait_on_call(on_call, place, task.start, past)
        if not is_break(self.problem, position.place, place, task.start - position.free):
            return None
        if (waiting_from := self._waiting_from()) < task.start:
            self.activities.append(Activity("break", place, place, waiting_from, task.start))
        return task.start

    def _check_stretch_to_task(self, stretch_start: int, task: Task, past: bool) -> None:
        """`max_without_break`: the stretch is not too long by the end of this task."""
        if (excess := stretch_excess(self.problem, stretch_start, task.end)) > 0:
            message = f"works too long without a break, up to the end of {task.id}"
            self.note("max_without_break", message, task, excess, past)

    def _check_last_stretch(self) -> None:
        """`max_without_break`: the stretch that ends with the sign-off is not too long."""
        position = self.position
        if (excess := stretch_excess(self.problem, position.stretch_start, self.end)) > 0:
            # If past work has already broken the rule, the driver need not work on just to fit in a break.
            past = (
                position.last is not None
                and position.last.start < self.now
                and stretch_excess(self.problem, position.stretch_start, position.free) > 0
            )
            message = "works too long without a break, up to sign-off"
            self.note("max_without_break", message, None, excess, past)

    def _check_break_count(self) -> None:
        """`breaks`: the duty holds the breaks that its length needs, less those that it may skip."""
        rules, taken = self.problem.rules, self.position.breaks
        needed = breaks_needed(rules, self.end - self.start)
        if (missing := needed - taken) > 0:
            self.concessions += ["skipped_break"] * min(missing, rules.skippable_breaks)
            if missing > rules.skippable_breaks:
                self.note("breaks", f"has {taken} of the {needed} breaks that its length needs")

    def _waiting_from(self) -> int:
        """When the driver begins to wait, which is after the gap's transfer if it has one."""
        free = self.position.free
        return max(free, self.activities[-1].end) if self.activities else free

    # Time on call, which is work and never a break

    def _standby_before(self, time: int, past: bool) -> Sequence[Span]:
        """The spans on call between the driver's position and this time.

        A repair may use future time on call for work or a break, so it sees only the spans before past tasks.
        """
        if self.is_repair and not past:
            return ()
        spans = index_of(self.problem).standby_time.get(self.duty.id)
        return within(spans, self.position.free, time) if spans else ()

    def _wait_on_call(self, on_call: Sequence[Span], place: str, gap_end: int, past: bool) -> int | None:
        """Spend a gap that holds time on call. Return when its last break ends, or None if it holds none.

        Each free part of the gap, before, between or after the spans on call, may be a break.
        """
        problem, origin = self.problem, self.position.place
        free, stretch_start = self.position.free, self.position.stretch_start
        waiting_from, break_end = self._waiting_from(), None
        waits: list[Activity] = []
        # An empty span at the gap's end closes the last free part.
        for start, end in (*on_call, (gap_end, gap_end)):
            if is_break(problem, origin, place, start - free):
                # Up to the first free part, the stretch was checked with the task before the gap.
                if waits and (excess := stretch_excess(problem, stretch_start, free)) > 0:
                    self.note("max_without_break", "is on call too long without a break", None, excess, past)
                stretch_start = break_end = start
                waits.append(Activity("break", place, place, max(free, waiting_from), start))
            waits.append(Activity("standby", place, place, max(start, waiting_from), end))
            free = end
        self.activities += [wait for wait in waits if wait.start < wait.end]
        return break_end

    def _wait_on_call_after_last_task(self) -> None:
        """Spend the planned time on call that lies between the last task and the way home."""
        place = self.position.place
        travel = self.problem.transfer(place, self.duty.end_location) or 0
        leaves = self.duty.end - limits_of(self.problem).sign_off - travel
        if on_call := self._standby_before(leaves, past=False):
            _, free = on_call[-1]
            break_end = self._wait_on_call(on_call, place, free, past=False)
            position = self.position._replace(free=free)
            if break_end is not None:
                position = position._replace(stretch_start=break_end, breaks=position.breaks + 1)
            self.position = position

    # Ending

    def sign_off(self) -> None:
        """End the duty at its `end_location`, or where the driver is if `may_end_elsewhere` allows that."""
        if not self.is_repair:
            self._wait_on_call_after_last_task()
        place, home = self.position.place, self.duty.end_location
        if place != home and self.problem.rules.may_end_elsewhere and not self._can_get_home():
            self.concessions.append("other_end")
            self.sign_off_at(place)
        else:
            self.sign_off_at(home)

    def sign_off_at(self, destination: str) -> None:
        """Take the closing transfer to this place, sign off, and check the rules on the duty as a whole."""
        place, arrives = self.position.place, self.position.free
        travel = self.problem.transfer(place, destination)
        if travel is None:
            self.note("transfer", f"ends at {place} with no way to {destination}")
        elif place != destination:
            leaves = max(self.position.free, self.now) if travel else self.position.free
            arrives = leaves + travel
            self.connections.append(Connection("closing", place, destination))
            self.activities.append(Activity("transfer", place, destination, leaves, arrives))
            place = destination
        self.end = arrives + limits_of(self.problem).sign_off
        self.activities.append(Activity("sign-off", place, place, arrives, self.end))

        if closing_transfer_is_break(self.problem, travel or 0):
            # The last stretch then ends with the last task, where it has been checked.
            self.position = self.position._replace(breaks=self.position.breaks + 1)
        else:
            self._check_last_stretch()
        self._check_end()
        self._check_length()
        self._check_break_count()

    def _check_end(self) -> None:
        """`max_overtime`, `min_rest` and `recovery_period`: the duty does not end too late."""
        for rule, latest in latest_ends(self.problem, self.duty).items():
            if self.end > latest:
                self.note(rule, f"ends too late, at {format_time(self.end)}", None, self.end - latest)

    def _check_length(self) -> None:
        """`duty_limits` and `max_duty`: the duty does not last too long."""
        length = self.end - self.start
        if (excess := self.end - latest_end_by_duty_limits(self.problem, self.start)) > 0:
            message = f"lasts too long for its time of day, {format_time(length)}"
            self.note("duty_limits", message, None, excess)
        if (excess := length - limits_of(self.problem).max_duty) > 0:
            self.note("max_duty", f"lasts too long, {format_time(length)}", None, excess)

    def _can_get_home(self) -> bool:
        """Whether a transfer brings the driver to the `end_location` by the duty's latest end.

        It does not count if going there is illegal while ending on the spot is legal.
        """
        problem, duty, place = self.problem, self.duty, self.position.place
        if problem.transfer(place, duty.end_location) is None:
            return False
        at_home = self._try_signing_off_at(duty.end_location)
        if at_home.end > min(latest_ends(problem, duty).values()):
            return False
        if not self.is_repair:  # the schedule's own times say where the duty ends
            return duty.repaired_end is None or at_home.end <= duty.repaired_end
        return at_home.legal or not self._try_signing_off_at(place).legal

    def _try_signing_off_at(self, place: str) -> "Timeline":
        trial = self.resumed(self.position)
        trial.sign_off_at(place)
        return trial


def walk(problem: Problem, duty: Duty, work: Work) -> Timeline:
    """Walk a changed duty from sign-on to sign-off. `work` is its new work, and is not empty."""
    timeline = walk_to_last_task(problem, duty, work, problem.now)
    timeline.sign_off()
    if duty.end <= problem.now <= work[-1].task.start:
        timeline.note("now", "takes more work after its planned end has passed")
    return timeline


def walk_as_planned(problem: Problem, duty: Duty) -> Timeline:
    """Walk a duty's original work, which is not empty, from sign-on to sign-off with no regard to `now`."""
    timeline = walk_to_last_task(problem, duty, duty.work, NEVER, duty.repaired_start, is_repair=False)
    timeline.sign_off()
    return timeline


def walk_to_last_task(
    problem: Problem, duty: Duty, work: Work, now: int, start: int | None = None, is_repair: bool = True
) -> Timeline:
    """Walk a duty from sign-on to the end of `work`, which is not empty, and do not sign off.

    The duty starts at `start` if that is given. Otherwise it keeps the start that it must keep, or signs on
    just in time for its first task.
    """
    first, sign_on = work[0].task, sign_on_length(problem, duty, work[0])
    kept_start = start_to_keep(problem, duty, now)
    if start is None:
        lead_time = sign_on + (problem.transfer(duty.start_location, first.from_location) or 0)
        start = first.start - lead_time if kept_start is None else kept_start
        if not is_repair:
            start = _start_for_standby_time(problem, duty, start, lead_time)
    timeline = Timeline.sign_on(problem, duty, start, now, sign_on)
    timeline.is_repair = is_repair
    if kept_start is None:
        timeline.check_start(first)
    for step in work:
        timeline.take(step)
    return timeline


def _start_for_standby_time(problem: Problem, duty: Duty, start: int, lead_time: int) -> int:
    """The start of a planned duty, moved earlier if the driver is on call before the first task."""
    on_call = within(index_of(problem).standby_time.get(duty.id, ()), duty.start, start)
    if not on_call:
        return start
    on_call_from, _ = on_call[0]
    return max(duty.start, on_call_from - lead_time)


def break_deadlines(problem: Problem, duty: Duty) -> Sequence[int]:
    """When each planned break that is not yet over begins. It is empty unless `recovery_period` binds.

    The changed duty must begin its first break from `now` on by the first of these times, and so on.
    """
    if not (must_recover(problem, duty) and duty.work):
        return ()
    known = _BREAK_DEADLINES.setdefault(problem, {})
    if duty not in known:
        timeline = walk_to_last_task(
            problem, duty, duty.work[:1], NEVER, duty.repaired_start, is_repair=False
        )
        deadlines = []
        for step in duty.work[1:]:
            before = timeline.position
            timeline.take(step)
            if timeline.position.breaks > before.breaks and step.task.start >= problem.now:
                deadlines.append(before.free)
        known[duty] = deadlines
    return known[duty]
