"""A lower bound on the reduced cost of the rest of a path, from each member of a split."""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Floats, Ints, Records, inner, record
from crewplug.engine.master.planning_features import Features
from crewplug.engine.network.duties import END
from crewplug.engine.network.planning_network import UNSET, Network, may_close, may_follow
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.pricing.extension import band_cost

MEMBER = record(
    drive="f8",
    ride="f8",
    closing="f8",
    best="f8",
    best_cost="f8",
    label="i4",
    count="i4",
    uses="i4",
    first_lane="i4",
)


class Table(NamedTuple):
    """By member. `labels` has `width` places for each, then two to work in."""

    nodes: Ints
    members: Records
    ahead: Floats
    with_meal: Floats  # as `ahead`, for a path whose meal is still to come
    labels: Records
    width: int
    place: Ints  # by node
    lane_seconds: int


@inner
def look_back(network: Network, features: Features, prize: Floats, split: Any, table: Table) -> None:
    """The least reduced cost after each member, by deadline, with no regard to breaks, driving or borders."""
    bands, ahead = network.bands[split.first_band : split.end_band], table.ahead
    for at in range(len(table.nodes) - 1, -1, -1):
        index, member = table.nodes[at], table.members[at]
        node, trip = network.nodes[index], network.trips[split.group, index]
        visit, end = (
            prize[features.visits + split.group * features.tasks + node.task],
            trip.returns + split.sign_off,
        )
        costs = network.task_costs[split.profile, node.task]
        member.drive = costs[DRIVE] - visit - prize[features.steps + 2 * node.task + DRIVE]
        member.ride = costs[RIDE] - visit - prize[features.steps + 2 * node.task + RIDE]
        member.closing = np.inf
        if may_close(split, node, trip):
            member.closing = trip.close_cost + band_cost(bands, END, end) + split.per_second * end
        closing = member.closing - prize[features.closes + split.group * features.nodes + index]
        member.first_lane = -(-node.end // table.lane_seconds)
        in_time = lane_of(table, at, end)
        for lane in range(ahead.shape[1]):
            ahead[at, lane] = closing if lane >= in_time else np.inf
        for number in range(network.first_arc[index], network.first_arc[index + 1]):
            arc = network.arcs[number]
            head = table.place[arc.head]
            if head != NONE and may_follow(split, arc, network.nodes[arc.head].start - node.end):
                cost = (
                    arc.cost
                    - prize[features.arcs + number]
                    + min(table.members[head].drive, table.members[head].ride)
                )
                _lower(ahead[at], ahead[head], table.members[head].first_lane - member.first_lane, cost)
                if split.meal != UNSET:
                    _look_for_meal(split, table, arc, node, network.nodes[arc.head], at, cost)


@inner
def lane_of(table: Table, at: int, deadline: int) -> int:
    return int(-(-deadline // table.lane_seconds) - table.members[at].first_lane)


@inner
def _lower(bounds: Floats, later: Floats, shift: int, cost: float) -> None:
    shifted = bounds[shift:]
    for lane in range(len(shifted)):
        through = cost + later[lane]
        shifted[lane] = through if through < shifted[lane] else shifted[lane]


@inner
def _look_for_meal(split: Any, table: Table, arc: Any, before: Any, after: Any, at: int, cost: float) -> None:
    """Any long enough gap may hold it here, which is more than the rules allow."""
    head, gap, with_meal = table.place[arc.head], after.start - before.end, table.with_meal
    shift = table.members[head].first_lane - table.members[at].first_lane
    _lower(with_meal[at], with_meal[head], shift, cost)
    if gap >= max(split.meal_gap, arc.travel + split.meal) and max(before.walk_out, after.walk_in) != UNSET:
        fed = (
            after.start
            if split.meal_offset == UNSET
            else before.end
            + max(before.walk_out, after.walk_in)
            + arc.travel
            + split.meal_offset
            + split.meal
        )
        last = max(0, lane_of(table, head, fed + split.max_after_meal))
        for lane in range(
            max(shift, lane_of(table, at, before.end - split.max_before_meal + split.max_duty)),
            with_meal.shape[1],
        ):
            with_meal[at, lane] = min(with_meal[at, lane], cost + table.ahead[head, min(lane - shift, last)])
