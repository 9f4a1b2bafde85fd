"""The definition of what hard terms forbid. A breach of a hard term is called a ban."""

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
    seconds_beyond,
)
from crewplug.model.times import MINUTE, format_time
from crewplug.model.work import Duty, Step, Work


def find_bans(terms: Sequence[Term], timeline: Timeline, work: Work) -> list[Breach]:
    """The breaches of hard terms in a duty that has been walked to its end."""
    return [breach for term in terms if term.hard for breach in _bans(term, timeline, work)]


def bans_step(term: Term, duty: Duty, step: Step) -> bool:
    """Whether the term is a hard `PerTask` term that forbids the duty this step."""
    if not (isinstance(term, PerTask) and term.hard):
        return False
    is_new = all(task is not step.task for task, _ in duty.work)
    return amount(term, Assignment(step.task, step.role, is_new, group_of(term, duty))) > 0


def bans_connections(term: Term, timeline: Timeline) -> bool:
    """Whether the term is a hard `PerConnection` term that forbids one of the connections so far."""
    return isinstance(term, PerConnection) and bool(find_bans([term], timeline, ()))


def _in_words(connection: Connection) -> str:
    if connection.is_transfer:
        return f"transfer from {connection.from_location} to {connection.to_location}"
    return f"change vehicles at {connection.to_location}"


def _bans(term: Term, timeline: Timeline, work: Work) -> Iterator[Breach]:
    duty, start, end, now = timeline.duty, timeline.start, timeline.end, timeline.now

    def breach(message: str, task_id: str | None = None, excess: int = 0, past: bool = False) -> Breach:
        minutes = excess / MINUTE if excess else None
        return Breach(duty.id, term.name, message, task_id, minutes, "past" if past else None, by_term=True)

    def in_a_band(term: ByStart | ByEnd | ByLength, time: int, verb: str, past: bool = False) -> list[Breach]:
        excess = max((seconds_beyond(band, time) for band in bands(term, duty)), default=0)
        return [breach(f"may not {verb} {format_time(time)}", None, excess, past)] if excess > 0 else []

    match term:
        case PerDuty() if amount(term, duty):
            yield breach("may not be changed")
        case PerTask():
            for task, role in (step for step in work if bans_step(term, duty, step)):
                yield breach(f"may not {role} {task.id}", task.id, past=task.start < now)
        case PerConnection():
            banned = (connection for connection in timeline.connections if amount(term, connection))
            yield from (breach(f"may not {_in_words(each)}", past=each.past) for each in banned)
        case PerSuccession():
            yield from (
                breach(f"may not take {after.id} after {before.id}", after.id, past=after.start < now)
                for (before, _), (after, _) in pairwise(work)
                if amount(term, Succession(before, after))
            )
        case ByStart():
            yield from in_a_band(term, start, "start at", past=start < now)
        case ByEnd():
            yield from in_a_band(term, end, "end at")
        case ByLength():
            yield from in_a_band(term, end - start, "last")
        case WholeDuty() if amount(term, WorkedDuty(duty, work, start, end, timeline.position.breaks)):
            yield breach("may not hold this work")
