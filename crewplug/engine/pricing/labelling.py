"""The labelling algorithm, which solves the pricing subproblem: a duty's columns of least reduced cost.

That is a shortest path problem with resource constraints on an acyclic network. As in van Dockum (2018,
section 5.3.1), labels are extended through the tasks in order of time, and dominated ones are dropped
(`labels.py`). The rules are in `extension.py`. The queues and the pruning by completion bounds are not in the
thesis.

At each task, `_sweep_forward` does four things. It starts the duty there, boards the labels that wait in the
task's queues, ends the duty there, and extends the task's labels along its arcs.

The algorithm makes only changed columns that have work from `now` on. The others are
`Instance.permanent_columns`.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Floats, Ints, Records, claim, inner, kernel
from crewplug.engine.master.prices import Prices, choose_role
from crewplug.engine.network.duties import DutyTable
from crewplug.engine.network.task_costs import DRIVE, EITHER, RIDE
from crewplug.engine.network.task_network import Network
from crewplug.engine.pricing.completion_bounds import CompletionBounds, compute_completion_bounds
from crewplug.engine.pricing.extension import (
    ending_cost,
    endings_after,
    extend_from_start,
    is_within_limits,
    next_task_limit,
)
from crewplug.engine.pricing.labels import (
    EXACT,
    Labels,
    LabelState,
    advance_state,
    create_label,
    insert_label,
    make_state,
)


class Workspace(NamedTuple):
    """One thread's memory. The lists of labels are given by their heads, and are all empty between duties."""

    completion: CompletionBounds  # of the batch that is being priced
    labels: Labels  # of the duty that is being priced
    on_task: Ints  # by task: the labels that have reached it
    at_wait_node: Ints  # by wait node: the labels that will join its queue there
    in_queue: Ints  # by queue: the labels that are waiting in it
    best_label: Ints  # by rank: the last label of each of the best columns so far


class PricingRequest(NamedTuple):
    """Which duties to price, and how thoroughly."""

    duties: Ints  # their numbers, with similar windows next to each other
    cutoffs: Floats  # for each of them: only columns with a lower reduced cost are wanted
    beam_width: int  # the most labels in one list; EXACT for no limit
    break_tolerance: int  # see `dominates`
    longest_wait: int  # no label waits in a queue for more seconds than this


class PricingOutput(NamedTuple):
    """Where the kernel writes its results. The first axis is the duty's position in the request.

    Each duty has room for a few columns, which are ranked from the cheapest.
    """

    reduced_cost: Floats  # by duty and rank; infinite where there is no column
    cost: Floats  # by duty and rank
    length: Ints  # by duty and rank: the number of steps
    steps: Ints  # by duty, rank and position
    bound: Floats  # by duty: a lower bound on the reduced cost of all its columns, found or not


class Batches(NamedTuple):
    """How threads share out the duties of a request."""

    next: Ints  # one counter, from which each thread claims the number of its next batch
    size: int  # how many duties a batch has
    per_call: int  # how many batches one call of the kernel may price


class _Sweep(NamedTuple):
    """All that the forward pass for one duty reads, so that it can be handed on as one argument."""

    network: Network  # shared by all duties
    duty_table: DutyTable  # of all duties
    prices: Prices  # the duals
    workspace: Workspace  # this thread's
    duty: int  # the duty's number
    duty_record: Any  # its record of DUTY
    bands: Records  # its records of BAND
    member: int  # its position in the batch
    longest_wait: int  # as in the request


@kernel
def price_duties(
    network: Network,
    duty_table: DutyTable,
    prices: Prices,
    request: PricingRequest,
    batches: Batches,
    workspace: Workspace,
    output: PricingOutput,
) -> bool:
    """Price some batches that no thread has taken yet, and return whether more may be left."""
    duties, cutoffs, beam_width, break_tolerance, longest_wait = request
    reduced_cost, cost, length, steps, bound = output
    for _ in range(batches.per_call):
        first = claim(batches.next) * batches.size
        if first >= len(duties):
            return False
        rows = slice(first, first + batches.size)
        batch = PricingRequest(duties[rows], cutoffs[rows], beam_width, break_tolerance, longest_wait)
        into = PricingOutput(reduced_cost[rows], cost[rows], length[rows], steps[rows], bound[rows])
        _price_batch(network, duty_table, prices, batch, workspace, into)
    return bool(batches.next[0] * batches.size < len(duties))


