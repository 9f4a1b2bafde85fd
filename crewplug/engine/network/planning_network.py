"""Tasks as nodes in order of time, the arcs between them, and the splits that are priced one by one.

A split holds the paths of one group (a base, or a type of engine) that obey one set of rules and start in one
span of time. A path's step `n` drives node `n`, and `~n` rides it.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import Flags, Floats, Ints, Records, inner, kernel, record
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.model.rules.bases import DutyRules

FOREVER = 10**9
UNSET = -1
STAYS, CHANGES, TRANSFERS = range(3)

# A task of a cycle may have a second node, one cycle later. A walk is UNSET where there is no canteen.
NODE = record(task="i4", start="i4", end="i4", origin="i4", destination="i4", walk_in="i4", walk_out="i4")
ARC = record(cost="f8", tail="i4", head="i4", travel="i4", kind="i4")
# By group and node: the way from home to it, and back.
TRIP = record(open_cost="f8", close_cost="f8", leaves="i4", returns="i4", is_abroad="?")
SPLIT = record(
    cost="f8",
    per_second="f8",
    group="i4",
    profile="i4",
    first_band="i4",
    end_band="i4",
    opens_from="i4",  # when its first task starts
    opens_before="i4",
    closes_after="i4",  # when its last task ends
    closes_by="i4",
    crosses_border="?",
    **{name: "i4" for name in DutyRules._fields if not name.startswith("night")},
)


class Network(NamedTuple):
    """Arcs are in order of tail and head. `first_member` says where each split's `members` begin."""

    nodes: Records
    arcs: Records
    first_arc: Index
    trips: Records
    splits: Records
    bands: Records
    break_rules: Records
    task_costs: Floats  # by profile, task and role
    members: Ints
    first_member: Index
    most_steps: int

    def owners(self) -> Index:
        """The split of each member."""
        return np.repeat(np.arange(len(self.splits)), np.diff(self.first_member))

    def only(self, members: Flags) -> "Network":
        kept, is_alive = self.members[members], np.zeros(len(self.nodes), np.bool_)
        is_alive[kept] = True
        arcs = self.arcs.compress(is_alive[self.arcs["tail"]] & is_alive[self.arcs["head"]])
        return self._replace(
            arcs=arcs,
            first_arc=_first_arcs(arcs, len(self.nodes)),
            members=kept,
            first_member=np.concatenate(([0], np.cumsum(members)))[self.first_member],
        )


def build_network(nodes: Records, arcs: Records, **parts: Any) -> Network:
    """Each split keeps the nodes that one of its paths could hold (Bach et al., section 5.2)."""
    arcs = arcs[np.lexsort((arcs["head"], arcs["tail"]))].astype(ARC)
    members, first = np.zeros(0, np.int32), np.zeros(0, np.int64)
    shortest_first = np.cumsum(np.sort(nodes["end"] - nodes["start"]))
    most_steps = int(np.searchsorted(shortest_first, parts["splits"]["max_duty"].max(initial=0), "right"))
    network = Network(
        nodes,
        arcs,
        _first_arcs(arcs, len(nodes)),
        members=members,
        first_member=first,
        most_steps=most_steps,
        **parts,
    )
    starts, found = np.ascontiguousarray(nodes["start"]), []
    for number, split in enumerate(network.splits):
        low, high = np.searchsorted(
            starts, [split["opens_from"], int(split["opens_before"]) + split["max_duty"]]
        )
        found.append(low + np.flatnonzero(_reach(network, number, low, high)))
    return network._replace(
        members=np.concatenate([members, *found]).astype(np.int32),
        first_member=np.cumsum([0, *map(len, found)]),
    )


def link(nodes: Records, ways: Mapping[tuple[int, int], int], longest_wait: int) -> Records:
    """An arc for each pair of nodes that a way, with its seconds, joins in time."""
    return np.concatenate([np.zeros(0, ARC), *_link(nodes, ways, longest_wait)]).astype(ARC)


