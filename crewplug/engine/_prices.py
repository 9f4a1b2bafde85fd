"""What a task costs a duty, net of the duals."""

from typing import NamedTuple

from crewplug.engine._compiled import Floats, Ints, inner
from crewplug.engine._crews import DRIVE, RIDE, Crews


class Prices(NamedTuple):
    """A duty earns `prize` for covering a task. It pays `fare`, and any toll of its own, for riding one."""

    prize: Floats
    fare: Floats
    first_toll: Ints  # by duty
    toll_task: Ints
    toll: Floats


class Choice(NamedTuple):
    rides: bool
    cost: float
    reduced_cost: float


@inner
def roles(crews: Crews, prices: Prices, duty: int, task: int) -> tuple[Choice, Choice]:
    """Driving and riding, the cheaper first."""
    crew = crews.records[duty]
    drive, ride = crews.task_costs[crew.profile, task, DRIVE], crews.task_costs[crew.profile, task, RIDE]
    for index in range(crew.first_own, crews.records[duty + 1].first_own):
        if crews.own[index].task == task:
            drive, ride = crews.own[index].drive, crews.own[index].ride
    fare = prices.fare[task]
    for index in range(prices.first_toll[duty], prices.first_toll[duty + 1]):
        if prices.toll_task[index] == task:
            fare += prices.toll[index]
    driving, riding = Choice(False, drive, drive - prices.prize[task]), Choice(True, ride, ride + fare)
    return (riding, driving) if riding.reduced_cost < driving.reduced_cost else (driving, riding)


@inner
def usual_reduced_cost(crews: Crews, prices: Prices, profile: int, task: int) -> float:
    """The same for a task that is neither the duty's own nor tolled."""
    drive, ride = crews.task_costs[profile, task, DRIVE], crews.task_costs[profile, task, RIDE]
    cost: float = min(ride + prices.fare[task], drive - prices.prize[task])
    return cost
