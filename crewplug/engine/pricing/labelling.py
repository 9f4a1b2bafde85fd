"""The forward sweep: a duty's changed versions of least reduced cost.

Labels move through the tasks in order of time, and only where the backward sweep leaves them a chance.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Floats, Ints, Records, claim, inner, kernel
from crewplug.engine.master.prices import Prices, choose
from crewplug.engine.network.duties import Crews
from crewplug.engine.network.task_costs import DRIVE, EITHER, RIDE
from crewplug.engine.network.task_network import Network
from crewplug.engine.pricing.completion_bounds import Outlook, look_back
from crewplug.engine.pricing.extension import ending_cost, endings_after, may_work, next_limit, open_with
from crewplug.engine.pricing.labels import EXACT, Labels, State, create, keep, moved_on, state_of


class Scratch(NamedTuple):
    """One thread's memory. The lists of labels, by their heads, are all empty between duties."""

    outlook: Outlook
    labels: Labels
    on_task: Ints
    at_stop: Ints
    in_queue: Ints
    best_label: Ints


class Request(NamedTuple):
    duties: Ints
    cutoffs: Floats
    width: int
    leniency: int
    longest_wait: int


class Found(NamedTuple):
    """For each duty priced: its best columns, the cheapest first, and a bound on all of its columns."""

    reduced_cost: Floats
    cost: Floats
    length: Ints
    steps: Ints
    bound: Floats


class Batches(NamedTuple):
    """How threads share a request. A batch has no more duties than there are lanes."""

    next: Ints
    size: int
    per_call: int


class _Sweep(NamedTuple):
    network: Network
    crews: Crews
    prices: Prices
    scratch: Scratch
    duty: int
    crew: Any
    bands: Records
    lane: int
    longest_wait: int


@kernel
def price_duties(
    network: Network,
    crews: Crews,
    prices: Prices,
    request: Request,
    batches: Batches,
    scratch: Scratch,
    found: Found,
) -> bool:
    """Price some batches that no thread has taken yet. Returns whether more may be left."""
    duties, cutoffs, width, leniency, longest_wait = request
    reduced_cost, cost, length, steps, bound = found
    for _ in range(batches.per_call):
        first = claim(batches.next) * batches.size
        if first >= len(duties):
            return False
        rows = slice(first, first + batches.size)
        batch = Request(duties[rows], cutoffs[rows], width, leniency, longest_wait)
        into = Found(reduced_cost[rows], cost[rows], length[rows], steps[rows], bound[rows])
        _price_batch(network, crews, prices, batch, scratch, into)
    return bool(batches.next[0] * batches.size < len(duties))


@inner
def _price_batch(
    network: Network, crews: Crews, prices: Prices, request: Request, scratch: Scratch, found: Found
) -> None:
    look_back(network, crews, prices, request.duties, request.cutoffs, scratch.outlook)
    for lane in range(len(request.duties)):
        _sweep_forward(network, crews, prices, request, scratch, found, lane)
        for rank in range(found.cost.shape[1]):
            if found.reduced_cost[lane, rank] < np.inf:
                _trace(crews, prices, request.duties[lane], scratch, found, lane, rank)


@inner
def _sweep_forward(
    network: Network,
    crews: Crews,
    prices: Prices,
    request: Request,
    scratch: Scratch,
    found: Found,
    lane: int,
) -> None:
    duty, tally = request.duties[lane], scratch.labels.tally[0]
    crew = crews.records[duty]
    bands = crews.bands[crew.first_band : crews.records[duty + 1].first_band]
    sweep = _Sweep(network, crews, prices, scratch, duty, crew, bands, lane, request.longest_wait)
    tally.cutoff, tally.lost, tally.used, tally.width = request.cutoffs[lane], np.inf, 0, request.width
    opens_before = next_limit(crews, duty, NONE)
    tally.leniency, tally.reach = request.leniency, opens_before
    tally.keeps_tired = network.gains_elsewhere and request.width == EXACT
    for index in range(crew.first_task, crew.end_task):
        if scratch.outlook.due[index, lane] and index < tally.reach:
            if index < opens_before:
                _open(sweep, index)
            _arrive(sweep, index)
            if scratch.on_task[index] != NONE:
                tally.reach = next_limit(crews, duty, index)
                _finish(sweep, index, found.reduced_cost[lane])
                _leave(sweep, index)
                scratch.on_task[index] = NONE
    found.bound[lane] = min(request.cutoffs[lane], found.reduced_cost[lane, 0], tally.lost)


