"""The cheapest paths of a split, by labels that its outlook prunes."""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import EPSILON, NONE, Floats, Ints, inner, kernel
from crewplug.engine.master.planning_features import Features
from crewplug.engine.network.planning_network import TRANSFERS, UNSET, Network, may_follow, may_open
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.pricing.planning_completion_bounds import MEMBER, Table, lane_of, look_back
from crewplug.engine.pricing.planning_labels import LABEL, _closing_cost, _dominates, _open, _pause
from crewplug.model.rules.options import UNLIMITED

_LANES = 32  # deadlines for which a member's bound is worked out, from its end to a whole duty later
_MOST_REUSE = 1.0  # how often, on average, a further path's nodes may be in the paths already taken


class Found(NamedTuple):
    """By split and rank. Then by split, and at most 0: the least reduced cost, found and dropped."""

    cost: Floats
    length: Ints
    steps: Ints
    least: Floats
    dropped: Floats


@kernel
def price_splits(
    network: Network, features: Features, prize: Floats, splits: Index, width: int, found: Found
) -> None:
    place = np.full(len(network.nodes), NONE, np.int32)
    for rank, number in enumerate(splits):
        split = network.splits[number]
        nodes = network.members[network.first_member[number] : network.first_member[number + 1]]
        lanes = _LANES if split.max_duty < UNLIMITED else 2
        members, ahead = np.zeros(len(nodes), MEMBER), np.empty((len(nodes), lanes))
        labels = np.empty(len(nodes) * width + 2, LABEL)
        with_meal = np.full((len(nodes) * (split.meal != UNSET), lanes), np.inf)
        table = Table(
            nodes, members, ahead, with_meal, labels, width, place, split.max_duty // (lanes - 1) + 1
        )
        for at, node in enumerate(nodes):
            place[node] = at
        look_back(network, features, prize, split, table)
        found.dropped[rank] = _label(network, features, prize, split, prize[features.splits + number], table)
        found.least[rank] = _take_paths(table, found, rank)
        for node in nodes:
            place[node] = NONE


@inner
def _label(
    network: Network, features: Features, prize: Floats, split: Any, split_prize: float, table: Table
) -> float:
    """Returns the best promise of the labels that found no room."""
    bands, labels, dropped = network.bands[split.first_band : split.end_band], table.labels, 0.0
    moved, most_breaks = labels[-1], 0
    for rule in range(len(network.break_rules)):
        most_breaks = max(most_breaks, network.break_rules[rule].count)
    for at, index in enumerate(table.nodes):
        node, trip, member = network.nodes[index], network.trips[split.group, index], table.members[at]
        at_home = split.group * features.nodes + index
        if may_open(split, node, trip):
            _open(split, bands, trip, split_prize + prize[features.opens + at_home], moved)
            dropped = min(dropped, _arrive(network, split, table, at))
        first = at * table.width
        for label in range(first, first + member.count):
            cost = (
                _closing_cost(network, split, bands, labels[label], trip.returns + split.sign_off)
                + member.closing
            )
            reduced = labels[label].reduced + cost - prize[features.closes + at_home]
            if reduced < member.best:
                member.best, member.best_cost, member.label = reduced, labels[label].cost + cost, label
        for number in range(network.first_arc[index], network.first_arc[index + 1] * (member.count > 0)):
            arc = network.arcs[number]
            head, following = table.place[arc.head], network.nodes[arc.head]
            if head == NONE or not may_follow(split, arc, following.start - node.end):
                continue
            # A driver who transfers pauses either before it or after it.
            sites = 1 + (arc.kind == TRANSFERS and split.transfer_is_break != 0)
            for way in range(member.count * sites):
                label = first + way // sites
                labels[-1] = labels[label]
                moved.reduced += arc.cost - prize[features.arcs + number]
                moved.cost, moved.parent = moved.cost + arc.cost, label
                _pause(split, arc, node, following, way % sites == 1, most_breaks, moved)
                dropped = min(dropped, _arrive(network, split, table, head))
    return dropped


@inner
def _arrive(network: Network, split: Any, table: Table, at: int) -> float:
    """Put the last label on a member, in either role. Returns the promise of a label that found no room."""
    moved, label, member, index = table.labels[-1], table.labels[-2], table.members[at], table.nodes[at]
    node, deadline, dropped = network.nodes[index], moved.start + split.max_duty, 0.0
    if node.end > moved.rest_by:
        return dropped
    ahead = table.ahead[at, lane_of(table, at, moved.fed_until)] if node.end <= moved.fed_until else np.inf
    if moved.fed_until < deadline and node.end <= moved.start + split.max_before_meal:
        ahead = min(ahead, table.with_meal[at, lane_of(table, at, deadline)])
    promise = moved.reduced + ahead
    if promise + min(member.drive, member.ride) >= -EPSILON:
        return dropped
    for role in (DRIVE, RIDE):
        reduced = member.drive if role == DRIVE else member.ride
        may_drive = min(moved.may_drive - (node.end - node.start) * (role == DRIVE), deadline - node.end)
        if promise + reduced < -EPSILON and may_drive >= 0:
            table.labels[-2] = moved
            label.reduced, label.promise = moved.reduced + reduced, promise + reduced
            label.cost += network.task_costs[split.profile, node.task, role]
            label.may_drive, label.step = may_drive, index if role == DRIVE else ~index
            label.was_abroad |= network.trips[split.group, index].is_abroad
            dropped = min(dropped, _keep(table, at))
    return dropped


@inner
def _keep(table: Table, at: int) -> float:
    labels, member, first = table.labels, table.members[at], at * table.width
    new, place, worst = labels[-2], first, first
    while place < first + member.count:
        if _dominates(labels[place], new):
            return 0.0
        if _dominates(new, labels[place]):
            member.count -= 1
            labels[place] = labels[first + member.count]
        else:
            worst = place if labels[place].promise > labels[worst].promise else worst
            place += 1
    if member.count < table.width:
        labels[place] = new
        member.count += 1
        return 0.0
    dropped: float = max(new.promise, labels[worst].promise)
    if new.promise < dropped:
        labels[worst] = new
    return dropped


@inner
def _take_paths(table: Table, found: Found, rank: int) -> float:
    """The best path to each last node, less those much like cheaper ones. Returns the least reduced cost."""
    members, labels, least, taken = table.members, table.labels, 0.0, 0
    while taken < found.cost.shape[1]:
        best = 0
        for at in range(len(members)):
            best = at if members[at].best < members[best].best else best
        if members[best].best >= -EPSILON:
            break
        least, members[best].best = min(least, members[best].best), 0.0
        label, length, uses = members[best].label, 0, 0
        while label != NONE:
            length, uses, label = length + 1, uses + members[label // table.width].uses, labels[label].parent
        if uses <= _MOST_REUSE * length:
            found.cost[rank, taken], found.length[rank, taken] = members[best].best_cost, length
            label = members[best].label
            for position in range(length - 1, -1, -1):
                found.steps[rank, taken, position] = labels[label].step
                members[label // table.width].uses += 1
                label = labels[label].parent
            taken += 1
    return least