@inner
def _price_batch(
    network: Network,
    duty_table: DutyTable,
    prices: Prices,
    request: PricingRequest,
    workspace: Workspace,
    output: PricingOutput,
) -> None:
    compute_completion_bounds(
        network, duty_table, prices, request.duties, request.cutoffs, workspace.completion
    )
    for member in range(len(request.duties)):
        _sweep_forward(network, duty_table, prices, request, workspace, output, member)
        for rank in range(output.cost.shape[1]):
            if output.reduced_cost[member, rank] < np.inf:
                _trace_column(duty_table, prices, request.duties[member], workspace, output, member, rank)


@inner
def _sweep_forward(
    network: Network,
    duty_table: DutyTable,
    prices: Prices,
    request: PricingRequest,
    workspace: Workspace,
    output: PricingOutput,
    member: int,
) -> None:
    """Run the labelling algorithm for one member of a batch whose completion bounds are ready."""
    duty, control = request.duties[member], workspace.labels.control[0]
    duty_record = duty_table.records[duty]
    bands = duty_table.bands[duty_record.first_band : duty_table.records[duty + 1].first_band]
    sweep = _Sweep(
        network, duty_table, prices, workspace, duty, duty_record, bands, member, request.longest_wait
    )
    control.cutoff = request.cutoffs[member]
    control.dropped_bound = np.inf
    control.used = 0
    control.beam_width = request.beam_width
    first_task_limit = next_task_limit(duty_table, duty, NONE)
    control.break_tolerance, control.task_limit = request.break_tolerance, first_task_limit
    control.needs_equal_resources = network.may_gain_elsewhere and request.beam_width == EXACT
    for index in range(duty_record.first_task, duty_record.end_task):
        if workspace.completion.must_visit[index, member] and index < control.task_limit:
            if index < first_task_limit:
                _start_at(sweep, index)
            _arrive_from_queues(sweep, index)
            if workspace.on_task[index] != NONE:
                control.task_limit = next_task_limit(duty_table, duty, index)
                _end_duty_after(sweep, index, output.reduced_cost[member])
                _extend_from_task(sweep, index)
                workspace.on_task[index] = NONE
    output.bound[member] = min(request.cutoffs[member], output.reduced_cost[member, 0], control.dropped_bound)


@inner
def _start_at(sweep: _Sweep, index: int) -> None:
    """Make the task the duty's first, with a label for each role if a rider needs less time."""
    workspace, limits = sweep.workspace, sweep.network.limits
    from_task = workspace.completion.from_task[index, sweep.member]
    if sweep.duty_record.sunk_cost + from_task < workspace.labels.control[0].cutoff:
        roles_are_alike = (
            limits.sign_on_ride == limits.sign_on and limits.min_ride_connection == limits.min_connection
        )
        first_role, end_role = (EITHER, EITHER + 1) if roles_are_alike else (DRIVE, EITHER)
        for role in range(first_role, end_role):
            state = extend_from_start(sweep.network, sweep.duty_record, sweep.bands, index, role == RIDE)
            _extend_onto_task(sweep, index, state, NONE, role)


@inner
def _arrive_from_queues(sweep: _Sweep, index: int) -> None:
    """Merge the labels that have reached the task's wait nodes into their queues, and let them board."""
    network, workspace = sweep.network, sweep.workspace
    for node in range(network.tasks[index].first_wait_node, network.tasks[index + 1].first_wait_node):
        queue, newcomer = network.wait_nodes[node].queue, workspace.at_wait_node[node]
        while newcomer != NONE:
            following = workspace.labels.records[newcomer].next
            remaining = workspace.completion.from_wait_node[node, sweep.member]
            head = workspace.in_queue[queue]
            workspace.in_queue[queue] = insert_label(workspace.labels, head, newcomer, remaining)
            newcomer = following
        workspace.at_wait_node[node] = NONE
        if workspace.in_queue[queue] != NONE:
            _board_from_queue(sweep, index, node)


