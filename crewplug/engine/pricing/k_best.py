"""Lists one duty's columns in order of reduced cost, including those that dominance would drop.

This is a standard A* search for the k shortest paths, with the completion bounds as its estimate. It serves
terms on whole duties, and the look-alike duties of Huisman (2005, section 5.1).

A node enters the heap only when its parent, or its next better sibling, leaves it. So the heap grows with the
number of columns listed, and not with the duty's window.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Floats, Ints, Records, inner, kernel, record
from crewplug.engine.master.prices import Prices, choose_role
from crewplug.engine.network.duties import DutyTable
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.network.task_network import Network
from crewplug.engine.parameters import PRICING
from crewplug.engine.pricing.completion_bounds import CompletionBounds, compute_completion_bounds
from crewplug.engine.pricing.extension import ending_cost, endings_after, extend_to_task, next_task_limit
from crewplug.engine.pricing.labels import store_state

# A partial duty in the search tree. Node 0 is the root.
NODE = record(
    bound="f8",  # its cost plus the completion bound; for a whole column, its reduced cost
    cost="f8",  # the reduced cost so far
    dual_sum="f8",  # what must be added to the reduced cost to give the true cost
    start="i4",  # when the duty starts
    stretch_start="i4",  # when the present stretch without a break began
    breaks="i4",  # how many breaks it has had
    piece_start="i4",  # when the present piece of work began
    deadline="i4",  # when the duty must end
    move="i4",  # _HOME, or 2 * task + role. It also orders siblings with equal bounds
    step="i4",  # the column's step for that move
    parent="i4",  # the node before it
)
_HOME = -1  # the move that ends the duty


class ListingRequest(NamedTuple):
    """The duty whose columns are to be listed, and the memory for the result."""

    duties: Ints  # holds the one duty's number
    cutoffs: Floats  # holds the reduced cost below which columns are wanted
    both_roles: bool  # list each task both driven and ridden, and not only in its cheaper role
    nodes: Records  # of NODE; the search ends when they are used up
    ends: Ints  # receives the last node of each column; the search ends when it is full


class _Listing(NamedTuple):
    """All that one search reads, so that it can be handed on as one argument."""

    network: Network  # shared by all duties
    duty_table: DutyTable  # of all duties
    prices: Prices  # the duals
    completion: CompletionBounds  # of a batch that holds only this duty
    request: ListingRequest  # what to list
    duty_record: Any  # the duty's record of DUTY
    bands: Records  # its records of BAND


@kernel
def list_best_columns(
    network: Network,
    duty_table: DutyTable,
    prices: Prices,
    completion: CompletionBounds,
    request: ListingRequest,
) -> tuple[int, float]:
    """Fill the request's nodes and ends. Return how many columns were listed, and a bound on all others."""
    compute_completion_bounds(network, duty_table, prices, request.duties, request.cutoffs, completion)
    duty, nodes = request.duties[0], request.nodes
    bands = duty_table.bands[duty_table.records[duty].first_band : duty_table.records[duty + 1].first_band]
    listing = _Listing(network, duty_table, prices, completion, request, duty_table.records[duty], bands)
    heap, used, count = [(-np.inf, 0)], 1, 0
    nodes[0].parent, nodes[0].move, nodes[0].dual_sum = NONE, 0, 0
    while heap and count < len(request.ends) and used + 2 <= len(nodes):
        popped = -heapq.heappop(heap)[1]  # the newest of equal nodes, so that ties go depth first
        node = nodes[popped]
        if node.move == _HOME:
            request.ends[count], count = popped, count + 1
        # Push the node's next sibling, and its first child. Adding 0 widens the index to 64 bits.
        expanded = NONE if node.move == _HOME else popped
        for parent, after in ((node.parent + 0, popped), (expanded, NONE)):
            if parent != NONE and _next_child(listing, parent, after, used):
                heapq.heappush(heap, (nodes[used].bound, -used))
                used += 1
    return count, heap[0][0] if heap else request.cutoffs[0]


@inner
def _next_child(listing: _Listing, parent: int, after: int, into: int) -> bool:
    """Write into the node `into` the parent's best child that comes after the node `after`.

    Return whether there is such a child below the cutoff.
    """
    network, duty_record, nodes = listing.network, listing.duty_record, listing.request.nodes
    node, child, last = nodes[parent], nodes[into], NONE
    child.bound, child.parent = listing.request.cutoffs[0], parent
    duty, spent = listing.request.duties[0], node.cost if parent else 0.0
    if parent:
        last = node.move // 2
        endings = endings_after(network, duty_record, listing.bands, last)
        cost = spent + ending_cost(network, duty_record, listing.bands, last, endings, node)
        if _is_next(nodes, after, child, cost, _HOME):
            child.bound, child.move, child.dual_sum = cost, _HOME, node.dual_sum
    limit = next_task_limit(listing.duty_table, duty, last)
    for index in range(max(last + 1, duty_record.first_task), limit):
        if spent + listing.completion.from_task[index, 0] < child.bound:
            _try_roles(listing, last, index, after, child)
    return bool(child.bound < listing.request.cutoffs[0])


@inner
def _try_roles(listing: _Listing, last: int, index: int, after: int, child: Any) -> None:
    """Make `child` the extension from the task `last` to the task `index`, if that is a better one."""
    nodes, least = listing.request.nodes, listing.completion.task_cost[index, 0]
    for role in (DRIVE, RIDE):
        choice = choose_role(listing.duty_table, listing.prices, listing.request.duties[0], index, role)
        if choice.reduced_cost > least and not listing.request.both_roles:
            continue
        state = extend_to_task(
            listing.network,
            listing.duty_record,
            listing.bands,
            nodes[child.parent],
            last,
            index,
            choice.rides,
        )
        bound = state.cost + choice.reduced_cost + (listing.completion.from_task[index, 0] - least)
        move = 2 * index + role
        if _is_next(nodes, after, child, bound, move):
            store_state(child, state)
            child.bound, child.cost, child.move = bound, state.cost + choice.reduced_cost, move
            child.dual_sum = nodes[child.parent].dual_sum + choice.cost - choice.reduced_cost
            child.step = ~index if choice.rides else index
        if not listing.request.both_roles and state.cost < np.inf:
            break


@inner
def _is_next(nodes: Records, after: int, best: Any, bound: float, move: int) -> bool:
    """Return whether a move comes after the sibling `after` in the order of children, and beats `best`."""
    if after == NONE:
        return bool(bound < best.bound)
    popped = nodes[after]
    is_still_to_come = bound > popped.bound or (bound == popped.bound and move > popped.move)
    return bool(is_still_to_come and bound < best.bound)


def new_nodes(columns: int, nodes_per_column: int) -> tuple[Records, Ints]:
    """Return the `nodes` and `ends` for a request that lists up to this many columns."""
    nodes = np.empty(columns * nodes_per_column + PRICING.spare_listing_nodes, NODE)
    return nodes, np.empty(columns, np.int32)


def steps_to(nodes: Records, end: int) -> list[int]:
    """Return the steps of the column whose last node is `end`."""
    steps, parents, node = [], nodes["parent"], int(nodes["parent"][end])
    while node:
        steps.append(int(nodes["step"][node]))
        node = int(parents[node])
    return steps[::-1]
