"""The few ways from one task straight to another, which no queue holds.

They are staying on the vehicle, and changing so quickly that the next task can only be ridden.
"""

import numpy as np

from crewplug.engine.kernels import NONE, Flags, Floats, Records, record
from crewplug.model.rules.options import Limits

LINK = record(cost="f8", task="i4", to="i4", gives_break="?", rides_only="?", keeps_piece="?")


def link_tasks(tasks: Records, canteen: Flags, change_cost: Floats, limits: Limits) -> Records:
    """In order of task. Notes each task's range of them."""
    staying = np.flatnonzero(tasks["next_on_vehicle"][:-1] != NONE)
    pairs = [(staying, tasks["next_on_vehicle"][staying])]
    if limits.min_ride_connection < limits.min_connection:
        pairs += [_quick_changes(tasks[:-1], index, limits) for index in range(len(tasks) - 1)]
    one, other = (np.concatenate(side) for side in zip(*pairs, strict=True))
    place, gap = tasks["destination"][one], tasks["start"][other] - tasks["end"][one]
    links = np.zeros(len(one), LINK)
    links["task"], links["to"], links["rides_only"] = one, other, tasks["next_on_vehicle"][one] != other
    links["cost"] = np.where(links["rides_only"], change_cost[place], 0)
    links["gives_break"] = canteen[place] & (gap >= limits.min_break)
    links["keeps_piece"] = ~links["rides_only"] & (gap < limits.min_connection)
    links = links[np.argsort(one, kind="stable")].astype(LINK)
    tasks["first_link"] = np.searchsorted(links["task"], np.arange(len(tasks)))
    return links


def _quick_changes(tasks: Records, index: int, limits: Limits) -> tuple[Records, Records]:
    task, waits = tasks[index], np.array([limits.min_ride_connection, limits.min_connection])
    first, end = np.searchsorted(tasks["start"], task["end"] + waits)
    others = np.arange(max(first, index + 1), end)
    others = others[(tasks["origin"][others] == task["destination"]) & (others != task["next_on_vehicle"])]
    return np.full(len(others), index), others
