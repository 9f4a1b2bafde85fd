"""The restricted master: one column for each free duty, such that few tasks stay uncovered.

    minimise  the columns' costs + a penalty for each task not covered + a surplus cost for each extra cover
    where     a duty rides a task no more than others cover it

The penalty and the surplus cost become bounds on each task's dual. Duties outside the master are fixed.
"""

import copy
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, distinct, is_among, join
from crewplug.engine.kernels import NONE, Flags, Floats, Ints, kernel
from crewplug.engine.master.prices import Prices, make_prices
from crewplug.engine.master.proximal import Matrix, Step, ascend, reduced_costs
from crewplug.engine.network.instance import Instance
from crewplug.engine.network.ride_needs import Needs

# Step sizes at pace 1: a share of the instance's unit, and a share of the dual's height above its floor.
_REACH = (1 / 32, 0.1)
_STIFFNESS = (1 / 16, 0.05)
_MARGIN = 1 / 12
_SWEEPS = 40
_FEW_DUTIES = 64


class Duals(NamedTuple):
    """`rides` are sorted keys, need * duties + duty, each with its `toll`. `change` prices the cap."""

    task: Floats
    rides: Index
    toll: Floats
    change: float = 0

    @classmethod
    def zero(cls, instance: Instance) -> "Duals":
        return cls(np.zeros(len(instance.tasks)), np.zeros(0, np.int64), np.zeros(0))


