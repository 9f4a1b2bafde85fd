"""The definition of a legal duty: walk it step by step and note each rule that it breaks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.standby import within
from crewplug.model.rules.time_limits import (
    earliest_starts,
    is_closed_to,
    is_recovering,
    latest_ends,
    limited_end,
    settled_start,
    sign_on_before,
)
from crewplug.model.service_day import Span
from crewplug.model.terms import ConcessionKind, Connection
from crewplug.model.times import MINUTE, NEVER, format_time, to_seconds
from crewplug.model.work import Duty, Step, Task, Work, may_drive

Excuse = Literal["unchanged", "past", "forced"]
FORCIBLE_AT_A_TASK = (
    "max_without_break",
    "max_piece",
    "recovery_period",
)  # the others cannot be worked at all

_BREAK_DEADLINES: WeakKeyDictionary[Problem, dict[Duty, list[int]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Breach:
    """A broken rule. A plan is legal when every breach in it has an excuse."""

    duty_id: str
    rule: str
    message: str
    task_id: str | None = None
    minutes: float | None = None
    excuse: Excuse | None = None
    by_term: bool = False  # the rule is a plugin's hard term, whose name may be anything


class Activity(NamedTuple):
    activity: str
    from_location: str
    to_location: str
    start: int
    end: int
    task_id: str | None = None


class Position(NamedTuple):
    """A driver part-way through a duty: where, free from when, and last rested when."""

    place: str
    free: int
    rested: int
    breaks: int = 0
    last: Task | None = None
    piece: int = 0  # when the piece of work on this vehicle began
    breaks_ahead: int = 0  # of `breaks`, those that end from `now` on


@dataclass
class Timeline:
    """A duty being walked. `now` binds transfers and the start, and excuses what lies before it."""

    problem: Problem
    duty: Duty
    now: int
    start: int
    position: Position
    is_repair: bool = True  # else the duty is being walked as it was planned
    end: int = NEVER
    concessions: list[ConcessionKind] = field(default_factory=list)
    activities: list[Activity] = field(default_factory=list)
    connections: list[Connection] = field(default_factory=list)
    breaches: list[Breach] = field(default_factory=list)

    @classmethod
    def sign_on(cls, problem: Problem, duty: Duty, start: int, now: int, seconds: int) -> "Timeline":
        place, free = duty.start_location, start + seconds
        timeline = cls(problem, duty, now, start, Position(place, free, rested=start))
        timeline.activities.append(Activity("sign-on", place, place, start, free))
        return timeline

    def resumed(self, position: Position) -> "Timeline":
        """The same duty from a position on, with a clean record."""
        return Timeline(self.problem, self.duty, self.now, self.start, position)

    @property
    def legal(self) -> bool:
        return all(breach.excuse for breach in self.breaches)

    def take(self, step: Step) -> None:
        task, limits = step.task, limits_of(self.problem)
        past = task.start < self.now
        if step.role == "drive" and not may_drive(self.duty, task):
            lacking = ", ".join(sorted(task.requires - self.duty.qualifications)) or "the right to"
            self.note("qualification", f"drives {task.id} without {lacking}", task, past=past)
        _, free, rested, breaks, last, piece, ahead = self.position
        if (break_ends := self._connect(step, past)) is not None:
            rested, breaks, ahead = break_ends, breaks + 1, ahead + (not past)
        if (
            not last
            or self.problem.next_on_vehicle(last) is not task
            or task.start - free >= limits.min_connection
        ):
            piece = task.start
        if (excess := task.end - piece - limits.max_piece) > 0:
            self.note("max_piece", f"stays on one vehicle too long at {task.id}", task, excess, past)
        if not past and self.is_repair and is_recovering(self.problem, self.duty):
            self._check_recovery(task, ahead)
        excess = task.end - rested - limits.max_without_break
        if excess > 0:
            self.note("max_without_break", f"works too long without a break at {task.id}", task, excess, past)
        self.activities.append(
            Activity(step.role, task.from_location, task.to_location, task.start, task.end, task.id)
        )
        free = max(free, task.end) if last else task.end  # an earlier task that overlaps it may end later
        self.position = Position(task.to_location, free, rested, breaks, task, piece, ahead)

    def _check_recovery(self, task: Task, breaks: int) -> None:
        if is_closed_to(self.problem, self.duty, task):
            self.note("recovery_period", f"takes {task.id}, after the recovery period", task)
        if breaks < sum(begins < task.end for begins in break_deadlines(self.problem, self.duty)):
            self.note("recovery_period", f"puts a planned break off for {task.id}", task)

    def _connect(self, step: Step, past: bool) -> int | None:
        """Bring the driver to the task. If the gap before it holds a break, say when that ends."""
        problem, limits, task, (place, free, _, _, last, *_) = (
            self.problem,
            limits_of(self.problem),
            step.task,
            self.position,
        )
        origin, ready = task.from_location, free
        stays = last is not None and problem.next_on_vehicle(last) is task
        if origin == place:
            rule, may_rest = "min_connection" if last else "sign_on", problem.has_canteen(place)
            if last and not stays:
                ready += limits.min_ride_connection if step.role == "ride" else limits.min_connection
        else:
            rule, may_rest = "transfer", problem.rules.transfer_is_break
            travel = problem.transfer(place, origin)
            if travel is None:
                self.note("transfer", f"has no way from {place} to {origin} for {task.id}", task, past=past)
            else:
                leaves = free if past else max(free, self.now)
                ready = leaves + travel
                # Where a schedule leaves too little time, the transfer is shown in the time there is.
                arrives = max(leaves, min(ready, task.start))
                self.activities.append(Activity("transfer", place, origin, leaves, arrives))
        if task.start < ready:
            cause = f", since it overlaps {last.id}" if last and task.start < last.end else ""
            self.note(rule, f"cannot reach {task.id} in time{cause}", task, ready - task.start, past)
        if (last and not stays) or origin != place:
            self.connections.append(Connection("between" if last else "opening", place, origin, past))
        if spans := self._standby_until(task.start, past):
            return self._stand_by(spans, task.start, origin, may_rest, past)
        is_break = may_rest and task.start - free >= limits.min_break
        settled = max(free, self.activities[-1].end) if self.activities else free
        if is_break and settled < task.start:
            self.activities.append(Activity("break", origin, origin, settled, task.start))
        return task.start if is_break else None

    def _standby_until(self, until: int, past: bool = False) -> list[Span]:
        """The standby time ahead of the driver. A repair frees what is still to come, for work or a break."""
        spans = index_of(self.problem).standby_time.get(self.duty.id)
        return within(spans, self.position.free, until) if spans and (past or not self.is_repair) else []

    def _stand_by(self, spans: list[Span], until: int, place: str, may_rest: bool, past: bool) -> int | None:
        """Wait through standby time. Only the time beside it can be a break; say when the last one ends."""
        limits, (_, free, rested, *_) = limits_of(self.problem), self.position
        settled = max(free, self.activities[-1].end) if self.activities else free
        break_ends = None
        waits: list[Activity] = []
        for start, end in (*spans, (until, until)):
            if may_rest and start - free >= limits.min_break:
                if waits and (excess := free - rested - limits.max_without_break) > 0:
                    self.note("max_without_break", "stands by too long without a break", None, excess, past)
                rested = break_ends = start
                waits.append(Activity("break", place, place, max(free, settled), start))
            waits.append(Activity("standby", place, place, max(start, settled), end))
            free = end
        self.activities += [wait for wait in waits if wait.start < wait.end]
        return break_ends

    def _stand_by_to_the_end(self) -> None:
        place, _, rested, breaks, *_ = self.position
        closing = limits_of(self.problem).sign_off + (
            self.problem.transfer(place, self.duty.end_location) or 0
        )
        if spans := self._standby_until(self.duty.end - closing):
            free = spans[-1][1]
            break_ends = self._stand_by(spans, free, place, self.problem.has_canteen(place), past=False)
            if break_ends is not None:
                rested, breaks = break_ends, breaks + 1
            self.position = self.position._replace(free=free, rested=rested, breaks=breaks)

    def sign_off(self) -> None:
        self._stand_by_to_the_end()
        place, home = self.position.place, self.duty.end_location
        if place != home and self.problem.rules.may_end_elsewhere and not self._can_get_home():
            self.concessions.append("other_end")
            home = place
        self._end_at(home)

    def _end_at(self, home: str) -> None:
        problem, limits = self.problem, limits_of(self.problem)
        place, free, rested, breaks, last, *_ = self.position
        travel, arrives = problem.transfer(place, home), free
        if travel is None:
            self.note("transfer", f"ends at {place} with no way to {home}")
        elif place != home:
            leaves = max(free, self.now) if travel else free
            arrives = leaves + travel
            self.connections.append(Connection("closing", place, home))
            self.activities.append(Activity("transfer", place, home, leaves, arrives))
            place = home
        self.end = arrives + limits.sign_off
        self.activities.append(Activity("sign-off", place, place, arrives, self.end))
        if problem.rules.transfer_is_break and travel and travel >= limits.min_break:
            self.position = self.position._replace(breaks=breaks + 1)
        elif (excess := self.end - rested - limits.max_without_break) > 0:
            # Past work that has already broken this rule must not force more work on the driver.
            past = last is not None and last.start < self.now and free - rested > limits.max_without_break
            self.note("max_without_break", "works too long without a break at sign-off", None, excess, past)
        self._check_length()

    def _can_get_home(self) -> bool:
        """By the duty's latest end, and breaking no rule that it would keep by ending where it is."""
        problem, duty, place = self.problem, self.duty, self.position.place
        if problem.transfer(place, duty.end_location) is None:
            return False
        home = self._ended_at(duty.end_location)
        if home.end > min(latest_ends(problem, duty).values()):
            return False
        if not self.is_repair:  # the schedule's own times say where the duty ends
            return duty.repaired_end is None or home.end <= duty.repaired_end
        return home.legal or not self._ended_at(place).legal

    def _ended_at(self, place: str) -> "Timeline":
        trial = self.resumed(self.position)
        trial._end_at(place)
        return trial

    def _check_length(self) -> None:
        limits, length = limits_of(self.problem), self.end - self.start
        for rule, latest in latest_ends(self.problem, self.duty).items():
            if self.end > latest:
                self.note(rule, f"ends too late, at {format_time(self.end)}", None, self.end - latest)
        if (excess := self.end - limited_end(self.problem, self.start)) > 0:
            self.note(
                "duty_limits", f"lasts too long for its time of day, {format_time(length)}", None, excess
            )
        if length > limits.max_duty:
            self.note("max_duty", f"lasts too long, {format_time(length)}", None, length - limits.max_duty)
        rules, taken = self.problem.rules.breaks, self.position.breaks
        needed = max((rule.count for rule in rules if length > to_seconds(rule.over)), default=0)
        self.concessions += ["skipped_break"] * min(
            max(0, needed - taken), self.problem.rules.skippable_breaks
        )
        if taken + self.problem.rules.skippable_breaks < needed:
            self.note("breaks", f"has {taken} of the {needed} breaks that its length needs")

    def note(
        self, rule: str, message: str, task: Task | None = None, excess: int = 0, past: bool = False
    ) -> None:
        minutes = excess / MINUTE if excess else None
        self.breaches.append(
            Breach(self.duty.id, rule, message, task.id if task else None, minutes, "past" if past else None)
        )