@inner
def _board_from_queue(sweep: _Sweep, index: int, node_index: int) -> None:
    """Extend each label in a queue onto the task. A label stays in the queue only if waiting on may pay."""
    network, workspace, labels = sweep.network, sweep.workspace, sweep.workspace.labels.records
    node, start = network.wait_nodes[node_index], network.tasks[index].start
    end_node = network.tasks[workspace.labels.control[0].task_limit].first_wait_node
    later = workspace.completion.from_wait_node[node.next, sweep.member] if node.next < end_node else np.inf
    before, waiting = NONE, workspace.in_queue[node.queue]
    while waiting != NONE:
        label = labels[waiting]
        if start <= label.expires:
            stretch_start = start if node.gives_break else label.stretch_start
            state = make_state(label.cost, label.start, stretch_start, label.breaks, start, label.deadline)
            _extend_onto_task(sweep, index, state, label.parent, EITHER)
        if start <= label.expires and label.cost + later < workspace.labels.control[0].cutoff:
            before = waiting
        elif before == NONE:  # it leaves the queue
            workspace.in_queue[node.queue] = label.next
        else:
            labels[before].next = label.next
        waiting = label.next
    if before != NONE:
        workspace.completion.must_visit[network.wait_nodes[node.next].task, sweep.member] = True


@inner
def _extend_onto_task(sweep: _Sweep, index: int, state: LabelState, parent: int, role: int) -> None:
    """Add a label at the task, unless its completion bound, a rule or dominance excludes it.

    `state` is the state on reaching the task, before the task's own reduced cost.
    """
    workspace, duty_record, limits = sweep.workspace, sweep.duty_record, sweep.network.limits
    from_task = workspace.completion.from_task[index, sweep.member]
    cost = workspace.completion.task_cost[index, sweep.member]
    if state.cost + from_task >= workspace.labels.control[0].cutoff:
        return
    remaining = from_task - cost
    if role != EITHER:
        cost = choose_role(sweep.duty_table, sweep.prices, sweep.duty, index, role).reduced_cost
    if cost == np.inf or not is_within_limits(sweep.network, duty_record, sweep.bands, state, index):
        return
    # Resources are clamped where they can no longer bind, so that more labels dominate each other.
    start = min(state.start, duty_record.max_useful_start)
    stretch_start = min(state.stretch_start, duty_record.latest_end - limits.max_without_break)
    piece_start = min(state.piece_start, duty_record.latest_end - limits.max_piece)
    breaks = min(state.breaks, duty_record.max_useful_breaks)
    if start == duty_record.max_useful_start and not duty_record.keeps_planned_breaks:
        breaks = duty_record.max_useful_breaks  # the duty is too short to need any
    clamped = make_state(state.cost + cost, start, stretch_start, breaks, piece_start, state.deadline)
    label = create_label(workspace.labels, clamped, parent, index, role, 0)
    workspace.on_task[index] = insert_label(workspace.labels, workspace.on_task[index], label, remaining)
    workspace.completion.must_visit[index, sweep.member] = True


@inner
def _end_duty_after(sweep: _Sweep, index: int, best: Floats) -> None:
    """Rank the cheapest column that ends with this task among the duty's `best` reduced costs so far."""
    workspace, control = sweep.workspace, sweep.workspace.labels.control[0]
    endings = endings_after(sweep.network, sweep.duty_record, sweep.bands, index)
    closing = min(endings.home, endings.elsewhere)
    cheapest, winner, candidate = control.cutoff, NONE, workspace.on_task[index]
    while candidate != NONE and workspace.labels.records[candidate].cost + closing < cheapest:
        label = workspace.labels.records[candidate]
        cost = label.cost + ending_cost(sweep.network, sweep.duty_record, sweep.bands, index, endings, label)
        if cost < cheapest:
            cheapest, winner = cost, candidate
        candidate = label.next
    if winner != NONE:
        rank = len(best) - 1
        while rank > 0 and best[rank - 1] > cheapest:
            best[rank], workspace.best_label[rank] = best[rank - 1], workspace.best_label[rank - 1]
            rank -= 1
        best[rank], workspace.best_label[rank] = cheapest, winner
        control.cutoff = min(control.cutoff, best[-1])


