"""The tasks from `now` on and the ways between them, with no list of task pairs.

Crew who leave a task join *queues*. A queue feeds the tasks that start at some places, a fixed time after
the crew came free, and either gives them a break or does not. Each task has a *stop* in every queue that
feeds it, and an *exit* to the first stop that it can reach in every queue that it may join.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine._compiled import NONE, Flags, Floats, Ints, Records, record
from crewplug.model.problem import Problem, Task
from crewplug.model.rules import Limits
from crewplug.model.terms import Connection, PerConnection, Term, amount
from crewplug.model.times import to_seconds

FOREVER = 10**9

TASK = record(
    start="i4",
    end="i4",
    origin="i4",
    destination="i4",
    next_on_vehicle="i4",
    first_stop="i4",
    first_exit="i4",
)
STOP = record(queue="i4", task="i4", next="i4", gives_break="?")
# `patience`: how long crew wait here before they would be in the matching queue that gives a break.
EXIT = record(cost="f8", stop="i4", patience="i4")
BREAK_RULE = record(over="i4", count="i4")


class Places(NamedTuple):
    """Matrices by origin and destination. Where there is no transfer, costs are infinite."""

    canteen: Flags
    travel: Ints
    opening_cost: Floats
    between_cost: Floats
    closing_cost: Floats


class Network(NamedTuple):
    """`tasks` ends with a sentinel, which closes the last task's ranges of stops and exits."""

    tasks: Records
    stops: Records
    exits: Records
    queues: int
    places: Places
    limits: Limits
    break_rules: Records
    most_breaks: int
    transfer_is_break: bool
    now: int


class _Queue(NamedTuple):
    lag: int
    gives_break: bool
    patience: int
    origins: tuple[tuple[int, float], ...]  # each with the connection's cost


def number_places(problem: Problem, tasks: Sequence[Task]) -> dict[str, int]:
    names = [place for task in tasks for place in (task.from_location, task.to_location)]
    for duty in problem.duties.values():
        names += [duty.start_location, duty.end_location, *(step.task.to_location for step in duty.work)]
    return {name: index for index, name in enumerate(dict.fromkeys(names))}


def build_network(
    problem: Problem, terms: Sequence[Term], tasks: Sequence[Task], place: dict[str, int]
) -> Network:
    records = np.zeros(len(tasks) + 1, TASK)
    for index, task in enumerate(tasks):
        following = problem.next_on_vehicle(task)
        onward = index + following.rank - task.rank if following else NONE
        records[index] = (
            task.start,
            task.end,
            place[task.from_location],
            place[task.to_location],
            onward,
            0,
            0,
        )
    places = _price_places(problem, terms, place)
    queues = _plan_queues(problem, places)
    stops, exits = _link(records, queues)
    break_rules = np.array([(to_seconds(rule.over), rule.count) for rule in problem.rules.breaks], BREAK_RULE)
    return Network(
        tasks=records,
        stops=stops,
        exits=exits,
        queues=len(queues),
        places=places,
        limits=problem._limits,
        break_rules=break_rules,
        most_breaks=int(break_rules["count"].max(initial=0)),
        transfer_is_break=problem.rules.transfer_is_break,
        now=problem.now,
    )


def _price_places(problem: Problem, terms: Sequence[Term], place: dict[str, int]) -> Places:
    charged = [term for term in terms if isinstance(term, PerConnection)]
    travel = np.zeros((len(place), len(place)), np.int32)
    opening, between, closing = (np.full(travel.shape, np.inf) for _ in range(3))
    moves = {(name, name): 0 for name in place} | {
        pair: seconds for pair, seconds in problem._transfers.items() if pair[0] != pair[1]
    }
    for (origin, destination), seconds in moves.items():
        if origin in place and destination in place:
            pair = place[origin], place[destination]
            travel[pair] = seconds
            for costs, position in ((opening, "opening"), (between, "between"), (closing, "closing")):
                connection = Connection(position, origin, destination)  # type: ignore[arg-type]
                free = origin == destination and position != "between"
                costs[pair] = 0 if free else sum(amount(term, connection) for term in charged)
    canteen = np.array([problem.has_canteen(name) for name in place], np.bool_)
    return Places(canteen, travel, opening, between, closing)