class Master:
    matrix: Matrix

    def __init__(self, instance: Instance, fixed: Columns, columns: Columns, duals: Duals) -> None:
        self.instance, self.duals = instance, duals
        self.columns = join(columns, instance.standing)
        self.share = np.zeros(self.columns.size)
        self.fixed = columns_of([])
        self.fix(fixed)

    def copy(self) -> "Master":
        twin = copy.copy(self)
        twin.share = self.share.copy()  # the one array that is changed in place
        return twin

    def complete(self, chosen: Index) -> Columns:
        """The plan that one column for each free duty makes with the fixed ones."""
        plan = join(self.fixed, self.columns.take(chosen))
        return plan.take(np.argsort(plan.duty))

    def fix(self, columns: Columns) -> None:
        """Take the columns' duties out of the master, and the tasks that they cover."""
        instance = self.instance
        self.fixed = join(self.fixed, columns)
        self.is_free = np.ones(len(instance.duties), np.bool_)
        self.is_free[self.fixed.duty] = False
        self.duties = np.flatnonzero(self.is_free).astype(np.int32)
        covers = instance.covers(self.fixed)
        self.open = np.flatnonzero(covers == 0)
        self._row = np.full(len(instance.tasks), NONE, np.int32)
        self._row[self.open] = np.arange(len(self.open))
        penalty = instance.penalty.copy()
        penalty[instance.needs.of_columns(self.fixed)] += instance.breach_penalty
        self.penalty = penalty[self.open]
        self.fixed_cost = float(self.fixed.cost.sum() + instance.surplus @ np.maximum(covers - 1, 0))
        stay = instance.unchanged.size - (instance.room or 0)
        self._unchanged_needed = (
            stay - int(instance.is_unchanged(self.fixed).sum()) if instance.room is not None else 0
        )
        order = distinct(self.columns)
        self._keep(order[self.is_free[self.columns.duty[order]]])

    def add(self, columns: Columns, retire: Index | None = None) -> None:
        staying = np.ones(self.columns.size + columns.size, np.bool_)
        if retire is not None:
            staying[retire] = False
        self.columns, self.share = join(self.columns, columns), np.append(self.share, np.zeros(columns.size))
        order = distinct(self.columns)
        self._keep(order[staying[order]])

    def climb(self, pace: float, seed: int) -> None:
        """Improve the duals and the shares.

        A dual may only grow so far in one call. Left free, it would leap to the penalty before pricing has
        found a column for its task, and every duty would then price at absurd values.
        """
        dual, height, unit = self.dual.copy(), self.heights(), self.instance.unit
        ceiling = np.minimum(self.upper, dual + pace * _REACH[0] * unit + min(pace * _REACH[1], 1) * height)
        step = Step(
            self.lower, ceiling, pace * (_STIFFNESS[0] * unit + _STIFFNESS[1] * height), _MARGIN * unit
        )
        ascend(self.matrix, step, dual, self.share, _SWEEPS, seed)
        self.set_duals(dual)
        self.price_changes(pace)

    def heights(self) -> Floats:
        """The scale of each dual."""
        # Where a second cover is barred, a dual's floor lies far down, and says nothing of its scale.
        height: Floats = np.abs(
            self.dual - np.where(self.lower > -self.instance.breach_penalty, self.lower, 0)
        )
        height[len(self.open) :] = np.maximum(height[len(self.open) :], height[self.matrix.ridden])
        return height

    def stale(self, reduced: Floats, least: Floats, kept_per_duty: int) -> Index:
        """The worst columns, once there are too many."""
        room = kept_per_duty * max(len(self.duties), _FEW_DUTIES)
        if self.columns.size <= 1.2 * room:
            return np.zeros(0, np.int64)
        regret = reduced - np.repeat(least, np.diff(self.matrix.first_column))
        needed = self.is_needed()
        regret[needed] = -1
        return np.argsort(regret, kind="stable")[max(room, needed.sum()) :]

    def is_needed(self) -> Flags:
        return (self.share > 0) | is_among(self.columns.key, self.instance.standing.key)

    def price_changes(self, pace: float) -> None:
        """Move the dual of the cap on changed duties. It is a reward on each unchanged column."""
        if self.instance.room is not None:
            excess, before = self._unchanged_needed - self.share[self._is_unchanged].sum(), self.duals.change
            step = min(pace, 4) * (_STIFFNESS[0] * self.instance.unit + _STIFFNESS[1] * before)
            self.duals = self.duals._replace(change=max(0.0, before + step * min(max(excess / 2, -1), 1)))
            self.matrix = self.matrix._replace(
                cost=self.matrix.cost - self._is_unchanged * (self.duals.change - before)
            )

    def set_duals(self, dual: Floats) -> None:
        self.dual = dual
        task = -self.instance.surplus
        task[self.open] = dual[: len(self.open)]
        tolled = dual[len(self.open) :] > 0
        self.duals = Duals(task, self._rides[tolled], dual[len(self.open) :][tolled], self.duals.change)

    def reduced_costs(self) -> tuple[Floats, Floats]:
        """Of each column, and the least of each duty."""
        reduced = reduced_costs(self.matrix, self.dual)
        return reduced, np.minimum.reduceat(reduced, self.matrix.first_column[:-1])

    def regrets(self) -> Floats:
        """How much worse each column is than its duty's best."""
        reduced, least = self.reduced_costs()
        return reduced - np.repeat(least, np.diff(self.matrix.first_column))

    def value(self, least: Floats) -> float:
        """The Lagrangian value, given each duty's least reduced cost."""
        cap = self.duals.change * self._unchanged_needed
        return self.fixed_cost + float(self.dual[: len(self.open)].sum() + cap + least.sum())

    def shortage(self) -> float:
        """How much cover the shares lack, on tasks whose dual could still rise."""
        tasks = len(self.open)
        use = np.bincount(self.matrix.rows, np.repeat(self.share, np.diff(self.matrix.first)), len(self.dual))
        return float(np.maximum(1 - use[:tasks], 0) @ (self.dual[:tasks] < self.penalty))

    def prices(self) -> Prices:
        tasks, needs = len(self.instance.tasks), self.instance.needs
        need, duty = np.divmod(self.duals.rides, len(self.is_free))
        prize = self.duals.task + np.bincount(needs.needed[need], self.duals.toll, tasks)
        pairs = duty, needs.ridden[need]
        return make_prices(len(self.is_free), prize, np.zeros(tasks), pairs, self.duals.toll)

    def _keep(self, chosen: Index) -> None:
        self.columns, self.share = self.columns.take(chosen), self.share[chosen]
        cost, first, rows, ride_keys = _to_rows(
            self.columns, self._row, self.instance.surplus, self.instance.needs, len(self.is_free)
        )
        if self.instance.room is not None:
            self._is_unchanged = self.instance.is_unchanged(self.columns)
            cost -= self.duals.change * self._is_unchanged
        self._rides, ride_rows = np.unique(ride_keys, return_inverse=True)
        rows[rows == NONE] = len(self.open) + ride_rows
        self.matrix = Matrix(
            first_column=np.append(np.searchsorted(self.columns.duty, self.duties), self.columns.size),
            cost=cost,
            first=first,
            rows=rows,
            ridden=self._row[self.instance.needs.needed[self._rides // len(self.is_free)]],
        )
        self.lower = np.concatenate((-self.instance.surplus[self.open], np.zeros(len(self._rides))))
        self.upper = np.concatenate((self.penalty, np.full(len(self._rides), np.inf)))
        # A duty with no shares yet starts on its first column: the caller's, or else the unchanged one.
        starts = self.matrix.first_column[:-1]
        self.share[starts] += np.add.reduceat(self.share, starts) == 0
        tolls = np.zeros(len(self._rides))
        _, here, there = np.intersect1d(
            self._rides, self.duals.rides, assume_unique=True, return_indices=True
        )
        tolls[here] = self.duals.toll[there]
        dual = np.concatenate((self.duals.task[self.open], tolls))
        self.set_duals(np.clip(dual, self.lower, self.upper))


@kernel
def _to_rows(
    columns: Columns, row_of: Ints, surplus: Floats, needs: Needs, duties: int
) -> tuple[Floats, Index, Ints, Index]:
    """Steps on open tasks become rows. The row of a ride's need is left as NONE, and its key is listed."""
    cost, first = np.empty(len(columns.cost)), np.zeros(len(columns.cost) + 1, np.int64)
    most = len(columns.steps) * needs.most
    rows, ride_keys = np.empty(most, np.int32), np.empty(most, np.int64)
    entries = rides = 0
    for column in range(len(cost)):
        cost[column] = columns.cost[column]
        for entry in range(columns.first[column], columns.first[column + 1]):
            step = columns.steps[entry]
            if step >= 0 and row_of[step] == NONE:
                cost[column] += surplus[step]
            elif step >= 0:
                rows[entries], entries = row_of[step], entries + 1
            else:
                for place in range(needs.first[~step], needs.first[~step + 1]):
                    need = needs.by_ridden[place]
                    if row_of[needs.needed[need]] != NONE:
                        rows[entries], entries = NONE, entries + 1
                        ride_keys[rides], rides = need * duties + columns.duty[column], rides + 1
        first[column + 1] = entries
    return cost, first, rows[:entries], ride_keys[:rides]
