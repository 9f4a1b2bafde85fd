"""The LP of planning's master, solved approximately by coordinate descent on its augmented Lagrangian.

This is the standard method of multipliers, with one sweep over the columns between two dual updates. It is
not from Bach et al. Its duals move smoothly, where those of a simplex method jump between the corners of a
degenerate LP. Column generation therefore needs few rounds, and each is cheap.

Neither its primal values nor its duals are exactly feasible. No bound relies on that.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import Flags, Floats, Records, inner, kernel
from crewplug.engine.master.planning_rows import PlanningMatrix
from crewplug.engine.planning_parameters import MASTER


class DescentSettings(NamedTuple):
    step_size: float  # how far a dual moves for each unit by which its row is violated
    penalty: float  # for each unit by which a soft row is violated, and so the limit on that row's dual
    sweeps: int
    order: Index  # in which the columns are visited


@kernel
def coordinate_descent(
    matrix: PlanningMatrix,
    cost: Floats,
    is_variable: Flags,
    rows: Records,
    primal: Floats,
    duals: Floats,
    settings: DescentSettings,
) -> Floats:
    """Improve the columns' `primal` values and the rows' `duals` in place. Returns the reduced costs.

    The augmented Lagrangian's slope along a column is that column's reduced cost under the trial duals. A
    column moves by its slope over an upper bound on its curvature, so that it never overshoots.
    """
    step_size, order = settings.step_size, settings.order
    activity, trial_duals = np.zeros(len(rows)), np.zeros(len(rows))
    curvature = np.full(len(cost), 1e-9 * step_size)  # not 0, even for a column that is in no row
    for column in range(len(cost)):
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            activity[matrix.rows[entry]] += matrix.values[entry] * primal[column]
            curvature[column] += step_size * rows[matrix.rows[entry]].weight * matrix.values[entry] ** 2
    active, active_count = order.copy(), 0
    for sweep in range(settings.sweeps):
        for row in range(len(rows)):
            trial_duals[row] = _trial_dual(rows[row], duals[row], activity[row], settings)
        # Most columns are far from entering, so only a full sweep visits them, and picks the active set.
        is_full = sweep % MASTER.sweeps_per_active_set == 0
        visited, active_count = (order, 0) if is_full else (active[:active_count], active_count)
        for position in range(len(visited)):
            column = visited[position if sweep % 2 else len(visited) - 1 - position]  # to and fro
            slope = _reduced_cost(matrix, cost, trial_duals, column)
            upper = 1.0 if is_variable[column] else MASTER.largest_path_value
            move = min(upper, max(0.0, primal[column] - slope / curvature[column])) - primal[column]
            if is_full and (primal[column] > 0 or slope < MASTER.active_reduced_cost * step_size):
                active[active_count] = column
                active_count += 1
            if move != 0:
                primal[column] += move
                for entry in range(matrix.first[column], matrix.first[column + 1]):
                    row = matrix.rows[entry]
                    activity[row] += matrix.values[entry] * move
                    trial_duals[row] = _trial_dual(rows[row], duals[row], activity[row], settings)
        for row in range(len(rows)):  # the dual update
            duals[row] += MASTER.damping * (trial_duals[row] - duals[row])
    reduced_costs = np.empty(len(cost))
    for column in range(len(cost)):
        reduced_costs[column] = _reduced_cost(matrix, cost, duals, column)
    return reduced_costs


@inner
def _trial_dual(row: Any, dual: float, activity: float, settings: DescentSettings) -> float:
    """The row's dual after a whole step: higher if its activity is too low, and lower if it is too high."""
    step_size = settings.step_size * row.weight
    from_lower = max(0.0, dual + step_size * (row.lower - activity))
    from_upper = min(0.0, dual + step_size * (row.upper - activity))
    limit = settings.penalty if row.is_soft else np.inf
    return float(max(-limit, min(limit, from_lower + from_upper)))


@inner
def _reduced_cost(matrix: PlanningMatrix, cost: Floats, duals: Floats, column: int) -> float:
    reduced_cost: float = cost[column]
    for entry in range(matrix.first[column], matrix.first[column + 1]):
        reduced_cost -= matrix.values[entry] * duals[matrix.rows[entry]]
    return reduced_cost
