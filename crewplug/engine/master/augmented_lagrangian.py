"""Solves the restricted master's LP approximately, by the method of multipliers (an augmented Lagrangian).

Using this standard method here is crewplug's own choice. It stands in for an LP solver: it starts from
the last duals and primal values, and an update is cheap. Nothing requires it to converge, since the lower
bound holds for any duals.

The duties' rows are kept exactly, so each duty's primal values sum to 1. Every other row has the dual

    clip(centre + proximal weight * violation of the row, lower limit, upper limit).

A *sweep* visits the duties in random order, and takes one pairwise step for each. It shifts primal value from
the duty's worst column in use to its best column, until their reduced costs would meet. The duals follow at
once, so two duties cannot both overshoot on the same task. After a few sweeps the centres move to the duals,
which is the multiplier update.
"""

from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import EPSILON, Floats, Ints, Records, inner, kernel, record
from crewplug.engine.parameters import MASTER

_SWEEPS_PER_CENTRE = MASTER.sweeps_per_centre
_SWEEPS_PER_SHORTLIST = MASTER.sweeps_per_shortlist
_ROW = record(
    dual="f8",  # `unclipped`, kept within the limits
    unclipped="f8",  # the centre, plus the proximal weight times the violation
    centre="f8",  # the proximal centre: the dual at the last multiplier update
    proximal_weight="f8",  # how far a violation of 1 moves the dual
    lower="f8",  # the least dual
    upper="f8",  # the greatest dual in this update
    shift="i4",  # during a step: 1 if only the best column has the row, -1 if only the worst, else 0
)


class MasterMatrix(NamedTuple):
    """The restricted master as a sparse matrix, with its columns in order of duty.

    The cover rows come first, and the ride rows after them. A cover row asks that its task be covered once. A
    ride row asks that one duty ride no more than the needed task is covered.
    """

    first_column: Index  # by free duty, and one more: where its columns begin
    cost: Floats  # by column
    first: Index  # by column, and one more: where its entries begin in `rows`
    rows: Ints  # by entry: its row
    cover_row_of_ride: Ints  # by ride row: the cover row of the task that it needs; sorted


class DualStep(NamedTuple):
    """How far and how fast the duals may move in one update."""

    lower: Floats  # by row: the least dual
    upper: Floats  # by row: the greatest dual
    proximal_weight: Floats  # by row: how far a violation of 1 moves the dual
    shortlist_margin: float  # a column that is this much worse than those in use is not tried


class _State(NamedTuple):
    """All that one update works on, so that it can be handed on as one argument."""

    matrix: MasterMatrix  # the restricted master
    primal: Floats  # by column
    rows: Records  # of _ROW
    # by row: what a column gains from it; a cover row's includes the duals of its ride rows
    row_price: Floats
    first_ride: Index  # by cover row, and one more: where its ride rows begin
    shortlist: Ints  # the columns that sweeps look at; a duty's part begins where its columns do
    shortlist_end: Index  # by duty: where its part ends


@kernel
def reduced_costs(matrix: MasterMatrix, dual: Floats) -> Floats:
    """Return each column's reduced cost, before the dual of its duty's row is taken off."""
    tasks = len(dual) - len(matrix.cover_row_of_ride)
    row_price, reduced = dual.copy(), np.empty(len(matrix.cost))
    for ride, task in enumerate(matrix.cover_row_of_ride):
        row_price[tasks + ride] = -dual[tasks + ride]
        row_price[task] += dual[tasks + ride]
    for column in range(len(reduced)):
        reduced[column] = reduced_cost_of(matrix, row_price, column)
    return reduced


@kernel
def update_primal_and_dual(
    matrix: MasterMatrix, step: DualStep, dual: Floats, primal: Floats, sweeps: int, seed: int
) -> None:
    """Improve `dual` and `primal` in place, by this many sweeps."""
    tasks, duties = len(dual) - len(matrix.cover_row_of_ride), len(matrix.first_column) - 1
    first_ride = np.zeros(tasks + 1, np.int64)
    first_ride[0] = tasks
    for task in matrix.cover_row_of_ride:
        first_ride[task + 1] += 1
    for task in range(tasks):
        first_ride[task + 1] += first_ride[task]
    rows = np.zeros(len(dual), _ROW)
    row_price = np.zeros(len(dual))
    shortlist = np.empty(len(primal), np.int32)
    state = _State(matrix, primal, rows, row_price, first_ride, shortlist, np.empty(duties, np.int64))
    _initialise(state, step, dual)
    contested, count, random_bits = np.empty(duties, np.int64), 0, np.uint64(seed)
    for sweep in range(sweeps):
        if sweep % _SWEEPS_PER_CENTRE == 0:
            _recentre(state, sweep > 0)
        if sweep % _SWEEPS_PER_SHORTLIST == 0:
            count = 0
            for duty in range(duties):
                if _draw_shortlist(state, duty, step.shortlist_margin) > 1:
                    contested[count], count = duty, count + 1
        for index in range(count):
            # Shuffle in each sweep, by a linear congruential generator. In a fixed order, steps can cycle.
            random_bits = random_bits * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            other = index + np.int64(random_bits >> np.uint64(33)) % (count - index)
            contested[index], contested[other] = contested[other], contested[index]
            _pairwise_step(state, contested[index])
    for row in range(len(dual)):
        dual[row] = rows[row].dual


