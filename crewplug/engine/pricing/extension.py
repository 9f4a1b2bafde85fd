"""The rules, as compiled moves: into a duty's first task, on to another, and home from its last."""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Records, inner
from crewplug.engine.network.duties import BREAK, END, LENGTH, START, Crews
from crewplug.engine.network.task_network import Network
from crewplug.engine.pricing.labels import State, moved_on, state_of
from crewplug.model.rules.options import UNLIMITED


@inner
def band_cost(bands: Records, measure: int, seconds: int) -> float:
    cost = 0.0
    for index in range(len(bands)):
        band = bands[index]
        beyond = band.sign * (seconds - band.at)
        if band.measure == measure and beyond > 0:
            cost += band.fixed + band.per_second * beyond
    return cost


@inner
def open_with(network: Network, crew: Any, bands: Records, index: int, rides: bool) -> State:
    """The state in which a duty reaches its first task from `now` on. The cost is infinite if it cannot."""
    task, places, limits = network.tasks[index], network.places, network.limits
    travel, moves = places.travel[crew.place, task.origin], task.origin != crew.place
    sign_on = limits.sign_on_ride if rides or moves else limits.sign_on
    start, rested, breaks, piece = crew.start, crew.rested, crew.breaks, task.start
    free = crew.free if crew.has_begun else start + sign_on
    if not crew.start_is_fixed:
        free = task.start - travel
        start = rested = free - sign_on
    cost = (places.between_cost if crew.has_begun else places.opening_cost)[crew.place, task.origin]
    if moves:
        ready, may_rest = max(free, network.now) + travel, network.transfer_is_break
    else:
        ready, may_rest = free, places.canteen[crew.place]
        if index == crew.next_on_vehicle:
            cost, piece = 0.0, crew.piece if task.start - free < limits.min_connection else task.start
        elif crew.has_begun:
            ready += limits.min_ride_connection if rides else limits.min_connection
    if may_rest and task.start - free >= limits.min_break:
        rested, breaks = task.start, breaks + 1
    cost = crew.sunk_cost + cost + band_cost(bands, START, start)
    cost = np.inf if task.start < ready or start < crew.start else cost
    return state_of(cost, start, rested, breaks, piece, _deadline(network, crew, start))


@inner
def _deadline(network: Network, crew: Any, start: int) -> int:
    deadline: int = min(crew.latest_end, start + network.limits.max_duty)
    for index in range(len(network.duty_limits)):
        limit = network.duty_limits[index]
        if limit.starts_after < start < limit.starts_before:
            deadline = min(deadline, max(start + limit.length, limit.ends_after))
    return deadline


@inner
def reach(
    network: Network, crew: Any, bands: Records, so_far: Any, last: int, index: int, rides: bool
) -> State:
    """From the task `last`, or NONE, to any other. The sweep does this for many at once, through queues."""
    task, places, limits = network.tasks[index], network.places, network.limits
    if last == NONE:
        state = open_with(network, crew, bands, index, rides)
    else:
        before = network.tasks[last]
        here, gap, stays = before.destination, task.start - before.end, index == before.next_on_vehicle
        cost, may_rest = 0.0 if stays else places.between_cost[here, task.origin], places.canteen[here]
        needed = 0 if stays else limits.min_ride_connection if rides else limits.min_connection
        if task.origin != here:
            needed, may_rest = places.travel[here, task.origin], network.transfer_is_break
        rests, keeps_piece = may_rest and gap >= limits.min_break, stays and gap < limits.min_connection
        state = moved_on(so_far, cost if gap >= needed else np.inf, task.start, rests, keeps_piece)
    cost = state.cost if may_work(network, crew, bands, state, index) else np.inf
    return state_of(cost, state.start, state.rested, state.breaks, state.piece, state.deadline)


@inner
def may_work(network: Network, crew: Any, bands: Records, state: State, index: int) -> bool:
    """Whether a duty that reaches a task in this state stays within the limits on its work."""
    end, limits, breaks_due = network.tasks[index].end, network.limits, 0
    if crew.keeps_breaks:
        breaks_due = crew.breaks
        for band in range(len(bands)):
            breaks_due += bands[band].measure == BREAK and bands[band].at < end
    is_rested = end - state.rested <= limits.max_without_break and state.breaks >= breaks_due
    return bool(
        is_rested and end - state.piece <= limits.max_piece and end + limits.sign_off <= state.deadline
    )


@inner
def next_limit(crews: Crews, duty: int, after: int) -> int:
    """No task from this one on can follow the task `after`, or the duty would pass one that it must keep."""
    crew = crews.records[duty]
    limit: int = crew.end_task
    if crew.last_required > after:
        for entry in range(crew.first_own, crews.records[duty + 1].first_own):
            if crews.own[entry].required and crews.own[entry].task > after:
                limit = min(limit, crews.own[entry].task + 1)
    return limit


class Endings(NamedTuple):
    """What ending the duty after a task costs, whatever came before it. A cost is infinite if it cannot."""

    home: float
    travel: int  # the seconds of the transfer home, or UNLIMITED if none is in time
    elsewhere: float  # for crew who cannot get home


@inner
def endings_after(network: Network, crew: Any, bands: Records, index: int) -> Endings:
    task, places = network.tasks[index], network.places
    travel, ready = np.int64(places.travel[task.destination, crew.home]), task.end + network.limits.sign_off
    home = elsewhere = np.inf
    if index >= crew.last_required:
        is_in_reach = places.linked[task.destination, crew.home] and ready + travel <= crew.latest_end
        if is_in_reach:
            home = places.closing_cost[task.destination, crew.home] + band_cost(bands, END, ready + travel)
        else:
            travel = np.int64(UNLIMITED)
        if network.may_end_elsewhere and travel > 0:
            elsewhere = crew.away_cost + band_cost(bands, END, ready)
    return Endings(home, travel, elsewhere)  # type: ignore[arg-type]


@inner
def ending_cost(
    network: Network, crew: Any, bands: Records, index: int, endings: Endings, label: Any
) -> float:
    """What a label pays to end its duty after a task; infinite if that breaks a rule."""
    cost, end = endings.home, network.tasks[index].end + endings.travel + network.limits.sign_off
    rests = network.transfer_is_break and endings.travel > 0 and endings.travel >= network.limits.min_break
    skipped = _skipped_breaks(network, label, end, rests)
    if skipped > network.skippable_breaks and endings.elsewhere < np.inf:
        cost, end = endings.elsewhere, end - endings.travel
        skipped = _skipped_breaks(network, label, end, False)
    if skipped > network.skippable_breaks:
        return np.inf
    total: float = cost + band_cost(bands, LENGTH, end - label.start) + skipped * crew.skip_cost
    return total


@inner
def _skipped_breaks(network: Network, label: Any, end: int, rests: bool) -> int:
    """Of a label whose duty ends then, perhaps after a last rest. UNLIMITED if it breaks another rule."""
    if end > label.deadline or (not rests and end - label.rested > network.limits.max_without_break):
        return UNLIMITED
    skipped = 0
    for rule in range(len(network.break_rules)):
        if end - label.start > network.break_rules[rule].over:
            skipped = max(skipped, network.break_rules[rule].count - label.breaks - rests)
    return skipped