@inner
def _extend_from_task(sweep: _Sweep, index: int) -> None:
    """Extend each label at the task along its direct arcs, and into each queue."""
    network, task, parent = sweep.network, sweep.network.tasks[index], sweep.workspace.on_task[index]
    following, limit = network.tasks[index + 1], sweep.workspace.labels.control[0].task_limit
    while parent != NONE:
        label = sweep.workspace.labels.records[parent]
        for entry in range(task.first_direct_arc, following.first_direct_arc):
            arc = network.direct_arcs[entry]
            if arc.to < limit:
                start = network.tasks[arc.to].start
                state = advance_state(label, arc.cost, start, arc.gives_break, arc.keeps_piece)
                _extend_onto_task(sweep, arc.to, state, parent, RIDE if arc.rides_only else EITHER)
        for entry in range(task.first_queue_arc, following.first_queue_arc):
            if network.queue_arcs[entry].wait_node < network.tasks[limit].first_wait_node:
                _join_queue(sweep, network.queue_arcs[entry], parent, task.end)
        parent = label.next


@inner
def _join_queue(sweep: _Sweep, arc: Any, parent: int, free: int) -> None:
    """Send the label `parent`, whose task ends at `free`, along a queue arc to its wait node."""
    network, workspace, labels = sweep.network, sweep.workspace, sweep.workspace.labels
    label = labels.records[parent]
    remaining = workspace.completion.from_wait_node[arc.wait_node, sweep.member]
    if label.cost + arc.cost + remaining >= labels.control[0].cutoff:
        return
    stretch_start, breaks = label.stretch_start, label.breaks
    expires = min(label.deadline, free + sweep.longest_wait)
    if network.wait_nodes[arc.wait_node].gives_break:
        # The break lasts until boarding, which sets `stretch_start`. Until then, all labels are equal in it.
        stretch_start, breaks = 0, min(breaks + 1, sweep.duty_record.max_useful_breaks)
    else:
        # Once the wait is long enough for a break, the label's twin in the queue with a break is better.
        expires = min(expires, stretch_start + network.limits.max_without_break, free + arc.max_wait - 1)
    if expires < network.tasks[network.wait_nodes[arc.wait_node].task].start:
        return
    state = make_state(label.cost + arc.cost, label.start, stretch_start, breaks, 0, label.deadline)
    waiting = create_label(labels, state, parent, NONE, EITHER, expires)
    head = workspace.at_wait_node[arc.wait_node]
    workspace.at_wait_node[arc.wait_node] = insert_label(labels, head, waiting, remaining)
    workspace.completion.must_visit[network.wait_nodes[arc.wait_node].task, sweep.member] = True


@inner
def _trace_column(
    duty_table: DutyTable,
    prices: Prices,
    duty: int,
    workspace: Workspace,
    output: PricingOutput,
    member: int,
    rank: int,
) -> None:
    """Follow a final label's parents to write out its column's steps, and its cost without the duals."""
    labels, length, label = workspace.labels.records, 0, workspace.best_label[rank]
    while label != NONE:
        length, label = length + 1, labels[label].parent
    output.length[member, rank] = length
    cost, label = output.reduced_cost[member, rank], workspace.best_label[rank]
    for position in range(length - 1, -1, -1):
        task = labels[label].task
        choice = choose_role(duty_table, prices, duty, task, labels[label].role)
        output.steps[member, rank, position] = ~task if choice.rides else task
        cost, label = cost + choice.cost - choice.reduced_cost, labels[label].parent
    output.cost[member, rank] = cost
