"""The duals as pricing sees them, and the reduced cost of one task for one duty.

    covering a task:  cost of driving it - cover dual
    riding a task:    cost of riding it + ride dual + `ride_cost`, which is 0 unless a heuristic sets it

A column's reduced cost is the sum of these, plus its costs for connections and times. That is equation (5) of
Huisman (2005, section 5.2), with crewplug's ride rows added (see `restricted_master.py`). The dual of the
duty's own row is not taken off: callers pass it to pricing as the cutoff.

Heuristics use the same structure to steer pricing. A cover dual of minus infinity bars covering a task, and
an infinite ride cost bars riding it.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import Floats, Ints, inner
from crewplug.engine.network.duties import DutyTable
from crewplug.engine.network.task_costs import DRIVE, EITHER, RIDE


class Prices(NamedTuple):
    """The duals for one call of pricing. A *pair* is a duty and a task that have values of their own."""

    # by task: the reward for covering it, which includes the duals of the rides that need it
    cover_dual: Floats
    ride_cost: Floats  # by task: what any duty pays to ride it; 0, or infinite if no one may
    first_pair: Ints  # by duty, and one more: where its pairs begin
    pair_task: Ints  # by pair: the task
    ride_dual: Floats  # by pair: what this duty pays on top to ride the task
    own_cover_dual: Floats  # by pair: replaces the task's cover dual for this duty, unless it is NaN


def make_prices(
    duties: int,
    cover_dual: Floats,
    ride_cost: Floats,
    pairs: tuple[Any, Any] = ((), ()),
    ride_dual: Any = 0,
    own_cover_dual: Any = np.nan,
) -> Prices:
    """Make prices for this many duties.

    `pairs` holds a list of duties and a list of tasks. `ride_dual` and `own_cover_dual` give a value for each
    pair, or one for all.
    """
    duty, task = (np.asarray(side, np.int32) for side in pairs)
    order = np.argsort(duty, kind="stable")
    first = np.searchsorted(duty[order], np.arange(duties + 1)).astype(np.int32)
    ride_duals, cover_duals = (
        np.broadcast_to(np.asarray(part, float), duty.shape)[order] for part in (ride_dual, own_cover_dual)
    )
    return Prices(cover_dual, ride_cost, first, task[order], ride_duals, cover_duals)


class RoleChoice(NamedTuple):
    """The role in which a duty takes a task, and what that costs."""

    rides: bool  # else it covers the task
    cost: float  # without the duals
    reduced_cost: float  # with the duals


@inner
def choose_role(duty_table: DutyTable, prices: Prices, duty: int, task: int, role: int) -> RoleChoice:
    """Return what a task costs a duty in this role. EITHER takes the role with the lower reduced cost."""
    duty_record = duty_table.records[duty]
    drive = duty_table.task_costs[duty_record.profile, task, DRIVE]
    ride = duty_table.task_costs[duty_record.profile, task, RIDE]
    if task >= duty_record.own_tasks_only_from:
        drive = ride = np.inf
    for index in range(duty_record.first_own, duty_table.records[duty + 1].first_own):
        if duty_table.own_tasks[index].task == task:
            drive, ride = duty_table.own_tasks[index].drive, duty_table.own_tasks[index].ride
    ride_cost, cover_dual = prices.ride_cost[task], prices.cover_dual[task]
    for index in range(prices.first_pair[duty], prices.first_pair[duty + 1]):
        if prices.pair_task[index] == task:
            ride_cost += prices.ride_dual[index]
            if not np.isnan(prices.own_cover_dual[index]):
                cover_dual = prices.own_cover_dual[index]
    if role == RIDE or (role == EITHER and ride + ride_cost < drive - cover_dual):
        return RoleChoice(True, ride, ride + ride_cost)
    return RoleChoice(False, drive, drive - cover_dual)


@inner
def shared_reduced_cost(duty_table: DutyTable, prices: Prices, profile: int, task: int) -> float:
    """Return a task's least reduced cost for a duty of this profile, if it is not its own or in a pair."""
    drive, ride = duty_table.task_costs[profile, task, DRIVE], duty_table.task_costs[profile, task, RIDE]
    cost: float = min(ride + prices.ride_cost[task], drive - prices.cover_dual[task])
    return cost
