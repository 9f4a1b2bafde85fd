"""The time-space network on which every duty is priced: the tasks from `now` on, and the ways between them.

As in Huisman (2005, section 6), one network serves all duties. It has no arc for each pair of tasks, since
those would grow with the square of the tasks. Instead, crew wait for their next task in *queues*, like the
waiting arcs of a standard time-space network:

    task --queue arc--> wait node --> wait node --> wait node      (one queue, in order of time)
                            |             |             |
                           task          task          task

A queue feeds the tasks that start at one place, or at several places that the same transfers reach. Each of
those tasks has a *wait node* in the queue, where crew may board it or wait on. A *queue arc* leads from a
task to the first wait node that its crew can reach. Staying on a vehicle needs no queue: see
`direct_arcs.py`.

Breaks are built into the queues. Where a break is allowed, there are two queues. One is reached only after
`min_break`, and gives a break. The other is reached sooner and gives none. This use of queues is crewplug's
own.

Times are seconds on the service day, and tasks are numbered in order of start.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Flags, Floats, Ints, Records, record
from crewplug.engine.network.direct_arcs import make_direct_arcs
from crewplug.engine.parameters import PRICING
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.rules.options import DutyLimit, Limits
from crewplug.model.terms import Connection, PerConnection, Term, amount
from crewplug.model.times import to_seconds
from crewplug.model.work import Task

FOREVER = 10**9  # seconds

TASK = record(
    start="i4",  # when it leaves
    end="i4",  # when it arrives
    origin="i4",  # the place where it starts
    destination="i4",  # the place where it ends
    next_on_vehicle="i4",  # the task for which crew can stay on board, or NONE
    first_wait_node="i4",  # its wait nodes run from here to the next task's first
    first_queue_arc="i4",  # likewise, the queue arcs that leave it
    first_direct_arc="i4",  # likewise, the direct arcs that leave it
)
WAIT_NODE = record(
    queue="i4",  # the queue that it is part of
    task="i4",  # the task that crew can board here
    next="i4",  # the queue's next wait node, or one past the last of all wait nodes
    gives_break="?",  # crew in this queue have had a break when they board
)
QUEUE_ARC = record(
    cost="f8",  # of the change of vehicle, or of the transfer
    task="i4",  # the task that the arc leaves
    wait_node="i4",  # the first that its crew can reach in the queue
    # crew leave the queue once they have waited this long, since the queue with a break then has them
    max_wait="i4",
    waits_for_break="?",  # another arc leads to the same tasks sooner, without the break
)
BREAK_RULE = record(
    over="i4",  # a duty that is longer than this
    count="i4",  # must hold this many breaks
)
DUTY_LIMIT = record(
    starts_before="i4",  # the limit binds a duty that starts before this time,
    starts_after="i4",  # and after this one,
    ends_after="i4",  # and that ends after this one
    length="i4",  # such a duty may last this long
)


class Places(NamedTuple):
    """The places, and the transfers between them. Matrices are by origin and destination.

    Where there is no transfer, the costs are infinite.
    """

    canteen: Flags  # by place: a break may be taken there
    linked: Flags  # there is a transfer, or the two places are the same
    travel: Ints  # the seconds that the transfer takes
    opening_cost: Floats  # of the transfer before a duty's first task
    between_cost: Floats  # of the transfer between two tasks; on the diagonal, of changing vehicles
    closing_cost: Floats  # of the transfer after a duty's last task


class Network(NamedTuple):
    """The network and the rules that all duties share, in the form that kernels read."""

    tasks: Records  # of TASK. A last, empty record closes the ranges of the last task
    wait_nodes: Records  # of WAIT_NODE, in order of task
    queue_arcs: Records  # of QUEUE_ARC, in order of task; a task's arcs that wait for a break come last
    direct_arcs: Records  # of DIRECT_ARC, in order of task
    queue_count: int  # how many queues there are
    places: Places  # with their transfers
    limits: Limits  # the rules' durations
    break_rules: Records  # of BREAK_RULE
    skippable_breaks: int  # how many of the breaks that those rules ask for a duty may skip, at a cost
    duty_limits: Records  # of DUTY_LIMIT
    may_end_elsewhere: bool  # a duty that cannot get home may end where its last task does
    may_gain_elsewhere: bool  # ending elsewhere can be cheaper than going home (see `end_places.py`)
    transfer_is_break: bool  # a long enough gap is a break if it holds a transfer
    now: int  # no transfer may leave before this time


class _Queue(NamedTuple):
    feeds: tuple[int, ...]  # the places whose tasks can be boarded from it
    gives_break: bool  # its crew have had a break when they board


class _QueueEntry(NamedTuple):
    """A way into a queue, for the crew of every task that ends at one place."""

    origin: int  # the place
    cost: float  # of the change of vehicle, or of the transfer
    min_gap: int  # the least time from the end of one task to the start of the next
    max_wait: int = FOREVER  # as in QUEUE_ARC
    waits_for_break: bool = False  # as in QUEUE_ARC


def number_places(problem: Problem, tasks: Sequence[Task]) -> dict[str, int]:
    """Number every place where a task, a duty or a duty's past work starts or ends."""
    names = [place for task in tasks for place in (task.from_location, task.to_location)]
    for duty in problem.duties.values():
        names += [duty.start_location, duty.end_location, *(step.task.to_location for step in duty.work)]
    return {name: index for index, name in enumerate(dict.fromkeys(names))}


