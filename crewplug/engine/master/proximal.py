"""Duals and shares for a restricted master, by proximal subgradient steps (the method of multipliers).

Each row's dual is a centre plus a stiffness times the row's subgradient. A sweep visits the duties one by
one and shifts share from the duty's worst column in use to its best, by the amount that evens them out.
The duals follow at once, so no two duties overshoot together. Then the centres move to the duals.
"""

from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import EPSILON, Floats, Ints, Records, inner, kernel, record

_SWEEPS_PER_CENTRE = 5
_SWEEPS_PER_SHORTLIST = 10
_ROW = record(dual="f8", pull="f8", centre="f8", stiffness="f8", lower="f8", upper="f8", shift="i4")


class Matrix(NamedTuple):
    """Columns by duty. The first rows ask that a task be covered; each further row, that a ridden task is."""

    first_column: Index
    cost: Floats
    first: Index
    rows: Ints
    ridden: Ints  # for each ride row, its task's row; sorted


class Step(NamedTuple):
    """How far and how fast each row's dual may move."""

    lower: Floats
    upper: Floats
    stiffness: Floats
    margin: float  # a column this much worse than those in use is not tried


class _Work(NamedTuple):
    matrix: Matrix
    share: Floats
    rows: Records
    earning: Floats  # what a column gains from each row
    first_ride: Index  # each task row's range of ride rows
    shortlist: Ints
    listed: Index  # where each duty's part of the shortlist ends


@kernel
def reduced_costs(matrix: Matrix, dual: Floats) -> Floats:
    tasks = len(dual) - len(matrix.ridden)
    earning, reduced = dual.copy(), np.empty(len(matrix.cost))
    for ride, task in enumerate(matrix.ridden):
        earning[tasks + ride] = -dual[tasks + ride]
        earning[task] += dual[tasks + ride]
    for column in range(len(reduced)):
        reduced[column] = reduced_cost_of(matrix, earning, column)
    return reduced


@kernel
def ascend(matrix: Matrix, step: Step, dual: Floats, share: Floats, sweeps: int, seed: int) -> None:
    """Improve `dual` and `share` in place. Each duty's shares sum to 1."""
    tasks, duties = len(dual) - len(matrix.ridden), len(matrix.first_column) - 1
    first_ride = np.zeros(tasks + 1, np.int64)
    first_ride[0] = tasks
    for task in matrix.ridden:
        first_ride[task + 1] += 1
    for task in range(tasks):
        first_ride[task + 1] += first_ride[task]
    rows, earning, shortlist = np.zeros(len(dual), _ROW), np.zeros(len(dual)), np.empty(len(share), np.int32)
    work = _Work(matrix, share, rows, earning, first_ride, shortlist, np.empty(duties, np.int64))
    _start(work, step, dual)
    torn, count, draw = np.empty(duties, np.int64), 0, np.uint64(seed)
    for sweep in range(sweeps):
        if sweep % _SWEEPS_PER_CENTRE == 0:
            _recentre(work, sweep > 0)
        if sweep % _SWEEPS_PER_SHORTLIST == 0:
            count = 0
            for duty in range(duties):
                if _draw_shortlist(work, duty, step.margin) > 1:
                    torn[count], count = duty, count + 1
        for index in range(count):
            # A fresh random order each sweep: in a fixed one, the steps can cycle.
            draw = draw * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            other = index + np.int64(draw >> np.uint64(33)) % (count - index)
            torn[index], torn[other] = torn[other], torn[index]
            _even_out(work, torn[index])
    for row in range(len(dual)):
        dual[row] = rows[row].dual


@inner
def _start(work: _Work, step: Step, dual: Floats) -> None:
    matrix, rows, use = work.matrix, work.rows, work.earning
    tasks = len(rows) - len(matrix.ridden)
    for column in range(len(work.share)):
        if work.share[column] > 0:
            for entry in range(matrix.first[column], matrix.first[column + 1]):
                use[matrix.rows[entry]] += work.share[column]
    for index in range(len(rows)):
        row = rows[index]
        row.lower, row.upper, row.stiffness = step.lower[index], step.upper[index], step.stiffness[index]
        slack = 1 - use[index] if index < tasks else use[index] - use[matrix.ridden[index - tasks]]
        row.dual = row.centre = dual[index]
        row.pull = row.centre + row.stiffness * slack


