"""The tasks from `now` on and the ways between them, with no list of task pairs.

Crew who leave a task join *queues*. A queue feeds the tasks that start at some places, and either gives
its crew a break or does not. Each task has a *stop* in every queue that feeds it, and an *exit* to the
first stop that it can reach in every queue that it may join.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Flags, Floats, Ints, Records, record
from crewplug.engine.network.direct_arcs import link_tasks
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.options import DutyLimit, Limits
from crewplug.model.terms import Connection, PerConnection, Term, amount
from crewplug.model.times import to_seconds
from crewplug.model.work import Task

FOREVER = 10**9
_FEW_PLACES = 2

TASK = record(
    start="i4",
    end="i4",
    origin="i4",
    destination="i4",
    next_on_vehicle="i4",
    first_stop="i4",
    first_exit="i4",
    first_link="i4",
)
STOP = record(queue="i4", task="i4", next="i4", gives_break="?")
# `patience`: how long crew wait here before they would be in the matching queue that gives a break.
EXIT = record(cost="f8", task="i4", stop="i4", patience="i4", is_longer="?")
BREAK_RULE = record(over="i4", count="i4")
DUTY_LIMIT = record(starts_before="i4", starts_after="i4", ends_after="i4", length="i4")


class Places(NamedTuple):
    """Matrices by origin and destination. Where there is no transfer, costs are infinite."""

    canteen: Flags
    linked: Flags
    travel: Ints
    opening_cost: Floats
    between_cost: Floats
    closing_cost: Floats


class Network(NamedTuple):
    """`tasks` ends with a sentinel, which closes the last task's ranges of stops and exits."""

    tasks: Records
    stops: Records
    exits: Records
    links: Records
    queues: int
    places: Places
    limits: Limits
    break_rules: Records
    skippable_breaks: int
    duty_limits: Records
    may_end_elsewhere: bool
    gains_elsewhere: bool  # that may be cheaper than going home, for crew who have no time to
    transfer_is_break: bool
    now: int


class _Queue(NamedTuple):
    feeds: tuple[int, ...]
    gives_break: bool


class _Way(NamedTuple):
    """Into a queue from a place. `is_longer`: a shorter way leads to the same tasks, without the break."""

    origin: int
    cost: float
    lag: int
    patience: int = FOREVER
    is_longer: bool = False


def number_places(problem: Problem, tasks: Sequence[Task]) -> dict[str, int]:
    names = [place for task in tasks for place in (task.from_location, task.to_location)]
    for duty in problem.duties.values():
        names += [duty.start_location, duty.end_location, *(step.task.to_location for step in duty.work)]
    return {name: index for index, name in enumerate(dict.fromkeys(names))}


def build_network(
    problem: Problem, tasks: Sequence[Task], place: dict[str, int], places: Places, gains_elsewhere: bool
) -> Network:
    records = np.zeros(len(tasks) + 1, TASK)
    for index, task in enumerate(tasks):
        following = problem.next_on_vehicle(task)
        onward = index + following.rank - task.rank if following else NONE
        origin, destination = place[task.from_location], place[task.to_location]
        records[index] = (task.start, task.end, origin, destination, onward, 0, 0, 0)
    queues = _plan_queues(problem, places, gains_elsewhere)
    stops, exits = _link(records, queues)
    break_rules = np.array([(to_seconds(rule.over), rule.count) for rule in problem.rules.breaks], BREAK_RULE)
    return Network(
        tasks=records,
        stops=stops,
        exits=exits,
        links=link_tasks(records, places.canteen, places.between_cost.diagonal(), limits_of(problem)),
        queues=len(queues),
        places=places,
        limits=limits_of(problem),
        break_rules=break_rules,
        skippable_breaks=problem.rules.skippable_breaks,
        duty_limits=np.array(list(map(_duty_limit, problem.rules.duty_limits)), DUTY_LIMIT),
        may_end_elsewhere=problem.rules.may_end_elsewhere,
        gains_elsewhere=gains_elsewhere,
        transfer_is_break=problem.rules.transfer_is_break,
        now=problem.now,
    )


def _duty_limit(limit: DutyLimit) -> tuple[int, int, int, int]:
    before = FOREVER if limit.starts_before is None else limit.starts_before
    after, ends = (-FOREVER if time is None else time for time in (limit.starts_after, limit.ends_after))
    return before, after, ends, to_seconds(limit.max_duty)


def price_places(problem: Problem, terms: Sequence[Term], place: dict[str, int]) -> Places:
    charged = [term for term in terms if isinstance(term, PerConnection)]
    travel = np.zeros((len(place), len(place)), np.int32)
    linked = np.zeros(travel.shape, np.bool_)
    opening, between, closing = (np.full(travel.shape, np.inf) for _ in range(3))
    moves = {(name, name): 0 for name in place} | {
        pair: seconds for pair, seconds in index_of(problem).transfers.items() if pair[0] != pair[1]
    }
    for (origin, destination), seconds in moves.items():
        if origin in place and destination in place:
            pair = place[origin], place[destination]
            travel[pair], linked[pair] = seconds, True
            for costs, position in ((opening, "opening"), (between, "between"), (closing, "closing")):
                connection = Connection(position, origin, destination)  # type: ignore[arg-type]
                free = origin == destination and position != "between"
                costs[pair] = 0 if free else sum(amount(term, connection) for term in charged)
    canteen = np.array([problem.has_canteen(name) for name in place], np.bool_)
    return Places(canteen, linked, travel, opening, between, closing)


