"""The backward sweep: the cheapest way home from each task and stop, ignoring breaks and length.

It visits every task of every duty's window, so it is most of pricing's work. Duties with like windows go
through together, one in each *lane*, which makes every inner loop a vector operation.
"""

from typing import NamedTuple

import numpy as np

from crewplug.engine.kernels import Flags, Floats, Ints, inner
from crewplug.engine.master.prices import Prices, choose, usual_reduced_cost
from crewplug.engine.network.duties import END, Crews
from crewplug.engine.network.task_costs import EITHER
from crewplug.engine.network.task_network import Network

_COST, _DEADLINE, _TRAVEL, _ROOM, _AWAY = range(5)
_AT, _SIGN, _FIXED, _RATE = range(4)


class Outlook(NamedTuple):
    """The last axis of each array is the lane."""

    cost: Floats  # by task: its reduced cost
    through: Floats  # by task: a bound on the cost from its start to the duty's end
    waiting: Floats  # by stop: the same for crew in its queue
    due: Flags  # by task: the forward sweep must visit it
    by_place: Floats  # going home from each place, and the room under the cutoff after opening there
    end_bands: Floats


def new_outlook(network: Network, crews: Crews, lanes: int) -> Outlook:
    tasks, most_bands = len(network.tasks), np.diff(crews.records["first_band"]).max(initial=0)
    return Outlook(
        cost=np.empty((tasks, lanes)),
        through=np.empty((tasks, lanes)),
        waiting=np.empty((len(network.stops) + 1, lanes)),
        due=np.zeros((tasks, lanes), np.bool_),
        by_place=np.empty((len(network.places.canteen), 5, lanes)),
        end_bands=np.empty((most_bands, 4, lanes)),
    )


@inner
def look_back(
    network: Network, crews: Crews, prices: Prices, duties: Ints, cutoffs: Floats, outlook: Outlook
) -> None:
    first, end, bands = len(network.tasks), 0, 0
    for lane in range(len(duties)):
        crew = crews.records[duties[lane]]
        first, end = min(first, crew.first_task), max(end, crew.end_task)
        bands = max(bands, _load_lane(network, crews, duties[lane], cutoffs[lane], outlook, lane))
    _fill_costs(crews, prices, duties, outlook.cost, first, end)
    # Every stop beyond the window is read as this one, which leads nowhere.
    end_stop = network.tasks[end].first_stop
    for lane in range(len(duties)):
        outlook.waiting[end_stop, lane] = np.inf
    for index in range(end - 1, first - 1, -1):
        _go_home(
            outlook, network.tasks[index].destination, network.tasks[index].end, bands, index, len(duties)
        )
        if network.may_end_elsewhere:
            away = outlook.by_place[network.tasks[index].destination, _AWAY]
            _lower(outlook.through[index], away, 0.0, len(duties))
        _go_on(network, outlook, index, end, len(duties))


@inner
def _load_lane(network: Network, crews: Crews, duty: int, cutoff: float, outlook: Outlook, lane: int) -> int:
    """Returns the number of bands on the duty's end."""
    crew, places = crews.records[duty], network.places
    opening = places.between_cost if crew.has_begun else places.opening_cost
    for place in range(len(places.canteen)):
        travel = places.travel[place, crew.home] + network.limits.sign_off
        outlook.by_place[place, _COST, lane] = places.closing_cost[place, crew.home]
        outlook.by_place[place, _DEADLINE, lane] = crew.latest_end - travel
        outlook.by_place[place, _TRAVEL, lane] = travel
        outlook.by_place[place, _AWAY, lane] = crew.away_cost
        # At the crew's own place they may be staying on board, which is free.
        spent = crew.sunk_cost + (0 if place == crew.place else opening[crew.place, place])
        outlook.by_place[place, _ROOM, lane] = cutoff - spent if spent < np.inf else -np.inf
    count = 0
    for index in range(crew.first_band, crews.records[duty + 1].first_band):
        band, lanes = crews.bands[index], outlook.end_bands[count]
        if band.measure == END:
            lanes[_AT, lane], lanes[_SIGN, lane] = band.at, band.sign
            lanes[_FIXED, lane], lanes[_RATE, lane] = band.fixed, band.per_second
            count += 1
    for unused in range(count, len(outlook.end_bands)):
        for field in range(4):
            outlook.end_bands[unused, field, lane] = 0
    return count


@inner
def _fill_costs(crews: Crews, prices: Prices, duties: Ints, cost: Floats, first: int, end: int) -> None:
    common = crews.records[duties[0]].profile
    for task in range(first, end):
        usual, row = usual_reduced_cost(crews, prices, common, task), cost[task]
        for lane in range(len(duties)):
            row[lane] = usual
    for lane in range(len(duties)):
        duty = duties[lane]
        crew = crews.records[duty]
        if crew.profile != common:
            for task in range(crew.first_task, crew.end_task):
                cost[task, lane] = usual_reduced_cost(crews, prices, crew.profile, task)
        for task in range(crew.closed_from, crew.end_task):
            cost[task, lane] = np.inf
        for index in range(crew.first_own, crews.records[duty + 1].first_own):
            task = crews.own[index].task
            cost[task, lane] = choose(crews, prices, duty, task, EITHER).reduced_cost
        for index in range(prices.first_toll[duty], prices.first_toll[duty + 1]):
            task = prices.toll_task[index]
            cost[task, lane] = choose(crews, prices, duty, task, EITHER).reduced_cost


@inner
def _go_home(outlook: Outlook, place: int, free: int, bands: int, index: int, lanes: int) -> None:
    after, here = outlook.through[index], outlook.by_place[place]
    cost, deadline, travel = here[_COST], here[_DEADLINE], here[_TRAVEL]
    for lane in range(lanes):
        after[lane] = cost[lane] + (0.0 if free <= deadline[lane] else np.inf)
    for number in range(bands):
        band = outlook.end_bands[number]
        at, sign, fixed, rate = band[_AT], band[_SIGN], band[_FIXED], band[_RATE]
        for lane in range(lanes):
            beyond = sign[lane] * (free + travel[lane] - at[lane])
            charge = fixed[lane] + rate[lane] * beyond
            after[lane] += charge if beyond > 0 else 0.0


@inner
def _go_on(network: Network, outlook: Outlook, index: int, end: int, lanes: int) -> None:
    task, following, end_stop = network.tasks[index], network.tasks[index + 1], network.tasks[end].first_stop
    through = outlook.through[index]
    for entry in range(task.first_link, following.first_link):
        if network.links[entry].to < end:
            _lower(through, outlook.through[network.links[entry].to], network.links[entry].cost, lanes)
    for entry in range(task.first_exit, following.first_exit):
        if network.exits[entry].is_longer:  # these come last, and a break gains nothing here
            break
        if network.exits[entry].stop < end_stop:
            _lower(through, outlook.waiting[network.exits[entry].stop], network.exits[entry].cost, lanes)
    cost, due, room = outlook.cost[index], outlook.due[index], outlook.by_place[task.origin, _ROOM]
    for lane in range(lanes):
        through[lane] += cost[lane]
    for lane in range(lanes):
        due[lane] = through[lane] < room[lane]
    for stop in range(task.first_stop, following.first_stop):
        here, later = outlook.waiting[stop], outlook.waiting[min(network.stops[stop].next, end_stop)]
        for lane in range(lanes):
            board, wait = through[lane], later[lane]
            here[lane] = board if board < wait else wait


@inner
def _lower(values: Floats, others: Floats, extra: float, lanes: int) -> None:
    for lane in range(lanes):
        value, other = values[lane], others[lane] + extra
        values[lane] = other if other < value else value
