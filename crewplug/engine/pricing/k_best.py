"""Listing one duty's changed versions in order of reduced cost, with none dominated away.

It is an A* search, guided by the backward sweep. A node enters the heap only when its parent or its next
better sibling leaves it, so the heap grows with what is listed and not with the duty's window.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Floats, Ints, Records, inner, kernel, record
from crewplug.engine.master.prices import Prices, choose
from crewplug.engine.network.duties import Crews
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.network.task_network import Network
from crewplug.engine.pricing.completion_bounds import Outlook, look_back
from crewplug.engine.pricing.extension import ending_cost, endings_after, next_limit, reach
from crewplug.engine.pricing.labels import store

# `move` orders equally good siblings: going home, then each task driven and ridden.
NODE = record(
    promise="f8",
    cost="f8",
    duals="f8",
    start="i4",
    rested="i4",
    breaks="i4",
    piece="i4",
    deadline="i4",
    move="i4",
    step="i4",
    parent="i4",
)
_HOME = -1


class Wanted(NamedTuple):
    duties: Ints  # just one
    cutoffs: Floats
    both_roles: bool
    nodes: Records
    ends: Ints  # filled with the last node of each version


class _Listing(NamedTuple):
    network: Network
    crews: Crews
    prices: Prices
    outlook: Outlook
    wanted: Wanted
    crew: Any
    bands: Records


@kernel
def list_versions(
    network: Network, crews: Crews, prices: Prices, outlook: Outlook, wanted: Wanted
) -> tuple[int, float]:
    """Returns how many were listed, and a bound on the reduced cost of the rest."""
    look_back(network, crews, prices, wanted.duties, wanted.cutoffs, outlook)
    duty, nodes = wanted.duties[0], wanted.nodes
    bands = crews.bands[crews.records[duty].first_band : crews.records[duty + 1].first_band]
    listing = _Listing(network, crews, prices, outlook, wanted, crews.records[duty], bands)
    heap, used, count = [(-np.inf, 0)], 1, 0
    nodes[0].parent, nodes[0].move, nodes[0].duals = NONE, 0, 0
    while heap and count < len(wanted.ends) and used + 2 <= len(nodes):
        taken = -heapq.heappop(heap)[1]  # of equals the newest, which goes deep first
        node = nodes[taken]
        if node.move == _HOME:
            wanted.ends[count], count = taken, count + 1
        child, sibling = NONE if node.move == _HOME else taken, node.parent + 0
        for parent, after in ((sibling, taken), (child, NONE)):
            if parent != NONE and _next_child(listing, parent, after, used):
                heapq.heappush(heap, (nodes[used].promise, -used))
                used += 1
    return count, heap[0][0] if heap else wanted.cutoffs[0]


@inner
def _next_child(listing: _Listing, parent: int, after: int, into: int) -> bool:
    """Write the parent's best child that is worse than the node `after`, if one is below the cutoff."""
    network, crew, nodes = listing.network, listing.crew, listing.wanted.nodes
    node, child, last = nodes[parent], nodes[into], NONE
    child.promise, child.parent = listing.wanted.cutoffs[0], parent
    duty, spent = listing.wanted.duties[0], node.cost if parent else 0.0
    if parent:
        last = node.move // 2
        endings = endings_after(network, crew, listing.bands, last)
        cost = spent + ending_cost(network, crew, listing.bands, last, endings, node)
        if _is_next(nodes, after, child, cost, _HOME):
            child.promise, child.move, child.duals = cost, _HOME, node.duals
    for index in range(max(last + 1, crew.first_task), next_limit(listing.crews, duty, last)):
        if spent + listing.outlook.through[index, 0] < child.promise:
            _try_roles(listing, last, index, after, child)
    return bool(child.promise < listing.wanted.cutoffs[0])


@inner
def _try_roles(listing: _Listing, last: int, index: int, after: int, child: Any) -> None:
    nodes, least = listing.wanted.nodes, listing.outlook.cost[index, 0]
    for role in (DRIVE, RIDE):
        choice = choose(listing.crews, listing.prices, listing.wanted.duties[0], index, role)
        if choice.reduced_cost > least and not listing.wanted.both_roles:
            continue
        state = reach(
            listing.network, listing.crew, listing.bands, nodes[child.parent], last, index, choice.rides
        )
        promise = state.cost + choice.reduced_cost + (listing.outlook.through[index, 0] - least)
        if _is_next(nodes, after, child, promise, 2 * index + role):
            store(child, state)
            child.promise, child.cost, child.move = (
                promise,
                state.cost + choice.reduced_cost,
                2 * index + role,
            )
            child.duals = nodes[child.parent].duals + choice.cost - choice.reduced_cost
            child.step = ~index if choice.rides else index
        if not listing.wanted.both_roles and state.cost < np.inf:
            break


@inner
def _is_next(nodes: Records, after: int, best: Any, promise: float, move: int) -> bool:
    if after == NONE:
        return bool(promise < best.promise)
    taken = nodes[after]
    is_left = promise > taken.promise or (promise == taken.promise and move > taken.move)
    return bool(is_left and promise < best.promise)


def steps_to(nodes: Records, end: int) -> list[int]:
    steps, parents, node = [], nodes["parent"], int(nodes["parent"][end])
    while node:
        steps.append(int(nodes["step"][node]))
        node = int(parents[node])
    return steps[::-1]