def build_network(
    problem: Problem, tasks: Sequence[Task], place: dict[str, int], places: Places, may_gain_elsewhere: bool
) -> Network:
    records = np.zeros(len(tasks) + 1, TASK)
    for index, task in enumerate(tasks):
        following = problem.next_on_vehicle(task)
        onward = index + following.rank - task.rank if following else NONE
        origin, destination = place[task.from_location], place[task.to_location]
        records[index] = (task.start, task.end, origin, destination, onward, 0, 0, 0)
    queues = _plan_queues(problem, places, may_gain_elsewhere)
    wait_nodes, queue_arcs = _make_nodes_and_arcs(records, queues)
    break_rules = np.array([(to_seconds(rule.over), rule.count) for rule in problem.rules.breaks], BREAK_RULE)
    return Network(
        tasks=records,
        wait_nodes=wait_nodes,
        queue_arcs=queue_arcs,
        direct_arcs=make_direct_arcs(
            records, places.canteen, places.between_cost.diagonal(), limits_of(problem)
        ),
        queue_count=len(queues),
        places=places,
        limits=limits_of(problem),
        break_rules=break_rules,
        skippable_breaks=problem.rules.skippable_breaks,
        duty_limits=np.array(list(map(_duty_limit, problem.rules.duty_limits)), DUTY_LIMIT),
        may_end_elsewhere=problem.rules.may_end_elsewhere,
        may_gain_elsewhere=may_gain_elsewhere,
        transfer_is_break=problem.rules.transfer_is_break,
        now=problem.now,
    )


def _duty_limit(limit: DutyLimit) -> tuple[int, int, int, int]:
    before = FOREVER if limit.starts_before is None else limit.starts_before
    after, ends = (-FOREVER if time is None else time for time in (limit.starts_after, limit.ends_after))
    return before, after, ends, to_seconds(limit.max_duty)


def price_places(problem: Problem, terms: Sequence[Term], place: dict[str, int]) -> Places:
    """Evaluate the terms on connections for every pair of places."""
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


def _plan_queues(
    problem: Problem, places: Places, may_gain_elsewhere: bool
) -> dict[_Queue, list[_QueueEntry]]:
    """Decide which queues there are, and return the entries of each.

    Each place has its own queues, for crew who change vehicles there. Transfers lead into those too, unless
    enough places have the same transfers to share further queues.
    """
    limits, transfer_is_break = limits_of(problem), problem.rules.transfer_is_break
    queues: dict[_Queue, list[_QueueEntry]] = defaultdict(list)

    def add(entry: _QueueEntry, feeds: tuple[int, ...], allows_break: bool) -> None:
        """Enter the queue with a break once the gap is long enough for one, and the other until then."""
        is_short = entry.min_gap < limits.min_break
        if allows_break:
            min_gap = max(entry.min_gap, limits.min_break)
            queues[_Queue(feeds, gives_break=True)].append(
                entry._replace(min_gap=min_gap, waits_for_break=is_short)
            )
        if is_short or not allows_break:
            max_wait = limits.min_break if allows_break else FOREVER
            queues[_Queue(feeds, gives_break=False)].append(entry._replace(max_wait=max_wait))

    served = defaultdict(list)
    for place, canteen in enumerate(places.canteen.tolist()):
        change = _QueueEntry(place, float(places.between_cost[place, place]), limits.min_connection)
        add(change, (place,), canteen)
        for entries in _transfers_by_time(places, place):
            # Places that are all equally far apart have the same entries, and so can share a queue, only if
            # each also has a transfer to itself. That is harmless if changing vehicles there is no worse.
            to_itself = min(entries, key=lambda entry: entry.cost)._replace(origin=place)
            is_no_better = to_itself.min_gap >= change.min_gap and to_itself.cost >= change.cost
            breaks_no_better = canteen == transfer_is_break or (canteen and not may_gain_elsewhere)
            if is_no_better and breaks_no_better:
                entries.append(to_itself)
            served[tuple(sorted(entries))].append(place)
    for alike, feeds in served.items():
        is_shared = len(feeds) > PRICING.max_places_with_own_queues
        for fed in [tuple(feeds)] if is_shared else [(place,) for place in feeds]:
            for entry in alike:
                if (entry.origin,) != fed:
                    add(entry, fed, transfer_is_break)
    return queues


