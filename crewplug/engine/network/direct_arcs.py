"""The few arcs that lead straight from one task to another, without a queue (see `task_network.py`).

There are two kinds. Crew may stay on their vehicle for its next task. They may also change vehicles so
quickly that the next task can only be ridden, since a passenger needs less time to connect (Huisman 2005,
section 3).
"""

import numpy as np

from crewplug.engine.kernels import NONE, Flags, Floats, Records, record
from crewplug.model.rules.options import Limits

DIRECT_ARC = record(
    cost="f8",  # of the connection
    task="i4",  # the task that the arc leaves
    to="i4",  # the task that it reaches
    gives_break="?",  # the gap between the two tasks is a break
    rides_only="?",  # the gap is too short to drive the second task
    keeps_piece="?",  # both tasks belong to one piece of work
)


def make_direct_arcs(tasks: Records, canteen: Flags, change_cost: Floats, limits: Limits) -> Records:
    """Return the arcs in order of their first task, and write each task's range of them into `tasks`."""
    staying = np.flatnonzero(tasks["next_on_vehicle"][:-1] != NONE)
    pairs = [(staying, tasks["next_on_vehicle"][staying])]
    if limits.min_ride_connection < limits.min_connection:
        pairs += [_quick_changes(tasks[:-1], index, limits) for index in range(len(tasks) - 1)]
    tail, head = (np.concatenate(side) for side in zip(*pairs, strict=True))
    place, gap = tasks["destination"][tail], tasks["start"][head] - tasks["end"][tail]
    arcs = np.zeros(len(tail), DIRECT_ARC)
    arcs["task"], arcs["to"], arcs["rides_only"] = tail, head, tasks["next_on_vehicle"][tail] != head
    arcs["cost"] = np.where(arcs["rides_only"], change_cost[place], 0)
    arcs["gives_break"] = canteen[place] & (gap >= limits.min_break)
    arcs["keeps_piece"] = ~arcs["rides_only"] & (gap < limits.min_connection)
    arcs = arcs[np.argsort(tail, kind="stable")].astype(DIRECT_ARC)
    tasks["first_direct_arc"] = np.searchsorted(arcs["task"], np.arange(len(tasks)))
    return arcs


def _quick_changes(tasks: Records, index: int, limits: Limits) -> tuple[Records, Records]:
    """Return the tails and heads of the arcs from one task that are long enough only for a rider."""
    task, waits = tasks[index], np.array([limits.min_ride_connection, limits.min_connection])
    first, end = np.searchsorted(tasks["start"], task["end"] + waits)
    others = np.arange(max(first, index + 1), end)
    others = others[(tasks["origin"][others] == task["destination"]) & (others != task["next_on_vehicle"])]
    return np.full(len(others), index), others