def _plan_queues(problem: Problem, places: Places) -> dict[_Queue, list[int]]:
    """Each queue with the places that it feeds."""
    limits, transfer_rests = problem._limits, problem.rules.transfer_is_break
    queues = defaultdict(list)
    for place, canteen in enumerate(places.canteen.tolist()):
        costs = places.between_cost[:, place]
        change = float(costs[place])
        by_time = defaultdict(list)
        for origin in np.flatnonzero(np.isfinite(costs)).tolist():
            if origin != place:
                by_time[int(places.travel[origin, place])].append((origin, float(costs[origin])))
        for queue in _queues(limits.min_connection, canteen, limits, [(place, change)]):
            queues[queue].append(place)
        for lag, origins in by_time.items():
            # A transfer from a place to itself does no harm where changing vehicles there is as good in
            # every way. With it, places that have the same transfers share one queue.
            cheapest = min(cost for _, cost in origins)
            if lag >= limits.min_connection and cheapest >= change and (canteen or not transfer_rests):
                origins.append((place, cheapest))
            for queue in _queues(lag, transfer_rests, limits, origins):
                queues[queue].append(place)
    return queues


def _queues(lag: int, may_rest: bool, limits: Limits, origins: list[tuple[int, float]]) -> Iterator[_Queue]:
    members = tuple(sorted(origins))
    if may_rest:
        yield _Queue(max(lag, limits.min_break), True, FOREVER, members)
    if not may_rest or lag < limits.min_break:
        yield _Queue(lag, False, limits.min_break if may_rest else FOREVER, members)


def _link(tasks: Records, queues: dict[_Queue, list[int]]) -> tuple[Records, Records]:
    """Make the stops and exits, both in order of task, and note each task's range of them."""
    count = len(tasks) - 1
    start, end = tasks["start"][:count], tasks["end"][:count]
    leaving, arriving = (_tasks_by_place(tasks[side][:count]) for side in ("origin", "destination"))
    all_stops, all_exits, exit_tasks = [np.zeros(0, STOP)], [np.zeros(0, EXIT)], [np.zeros(0, np.int64)]
    made = 0
    for number, (queue, fed) in enumerate(queues.items()):
        served = np.sort(np.concatenate([leaving[place] for place in fed]))
        stops = np.zeros(len(served), STOP)
        stops["queue"], stops["task"], stops["gives_break"] = number, served, queue.gives_break
        stops["next"] = made + 1 + np.arange(len(served))
        stops["next"][-1:] = NONE
        joining = np.concatenate([arriving[place] for place, _ in queue.origins])
        costs = np.repeat([cost for _, cost in queue.origins], [len(arriving[p]) for p, _ in queue.origins])
        # The second search keeps tasks of no length from leading back to themselves.
        first = np.maximum(
            np.searchsorted(start[served], end[joining] + queue.lag), np.searchsorted(served, joining + 1)
        )
        useful = first < len(served)
        useful[useful] = start[served[first[useful]]] - end[joining[useful]] < queue.patience
        exits = np.zeros(useful.sum(), EXIT)
        exits["cost"], exits["stop"], exits["patience"] = costs[useful], made + first[useful], queue.patience
        all_stops.append(stops)
        all_exits.append(exits)
        exit_tasks.append(joining[useful])
        made += len(served)
    stops, exits, exit_task = np.concatenate(all_stops), np.concatenate(all_exits), np.concatenate(exit_tasks)
    stop_order, exit_order = np.argsort(stops["task"], kind="stable"), np.argsort(exit_task, kind="stable")
    # One past the last stop stands for "no stop", so a single comparison also finds the end of a window.
    renumbered = np.append(np.argsort(stop_order), made)
    stops, exits = stops[stop_order].astype(STOP), exits[exit_order].astype(EXIT)
    stops["next"], exits["stop"] = renumbered[stops["next"]], renumbered[exits["stop"]]
    tasks["first_stop"] = np.searchsorted(stops["task"], np.arange(count + 1))
    tasks["first_exit"] = np.searchsorted(exit_task[exit_order], np.arange(count + 1))
    return stops, exits


def _tasks_by_place(places: Ints) -> defaultdict[int, Records]:
    found = {int(place): np.flatnonzero(places == place) for place in np.unique(places)}
    return defaultdict(lambda: np.zeros(0, np.int64), found)
