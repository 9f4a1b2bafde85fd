"""Completion bounds: lower bounds on the reduced cost from each task and wait node to the duty's end.

The bounds are shortest paths, found in one backward pass over the acyclic network. The pass ignores all that
depends on a label's resources: breaks, pieces and the duty's length. Those only forbid paths or add costs, so
the bounds are valid. The labelling algorithm drops a label whose cost plus bound reaches the cutoff. This is
the standard use of completion bounds for shortest paths with resources, and is crewplug's addition.

The pass visits every task in every duty's window, so it is most of pricing's work. A *batch* of duties with
similar windows therefore goes through together. Each is one *member* of the batch, and every inner loop runs
over the members, which the compiler turns into vector instructions.
"""

from typing import NamedTuple

import numpy as np

from crewplug.engine.kernels import Flags, Floats, Ints, inner
from crewplug.engine.master.prices import Prices, choose_role, shared_reduced_cost
from crewplug.engine.network.duties import END, DutyTable
from crewplug.engine.network.task_costs import EITHER
from crewplug.engine.network.task_network import Network

# The fields of `by_place`: the cost of the transfer home, the latest time to leave for home, the seconds
# until sign-off, the cutoff less the cost of starting there, and the cost of ending elsewhere.
_COST, _DEADLINE, _TRAVEL, _BUDGET, _OTHER_END = range(5)
_AT, _SIGN, _FIXED, _RATE = range(4)  # the fields of `end_bands`, as in BAND


class CompletionBounds(NamedTuple):
    """The bounds of one batch of duties. The last axis of each array is the member of the batch."""

    task_cost: Floats  # by task: its reduced cost, in the cheaper role
    from_task: Floats  # by task: the bound from its start, so with its own cost
    from_wait_node: Floats  # by wait node: the bound for crew who wait there
    must_visit: Flags  # by task: a useful path may start with it, or a label has been sent to it
    by_place: Floats  # by place and field: see above
    end_bands: Floats  # by band and field: the bands on the duty's end


def new_completion_bounds(network: Network, duty_table: DutyTable, batch_size: int) -> CompletionBounds:
    tasks, most_bands = len(network.tasks), np.diff(duty_table.records["first_band"]).max(initial=0)
    return CompletionBounds(
        task_cost=np.empty((tasks, batch_size)),
        from_task=np.empty((tasks, batch_size)),
        from_wait_node=np.empty((len(network.wait_nodes) + 1, batch_size)),
        must_visit=np.zeros((tasks, batch_size), np.bool_),
        by_place=np.empty((len(network.places.canteen), 5, batch_size)),
        end_bands=np.empty((most_bands, 4, batch_size)),
    )


@inner
def compute_completion_bounds(
    network: Network,
    duty_table: DutyTable,
    prices: Prices,
    duties: Ints,
    cutoffs: Floats,
    completion: CompletionBounds,
) -> None:
    """Fill `completion` for a batch of duties."""
    first, end, bands = len(network.tasks), 0, 0
    for member in range(len(duties)):
        duty_record = duty_table.records[duties[member]]
        first, end = min(first, duty_record.first_task), max(end, duty_record.end_task)
        own_bands = _load_duty(network, duty_table, duties[member], cutoffs[member], completion, member)
        bands = max(bands, own_bands)
    _fill_task_costs(duty_table, prices, duties, completion.task_cost, first, end)
    # Every wait node beyond the window is read as this one, which leads nowhere.
    end_node = network.tasks[end].first_wait_node
    for member in range(len(duties)):
        completion.from_wait_node[end_node, member] = np.inf
    for index in range(end - 1, first - 1, -1):
        task = network.tasks[index]
        _bound_by_ending(completion, task.destination, task.end, bands, index, len(duties))
        if network.may_end_elsewhere:
            other_end = completion.by_place[task.destination, _OTHER_END]
            _take_minimum(completion.from_task[index], other_end, 0.0, len(duties))
        _bound_by_continuing(network, completion, index, end, len(duties))


@inner
def _load_duty(
    network: Network,
    duty_table: DutyTable,
    duty: int,
    cutoff: float,
    completion: CompletionBounds,
    member: int,
) -> int:
    """Fill in a member's `by_place` and `end_bands`, and return its number of bands on the end."""
    duty_record, places = duty_table.records[duty], network.places
    opening = places.between_cost if duty_record.has_begun else places.opening_cost
    for place in range(len(places.canteen)):
        travel = places.travel[place, duty_record.home] + network.limits.sign_off
        completion.by_place[place, _COST, member] = places.closing_cost[place, duty_record.home]
        completion.by_place[place, _DEADLINE, member] = duty_record.latest_end - travel
        completion.by_place[place, _TRAVEL, member] = travel
        completion.by_place[place, _OTHER_END, member] = duty_record.other_end_cost
        # At the driver's own place, the driver may stay on board, which is free.
        getting_there = 0 if place == duty_record.place else opening[duty_record.place, place]
        spent = duty_record.sunk_cost + getting_there
        completion.by_place[place, _BUDGET, member] = cutoff - spent if spent < np.inf else -np.inf
    count = 0
    for index in range(duty_record.first_band, duty_table.records[duty + 1].first_band):
        band, fields = duty_table.bands[index], completion.end_bands[count]
        if band.measure == END:
            fields[_AT, member], fields[_SIGN, member] = band.at, band.sign
            fields[_FIXED, member], fields[_RATE, member] = band.fixed, band.per_second
            count += 1
    for unused in range(count, len(completion.end_bands)):
        for field in range(4):
            completion.end_bands[unused, field, member] = 0
    return count


