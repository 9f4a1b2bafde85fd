"""Labels: their resources, extension and dominance."""

from typing import Any

import numpy as np

from crewplug.engine.kernels import NONE, Records, inner, record
from crewplug.engine.network.duties import LENGTH, START
from crewplug.engine.network.planning_network import TRANSFERS, UNSET, Network
from crewplug.engine.pricing.extension import band_cost

# Each limit is cut off at the path's deadline, so that one which cannot bind keeps no label alive.
LABEL = record(
    reduced="f8",
    cost="f8",
    promise="f8",  # no path through it has a lower reduced cost
    start="i4",
    rest_by="i4",
    may_drive="i4",
    fed_until="i4",  # the latest end that its best meal so far allows
    breaks="i4",
    was_abroad="i4",
    step="i4",
    parent="i4",
)


@inner
def _open(split: Any, bands: Records, trip: Any, prize: float, label: Any) -> None:
    start = trip.leaves - split.sign_on
    label.cost = split.cost + trip.open_cost + band_cost(bands, START, start) - split.per_second * start
    label.reduced, label.start, label.parent = label.cost - prize, start, NONE
    label.rest_by = start + min(split.max_without_break, split.max_duty)
    label.fed_until = start + (
        split.max_duty if split.meal == UNSET else min(split.meal_over, split.max_duty)
    )
    label.may_drive, label.breaks, label.was_abroad = split.max_driving, 0, 0


@inner
def _pause(
    split: Any, arc: Any, before: Any, after: Any, is_early: bool, most_breaks: int, label: Any
) -> None:
    walk, gap = before.walk_out if is_early else after.walk_in, after.start - before.end
    if walk == UNSET or (arc.kind == TRANSFERS and not split.transfer_is_break):
        return
    start, deadline = before.end + walk + (0 if is_early else arc.travel), label.start + split.max_duty
    end = start + gap - arc.travel - 2 * walk
    if end - start >= split.min_break and start <= label.rest_by:
        label.rest_by = min(end + split.max_without_break, deadline)
        label.breaks = min(label.breaks + 1, most_breaks)
    if split.meal != UNSET and gap >= split.meal_gap:
        latest = min(end - split.meal, label.start + split.max_before_meal)
        if split.meal_offset != UNSET:
            start += split.meal_offset
            latest = min(latest, start)
        if start <= latest:
            label.fed_until = max(label.fed_until, min(latest + split.meal + split.max_after_meal, deadline))


@inner
def _closing_cost(network: Network, split: Any, bands: Records, label: Any, end: int) -> float:
    is_legal = end <= min(label.rest_by, label.fed_until) and label.was_abroad == split.crosses_border
    for index in range(len(network.break_rules)):
        rule = network.break_rules[index]
        is_legal &= end - label.start <= rule.over or label.breaks >= rule.count
    return band_cost(bands, LENGTH, end - label.start) if is_legal else np.inf


@inner
def _dominates(one: Any, other: Any) -> bool:
    return bool(
        (one.reduced <= other.reduced)
        & (one.start >= other.start)
        & (one.rest_by >= other.rest_by)
        & (one.fed_until >= other.fed_until)
        & (one.may_drive >= other.may_drive)
        & (one.breaks >= other.breaks)
        & (one.was_abroad >= other.was_abroad)
    )
