"""Lagrangian multipliers by subgradient optimisation (Huisman 2005, section 5.2), and a greedy cover.

The cover rows and ride rows are relaxed. What is left falls apart by duty: each takes its column of least
reduced cost. Only the solver `lagrangian` uses this. `cg` uses `augmented_lagrangian.py`.
"""

from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import Floats, inner, kernel
from crewplug.engine.master.augmented_lagrangian import MasterMatrix, reduced_cost_of, violation_of
from crewplug.engine.parameters import METHODS

_MOMENTUM = METHODS.lagrangian_momentum
_MIN_SUBGRADIENT = METHODS.lagrangian_min_subgradient
_ITERATIONS_BEFORE_HALVING = METHODS.lagrangian_iterations_before_halving


class MultiplierLimits(NamedTuple):
    """How far and how fast the multipliers may move."""

    lower: Floats  # by row: the least multiplier
    upper: Floats  # by row: the greatest multiplier
    step: Floats  # by row: the size of its first step


@kernel
def optimise_multipliers(
    matrix: MasterMatrix, limits: MultiplierLimits, dual: Floats, primal: Floats, iterations: int
) -> None:
    """Take subgradient steps from `dual`, and leave the best multipliers in it.

    `primal` receives how often each column was chosen, with more weight on later iterations.
    """
    tasks, point, direction = len(dual) - len(matrix.cover_row_of_ride), dual.copy(), np.zeros(len(dual))
    row_price, activity = np.empty(len(dual)), np.empty(len(dual))
    best, scale, waited = -np.inf, 1.0, 0
    primal[:] = 0
    for iteration in range(1, iterations + 1):
        _fill_row_prices(matrix, point, row_price)
        value = point[:tasks].sum()
        weight = 2 * iteration / (iterations * (iterations + 1.0))  # they grow linearly, and sum to 1
        activity[:] = 0
        for duty in range(len(matrix.first_column) - 1):
            chosen, least = _cheapest(matrix, row_price, duty)
            value += least
            primal[chosen] += weight
            for entry in range(matrix.first[chosen], matrix.first[chosen + 1]):
                activity[matrix.rows[entry]] += 1
        waited += 1
        if value > best:
            best, waited = value, 0
            for row in range(len(dual)):
                dual[row] = point[row]
        elif waited >= _ITERATIONS_BEFORE_HALVING:
            scale, waited = scale / 2, 0
        for row in range(len(dual)):
            violation = violation_of(matrix, activity, row, tasks)
            direction[row] = _MOMENTUM * direction[row] + (1 - _MOMENTUM) * max(violation, _MIN_SUBGRADIENT)
            moved = point[row] + scale * limits.step[row] * direction[row]
            point[row] = min(max(moved, limits.lower[row]), limits.upper[row])


@kernel
def update_multipliers(matrix: MasterMatrix, lower: Floats, dual: Floats, duty_cost: float) -> None:
    """Lower the multipliers of each column that would be worth an extra duty of `duty_cost`, until it is not.

    The paper only cites its update, so this one is crewplug's own. Each duty's own multiplier takes up the
    rest, so no column of the master keeps a negative reduced cost.
    """
    tasks, row_price = len(dual) - len(matrix.cover_row_of_ride), np.empty(len(dual))
    _fill_row_prices(matrix, dual, row_price)
    for column in range(len(matrix.cost)):
        excess, reducible = -duty_cost - reduced_cost_of(matrix, row_price, column), 0.0
        rows = matrix.rows[matrix.first[column] : matrix.first[column + 1]]
        for row in rows:
            reducible += dual[row] - lower[row] if row < tasks and excess > 0 else 0
        for row in rows:
            if row < tasks and reducible > 0:
                cut = min(excess / reducible, 1) * (dual[row] - lower[row])
                dual[row] -= cut
                row_price[row] -= cut


@kernel
def cover_greedily(matrix: MasterMatrix, dual: Floats, order: Index, bonus: Floats) -> Index:
    """Return a column for each duty. In `order`, each takes its best, where covered tasks earn nothing.

    `bonus` is taken off each column's cost. It breaks the many ties that good multipliers leave.
    """
    tasks, row_price = len(dual) - len(matrix.cover_row_of_ride), np.empty(len(dual))
    chosen = np.empty(len(order), np.int64)
    _fill_row_prices(matrix, dual, row_price)
    for duty in order:
        least = np.inf
        for column in range(matrix.first_column[duty], matrix.first_column[duty + 1]):
            cost = reduced_cost_of(matrix, row_price, column) - bonus[column]
            if cost < least:
                least, chosen[duty] = cost, column
        for entry in range(matrix.first[chosen[duty]], matrix.first[chosen[duty] + 1]):
            if matrix.rows[entry] < tasks:
                row_price[matrix.rows[entry]] = min(row_price[matrix.rows[entry]], 0)
    return chosen


@inner
def _cheapest(matrix: MasterMatrix, row_price: Floats, duty: int) -> tuple[int, float]:
    chosen, least = matrix.first_column[duty], np.inf
    for column in range(matrix.first_column[duty], matrix.first_column[duty + 1]):
        cost = reduced_cost_of(matrix, row_price, column)
        if cost < least:
            chosen, least = column, cost
    return chosen, least


@inner
def _fill_row_prices(matrix: MasterMatrix, dual: Floats, row_price: Floats) -> None:
    """Work out what a column gains from each row. A cover row's price includes its ride rows' duals."""
    tasks = len(dual) - len(matrix.cover_row_of_ride)
    for row in range(len(dual)):
        row_price[row] = dual[row] if row < tasks else -dual[row]
    for ride in range(len(matrix.cover_row_of_ride)):
        row_price[matrix.cover_row_of_ride[ride]] += dual[tasks + ride]
