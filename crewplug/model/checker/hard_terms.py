"""The definition of what hard terms forbid."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from crewplug.model.checker.duty import Breach, Timeline
from crewplug.model.terms import (
    Assignment,
    ByEnd,
    ByLength,
    ByStart,
    Connection,
    PerConnection,
    PerDuty,
    PerSuccession,
    PerTask,
    Succession,
    Term,
    WholeDuty,
    WorkedDuty,
    amount,
    bands,
    group_of,
)
from crewplug.model.times import MINUTE, format_time
from crewplug.model.work import Duty, Step, Work


def find_bans(terms: Sequence[Term], timeline: Timeline, work: Work) -> list[Breach]:
    """The breaches of hard terms in a duty that has been walked to its end."""
    return [breach for term in terms if term.hard for breach in _bans(term, timeline, work)]


def bans_step(term: Term, duty: Duty, step: Step) -> bool:
    if not (isinstance(term, PerTask) and term.hard):
        return False
    is_new = all(task is not step.task for task, _ in duty.work)
    return amount(term, Assignment(step.task, step.role, is_new, group_of(term, duty))) > 0


def bans_connections(term: Term, timeline: Timeline) -> bool:
    return isinstance(term, PerConnection) and bool(find_bans([term], timeline, ()))


def _as_a_move(way: Connection) -> str:
    move = f"transfer from {way.from_location} to" if way.is_transfer else "change vehicles at"
    return f"{move} {way.to_location}"


def _bans(term: Term, timeline: Timeline, work: Work) -> Iterator[Breach]:
    duty, start, end, now = timeline.duty, timeline.start, timeline.end, timeline.now

    def breach(message: str, task_id: str | None = None, excess: int = 0, past: bool = False) -> Breach:
        minutes = excess / MINUTE if excess else None
        return Breach(duty.id, term.name, message, task_id, minutes, "past" if past else None, by_term=True)

    def outside(term: ByStart | ByEnd | ByLength, time: int, verb: str, past: bool = False) -> list[Breach]:
        excess = max((band._beyond(time) for band in bands(term, duty)), default=0)
        return [breach(f"may not {verb} {format_time(time)}", None, excess, past)] if excess > 0 else []

    match term:
        case PerDuty() if amount(term, duty):
            yield breach("may not be changed")
        case PerTask():
            for task, role in (step for step in work if bans_step(term, duty, step)):
                yield breach(f"may not {role} {task.id}", task.id, past=task.start < now)
        case PerConnection():
            ways = (way for way in timeline.connections if amount(term, way))
            yield from (breach(f"may not {_as_a_move(way)}", past=way.past) for way in ways)
        case PerSuccession():
            yield from (
                breach(f"may not take {after.id} after {before.id}", after.id, past=after.start < now)
                for (before, _), (after, _) in pairwise(work)
                if amount(term, Succession(before, after))
            )
        case ByStart():
            yield from outside(term, start, "start at", past=start < now)
        case ByEnd():
            yield from outside(term, end, "end at")
        case ByLength():
            yield from outside(term, end - start, "last")
        case WholeDuty() if amount(term, WorkedDuty(duty, work, start, end, timeline.position.breaks)):
            yield breach("may not hold this work")
