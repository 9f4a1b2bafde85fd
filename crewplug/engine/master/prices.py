"""What a task costs a duty, net of the duals."""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import Floats, Ints, inner
from crewplug.engine.network.duties import Crews
from crewplug.engine.network.task_costs import DRIVE, EITHER, RIDE


class Prices(NamedTuple):
    """A duty earns `prize` for covering a task, and pays `fare` for riding one.

    For some tasks a duty has terms of its own: a `toll` on riding, and an `own_prize` unless that is NaN.
    """

    prize: Floats
    fare: Floats
    first_toll: Ints  # by duty
    toll_task: Ints
    toll: Floats
    own_prize: Floats


def make_prices(
    duties: int,
    prize: Floats,
    fare: Floats,
    pairs: tuple[Any, Any] = ((), ()),
    toll: Any = 0,
    own_prize: Any = np.nan,
) -> Prices:
    """`pairs` holds the duties and the tasks that `toll` and `own_prize` go with."""
    duty, task = (np.asarray(side, np.int32) for side in pairs)
    order = np.argsort(duty, kind="stable")
    first = np.searchsorted(duty[order], np.arange(duties + 1)).astype(np.int32)
    tolls, prizes = (
        np.broadcast_to(np.asarray(part, float), duty.shape)[order] for part in (toll, own_prize)
    )
    return Prices(prize, fare, first, task[order], tolls, prizes)


class Choice(NamedTuple):
    rides: bool
    cost: float
    reduced_cost: float


@inner
def choose(crews: Crews, prices: Prices, duty: int, task: int, role: int) -> Choice:
    """EITHER takes the cheaper role."""
    crew = crews.records[duty]
    drive, ride = crews.task_costs[crew.profile, task, DRIVE], crews.task_costs[crew.profile, task, RIDE]
    if task >= crew.closed_from:
        drive = ride = np.inf
    for index in range(crew.first_own, crews.records[duty + 1].first_own):
        if crews.own[index].task == task:
            drive, ride = crews.own[index].drive, crews.own[index].ride
    fare, prize = prices.fare[task], prices.prize[task]
    for index in range(prices.first_toll[duty], prices.first_toll[duty + 1]):
        if prices.toll_task[index] == task:
            fare += prices.toll[index]
            prize = prize if np.isnan(prices.own_prize[index]) else prices.own_prize[index]
    if role == RIDE or (role == EITHER and ride + fare < drive - prize):
        return Choice(True, ride, ride + fare)
    return Choice(False, drive, drive - prize)


@inner
def usual_reduced_cost(crews: Crews, prices: Prices, profile: int, task: int) -> float:
    """The same for a task that is neither the duty's own nor tolled."""
    drive, ride = crews.task_costs[profile, task, DRIVE], crews.task_costs[profile, task, RIDE]
    cost: float = min(ride + prices.fare[task], drive - prices.prize[task])
    return cost
