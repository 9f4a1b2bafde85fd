"""Labels, and the dominance rule between them (van Dockum 2018, sections 5.3.1 and 5.3.4).

A *label* is a partial duty: a path from the duty's start to a task or a queue. It holds the path's reduced
cost so far, and the *resources* that decide how it may go on. The thesis has two resources, the number of
breaks and the time since the last one. crewplug adds the duty's start, its deadline and the start of its
piece of work.

The labels at one task, or in one queue, form a linked list that is sorted by cost. `dominates` says when one
makes another needless, and `insert_label` then drops that one. Quick pricing also cuts each list to a *beam
width*. Whenever a label is dropped for any reason but true dominance or the cutoff, `dropped_bound` notes the
best that it could have led to, so pricing still returns a true bound. The exceptions are soft dominance and
`longest_wait`, which apply only to quick pricing, from which no bound is taken.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Records, inner, record
from crewplug.engine.parameters import PRICING

EXACT = 1 << 30  # a beam width that drops no label
_MAX_STRICT_LABELS = PRICING.max_labels_under_strict_dominance

LABEL = record(
    cost="f8",  # the reduced cost so far
    start="i4",  # when the duty starts
    stretch_start="i4",  # when the present stretch without a break began
    breaks="i4",  # how many breaks it has had
    piece_start="i4",  # when the present piece of work began
    deadline="i4",  # when the duty must end, given its start
    task="i4",  # the task that it has reached, or NONE while it is in a queue
    role="i4",  # DRIVE, RIDE or EITHER, on that task
    parent="i4",  # the label at the task before, or NONE
    next="i4",  # the next label in its list, or NONE
    expires="i4",  # in a queue: the latest start of a task that it may board
)
LABEL_CONTROL = record(
    cutoff="f8",  # only columns with a reduced cost below this are wanted; it falls as columns are found
    dropped_bound="f8",  # no label that was dropped without proof could have led to a lower reduced cost
    used="i4",  # how many records hold labels
    beam_width="i4",  # the most labels in one list
    break_tolerance="i4",  # see `dominates`
    # no label may go to this task or beyond, since it would skip one that the duty must hold
    task_limit="i4",
    needs_equal_resources="?",  # see `_drops_by_dominance`
)


class LabelState(NamedTuple):
    """The cost and resources of a partial duty. For every resource, a higher value is better."""

    cost: float  # the reduced cost so far
    start: int  # when the duty starts
    stretch_start: int  # when the present stretch without a break began
    breaks: int  # how many breaks it has had
    piece_start: int  # when the present piece of work began
    deadline: int  # when the duty must end, given its start


class Labels(NamedTuple):
    """One thread's memory for the labels of the duty that it is pricing."""

    records: Records  # of LABEL
    control: Records  # one record of LABEL_CONTROL


@inner
def make_state(
    cost: float, start: Any, stretch_start: Any, breaks: Any, piece_start: Any, deadline: Any
) -> LabelState:
    """Make a state whose fields always have the same types, so that kernels are compiled only once."""
    wide = (
        np.int64(start),
        np.int64(stretch_start),
        np.int64(breaks),
        np.int64(piece_start),
        np.int64(deadline),
    )
    return LabelState(cost, *wide)  # type: ignore[arg-type]


@inner
def advance_state(before: Any, cost: float, start: int, takes_break: bool, keeps_piece: bool) -> LabelState:
    """Return the state in which a label reaches a task that starts at `start`, by a connection of this cost.

    A break lasts until the task starts, so it starts a new stretch then, and adds one to the breaks.
    """
    stretch_start = start if takes_break else before.stretch_start
    piece_start = before.piece_start if keeps_piece else start
    breaks = before.breaks + takes_break
    return make_state(before.cost + cost, before.start, stretch_start, breaks, piece_start, before.deadline)


@inner
def create_label(labels: Labels, state: LabelState, parent: int, task: int, role: int, expires: int) -> int:
    """Write a label into the next free record, and return its index.

    The record stays free, and is overwritten by the next label, unless `insert_label` accepts it.
    """
    index: int = labels.control[0].used
    label = labels.records[index]
    store_state(label, state)
    label.parent, label.task, label.role, label.expires = parent, task, role, expires
    return index