@inner
def _initialise(state: _State, step: DualStep, dual: Floats) -> None:
    """Put each row's centre at its present dual, and work out its violation from the primal values."""
    matrix, rows = state.matrix, state.rows
    activity = state.row_price  # borrowed until `_recentre` fills in the prices
    tasks = len(rows) - len(matrix.cover_row_of_ride)
    for column in range(len(state.primal)):
        if state.primal[column] > 0:
            for entry in range(matrix.first[column], matrix.first[column + 1]):
                activity[matrix.rows[entry]] += state.primal[column]
    for index in range(len(rows)):
        row = rows[index]
        row.lower = step.lower[index]
        row.upper = step.upper[index]
        row.proximal_weight = step.proximal_weight[index]
        violation = violation_of(matrix, activity, index, tasks)
        row.dual = row.centre = dual[index]
        row.unclipped = row.centre + row.proximal_weight * violation


@inner
def _recentre(state: _State, moves: bool) -> None:
    """Move each centre to its dual if `moves`, and compute the duals and row prices afresh."""
    tasks = len(state.rows) - len(state.matrix.cover_row_of_ride)
    for index in range(len(state.rows)):
        row = state.rows[index]
        move = row.dual - row.centre if moves else 0.0
        row.centre += move
        row.unclipped += move
        row.dual = min(max(row.unclipped, row.lower), row.upper)
        if index < tasks:
            state.row_price[index] = row.dual
        else:
            state.row_price[index] = -row.dual
            state.row_price[state.matrix.cover_row_of_ride[index - tasks]] += row.dual


@inner
def _draw_shortlist(state: _State, duty: int, shortlist_margin: float) -> int:
    """List the duty's columns that are in use or nearly as good, and return how many there are."""
    matrix = state.matrix
    first, end = matrix.first_column[duty], matrix.first_column[duty + 1]
    worst = -np.inf
    for column in range(first, end):
        if state.primal[column] > 0:
            worst = max(worst, reduced_cost_of(matrix, state.row_price, column))
    shortlist_end = first
    for column in range(first, end):
        is_in_use = state.primal[column] > 0
        if is_in_use or reduced_cost_of(matrix, state.row_price, column) < worst + shortlist_margin:
            state.shortlist[shortlist_end], shortlist_end = column, shortlist_end + 1
    state.shortlist_end[duty] = shortlist_end
    count: int = shortlist_end - first
    return count


@inner
def _pairwise_step(state: _State, duty: int) -> None:
    """Shift primal value from the duty's worst column in use to its best column."""
    matrix = state.matrix
    least, most, best, worst = np.inf, -np.inf, 0, 0
    for index in range(matrix.first_column[duty], state.shortlist_end[duty]):
        column = state.shortlist[index]
        cost = reduced_cost_of(matrix, state.row_price, column)
        if cost < least:
            least, best = cost, column
        if cost > most and state.primal[column] > 0:
            most, worst = cost, column
    if most - least >= EPSILON:
        _shift_primal(state, worst, best, most - least)


@inner
def _shift_primal(state: _State, worst: int, best: int, difference: float) -> None:
    """Shift as much as closes the `difference` in reduced cost, but no more than `worst` has.

    Only the rows in which the two columns differ are affected.
    """
    matrix, rows = state.matrix, state.rows
    for column, sign in ((best, 1), (worst, -1)):
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            rows[matrix.rows[entry]].shift += sign
    curvature = EPSILON
    for column in (best, worst):
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            if rows[matrix.rows[entry]].shift != 0:
                curvature += _curvature(state, matrix.rows[entry])
    amount = min(state.primal[worst], difference / curvature)
    state.primal[worst] -= amount
    state.primal[best] += amount
    for column in (best, worst):
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            row = rows[matrix.rows[entry]]
            if row.shift != 0:
                _change_activity(state, matrix.rows[entry], amount * row.shift)
                row.shift = 0


@inner
def _curvature(state: _State, row: int) -> float:
    """Return how fast a row's price falls as columns use the row more."""
    proximal_weight: float = state.rows[row].proximal_weight
    if row < len(state.first_ride) - 1:
        for ride in range(state.first_ride[row], state.first_ride[row + 1]):
            if state.rows[ride].dual > 0:
                proximal_weight += state.rows[ride].proximal_weight
    return proximal_weight


@inner
def _change_activity(state: _State, row: int, amount: float) -> None:
    """Move the duals and row prices for `amount` more cover of a task, or more riding on one."""
    tasks = len(state.first_ride) - 1
    if row < tasks:
        state.row_price[row] += _move_dual(state.rows, row, -amount)
        # More cover eases the task's ride rows. Adding 0 gives both branches the same integer type.
        first, end, task, amount = state.first_ride[row], state.first_ride[row + 1], row + 0, -amount
    else:
        first, end, task = row + 0, row + 1, state.matrix.cover_row_of_ride[row - tasks] + 0
    for ride in range(first, end):
        rise = _move_dual(state.rows, ride, amount)
        state.row_price[task] += rise
        state.row_price[ride] -= rise


@inner
def _move_dual(rows: Records, index: int, violation: float) -> float:
    """Move a row's dual for this much more violation, and return by how much it rose."""
    row = rows[index]
    row.unclipped += row.proximal_weight * violation
    before, row.dual = row.dual, min(max(row.unclipped, row.lower), row.upper)
    rise: float = row.dual - before
    return rise


@inner
def violation_of(matrix: MasterMatrix, activity: Floats, row: int, tasks: int) -> float:
    """Return by how much a row is violated, which is the subgradient for its dual."""
    if row < tasks:
        return float(1 - activity[row])
    return float(activity[row] - activity[matrix.cover_row_of_ride[row - tasks]])


@inner
def reduced_cost_of(matrix: MasterMatrix, row_price: Floats, column: int) -> float:
    cost: float = matrix.cost[column]
    # Unsigned indices spare numba's test for negative ones, in the hottest loop of all.
    for entry in range(np.uint64(matrix.first[column]), np.uint64(matrix.first[column + 1])):
        cost -= row_price[np.uint32(matrix.rows[entry])]
    return cost
