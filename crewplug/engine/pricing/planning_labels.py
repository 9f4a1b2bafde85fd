"""The labels of new duties: their resources, how the break and meal rules extend them, and dominance.

Pricing is a shortest path problem with resource constraints, as in Bach, Dollevoet and Huisman, section 5.2.
The paper does not list its resources, and these are crewplug's own. The rules that they enforce are defined
in `model/checker/new_duty.py`, which shares no code with this module.

A label stands for the beginning of a duty, up to some node. Its resources are deadlines and allowances, so
that more is always better. Each is cut off where it can no longer bind, at the latest end that `max_duty`
allows. Labels that differ only beyond that point are then equal, and one dominates the other.
"""

from typing import Any

import numpy as np

from crewplug.engine.kernels import NONE, Records, inner, record
from crewplug.engine.network.duties import LENGTH, START
from crewplug.engine.network.planning_network import TRANSFERS, UNSET
from crewplug.engine.pricing.extension import band_cost

LABEL = record(
    reduced_cost="f8",  # so far
    cost="f8",  # so far
    lower_bound="f8",  # the reduced cost plus the completion bound: no path from this label has a lower one
    start="i4",  # when the duty signs on
    break_deadline="i4",  # its next break must begin by then, or else the duty must end
    meal_deadline="i4",  # the latest end that the meal rule allows, if the duty takes no further meal
    driving_left="i4",  # the seconds that it may still drive
    breaks="i4",  # how many it has had, up to the most that any rule asks for
    was_abroad="i4",  # 1 once it has visited another country
    step="i4",  # its node and role
    parent="i4",  # the label that it extends, or NONE
)


@inner
def dominates(one: Any, other: Any) -> bool:
    """Whether `one` makes `other`, a label on the same node, needless.

    It does if it is no worse in the reduced cost and in every resource. Each legal way to finish `other` is
    then legal for `one` too, and gives a reduced cost that is no higher:

    - A later start makes the duty shorter. That eases `max_duty`, the rules on how many breaks it needs and
      `max_before_meal`. It never costs more from here on, since a cost by length may only rise, and whatever
      depends on the start alone is already in the reduced cost.
    - Later deadlines, more driving left and more breaks taken allow all that the other's do.
    - A duty of a cross-border subproblem must go abroad, so it is better to have been there.

    The comparisons are joined by `&`, which needs no branches.
    """
    return bool(
        (one.reduced_cost <= other.reduced_cost)
        & (one.start >= other.start)
        & (one.break_deadline >= other.break_deadline)
        & (one.meal_deadline >= other.meal_deadline)
        & (one.driving_left >= other.driving_left)
        & (one.breaks >= other.breaks)
        & (one.was_abroad >= other.was_abroad)
    )


@inner
def open_label(pricing: Any, bands: Records, access: Any, dual: float, label: Any) -> None:
    """Make `label` a duty that has just reached its first node from its base."""
    start = access.leaves - pricing.sign_on
    label.cost = (
        pricing.fixed_cost
        + access.opening_cost
        + band_cost(bands, START, start)
        - pricing.cost_per_second * start
    )
    label.reduced_cost, label.start, label.parent = label.cost - dual, start, NONE
    label.break_deadline = start + min(pricing.max_without_break, pricing.max_duty)
    longest_without_meal = pricing.max_duty if pricing.meal == UNSET else pricing.meal_over
    label.meal_deadline = start + min(longest_without_meal, pricing.max_duty)
    label.driving_left, label.breaks, label.was_abroad = pricing.max_driving, 0, 0


@inner
def take_pause(
    pricing: Any, arc: Any, tail: Any, head: Any, before_transfer: bool, most_breaks: int, label: Any
) -> None:
    """Extend a label over the gap between two tasks, in which it may take a break, its meal, or both.

    Both need a canteen. The pause is the time in the crew room: the gap, less any transfer and the walks
    there and back. A gap with a transfer counts only under `transfer_is_break`, and the pause then lies
    wholly before the transfer or wholly after it. A break or meal never harms a label, so it takes each one
    that it can.
    """
    walk = tail.destination_walk if before_transfer else head.origin_walk
    if walk == UNSET or (arc.kind == TRANSFERS and not pricing.transfer_is_break):
        return
    gap = head.start - tail.end
    start = tail.end + walk + (0 if before_transfer else arc.travel)
    end = start + gap - arc.travel - 2 * walk
    _take_break(pricing, start, end, most_breaks, label)
    if pricing.meal != UNSET and gap >= pricing.meal_gap:
        _take_meal(pricing, start, end, label)


@inner
def _take_break(pricing: Any, start: int, end: int, most_breaks: int, label: Any) -> None:
    """A pause of at least `min_break` that begins in time is a break, and restarts `max_without_break`."""
    if end - start >= pricing.min_break and start <= label.break_deadline:
        label.break_deadline = min(end + pricing.max_without_break, label.start + pricing.max_duty)
        label.breaks = min(label.breaks + 1, most_breaks)


@inner
def _take_meal(pricing: Any, start: int, end: int, label: Any) -> None:
    """Put the meal as late in the pause as the rules allow. The duty may end `max_after_meal` after it.

    It must fit in the pause, and begin within `max_before_meal` of the duty's start. Under `meal_offset`, it
    begins just that long after the pause does. A duty needs only one meal, so the latest possible one counts.
    """
    earliest, latest = start, min(end - pricing.meal, label.start + pricing.max_before_meal)
    if pricing.meal_offset != UNSET:
        earliest += pricing.meal_offset
        latest = min(latest, earliest)
    if earliest <= latest:
        allowed_end = min(latest + pricing.meal + pricing.max_after_meal, label.start + pricing.max_duty)
        label.meal_deadline = max(label.meal_deadline, allowed_end)


@inner
def cost_of_ending(pricing: Any, break_rules: Records, bands: Records, label: Any, end: int) -> float:
    """What the duty's length costs if it signs off at `end`, or infinity if the duty is not legal then."""
    length = end - label.start
    is_legal = end <= min(label.break_deadline, label.meal_deadline)  # neither is beyond `max_duty`
    is_legal &= label.was_abroad == pricing.crosses_border
    for index in range(len(break_rules)):
        rule = break_rules[index]
        is_legal &= length <= rule.over or label.breaks >= rule.count
    return band_cost(bands, LENGTH, length) if is_legal else np.inf
