"""Lagrangian multipliers by subgradient optimisation (Huisman, section 5.2), and a greedy cover from them."""

from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import Floats, inner, kernel
from crewplug.engine.master.proximal import Matrix, reduced_cost_of

_MEMORY = 0.9  # of the direction: raw subgradients zigzag
_PATIENCE = 15  # iterations with no better value, before the step is halved


class Box(NamedTuple):
    """Each multiplier's limits, and the size of its first step."""

    lower: Floats
    upper: Floats
    step: Floats


@kernel
def optimise(matrix: Matrix, box: Box, dual: Floats, share: Floats, iterations: int) -> None:
    """Leave the best multipliers in `dual`, and in `share` how often each column was lately chosen."""
    tasks, point, direction = len(dual) - len(matrix.ridden), dual.copy(), np.zeros(len(dual))
    earning, use = np.empty(len(dual)), np.empty(len(dual))
    best, scale, waited = -np.inf, 1.0, 0
    share[:] = 0
    for iteration in range(1, iterations + 1):
        _earnings(matrix, point, earning)
        value, weight = point[:tasks].sum(), 2 * iteration / (iterations * (iterations + 1.0))
        use[:] = 0
        for duty in range(len(matrix.first_column) - 1):
            chosen, least = _cheapest(matrix, earning, duty)
            value += least
            share[chosen] += weight
            for entry in range(matrix.first[chosen], matrix.first[chosen + 1]):
                use[matrix.rows[entry]] += 1
        waited += 1
        if value > best:
            best, waited = value, 0
            for row in range(len(dual)):
                dual[row] = point[row]
        elif waited >= _PATIENCE:
            scale, waited = scale / 2, 0
        for row in range(len(dual)):
            slack = 1 - use[row] if row < tasks else use[row] - use[matrix.ridden[row - tasks]]
            direction[row] = _MEMORY * direction[row] + (1 - _MEMORY) * max(slack, -2.0)
            moved = point[row] + scale * box.step[row] * direction[row]
            point[row] = min(max(moved, box.lower[row]), box.upper[row])


@kernel
def update_multipliers(matrix: Matrix, lower: Floats, dual: Floats, duty_cost: float) -> None:
    """Lower the multipliers of each column that would be worth an extra duty, until it no longer is.

    Each duty's own multiplier takes up the rest, so no column at hand keeps a negative reduced cost.
    """
    tasks, earning = len(dual) - len(matrix.ridden), np.empty(len(dual))
    _earnings(matrix, dual, earning)
    for column in range(len(matrix.cost)):
        excess, height = -duty_cost - reduced_cost_of(matrix, earning, column), 0.0
        rows = matrix.rows[matrix.first[column] : matrix.first[column + 1]]
        for row in rows:
            height += dual[row] - lower[row] if row < tasks and excess > 0 else 0
        for row in rows:
            if row < tasks and height > 0:
                cut = min(excess / height, 1) * (dual[row] - lower[row])
                dual[row] -= cut
                earning[row] -= cut


@kernel
def cover_greedily(matrix: Matrix, dual: Floats, order: Index, favour: Floats) -> Index:
    """Duty by duty in `order`, the column that does best when tasks already covered earn nothing more.

    `favour` is taken off a column's cost. It breaks the many ties that good multipliers leave.
    """
    tasks, earning = len(dual) - len(matrix.ridden), np.empty(len(dual))
    chosen = np.empty(len(order), np.int64)
    _earnings(matrix, dual, earning)
    for duty in order:
        least = np.inf
        for column in range(matrix.first_column[duty], matrix.first_column[duty + 1]):
            cost = reduced_cost_of(matrix, earning, column) - favour[column]
            if cost < least:
                least, chosen[duty] = cost, column
        for entry in range(matrix.first[chosen[duty]], matrix.first[chosen[duty] + 1]):
            if matrix.rows[entry] < tasks:
                earning[matrix.rows[entry]] = min(earning[matrix.rows[entry]], 0)
    return chosen


@inner
def _cheapest(matrix: Matrix, earning: Floats, duty: int) -> tuple[int, float]:
    chosen, least = matrix.first_column[duty], np.inf
    for column in range(matrix.first_column[duty], matrix.first_column[duty + 1]):
        cost = reduced_cost_of(matrix, earning, column)
        if cost < least:
            chosen, least = column, cost
    return chosen, least


@inner
def _earnings(matrix: Matrix, dual: Floats, earning: Floats) -> None:
    tasks = len(dual) - len(matrix.ridden)
    for row in range(len(dual)):
        earning[row] = dual[row] if row < tasks else -dual[row]
    for ride in range(len(matrix.ridden)):
        earning[matrix.ridden[ride]] += dual[tasks + ride]
