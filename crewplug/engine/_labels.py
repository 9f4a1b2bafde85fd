"""Labels: partial duties, kept in linked lists that are sorted by cost and hold no dominated label."""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine._compiled import NONE, Records, inner, record

LABEL = record(
    cost="f8", start="i4", rested="i4", breaks="i4", task="i4", parent="i4", next="i4", expires="i4"
)
TALLY = record(
    cutoff="f8",  # a duty is of interest only below this reduced cost
    lost="f8",  # no dropped label could have led to a lower one
    used="i4",
    width="i4",  # the longest list
)


class State(NamedTuple):
    """A partial duty. A later start, a later rest and more breaks are each better."""

    cost: float
    start: int
    rested: int
    breaks: int


class Labels(NamedTuple):
    records: Records
    tally: Records  # one record


@inner
def state_of(cost: float, start: Any, rested: Any, breaks: Any) -> State:
    """Every state gets the same field types, so that each function of one is compiled once."""
    return State(cost, np.int64(start), np.int64(rested), np.int64(breaks))  # type: ignore[arg-type]


@inner
def create(labels: Labels, state: State, parent: int, task: int, expires: int) -> int:
    """Write a label into the next free record. It stays free unless `keep` or the caller claims it."""
    index: int = labels.tally[0].used
    label = labels.records[index]
    label.cost, label.start, label.rested, label.breaks = state.cost, state.start, state.rested, state.breaks
    label.parent, label.task, label.expires = parent, task, expires
    return index


@inner
def keep(labels: Labels, head: int, index: int, remaining: float) -> int:
    """Put a label into a list and return the list's head. `remaining` bounds the cost still to come."""
    records, tally = labels.records, labels.tally[0]
    label = records[index]
    before, after, place = NONE, head, 0
    while after != NONE and records[after].cost <= label.cost:
        if _no_worse(records[after], label):
            return head
        if records[after].cost == label.cost and _no_worse(label, records[after]):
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
        if not _no_worse(label, other):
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
def _no_worse(one: Any, other: Any) -> bool:
    return bool((one.rested >= other.rested) & (one.start >= other.start) & (one.breaks >= other.breaks))
