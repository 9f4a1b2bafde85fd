"""The rules, as compiled moves: into a duty's first task, on to another, and home from its last."""

from typing import Any

import numpy as np

from crewplug.engine._compiled import Records, inner
from crewplug.engine._crews import END, LENGTH, START
from crewplug.engine._labels import State, state_of
from crewplug.engine._network import Network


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
def open_with(network: Network, crew: Any, bands: Records, index: int) -> State:
    """The state in which a duty reaches its first task from `now` on. The cost is infinite if it cannot."""
    task, places, limits = network.tasks[index], network.places, network.limits
    travel = places.travel[crew.place, task.origin]
    start, free, rested, breaks = crew.start, crew.free, crew.rested, crew.breaks
    if not crew.start_is_fixed:
        free = task.start - travel
        start = rested = free - limits.sign_on
    cost = (places.between_cost if crew.has_begun else places.opening_cost)[crew.place, task.origin]
    if task.origin != crew.place:
        ready, may_rest = max(free, network.now) + travel, network.transfer_is_break
    else:
        ready, may_rest = free, places.canteen[crew.place]
        if index == crew.next_on_vehicle:
            cost = 0.0
        elif crew.has_begun:
            ready += limits.min_connection
    if task.start < ready or start < crew.start:
        return state_of(np.inf, start, rested, breaks)
    if may_rest and task.start - free >= limits.min_break:
        rested, breaks = task.start, breaks + 1
    return state_of(crew.sunk_cost + cost + band_cost(bands, START, start), start, rested, breaks)


@inner
def go_on_to(network: Network, state: State, last: int, index: int) -> State:
    """The state in which a duty reaches one task from another. The sweep uses queues instead."""
    before, task, places = network.tasks[last], network.tasks[index], network.places
    here, gap = before.destination, task.start - before.end
    cost, needed, may_rest = places.between_cost[here, task.origin], 0, places.canteen[here]
    if task.origin != here:
        needed, may_rest = places.travel[here, task.origin], network.transfer_is_break
    elif index == before.next_on_vehicle:
        cost = 0.0
    else:
        needed = network.limits.min_connection
    rests = may_rest and gap >= network.limits.min_break
    cost = state.cost + cost if gap >= needed else np.inf
    return state_of(cost, state.start, task.start if rests else state.rested, state.breaks + rests)


@inner
def may_work(network: Network, state: State, index: int) -> bool:
    """Whether a duty that reaches a task in this state stays within the limits on its work."""
    end, limits = network.tasks[index].end, network.limits
    return bool(
        end - state.rested <= limits.max_without_break
        and end + limits.sign_off - state.start <= limits.max_duty
    )


@inner
def closing_cost(network: Network, crew: Any, bands: Records, task: Any) -> float:
    """What going home after a task costs, whatever came before it."""
    cost: float = network.places.closing_cost[task.destination, crew.home]
    end = task.end + network.places.travel[task.destination, crew.home] + network.limits.sign_off
    if cost == np.inf or end > crew.latest_end:
        return np.inf
    return cost + band_cost(bands, END, end)


@inner
def length_cost(network: Network, crew: Any, bands: Records, task: Any, label: Any) -> float:
    """What a label that goes home after a task pays for its length; infinite if that breaks a rule."""
    limits, travel = network.limits, network.places.travel[task.destination, crew.home]
    end, breaks = task.end + travel + limits.sign_off, label.breaks
    if network.transfer_is_break and travel > 0 and travel >= limits.min_break:
        breaks += 1
    elif end - label.rested > limits.max_without_break:
        return np.inf
    length = end - label.start
    if length > limits.max_duty:
        return np.inf
    for index in range(len(network.break_rules)):
        if length > network.break_rules[index].over and breaks < network.break_rules[index].count:
            return np.inf
    return band_cost(bands, LENGTH, length)