def _plan_queues(problem: Problem, places: Places, gains_elsewhere: bool) -> dict[_Queue, list[_Way]]:
    """Each place has its own two queues. Transfers that are alike for several places share two more."""
    limits, transfer_rests = limits_of(problem), problem.rules.transfer_is_break
    queues: dict[_Queue, list[_Way]] = defaultdict(list)

    def add(way: _Way, feeds: tuple[int, ...], may_rest: bool) -> None:
        is_short = way.lag < limits.min_break
        if may_rest:
            queues[_Queue(feeds, True)].append(
                way._replace(lag=max(way.lag, limits.min_break), is_longer=is_short)
            )
        if is_short or not may_rest:
            queues[_Queue(feeds, False)].append(
                way._replace(patience=limits.min_break if may_rest else FOREVER)
            )

    served = defaultdict(list)
    for place, canteen in enumerate(places.canteen.tolist()):
        change = _Way(place, float(places.between_cost[place, place]), limits.min_connection)
        add(change, (place,), canteen)
        for ways in _transfers_by_time(places, place):
            # A transfer from a place to itself does no harm where changing vehicles there is as good in
            # every way. With it, places that are all the same time apart have the same ways in.
            to_itself = min(ways, key=lambda way: way.cost)._replace(origin=place)
            is_no_better = to_itself.lag >= change.lag and to_itself.cost >= change.cost
            rests_no_better = canteen == transfer_rests or (canteen and not gains_elsewhere)
            if is_no_better and rests_no_better:
                ways.append(to_itself)
            served[tuple(sorted(ways))].append(place)
    for alike, feeds in served.items():
        # Every shared queue adds a stop to each task that it feeds, so it must save many exits.
        for fed in [tuple(feeds)] if len(feeds) > _FEW_PLACES else [(place,) for place in feeds]:
            for way in alike:
                if (way.origin,) != fed:
                    add(way, fed, transfer_rests)
    return queues


def _transfers_by_time(places: Places, destination: int) -> list[list[_Way]]:
    costs, by_time = places.between_cost[:, destination], defaultdict(list)
    for origin in np.flatnonzero(np.isfinite(costs)).tolist():
        if origin != destination:
            way = _Way(origin, float(costs[origin]), int(places.travel[origin, destination]))
            by_time[way.lag].append(way)
    return list(by_time.values())


def _link(tasks: Records, queues: dict[_Queue, list[_Way]]) -> tuple[Records, Records]:
    """Make the stops and exits, both in order of task, and note each task's range of them."""
    count = len(tasks) - 1
    leaving, arriving = (_tasks_by_place(tasks[side][:count]) for side in ("origin", "destination"))
    all_stops, all_exits, made = [np.zeros(0, STOP)], [np.zeros(0, EXIT)], 0
    for number, (queue, ways) in enumerate(queues.items()):
        served = np.sort(np.concatenate([leaving[place] for place in queue.feeds]))
        stops = np.zeros(len(served), STOP)
        stops["queue"], stops["task"], stops["gives_break"] = number, served, queue.gives_break
        stops["next"] = made + 1 + np.arange(len(served))
        stops["next"][-1:] = NONE
        exits = _exits(tasks, ways, [arriving[way.origin] for way in ways], served)
        exits["stop"] += made
        all_stops.append(stops)
        all_exits.append(exits)
        made += len(served)
    stops, exits = np.concatenate(all_stops), np.concatenate(all_exits)
    stop_order = np.argsort(stops["task"], kind="stable")
    # One past the last stop stands for "no stop", so a single comparison also finds the end of a window.
    renumbered = np.append(np.argsort(stop_order), made)
    stops, exits = (
        stops[stop_order].astype(STOP),
        exits[np.lexsort((exits["is_longer"], exits["task"]))].astype(EXIT),
    )
    stops["next"], exits["stop"] = renumbered[stops["next"]], renumbered[exits["stop"]]
    tasks["first_stop"] = np.searchsorted(stops["task"], np.arange(count + 1))
    tasks["first_exit"] = np.searchsorted(exits["task"], np.arange(count + 1))
    return stops, exits


def _exits(tasks: Records, ways: list[_Way], arrivals: list[Records], served: Records) -> Records:
    """Into one queue, from the tasks that arrive at each way's origin. Stops count from the queue's first."""
    way = {
        name: np.repeat(values, list(map(len, arrivals)))
        for name, values in zip(_Way._fields, zip(*ways, strict=True), strict=True)
    }
    joining, departures = np.concatenate(arrivals), tasks["start"][served]
    free = tasks["end"][joining]
    # The second search keeps tasks of no length from leading back to themselves.
    first = np.maximum(np.searchsorted(departures, free + way["lag"]), np.searchsorted(served, joining + 1))
    exits = np.zeros(len(joining), EXIT)
    exits["task"], exits["stop"] = joining, first
    for name in ("cost", "patience", "is_longer"):
        exits[name] = way[name]
    return np.extract(first < len(served), exits)


def _tasks_by_place(places: Ints) -> defaultdict[int, Records]:
    found = {int(place): np.flatnonzero(places == place) for place in np.unique(places)}
    return defaultdict(lambda: np.zeros(0, np.int64), found)