def begin(
    problem: Problem, duty: Duty, work: Work, now: int, start: int | None = None, is_repair: bool = True
) -> Timeline:
    """Walk a duty's work, which is not empty, up to its last task. `start` overrides the rules' start."""
    first, signing_on = work[0].task, sign_on_before(problem, duty, work[0])
    settled = settled_start(problem, duty, now)
    if start is None:
        travel = problem.transfer(duty.start_location, first.from_location) or 0
        start = first.start - travel - signing_on if settled is None else settled
        if not is_repair and (
            spans := within(index_of(problem).standby_time.get(duty.id, ()), duty.start, start)
        ):
            start = max(duty.start, spans[0][0] - travel - signing_on)
    timeline = Timeline.sign_on(problem, duty, start, now, signing_on)
    timeline.is_repair = is_repair
    for rule, earliest in earliest_starts(problem, duty, now).items() if settled is None else ():
        if start < earliest:
            message = f"starts too early, at {format_time(start)}"
            timeline.note(rule, message, first, earliest - start, past=first.start < now)
    for step in work:
        timeline.take(step)
    return timeline


def walk(problem: Problem, duty: Duty, work: Work) -> Timeline:
    """Walk the whole of a changed duty that has work."""
    timeline = begin(problem, duty, work, problem.now)
    timeline.sign_off()
    if duty.end <= problem.now <= work[-1].task.start:
        timeline.note("now", "takes more work after its planned end has passed")
    return timeline


def break_deadlines(problem: Problem, duty: Duty) -> Sequence[int]:
    """In a recovery: when each planned break that is not yet over begins. None may come later."""
    if not (is_recovering(problem, duty) and duty.work):
        return ()
    known = _BREAK_DEADLINES.setdefault(problem, {})
    if duty not in known:
        timeline, deadlines = (
            begin(problem, duty, duty.work[:1], NEVER, duty.repaired_start, is_repair=False),
            [],
        )
        for step in duty.work[1:]:
            before = timeline.position
            timeline.take(step)
            if timeline.position.breaks > before.breaks and step.task.start >= problem.now:
                deadlines.append(before.free)
        known[duty] = deadlines
    return known[duty]


def audit(problem: Problem, duty: Duty) -> Timeline:
    """Walk a duty's original work, which is not empty, as it was planned: with no regard to `now`."""
    timeline = begin(problem, duty, duty.work, NEVER, duty.repaired_start, is_repair=False)
    timeline.sign_off()
    return timeline