def _transfers_by_time(places: Places, destination: int) -> list[list[_QueueEntry]]:
    """Return the transfers into a place, grouped by how long they take."""
    costs, by_time = places.between_cost[:, destination], defaultdict(list)
    for origin in np.flatnonzero(np.isfinite(costs)).tolist():
        if origin != destination:
            entry = _QueueEntry(origin, float(costs[origin]), int(places.travel[origin, destination]))
            by_time[entry.min_gap].append(entry)
    return list(by_time.values())


def _make_nodes_and_arcs(tasks: Records, queues: dict[_Queue, list[_QueueEntry]]) -> tuple[Records, Records]:
    """Make the wait nodes and queue arcs, in order of task, and write each task's ranges into `tasks`."""
    count = len(tasks) - 1
    leaving, arriving = (_tasks_by_place(tasks[side][:count]) for side in ("origin", "destination"))
    all_nodes, all_arcs, node_count = [np.zeros(0, WAIT_NODE)], [np.zeros(0, QUEUE_ARC)], 0
    for number, (queue, entries) in enumerate(queues.items()):
        served = np.sort(np.concatenate([leaving[place] for place in queue.feeds]))
        wait_nodes = np.zeros(len(served), WAIT_NODE)
        wait_nodes["queue"], wait_nodes["task"], wait_nodes["gives_break"] = number, served, queue.gives_break
        wait_nodes["next"] = node_count + 1 + np.arange(len(served))
        wait_nodes["next"][-1:] = NONE
        queue_arcs = _arcs_into_queue(tasks, entries, [arriving[entry.origin] for entry in entries], served)
        queue_arcs["wait_node"] += node_count
        all_nodes.append(wait_nodes)
        all_arcs.append(queue_arcs)
        node_count += len(served)
    wait_nodes, queue_arcs = np.concatenate(all_nodes), np.concatenate(all_arcs)
    node_order = np.argsort(wait_nodes["task"], kind="stable")
    # One past the last node stands for "no node", so a single comparison also finds the end of a window.
    renumbered = np.append(np.argsort(node_order), node_count)
    wait_nodes = wait_nodes[node_order].astype(WAIT_NODE)
    queue_arcs = queue_arcs[np.lexsort((queue_arcs["waits_for_break"], queue_arcs["task"]))].astype(QUEUE_ARC)
    wait_nodes["next"] = renumbered[wait_nodes["next"]]
    queue_arcs["wait_node"] = renumbered[queue_arcs["wait_node"]]
    tasks["first_wait_node"] = np.searchsorted(wait_nodes["task"], np.arange(count + 1))
    tasks["first_queue_arc"] = np.searchsorted(queue_arcs["task"], np.arange(count + 1))
    return wait_nodes, queue_arcs


def _arcs_into_queue(
    tasks: Records, entries: list[_QueueEntry], arrivals: list[Records], served: Records
) -> Records:
    """Make the arcs into a queue that feeds the tasks `served`. Wait nodes count from the queue's first.

    `arrivals` holds, for each entry, the tasks that end at its origin.
    """
    entry = {
        name: np.repeat(values, list(map(len, arrivals)))
        for name, values in zip(_QueueEntry._fields, zip(*entries, strict=True), strict=True)
    }
    joining, departures = np.concatenate(arrivals), tasks["start"][served]
    free = tasks["end"][joining]
    # The second search keeps tasks of no length from leading back to themselves.
    first = np.maximum(
        np.searchsorted(departures, free + entry["min_gap"]), np.searchsorted(served, joining + 1)
    )
    queue_arcs = np.zeros(len(joining), QUEUE_ARC)
    queue_arcs["task"], queue_arcs["wait_node"] = joining, first
    for name in ("cost", "max_wait", "waits_for_break"):
        queue_arcs[name] = entry[name]
    return np.extract(first < len(served), queue_arcs)


def _tasks_by_place(places: Ints) -> defaultdict[int, Records]:
    found = {int(place): np.flatnonzero(places == place) for place in np.unique(places)}
    return defaultdict(lambda: np.zeros(0, np.int64), found)