@inner
def _fill_task_costs(
    duty_table: DutyTable, prices: Prices, duties: Ints, cost: Floats, first: int, end: int
) -> None:
    """Fill in each task's reduced cost: first what all members share, and then each member's exceptions."""
    common = duty_table.records[duties[0]].profile
    for task in range(first, end):
        shared, row = shared_reduced_cost(duty_table, prices, common, task), cost[task]
        for member in range(len(duties)):
            row[member] = shared
    for member in range(len(duties)):
        duty = duties[member]
        duty_record = duty_table.records[duty]
        if duty_record.profile != common:
            for task in range(duty_record.first_task, duty_record.end_task):
                cost[task, member] = shared_reduced_cost(duty_table, prices, duty_record.profile, task)
        for task in range(duty_record.own_tasks_only_from, duty_record.end_task):
            cost[task, member] = np.inf
        for index in range(duty_record.first_own, duty_table.records[duty + 1].first_own):
            task = duty_table.own_tasks[index].task
            cost[task, member] = choose_role(duty_table, prices, duty, task, EITHER).reduced_cost
        for index in range(prices.first_pair[duty], prices.first_pair[duty + 1]):
            task = prices.pair_task[index]
            cost[task, member] = choose_role(duty_table, prices, duty, task, EITHER).reduced_cost


@inner
def _bound_by_ending(
    completion: CompletionBounds, place: int, free: int, bands: int, index: int, batch_size: int
) -> None:
    """Start a task's bound as the cost of going home from `place` at the time `free`."""
    after, here = completion.from_task[index], completion.by_place[place]
    cost, deadline, travel = here[_COST], here[_DEADLINE], here[_TRAVEL]
    for member in range(batch_size):
        after[member] = cost[member] + (0.0 if free <= deadline[member] else np.inf)
    for number in range(bands):
        band = completion.end_bands[number]
        at, sign, fixed, rate = band[_AT], band[_SIGN], band[_FIXED], band[_RATE]
        for member in range(batch_size):
            beyond = sign[member] * (free + travel[member] - at[member])
            charge = fixed[member] + rate[member] * beyond
            after[member] += charge if beyond > 0 else 0.0


@inner
def _bound_by_continuing(
    network: Network, completion: CompletionBounds, index: int, end: int, batch_size: int
) -> None:
    """Lower a task's bound along its arcs, add the task's own cost, and pass it to the task's wait nodes."""
    task = network.tasks[index]
    following = network.tasks[index + 1]
    end_node = network.tasks[end].first_wait_node
    from_task = completion.from_task[index]
    for entry in range(task.first_direct_arc, following.first_direct_arc):
        direct = network.direct_arcs[entry]
        if direct.to < end:
            _take_minimum(from_task, completion.from_task[direct.to], direct.cost, batch_size)
    for entry in range(task.first_queue_arc, following.first_queue_arc):
        arc = network.queue_arcs[entry]
        if arc.waits_for_break:  # these come last, and a break gains nothing here
            break
        if arc.wait_node < end_node:
            _take_minimum(from_task, completion.from_wait_node[arc.wait_node], arc.cost, batch_size)
    cost = completion.task_cost[index]
    must_visit = completion.must_visit[index]
    budget = completion.by_place[task.origin, _BUDGET]
    for member in range(batch_size):
        from_task[member] += cost[member]
    for member in range(batch_size):
        must_visit[member] = from_task[member] < budget[member]
    for node in range(task.first_wait_node, following.first_wait_node):
        here = completion.from_wait_node[node]
        later = completion.from_wait_node[min(network.wait_nodes[node].next, end_node)]
        for member in range(batch_size):
            board, wait = from_task[member], later[member]
            here[member] = board if board < wait else wait


@inner
def _take_minimum(values: Floats, others: Floats, extra: float, batch_size: int) -> None:
    """Set each member's value to the lesser of itself and the other value plus `extra`."""
    for member in range(batch_size):
        value, other = values[member], others[member] + extra
        values[member] = other if other < value else value
