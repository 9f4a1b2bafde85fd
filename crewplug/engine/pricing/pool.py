"""Pricing from a column pool: a list of columns that is scanned, in place of a search for them.

This is the selection step of Huisman (2005, section 5.3), and the pricing of Yu et al. (2025, section 4.1).
"""

import numpy as np

from crewplug.engine.columns import Columns, Index, Priced, columns_of, join, make_columns
from crewplug.engine.kernels import Flags, Floats, Ints, kernel
from crewplug.engine.master.prices import Prices
from crewplug.model.clock import Clock


class ColumnPool:
    """Columns stored by duty. One call of `price` returns at most `per_duty` of them for a duty."""

    def __init__(self, duties: int, per_duty: int) -> None:
        self._chunks: list[list[Columns]] = [[] for _ in range(duties)]
        self._per_duty = per_duty
        self._may_ride_instead: dict[int, Flags] = {}
        self.size = self.bytes = 0

    def allow_riding(self, duty: int, tasks: Flags) -> None:
        """Let the duty's columns ride any of these tasks in place of covering it, at the same cost."""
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
        beam_width: int = 0,
        clock: Clock | None = None,
        for_proof: bool = False,
    ) -> Priced:
        """Price as `Pricer.price` does. The bound holds only for the columns in the pool."""
        found, costs, bound = [columns_of([])], [np.zeros(0)], cutoffs.copy()
        for row, duty in enumerate(duties.tolist()):
            if clock and clock.expired:
                bound[row:] = -np.inf
                break
            if not self._chunks[duty]:
                continue
            cover_cost, ride_cost = _step_prices(prices, duty)
            rides = self._may_ride_instead.get(duty, False) & (ride_cost < cover_cost)
            cover_cost[rides] = ride_cost[rides]
            for chunk in self._chunks[duty]:
                best, reduced = np.empty(self._per_duty, np.int64), np.full(self._per_duty, cutoffs[row])
                _find_cheapest(chunk, cover_cost, ride_cost, best, reduced)
                if (count := int((reduced < cutoffs[row]).sum())) > 0:
                    found.append(_with_rides(chunk.take(best[:count]), rides))
                    costs.append(reduced[:count])
                    bound[row] = min(bound[row], reduced[0])
        columns, reduced = join(*found), np.concatenate(costs)
        order = np.lexsort((reduced, columns.duty))
        rank = np.arange(len(order)) - np.searchsorted(columns.duty[order], columns.duty[order])
        kept = order[rank < self._per_duty]
        return Priced(columns.take(kept), reduced[kept], bound)


def _step_prices(prices: Prices, duty: int) -> tuple[Floats, Floats]:
    """Return what covering and what riding each task add to the duty's reduced cost."""
    own = slice(prices.first_pair[duty], prices.first_pair[duty + 1])
    cover_cost, ride_cost, tasks = -prices.cover_dual, prices.ride_cost.copy(), prices.pair_task[own]
    np.add.at(ride_cost, tasks, prices.ride_dual[own])
    has_own_dual = ~np.isnan(prices.own_cover_dual[own])
    cover_cost[tasks[has_own_dual]] = -prices.own_cover_dual[own][has_own_dual]
    return cover_cost, ride_cost


def _with_rides(columns: Columns, tasks: Flags) -> Columns:
    """Return the columns with each step that covers one of these tasks turned into a ride."""
    steps = columns.steps
    rides = (steps >= 0) & tasks[np.maximum(steps, 0)]
    return make_columns(columns.duty, columns.cost, np.diff(columns.first), np.where(rides, ~steps, steps))


@kernel
def _find_cheapest(
    columns: Columns, cover_cost: Floats, ride_cost: Floats, best: Index, reduced: Floats
) -> None:
    """Fill `best` and `reduced`, cheapest first, with the columns that beat what `reduced` holds."""
    for column in range(len(columns.cost)):
        cost = columns.cost[column]
        for entry in range(columns.first[column], columns.first[column + 1]):
            step = columns.steps[entry]
            cost += cover_cost[step] if step >= 0 else ride_cost[~step]
        rank = len(best) - 1
        if cost < reduced[rank]:
            while rank > 0 and reduced[rank - 1] > cost:
                best[rank], reduced[rank], rank = best[rank - 1], reduced[rank - 1], rank - 1
            best[rank], reduced[rank] = column, cost