def _link(nodes: Records, ways: Mapping[tuple[int, int], int], longest_wait: int) -> Iterator[Records]:
    for (origin, destination), travel in ways.items():
        tails, heads = (
            np.flatnonzero(nodes["destination"] == origin),
            np.flatnonzero(nodes["origin"] == destination),
        )
        free, starts = nodes["end"][tails].astype(np.int64), nodes["start"][heads]
        # The second search keeps tasks of no length from leading back to themselves.
        first = np.maximum(np.searchsorted(starts, free + travel), np.searchsorted(heads, tails + 1))
        counts = np.maximum(np.searchsorted(starts, free + longest_wait, "right") - first, 0)
        arcs = np.zeros(counts.sum(), ARC)
        arcs["tail"], arcs["head"] = np.repeat(tails, counts), heads[spans(first, counts)]
        arcs["travel"], arcs["kind"] = travel, CHANGES if origin == destination else TRANSFERS
        yield arcs


def spans(first: Index, counts: Index) -> Index:
    """Each `first[i] : first[i] + counts[i]`, in a row."""
    return np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def _first_arcs(arcs: Records, nodes: int) -> Index:
    return np.concatenate(([0], np.cumsum(np.bincount(arcs["tail"], minlength=nodes))))


@inner
def may_open(split: Any, node: Any, trip: Any) -> bool:
    return bool(split.opens_from <= node.start < split.opens_before and trip.open_cost < np.inf)


@inner
def may_close(split: Any, node: Any, trip: Any) -> bool:
    return bool(split.closes_after < node.end <= split.closes_by and trip.close_cost < np.inf)


@inner
def may_follow(split: Any, arc: Any, gap: int) -> bool:
    return bool(gap <= split.max_wait and (arc.kind != CHANGES or gap >= split.min_connection))


@kernel
def _reach(network: Network, number: int, low: int, high: int) -> Flags:
    """Column 0 is about all paths to or from a node, and column 1 about those that go abroad."""
    split, nodes = network.splits[number], network.nodes
    trips, costs = network.trips[split.group], network.task_costs[split.profile]
    leaves, returns = np.full((high - low, 2), -FOREVER), np.full((high - low, 2), FOREVER)
    fits = np.zeros(high - low, np.bool_)
    for index in range(low, high):
        node, trip, at = nodes[index], trips[index], index - low
        is_barred = min(costs[node.task, DRIVE], costs[node.task, RIDE]) == np.inf
        if is_barred or (trip.is_abroad and not split.crosses_border):
            leaves[at, 0] = -FOREVER
            continue
        if may_open(split, node, trip):
            leaves[at, 0] = max(leaves[at, 0], trip.leaves)
        if trip.is_abroad:
            leaves[at, 1] = leaves[at, 0]
        for number in range(network.first_arc[index], network.first_arc[index + 1]):
            arc = network.arcs[number]
            if arc.head < high and may_follow(split, arc, nodes[arc.head].start - node.end):
                for kind in range(2):
                    leaves[arc.head - low, kind] = max(leaves[arc.head - low, kind], leaves[at, kind])
    _reach_back(network, split, low, leaves, returns)
    for at in range(high - low):
        abroad = min(returns[at, 1] - leaves[at, 0], returns[at, 0] - leaves[at, 1])
        length = abroad if split.crosses_border else returns[at, 0] - leaves[at, 0]
        fits[at] = length + split.sign_on + split.sign_off <= split.max_duty
    return fits


@inner
def _reach_back(network: Network, split: Any, low: int, leaves: Index, returns: Index) -> None:
    nodes, high = network.nodes, low + len(leaves)
    for index in range(high - 1, low - 1, -1):
        node, trip, at = nodes[index], network.trips[split.group, index], index - low
        if leaves[at, 0] == -FOREVER:
            continue
        if may_close(split, node, trip):
            returns[at, 0] = trip.returns
        for number in range(network.first_arc[index], network.first_arc[index + 1]):
            arc = network.arcs[number]
            if arc.head < high and may_follow(split, arc, nodes[arc.head].start - node.end):
                for kind in range(2):
                    returns[at, kind] = min(returns[at, kind], returns[arc.head - low, kind])
        if trip.is_abroad:
            returns[at, 1] = returns[at, 0]
