"""Pricing from a list of columns, in place of a search for them."""

import numpy as np

from crewplug.engine.columns import Columns, Index, Priced, columns_of, join, make_columns
from crewplug.engine.kernels import Flags, Floats, Ints, kernel
from crewplug.engine.master.prices import Prices
from crewplug.model.clock import Clock


class Pool:
    """`per_duty` is how many columns a duty gets at a time."""

    def __init__(self, duties: int, per_duty: int) -> None:
        self._chunks: list[list[Columns]] = [[] for _ in range(duties)]
        self._per_duty = per_duty
        self._may_ride_instead: dict[int, Flags] = {}
        self.size = self.bytes = 0

    def allow_riding(self, duty: int, tasks: Flags) -> None:
        """Each of the duty's columns then also stands for those that ride some of these tasks instead."""
        self._may_ride_instead[duty] = tasks

    def add(self, duty: int, columns: Columns) -> None:
        if columns.size:
            self._chunks[duty].append(columns)
            self.size += columns.size
            self.bytes += sum(part.nbytes for part in columns)

    def price(
        self,
        duties: Ints,
        prices: Prices,
        cutoffs: Floats,
        width: int = 0,
        clock: Clock | None = None,
        for_proof: bool = False,
    ) -> Priced:
        found, costs, bound = [columns_of([])], [np.zeros(0)], cutoffs.copy()
        for row, duty in enumerate(duties.tolist()):
            if clock and clock.expired:
                bound[row:] = -np.inf
                break
            if not self._chunks[duty]:
                continue
            covering, fare = _own_prices(prices, duty)
            rides = self._may_ride_instead.get(duty, False) & (fare < covering)
            covering[rides] = fare[rides]
            for chunk in self._chunks[duty]:
                best, reduced = np.empty(self._per_duty, np.int64), np.full(self._per_duty, cutoffs[row])
                _cheapest(chunk, covering, fare, best, reduced)
                if (count := int((reduced < cutoffs[row]).sum())) > 0:
                    found.append(_riding(chunk.take(best[:count]), rides))
                    costs.append(reduced[:count])
                    bound[row] = min(bound[row], reduced[0])
        columns, reduced = join(*found), np.concatenate(costs)
        order = np.lexsort((reduced, columns.duty))
        rank = np.arange(len(order)) - np.searchsorted(columns.duty[order], columns.duty[order])
        return Priced(
            columns.take(order[rank < self._per_duty]), reduced[order[rank < self._per_duty]], bound
        )


def _own_prices(prices: Prices, duty: int) -> tuple[Floats, Floats]:
    """What covering and riding each task add to the duty's reduced cost."""
    own = slice(prices.first_toll[duty], prices.first_toll[duty + 1])
    covering, fare, tasks = -prices.prize, prices.fare.copy(), prices.toll_task[own]
    np.add.at(fare, tasks, prices.toll[own])
    has_prize = ~np.isnan(prices.own_prize[own])
    covering[tasks[has_prize]] = -prices.own_prize[own][has_prize]
    return covering, fare


def _riding(columns: Columns, tasks: Flags) -> Columns:
    steps = columns.steps
    rides = (steps >= 0) & tasks[np.maximum(steps, 0)]
    return make_columns(columns.duty, columns.cost, np.diff(columns.first), np.where(rides, ~steps, steps))


@kernel
def _cheapest(columns: Columns, covering: Floats, fare: Floats, best: Index, reduced: Floats) -> None:
    """Fill `best` and `reduced`, cheapest first, with the columns that beat what `reduced` holds."""
    for column in range(len(columns.cost)):
        cost = columns.cost[column]
        for entry in range(columns.first[column], columns.first[column + 1]):
            step = columns.steps[entry]
            cost += covering[step] if step >= 0 else fare[~step]
        rank = len(best) - 1
        if cost < reduced[rank]:
            while rank > 0 and reduced[rank - 1] > cost:
                best[rank], reduced[rank], rank = best[rank - 1], reduced[rank - 1], rank - 1
            best[rank], reduced[rank] = column, cost