@inner
def _open(sweep: _Sweep, index: int) -> None:
    """Bring crew to a task straight from the duty's start: in each role, where a rider needs less time."""
    scratch, limits = sweep.scratch, sweep.network.limits
    if sweep.crew.sunk_cost + scratch.outlook.through[index, sweep.lane] < scratch.labels.tally[0].cutoff:
        is_alike = (
            limits.sign_on_ride == limits.sign_on and limits.min_ride_connection == limits.min_connection
        )
        for role in range(EITHER if is_alike else DRIVE, EITHER + 1 if is_alike else EITHER):
            _board(
                sweep,
                index,
                open_with(sweep.network, sweep.crew, sweep.bands, index, role == RIDE),
                NONE,
                role,
            )


@inner
def _arrive(sweep: _Sweep, index: int) -> None:
    """Bring crew to a task from each queue that stops there."""
    network, scratch = sweep.network, sweep.scratch
    for stop in range(network.tasks[index].first_stop, network.tasks[index + 1].first_stop):
        queue, newcomer = network.stops[stop].queue, scratch.at_stop[stop]
        while newcomer != NONE:
            following, remaining = (
                scratch.labels.records[newcomer].next,
                scratch.outlook.waiting[stop, sweep.lane],
            )
            scratch.in_queue[queue] = keep(scratch.labels, scratch.in_queue[queue], newcomer, remaining)
            newcomer = following
        scratch.at_stop[stop] = NONE
        if scratch.in_queue[queue] != NONE:
            _serve(sweep, index, stop)


@inner
def _serve(sweep: _Sweep, index: int, number: int) -> None:
    """Offer a task to the crew in a queue. Those who may gain by it wait on for the next stop."""
    network, scratch, labels = sweep.network, sweep.scratch, sweep.scratch.labels.records
    stop, start = network.stops[number], network.tasks[index].start
    end_stop = network.tasks[scratch.labels.tally[0].reach].first_stop
    later = scratch.outlook.waiting[stop.next, sweep.lane] if stop.next < end_stop else np.inf
    before, waiting = NONE, scratch.in_queue[stop.queue]
    while waiting != NONE:
        label = labels[waiting]
        if start <= label.expires:
            rested = start if stop.gives_break else label.rested
            state = state_of(label.cost, label.start, rested, label.breaks, start, label.deadline)
            _board(sweep, index, state, label.parent, EITHER)
        if start <= label.expires and label.cost + later < scratch.labels.tally[0].cutoff:
            before = waiting
        elif before == NONE:
            scratch.in_queue[stop.queue] = label.next
        else:
            labels[before].next = label.next
        waiting = label.next
    if before != NONE:
        scratch.outlook.due[network.stops[stop.next].task, sweep.lane] = True


@inner
def _board(sweep: _Sweep, index: int, state: State, parent: int, role: int) -> None:
    scratch, crew, limits = sweep.scratch, sweep.crew, sweep.network.limits
    through, cost = scratch.outlook.through[index, sweep.lane], scratch.outlook.cost[index, sweep.lane]
    if state.cost + through >= scratch.labels.tally[0].cutoff:
        return
    remaining = through - cost
    if role != EITHER:
        cost = choose(sweep.crews, sweep.prices, sweep.duty, index, role).reduced_cost
    if cost == np.inf or not may_work(sweep.network, crew, sweep.bands, state, index):
        return
    # Resources are clamped where they can no longer bind, so that more labels dominate each other.
    start = min(state.start, crew.harmless_start)
    rested = min(state.rested, crew.latest_end - limits.max_without_break)
    piece = min(state.piece, crew.latest_end - limits.max_piece)
    needs_none = start == crew.harmless_start and not crew.keeps_breaks
    breaks = crew.most_breaks if needs_none else min(state.breaks, crew.most_breaks)
    clamped = state_of(state.cost + cost, start, rested, breaks, piece, state.deadline)
    label = create(scratch.labels, clamped, parent, index, role, 0)
    scratch.on_task[index] = keep(scratch.labels, scratch.on_task[index], label, remaining)
    scratch.outlook.due[index, sweep.lane] = True