@inner
def store_state(target: Any, state: LabelState) -> None:
    """Copy a state into any record that has its fields."""
    target.cost, target.start, target.stretch_start = state.cost, state.start, state.stretch_start
    target.breaks, target.piece_start, target.deadline = state.breaks, state.piece_start, state.deadline


@inner
def dominates(one: Any, other: Any, break_tolerance: int) -> bool:
    """Return whether the label `one` dominates `other`, given that it costs no more.

    Both are at the same task, or in the same queue. The caller compares the costs, since its list is sorted
    by them. `one` dominates if it is also no worse in each of the five resources:

    - its stretch without a break began no earlier, so it may work at least as long before the next break;
    - its piece of work began no earlier;
    - it has had at least as many breaks;
    - its duty started no earlier, so the duty is no longer, needs no more breaks and pays no more for length;
    - its deadline is no earlier.

    Every way to finish `other` is then open to `one` at no greater cost, so `other` can be dropped.
    `expires` is not compared. If `one` expires first, that is because its wait has become long enough for a
    break. Its copy in the queue that gives a break then dominates `other`.

    `break_tolerance` is 0 for this exact rule. Soft dominance (van Dockum 2018, section 5.4.2) makes it
    huge, which switches the first condition off.
    """
    # `&` in place of `and` spares the processor branches that it cannot predict.
    may_work_as_long = (
        (one.stretch_start + break_tolerance >= other.stretch_start)
        & (one.piece_start >= other.piece_start)
        & (one.breaks >= other.breaks)
    )
    return bool(may_work_as_long & (one.start >= other.start) & (one.deadline >= other.deadline))


@inner
def insert_label(labels: Labels, head: int, index: int, remaining: float) -> int:
    """Insert a label into the list at `head` unless it is dominated, and return the list's new head.

    `remaining` is the completion bound where the list is: a lower bound on the cost still to come.
    """
    records, control = labels.records, labels.control[0]
    label = records[index]
    # Walk past the labels that cost no more. Any of them may dominate the new one.
    before, after, rank = NONE, head, 0
    while after != NONE and records[after].cost <= label.cost:
        if _drops_by_dominance(records[after], label, control, remaining):
            return head
        is_tied = records[after].cost == label.cost
        if is_tied and _drops_by_dominance(label, records[after], control, remaining):
            break
        before, after, rank = after, records[after].next, rank + 1
    if rank >= control.beam_width or index == len(records) - 1:
        control.dropped_bound = np.minimum(control.dropped_bound, label.cost + remaining)
        return head
    if index == control.used:
        control.used += 1
    if before != NONE:
        records[before].next = index
    # Link in the dearer labels again, less those that the new one dominates or pushes out of the beam.
    last = label
    while after != NONE:
        other = records[after]
        if not _drops_by_dominance(label, other, control, remaining):
            rank += 1
            if rank >= control.beam_width:
                control.dropped_bound = np.minimum(control.dropped_bound, other.cost + remaining)
                break
            last.next = after
            last = other
        after = other.next
    last.next = NONE
    return index if before == NONE else head


@inner
def _drops_by_dominance(one: Any, other: Any, control: Any, remaining: float) -> bool:
    """Return whether `other`, which costs no less than `one`, is to be dropped in its favour.

    Where ending elsewhere can be cheaper than going home, a label may gain by having less time left. Exact
    pricing then drops a dominated label only if the resources are equal, until there are too many labels.
    """
    if not dominates(one, other, control.break_tolerance):
        return False
    if control.needs_equal_resources and not _has_equal_resources(one, other):
        if control.used < _MAX_STRICT_LABELS:
            return False
        control.dropped_bound = np.minimum(control.dropped_bound, other.cost + remaining)
    return True


@inner
def _has_equal_resources(one: Any, other: Any) -> bool:
    """Return whether the labels have the same ways to end their duty, and `one` may wait as long."""
    has_equal_breaks = (one.stretch_start == other.stretch_start) & (one.breaks == other.breaks)
    has_equal_times = (one.start == other.start) & (one.deadline == other.deadline)
    return bool(has_equal_breaks & (one.expires >= other.expires) & has_equal_times)
