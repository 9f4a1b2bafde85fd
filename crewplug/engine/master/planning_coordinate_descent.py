"""The master's LP, roughly: coordinate descent on its augmented Lagrangian.

It gives shares and duals. The duals move smoothly, where a simplex method's jump between the corners of a
degenerate LP, so column generation needs few rounds, and each is cheap.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import Flags, Floats, Records, inner, kernel
from crewplug.engine.master.planning_rows import Matrix

_SWEEPS_PER_LIST = 8
_MOST_OF_A_PATH = 1000.0
_DAMPING = 0.5  # a whole dual step after each sweep oscillates


class Steps(NamedTuple):
    """`size` is how far a dual moves for each unit by which its row is broken. `order` is of the columns."""

    size: float
    fine: float
    sweeps: int
    order: Index


@inner
def _pull(row: Any, dual: float, activity: float, steps: Steps) -> float:
    size, most = steps.size * row.weight, steps.fine if row.is_soft else np.inf
    pulled = max(0.0, dual + size * (row.lower - activity)) + min(0.0, dual + size * (row.upper - activity))
    return float(max(-most, min(most, pulled)))


@inner
def _reduced_cost(matrix: Matrix, cost: Floats, duals: Floats, column: int) -> float:
    reduced: float = cost[column]
    for entry in range(matrix.first[column], matrix.first[column + 1]):
        reduced -= matrix.values[entry] * duals[matrix.rows[entry]]
    return reduced


@kernel
def descend(
    matrix: Matrix,
    cost: Floats,
    is_variable: Flags,
    rows: Records,
    share: Floats,
    duals: Floats,
    steps: Steps,
) -> Floats:
    """Moves `share` and `duals`, and returns the reduced costs."""
    step, order = steps.size, steps.order
    activity, pulled, curvature = np.zeros(len(rows)), np.zeros(len(rows)), np.full(len(cost), 1e-9 * step)
    for column in range(len(cost)):
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            activity[matrix.rows[entry]] += matrix.values[entry] * share[column]
            curvature[column] += step * rows[matrix.rows[entry]].weight * matrix.values[entry] ** 2
    active, count = order.copy(), 0
    for sweep in range(steps.sweeps):
        for row in range(len(rows)):
            pulled[row] = _pull(rows[row], duals[row], activity[row], steps)
        # Most columns are far from entering, and are looked at only now and then.
        lists = sweep % _SWEEPS_PER_LIST == 0
        listed, count = (order, 0) if lists else (active[:count], count)
        for position in range(len(listed)):
            column = listed[position if sweep % 2 else len(listed) - 1 - position]
            reduced = _reduced_cost(matrix, cost, pulled, column)
            most = 1.0 if is_variable[column] else _MOST_OF_A_PATH
            move = min(most, max(0.0, share[column] - reduced / curvature[column])) - share[column]
            if lists and (share[column] > 0 or reduced < step / 2):
                active[count] = column
                count += 1
            if move != 0:
                share[column] += move
                for entry in range(matrix.first[column], matrix.first[column + 1]):
                    row = matrix.rows[entry]
                    activity[row] += matrix.values[entry] * move
                    pulled[row] = _pull(rows[row], duals[row], activity[row], steps)
        for row in range(len(rows)):
            duals[row] += _DAMPING * (pulled[row] - duals[row])
    reduced_costs = np.empty(len(cost))
    for column in range(len(cost)):
        reduced_costs[column] = _reduced_cost(matrix, cost, duals, column)
    return reduced_costs