@inner
def _finish(sweep: _Sweep, index: int, best: Floats) -> None:
    """Rank the cheapest duty that ends with this task among the best so far."""
    scratch, tally = sweep.scratch, sweep.scratch.labels.tally[0]
    endings = endings_after(sweep.network, sweep.crew, sweep.bands, index)
    closing = min(endings.home, endings.elsewhere)
    cheapest, winner, candidate = tally.cutoff, NONE, scratch.on_task[index]
    while candidate != NONE and scratch.labels.records[candidate].cost + closing < cheapest:
        label = scratch.labels.records[candidate]
        cost = label.cost + ending_cost(sweep.network, sweep.crew, sweep.bands, index, endings, label)
        if cost < cheapest:
            cheapest, winner = cost, candidate
        candidate = label.next
    if winner != NONE:
        rank = len(best) - 1
        while rank > 0 and best[rank - 1] > cheapest:
            best[rank], scratch.best_label[rank] = best[rank - 1], scratch.best_label[rank - 1]
            rank -= 1
        best[rank], scratch.best_label[rank] = cheapest, winner
        tally.cutoff = min(tally.cutoff, best[-1])


@inner
def _leave(sweep: _Sweep, index: int) -> None:
    """Take each label on from a task: along its links, and into each queue."""
    network, task, parent = sweep.network, sweep.network.tasks[index], sweep.scratch.on_task[index]
    following, limit = network.tasks[index + 1], sweep.scratch.labels.tally[0].reach
    while parent != NONE:
        label = sweep.scratch.labels.records[parent]
        for entry in range(task.first_link, following.first_link):
            link = network.links[entry]
            if link.to < limit:
                state = moved_on(
                    label, link.cost, network.tasks[link.to].start, link.gives_break, link.keeps_piece
                )
                _board(sweep, link.to, state, parent, RIDE if link.rides_only else EITHER)
        for entry in range(task.first_exit, following.first_exit):
            if network.exits[entry].stop < network.tasks[limit].first_stop:
                _join_queue(sweep, network.exits[entry], parent, task.end)
        parent = label.next


@inner
def _join_queue(sweep: _Sweep, way: Any, parent: int, free: int) -> None:
    network, scratch, labels = sweep.network, sweep.scratch, sweep.scratch.labels
    label, remaining = labels.records[parent], scratch.outlook.waiting[way.stop, sweep.lane]
    if label.cost + way.cost + remaining >= labels.tally[0].cutoff:
        return
    rested, breaks, expires = label.rested, label.breaks, min(label.deadline, free + sweep.longest_wait)
    if network.stops[way.stop].gives_break:
        rested, breaks = 0, min(breaks + 1, sweep.crew.most_breaks)  # the break lasts until boarding
    else:
        expires = min(expires, rested + network.limits.max_without_break, free + way.patience - 1)
    if expires < network.tasks[network.stops[way.stop].task].start:
        return
    state = state_of(label.cost + way.cost, label.start, rested, breaks, 0, label.deadline)
    waiting = create(labels, state, parent, NONE, EITHER, expires)
    scratch.at_stop[way.stop] = keep(labels, scratch.at_stop[way.stop], waiting, remaining)
    scratch.outlook.due[network.stops[way.stop].task, sweep.lane] = True


@inner
def _trace(
    crews: Crews, prices: Prices, duty: int, scratch: Scratch, found: Found, lane: int, rank: int
) -> None:
    labels, length, label = scratch.labels.records, 0, scratch.best_label[rank]
    while label != NONE:
        length, label = length + 1, labels[label].parent
    found.length[lane, rank] = length
    cost, label = found.reduced_cost[lane, rank], scratch.best_label[rank]
    for position in range(length - 1, -1, -1):
        task = labels[label].task
        choice = choose(crews, prices, duty, task, labels[label].role)
        found.steps[lane, rank, position] = ~task if choice.rides else task
        cost, label = cost + choice.cost - choice.reduced_cost, labels[label].parent
    found.cost[lane, rank] = cost
