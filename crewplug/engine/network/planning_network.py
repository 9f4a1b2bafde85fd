"""The acyclic network in which new duties are paths, and its division into pricing subproblems.

After Bach, Dollevoet and Huisman, sections 5.1 and 5.2. That engine duties are paths in the same kind of
network, so that one pricer serves them and the crew, is crewplug's own.

- A *node* is a task, and an *arc* joins two tasks that one duty can do in a row. Nodes are in order of time.
- A *commodity* is what a path is a duty of: a crew base, or a type of engine.
- A *pricing subproblem* holds the paths of one commodity that start in one span of time and obey one set of
  rules. Its *members* are the nodes that such a path could visit.
- A path is stored as *steps*. The step `n` drives node `n`, and the negative step `~n` rides it.

All times and durations are in seconds.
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
STAYS, CHANGES, TRANSFERS = range(3)  # the crew stay on the vehicle, change at one place, or go to another

NODE = record(
    task="i4",  # in a cyclic timetable, an early task has a second node, one cycle later
    start="i4",
    end="i4",
    origin="i4",  # the number of a place
    destination="i4",
    origin_walk="i4",  # between the train and the crew room, or UNSET where there is no canteen
    destination_walk="i4",
)
ARC = record(
    cost="f8",
    tail="i4",  # the earlier node
    head="i4",  # the later node
    travel="i4",  # the length of the transfer, if there is one
    kind="i4",  # STAYS, CHANGES or TRANSFERS
)
# The way from a commodity's base to a node and back: the arcs from the source and to the sink.
ACCESS = record(
    opening_cost="f8",  # infinite where there is no way
    closing_cost="f8",
    leaves="i4",  # when a duty that opens with the node has finished signing on
    returns="i4",  # when a duty that closes with the node begins to sign off
    is_abroad="?",  # the node touches another country than the base's
)
RULE_FIELDS = [name for name in DutyRules._fields if name not in ("night_start", "night_end")]
PRICING_SUBPROBLEM = record(
    fixed_cost="f8",  # of each path
    cost_per_second="f8",  # of a duty's length
    commodity="i4",
    profile="i4",  # its row of `task_costs`
    first_band="i4",  # its further costs by start, end and length are `bands[first_band:end_band]`
    end_band="i4",
    opens_from="i4",  # a path's first task starts in [opens_from, opens_before)
    opens_before="i4",
    closes_after="i4",  # its last task ends in (closes_after, closes_by]
    closes_by="i4",
    crosses_border="?",  # if so, each path must go abroad; if not, none may
    **dict.fromkeys(RULE_FIELDS, "i4"),  # as in DutyRules, with UNSET for None
)


class PlanningNetwork(NamedTuple):
    """All that pricing knows of a problem, as arrays."""

    nodes: Records  # NODE, in order of start
    arcs: Records  # ARC, in order of tail and head
    first_arc: Index  # the arcs out of node `n` are `arcs[first_arc[n] : first_arc[n + 1]]`
    access: Records  # ACCESS, by commodity and node
    pricing_subproblems: Records  # PRICING_SUBPROBLEM
    bands: Records  # BAND: the pieces of the costs that depend on a duty's start, end or length
    break_rules: Records  # BREAK_RULE: a duty that is longer than `over` needs `count` breaks
    task_costs: Floats  # by profile, task and role; infinite where the role is forbidden
    members: Ints  # the nodes of each pricing subproblem in turn
    first_member: Index  # where those of each begin, as `first_arc` says of arcs
    most_steps: int  # no path is longer

    def member_owners(self) -> Index:
        """The pricing subproblem of each member."""
        return np.repeat(np.arange(len(self.pricing_subproblems)), np.diff(self.first_member))

    def restricted_to(self, is_kept: Flags) -> "PlanningNetwork":
        """The network with only these members. Nodes keep their numbers, but arcs do not."""
        members, is_used = self.members[is_kept], np.zeros(len(self.nodes), np.bool_)
        is_used[members] = True
        arcs = self.arcs.compress(is_used[self.arcs["tail"]] & is_used[self.arcs["head"]])
        return self._replace(
            arcs=arcs,
            first_arc=_first_arcs(arcs, len(self.nodes)),
            members=members,
            first_member=np.concatenate(([0], np.cumsum(is_kept)))[self.first_member],
        )


def nodes_of(steps: Ints) -> Ints:
    """The node of each step, whether it drives or rides."""
    return np.maximum(steps, ~steps)


def build_network(nodes: Records, arcs: Records, **fields: Any) -> PlanningNetwork:
    """Index the arcs, and find each pricing subproblem's members. `fields` are the network's other arrays."""
    arcs = arcs[np.lexsort((arcs["head"], arcs["tail"]))].astype(ARC)
    shortest_tasks = np.cumsum(np.sort(nodes["end"] - nodes["start"]))
    longest_duty = fields["pricing_subproblems"]["max_duty"].max(initial=0)
    network = PlanningNetwork(
        nodes,
        arcs,
        _first_arcs(arcs, len(nodes)),
        members=np.zeros(0, np.int32),
        first_member=np.zeros(0, np.int64),
        most_steps=int(np.searchsorted(shortest_tasks, longest_duty, "right")),
        **fields,
    )
    starts, members = np.ascontiguousarray(nodes["start"]), []
    for number, pricing in enumerate(network.pricing_subproblems):
        span = [pricing["opens_from"], int(pricing["opens_before"]) + pricing["max_duty"]]
        low, high = np.searchsorted(starts, span)
        members.append(low + np.flatnonzero(_find_members(network, number, low, high)))
    return network._replace(
        members=np.concatenate([network.members, *members]).astype(np.int32),
        first_member=np.cumsum([0, *map(len, members)]),
    )


def build_arcs(nodes: Records, travel_times: Mapping[tuple[int, int], int], longest_wait: int) -> Records:
    """An arc for each two nodes that can follow each other, given the travel times between places."""
    return np.concatenate([np.zeros(0, ARC), *_arcs_by_way(nodes, travel_times, longest_wait)]).astype(ARC)


def _arcs_by_way(
    nodes: Records, travel_times: Mapping[tuple[int, int], int], longest_wait: int
) -> Iterator[Records]:
    for (origin, destination), travel in travel_times.items():
        tails = np.flatnonzero(nodes["destination"] == origin)
        heads = np.flatnonzero(nodes["origin"] == destination)
        ends, starts = nodes["end"][tails].astype(np.int64), nodes["start"][heads]
        # The second search keeps tasks of no length from leading back to themselves.
        first = np.maximum(np.searchsorted(starts, ends + travel), np.searchsorted(heads, tails + 1))
        counts = np.maximum(np.searchsorted(starts, ends + longest_wait, "right") - first, 0)
        arcs = np.zeros(counts.sum(), ARC)
        arcs["tail"], arcs["head"] = np.repeat(tails, counts), heads[joined_ranges(first, counts)]
        arcs["travel"] = travel
        arcs["kind"] = CHANGES if origin == destination else TRANSFERS
        yield arcs


def joined_ranges(first: Index, counts: Index) -> Index:
    """Each `range(first[i], first[i] + counts[i])`, one after the other."""
    return np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def _first_arcs(arcs: Records, node_count: int) -> Index:
    return np.concatenate(([0], np.cumsum(np.bincount(arcs["tail"], minlength=node_count))))


@inner
def may_open(pricing: Any, node: Any, access: Any) -> bool:
    """Whether a path of this pricing subproblem may have the node as its first."""
    return bool(pricing.opens_from <= node.start < pricing.opens_before and access.opening_cost < np.inf)


@inner
def may_close(pricing: Any, node: Any, access: Any) -> bool:
    """Whether it may have the node as its last."""
    return bool(pricing.closes_after < node.end <= pricing.closes_by and access.closing_cost < np.inf)


@inner
def may_follow(pricing: Any, arc: Any, gap: int) -> bool:
    """Whether it may take the arc. All pricing subproblems share the arcs, but not these two rules."""
    return bool(gap <= pricing.max_wait and (arc.kind != CHANGES or gap >= pricing.min_connection))


_ANY, _ABROAD = range(2)  # all paths to or from a node, and those of them that go abroad


@kernel
def _find_members(network: PlanningNetwork, number: int, low: int, high: int) -> Flags:
    """Which of the nodes from `low` to `high` lie on a path that is no longer than `max_duty`.

    The shortest duty through a node leaves its base as late as it can, and returns as early as it can. In a
    cross-border subproblem, one of those two halves must go abroad. Breaks and driving time are ignored.
    """
    pricing = network.pricing_subproblems[number]
    leaves, returns = np.full((high - low, 2), -FOREVER), np.full((high - low, 2), FOREVER)
    _find_latest_leaving(network, pricing, low, leaves)
    _find_earliest_returns(network, pricing, low, leaves, returns)
    is_member = np.zeros(high - low, np.bool_)
    for at in range(high - low):
        length = returns[at, _ANY] - leaves[at, _ANY]
        if pricing.crosses_border:
            length = min(returns[at, _ABROAD] - leaves[at, _ANY], returns[at, _ANY] - leaves[at, _ABROAD])
        is_member[at] = length + pricing.sign_on + pricing.sign_off <= pricing.max_duty
    return is_member


@inner
def _find_latest_leaving(network: PlanningNetwork, pricing: Any, low: int, leaves: Index) -> None:
    nodes, costs, high = network.nodes, network.task_costs[pricing.profile], low + len(leaves)
    for index in range(low, high):
        node, access, at = nodes[index], network.access[pricing.commodity, index], index - low
        is_forbidden = min(costs[node.task, DRIVE], costs[node.task, RIDE]) == np.inf
        if is_forbidden or (access.is_abroad and not pricing.crosses_border):
            leaves[at, _ANY] = -FOREVER
            continue
        if may_open(pricing, node, access):
            leaves[at, _ANY] = max(leaves[at, _ANY], access.leaves)
        if access.is_abroad:
            leaves[at, _ABROAD] = leaves[at, _ANY]
        for number in range(network.first_arc[index], network.first_arc[index + 1]):
            arc = network.arcs[number]
            if arc.head < high and may_follow(pricing, arc, nodes[arc.head].start - node.end):
                for kind in range(2):
                    leaves[arc.head - low, kind] = max(leaves[arc.head - low, kind], leaves[at, kind])


@inner
def _find_earliest_returns(
    network: PlanningNetwork, pricing: Any, low: int, leaves: Index, returns: Index
) -> None:
    nodes, high = network.nodes, low + len(leaves)
    for index in range(high - 1, low - 1, -1):
        node, access, at = nodes[index], network.access[pricing.commodity, index], index - low
        if leaves[at, _ANY] == -FOREVER:
            continue
        if may_close(pricing, node, access):
            returns[at, _ANY] = access.returns
        for number in range(network.first_arc[index], network.first_arc[index + 1]):
            arc = network.arcs[number]
            if arc.head < high and may_follow(pricing, arc, nodes[arc.head].start - node.end):
                for kind in range(2):
                    returns[at, kind] = min(returns[at, kind], returns[arc.head - low, kind])
        if access.is_abroad:
            returns[at, _ABROAD] = returns[at, _ANY]