@inner
def _recentre(work: _Work, moves: bool) -> None:
    tasks = len(work.rows) - len(work.matrix.ridden)
    for index in range(len(work.rows)):
        row = work.rows[index]
        move = row.dual - row.centre if moves else 0.0
        row.centre += move
        row.pull += move
        row.dual = min(max(row.pull, row.lower), row.upper)
        if index < tasks:
            work.earning[index] = row.dual
        else:
            work.earning[index] = -row.dual
            work.earning[work.matrix.ridden[index - tasks]] += row.dual


@inner
def _draw_shortlist(work: _Work, duty: int, margin: float) -> int:
    """Sweeps look only at the columns in use, and at those that are nearly as good."""
    matrix = work.matrix
    first, end = matrix.first_column[duty], matrix.first_column[duty + 1]
    worst = -np.inf
    for column in range(first, end):
        if work.share[column] > 0:
            worst = max(worst, reduced_cost_of(matrix, work.earning, column))
    listed = first
    for column in range(first, end):
        if work.share[column] > 0 or reduced_cost_of(matrix, work.earning, column) < worst + margin:
            work.shortlist[listed], listed = column, listed + 1
    work.listed[duty] = listed
    count: int = listed - first
    return count


@inner
def _even_out(work: _Work, duty: int) -> None:
    matrix = work.matrix
    least, most, best, worst = np.inf, -np.inf, 0, 0
    for index in range(matrix.first_column[duty], work.listed[duty]):
        column = work.shortlist[index]
        cost = reduced_cost_of(matrix, work.earning, column)
        if cost < least:
            least, best = cost, column
        if cost > most and work.share[column] > 0:
            most, worst = cost, column
    if most - least >= EPSILON:
        _shift_share(work, worst, best, most - least)


@inner
def _shift_share(work: _Work, worst: int, best: int, difference: float) -> None:
    """Only the rows in which the two columns differ feel the shift."""
    matrix, rows = work.matrix, work.rows
    for column, sign in ((best, 1), (worst, -1)):
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            rows[matrix.rows[entry]].shift += sign
    curvature = EPSILON
    for column in (best, worst):
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            if rows[matrix.rows[entry]].shift != 0:
                curvature += _stiffness(work, matrix.rows[entry])
    amount = min(work.share[worst], difference / curvature)
    work.share[worst] -= amount
    work.share[best] += amount
    for column in (best, worst):
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            row = rows[matrix.rows[entry]]
            if row.shift != 0:
                _use(work, matrix.rows[entry], amount * row.shift)
                row.shift = 0


@inner
def _stiffness(work: _Work, row: int) -> float:
    """How fast a row's earning falls as it is used more."""
    stiffness: float = work.rows[row].stiffness
    if row < len(work.first_ride) - 1:
        for ride in range(work.first_ride[row], work.first_ride[row + 1]):
            if work.rows[ride].dual > 0:
                stiffness += work.rows[ride].stiffness
    return stiffness


@inner
def _use(work: _Work, row: int, amount: float) -> None:
    """Move the duals for more cover of a task, or for more riding on one."""
    tasks = len(work.first_ride) - 1
    if row < tasks:
        work.earning[row] += _pull(work.rows, row, -amount)
        first, end, task, amount = work.first_ride[row], work.first_ride[row + 1], row + 0, -amount
    else:
        first, end, task = row + 0, row + 1, work.matrix.ridden[row - tasks] + 0
    for ride in range(first, end):
        rise = _pull(work.rows, ride, amount)
        work.earning[task] += rise
        work.earning[ride] -= rise


@inner
def _pull(rows: Records, index: int, slack: float) -> float:
    row = rows[index]
    row.pull += row.stiffness * slack
    before, row.dual = row.dual, min(max(row.pull, row.lower), row.upper)
    rise: float = row.dual - before
    return rise


@inner
def reduced_cost_of(matrix: Matrix, earning: Floats, column: int) -> float:
    cost: float = matrix.cost[column]
    # Unsigned indices spare numba's test for negative ones, in the hottest loop of all.
    for entry in range(np.uint64(matrix.first[column]), np.uint64(matrix.first[column + 1])):
        cost -= earning[np.uint32(matrix.rows[entry])]
    return cost
