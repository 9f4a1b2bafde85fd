"""Labels: partial duties, kept in linked lists that are sorted by cost and hold no dominated label."""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Records, inner, record

EXACT = 1 << 30  # a width that drops no label
_MOST_WITH_TIRED = 20_000  # labels of one duty

LABEL = record(
    cost="f8",
    start="i4",
    rested="i4",
    breaks="i4",
    piece="i4",
    deadline="i4",
    task="i4",
    role="i4",
    parent="i4",
    next="i4",
    expires="i4",
)
TALLY = record(
    cutoff="f8",  # a duty is of interest only below this reduced cost
    lost="f8",  # no dropped label could have led to a lower one
    used="i4",
    width="i4",  # the longest list
    leniency="i4",  # by how much a label's last rest may be older, and it still dominates
    reach="i4",  # the task after the next one that the duty must keep
    keeps_tired="?",  # a label with less time left may gain by that, so only one that is alike dominates it
)


class State(NamedTuple):
    """A partial duty. Every field but the cost is better the higher it is."""

    cost: float
    start: int
    rested: int
    breaks: int
    piece: int  # when its piece of work began
    deadline: int  # when it must end, given its start


class Labels(NamedTuple):
    records: Records
    tally: Records  # one record


@inner
def state_of(cost: float, start: Any, rested: Any, breaks: Any, piece: Any, deadline: Any) -> State:
    """Every state gets the same field types, so that each function of one is compiled once."""
    wide = np.int64(start), np.int64(rested), np.int64(breaks), np.int64(piece), np.int64(deadline)
    return State(cost, *wide)  # type: ignore[arg-type]


@inner
def moved_on(before: Any, cost: float, start: int, rests: bool, keeps_piece: bool) -> State:
    """A label or state as it reaches a task that starts at `start`."""
    rested, piece = start if rests else before.rested, before.piece if keeps_piece else start
    return state_of(before.cost + cost, before.start, rested, before.breaks + rests, piece, before.deadline)


@inner
def create(labels: Labels, state: State, parent: int, task: int, role: int, expires: int) -> int:
    """Write a label into the next free record. It stays free unless `keep` or the caller claims it."""
    index: int = labels.tally[0].used
    label = labels.records[index]
    store(label, state)
    label.parent, label.task, label.role, label.expires = parent, task, role, expires
    return index


@inner
def store(target: Any, state: State) -> None:
    target.cost, target.start, target.rested = state.cost, state.start, state.rested
    target.breaks, target.piece, target.deadline = state.breaks, state.piece, state.deadline


@inner
def keep(labels: Labels, head: int, index: int, remaining: float) -> int:
    """Put a label into a list and return the list's head. `remaining` bounds the cost still to come."""
    records, tally = labels.records, labels.tally[0]
    label = records[index]
    before, after, place = NONE, head, 0
    while after != NONE and records[after].cost <= label.cost:
        if _replaces(records[after], label, tally, remaining):
            return head
        if records[after].cost == label.cost and _replaces(label, records[after], tally, remaining):
            break
        before, after, place = after, records[after].next, place + 1
    if place >= tally.width or index == len(records) - 1:
        tally.lost = np.minimum(tally.lost, label.cost + remaining)
        return head
    if index == tally.used:
        tally.used += 1
    if before != NONE:
        records[before].next = index
    last = label
    while after != NONE:
        other = records[after]
        if not _replaces(label, other, tally, remaining):
            place += 1
            if place >= tally.width:
                tally.lost = np.minimum(tally.lost, other.cost + remaining)
                break
            last.next = after
            last = other
        after = other.next
    last.next = NONE
    return index if before == NONE else head


@inner
def _replaces(one: Any, other: Any, tally: Any, remaining: float) -> bool:
    """Whether `other`, which costs no less, is dropped for `one`."""
    if not _no_worse(one, other, tally.leniency):
        return False
    if tally.keeps_tired and not _is_alike(one, other):
        if tally.used < _MOST_WITH_TIRED:
            return False
        tally.lost = np.minimum(tally.lost, other.cost + remaining)
    return True


@inner
def _is_alike(one: Any, other: Any) -> bool:
    is_as_rested = (
        (one.rested == other.rested) & (one.breaks == other.breaks) & (one.expires >= other.expires)
    )
    return bool(is_as_rested & (one.start == other.start) & (one.deadline == other.deadline))


@inner
def _no_worse(one: Any, other: Any, leniency: int) -> bool:
    is_as_fresh = (
        (one.rested + leniency >= other.rested) & (one.piece >= other.piece) & (one.breaks >= other.breaks)
    )
    return bool(is_as_fresh & (one.start >= other.start) & (one.deadline >= other.deadline))
