"""The restricted master problem and its duals.

It is the set covering model of Huisman (2005, section 4), over the columns found so far. With `x[j]` for the
primal value of column `j`:

    minimise    sum of cost[j] * x[j] + penalty[t] * uncovered[t] + surplus_cost[t] * surplus[t]
    duty rows   the x of each duty's columns sum to 1
    cover rows  (the x that cover t) + uncovered[t] - surplus[t] = 1
    ride rows   (the x of one duty that ride a task which needs t) <= (the x that cover t)
    cap row     (the x of the unchanged columns) >= the number that `max_changed_duties` asks for

The penalties, surplus costs, ride rows and cap are crewplug's own. The duals mean the following:

- A task's *cover dual* is what covering it is worth. The variables `uncovered` and `surplus` are not stored.
  They only confine this dual to the range from minus the surplus cost to the penalty.
- A *ride dual* is at least 0. The duty pays it for the ride, and every column that covers the needed task
  earns it. A ride row exists only once some column of the master has that ride.
- The *cap dual* is at least 0, and is a reward on every unchanged column.
- The duty rows are not relaxed. In place of its dual, a duty has the least reduced cost among its columns.

The duals come from a first-order method (`augmented_lagrangian.py`), so they are not exactly optimal.
`restricted_lp.py` holds the same problem for an LP solver.
"""

import copy
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, distinct, is_among, join
from crewplug.engine.kernels import NONE, Flags, Floats, Ints, kernel
from crewplug.engine.master.augmented_lagrangian import (
    DualStep,
    MasterMatrix,
    reduced_costs,
    update_primal_and_dual,
)
from crewplug.engine.master.prices import Prices, make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.network.ride_needs import RideNeeds
from crewplug.engine.parameters import MASTER


class Duals(NamedTuple):
    """The duals in a form that is independent of the rows, so another master can start from them."""

    cover: Floats  # by task
    ride_keys: Index  # the ride rows with a positive dual, each as need * number of duties + duty; sorted
    ride: Floats  # the dual of each of those rows
    cap: float = 0  # the dual of the cap on changed duties

    @classmethod
    def zero(cls, instance: Instance) -> "Duals":
        return cls(np.zeros(len(instance.tasks)), np.zeros(0, np.int64), np.zeros(0))


class RestrictedMaster:
    """The master over some columns, with the present duals and primal values.

    Duties can be *fixed* to a column, as in a dive or in LNS. They then leave the master, and so do the tasks
    that they cover.

    - `duties` are the free duties, and `open_tasks` the tasks that no fixed column covers.
    - `columns` are those of the free duties, in order of duty, and `primal` holds their values.
    - `matrix` has a cover row for each open task, and then the ride rows.
    - `dual`, `lower` and `upper` hold the dual of each of those rows, and its limits.
    """

    matrix: MasterMatrix

    def __init__(self, instance: Instance, fixed: Columns, columns: Columns, duals: Duals) -> None:
        self.instance, self.duals = instance, duals
        self.columns = join(columns, instance.permanent_columns)
        self.primal = np.zeros(self.columns.size)
        self.fixed = columns_of([])
        self.fix(fixed)

    def copy(self) -> "RestrictedMaster":
        copied = copy.copy(self)
        copied.primal = self.primal.copy()  # the one array that is changed in place
        return copied

    def complete(self, chosen: Index) -> Columns:
        """Return the plan that the fixed columns make with the chosen ones, one for each free duty."""
        plan = join(self.fixed, self.columns.take(chosen))
        return plan.take(np.argsort(plan.duty))

    def fix(self, columns: Columns) -> None:
        """Fix each of these columns' duties to that column."""
        instance = self.instance
        self.fixed = join(self.fixed, columns)
        self.is_free = np.ones(len(instance.duties), np.bool_)
        self.is_free[self.fixed.duty] = False
        self.duties = np.flatnonzero(self.is_free).astype(np.int32)
        covers = instance.covers(self.fixed)
        self.open_tasks = np.flatnonzero(covers == 0)
        self._row = np.full(len(instance.tasks), NONE, np.int32)
        self._row[self.open_tasks] = np.arange(len(self.open_tasks))
        penalty = instance.penalty.copy()
        # A fixed duty's ride has no row. The task that it needs is dearer to leave uncovered instead.
        penalty[instance.ride_needs.of_columns(self.fixed)] += instance.breach_penalty
        self.penalty = penalty[self.open_tasks]
        self.fixed_cost = float(self.fixed.cost.sum() + instance.surplus_cost @ np.maximum(covers - 1, 0))
        self._unchanged_needed = 0  # the right-hand side of the cap row
        if instance.max_optional_changes is not None:
            in_all = instance.unchanged.size - instance.max_optional_changes
            self._unchanged_needed = in_all - int(instance.is_unchanged(self.fixed).sum())
        order = distinct(self.columns)
        self._rebuild(order[self.is_free[self.columns.duty[order]]])

    def add(self, columns: Columns, dropped: Index | None = None) -> None:
        """Add the columns that are new, and drop those with the indices `dropped`."""
        staying = np.ones(self.columns.size + columns.size, np.bool_)
        if dropped is not None:
            staying[dropped] = False
        self.columns = join(self.columns, columns)
        self.primal = np.append(self.primal, np.zeros(columns.size))
        order = distinct(self.columns)
        self._rebuild(order[staying[order]])

    def update_duals(self, step_size: float, seed: int) -> None:
        """Improve the duals and the primal values over the present columns.

        A dual may only rise so far in one call, which stabilises column generation. Left free, it would leap
        to the penalty before pricing had found a column for its task, and every duty would then be priced at
        absurd values.
        """
        dual, scale, unit = self.dual.copy(), self.dual_scales(), self.instance.unit
        rise_in_units = step_size * MASTER.max_rise_in_units
        rise_of_scale = min(step_size * MASTER.max_rise_of_scale, 1)
        weight = MASTER.proximal_weight_in_units * unit + MASTER.proximal_weight_of_scale * scale
        step = DualStep(
            lower=self.lower,
            upper=np.minimum(self.upper, dual + rise_in_units * unit + rise_of_scale * scale),
            proximal_weight=step_size * weight,
            shortlist_margin=MASTER.shortlist_margin_in_units * unit,
        )
        update_primal_and_dual(self.matrix, step, dual, self.primal, MASTER.sweeps, seed)
        self.set_duals(dual)
        self.update_cap_dual(step_size)

    def dual_scales(self) -> Floats:
        """Return each dual's scale: its distance from its lower limit. Larger duals take larger steps.

        A ride row's scale is at least that of its cover row.
        """
        # Where a second cover is barred, the lower limit lies far down, and says nothing of the scale.
        floor = np.where(self.lower > -self.instance.breach_penalty, self.lower, 0)
        scale: Floats = np.abs(self.dual - floor)
        rides = slice(len(self.open_tasks), None)
        scale[rides] = np.maximum(scale[rides], scale[self.matrix.cover_row_of_ride])
        return scale

    def columns_to_drop(self, reduced: Floats, least: Floats, kept_per_duty: int) -> Index:
        """Return the columns with the worst reduced costs if there are too many, and else none.

        `reduced` and `least` are what `reduced_costs` returned.
        """
        limit = kept_per_duty * max(len(self.duties), MASTER.min_duties_for_column_limit)
        if self.columns.size <= MASTER.column_limit_slack * limit:
            return np.zeros(0, np.int64)
        gaps = reduced - np.repeat(least, np.diff(self.matrix.first_column))
        needed = self.is_needed()
        gaps[needed] = -1
        return np.argsort(gaps, kind="stable")[max(limit, needed.sum()) :]

    def is_needed(self) -> Flags:
        """Return whether each column must stay, because it is in use or is permanent."""
        return (self.primal > 0) | is_among(self.columns.key, self.instance.permanent_columns.key)

    def update_cap_dual(self, step_size: float) -> None:
        """Take a subgradient step on the dual of the cap on changed duties."""
        if self.instance.max_optional_changes is None:
            return
        before, violation = self.duals.cap, self._unchanged_needed - self.primal[self._is_unchanged].sum()
        unit = self.instance.unit
        weight = MASTER.proximal_weight_in_units * unit + MASTER.proximal_weight_of_scale * before
        step = min(step_size, MASTER.max_cap_step_size) * weight
        direction = min(max(violation / MASTER.cap_violation_for_full_step, -1), 1)
        self.duals = self.duals._replace(cap=max(0.0, before + step * direction))
        cost = self.matrix.cost - self._is_unchanged * (self.duals.cap - before)
        self.matrix = self.matrix._replace(cost=cost)

    def set_duals(self, dual: Floats) -> None:
        """Set `dual`, by row, and `duals` to match. To cover a task that is not open costs its surplus."""
        self.dual = dual
        cover = -self.instance.surplus_cost
        cover[self.open_tasks] = dual[: len(self.open_tasks)]
        ride = dual[len(self.open_tasks) :]
        self.duals = Duals(cover, self._ride_keys[ride > 0], ride[ride > 0], self.duals.cap)

    def reduced_costs(self) -> tuple[Floats, Floats]:
        """Return the reduced cost of each column, and the least of each free duty."""
        reduced = reduced_costs(self.matrix, self.dual)
        return reduced, np.minimum.reduceat(reduced, self.matrix.first_column[:-1])

    def reduced_cost_gaps(self) -> Floats:
        """Return by how much each column's reduced cost exceeds the least of its duty."""
        reduced, least = self.reduced_costs()
        return reduced - np.repeat(least, np.diff(self.matrix.first_column))

    def value(self, least: Floats) -> float:
        """Return the Lagrangian value at the present duals, given each duty's least reduced cost.

        It is a lower bound only if `least` is taken over all columns: see `search/lower_bound.py`.
        """
        cap = self.duals.cap * self._unchanged_needed
        return self.fixed_cost + float(self.dual[: len(self.open_tasks)].sum() + cap + least.sum())

    def cover_shortfall(self) -> float:
        """Return how much cover the primal values lack, on the tasks whose dual could still rise."""
        tasks = len(self.open_tasks)
        activity = np.bincount(
            self.matrix.rows, np.repeat(self.primal, np.diff(self.matrix.first)), len(self.dual)
        )
        return float(np.maximum(1 - activity[:tasks], 0) @ (self.dual[:tasks] < self.penalty))

    def prices(self) -> Prices:
        """Return the present duals in the form that pricing takes."""
        tasks, ride_needs = len(self.instance.tasks), self.instance.ride_needs
        need, duty = np.divmod(self.duals.ride_keys, len(self.is_free))
        cover_dual = self.duals.cover + np.bincount(ride_needs.needed[need], self.duals.ride, tasks)
        pairs = duty, ride_needs.ridden[need]
        return make_prices(len(self.is_free), cover_dual, np.zeros(tasks), pairs, self.duals.ride)

    def _rebuild(self, chosen: Index) -> None:
        """Keep only the chosen columns, build their matrix, and carry the duals over to its rows."""
        self.columns, self.primal = self.columns.take(chosen), self.primal[chosen]
        cost, first, rows, ride_keys = _to_rows(
            self.columns, self._row, self.instance.surplus_cost, self.instance.ride_needs, len(self.is_free)
        )
        if self.instance.max_optional_changes is not None:
            self._is_unchanged = self.instance.is_unchanged(self.columns)
            cost -= self.duals.cap * self._is_unchanged
        self._ride_keys, ride_rows = np.unique(ride_keys, return_inverse=True)
        rows[rows == NONE] = len(self.open_tasks) + ride_rows
        needed_tasks = self.instance.ride_needs.needed[self._ride_keys // len(self.is_free)]
        self.matrix = MasterMatrix(
            first_column=np.append(np.searchsorted(self.columns.duty, self.duties), self.columns.size),
            cost=cost,
            first=first,
            rows=rows,
            cover_row_of_ride=self._row[needed_tasks],
        )
        surplus_cost = self.instance.surplus_cost[self.open_tasks]
        self.lower = np.concatenate((-surplus_cost, np.zeros(len(self._ride_keys))))
        self.upper = np.concatenate((self.penalty, np.full(len(self._ride_keys), np.inf)))
        # A duty with no primal values yet starts on its first column: the caller's, or a permanent one.
        starts = self.matrix.first_column[:-1]
        self.primal[starts] += np.add.reduceat(self.primal, starts) == 0
        ride_duals = np.zeros(len(self._ride_keys))
        _, here, there = np.intersect1d(
            self._ride_keys, self.duals.ride_keys, assume_unique=True, return_indices=True
        )
        ride_duals[here] = self.duals.ride[there]
        dual = np.concatenate((self.duals.cover[self.open_tasks], ride_duals))
        self.set_duals(np.clip(dual, self.lower, self.upper))


@kernel
def _to_rows(
    columns: Columns, row_of: Ints, surplus: Floats, ride_needs: RideNeeds, duties: int
) -> tuple[Floats, Index, Ints, Index]:
    """Return the columns' costs, the starts and rows of their entries, and the keys of their rides.

    Covering a task that is not open adds its surplus cost. A ride's row is left as NONE, for the caller to
    number.
    """
    cost, first = np.empty(len(columns.cost)), np.zeros(len(columns.cost) + 1, np.int64)
    most = len(columns.steps) * ride_needs.max_per_ride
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
                for place in range(ride_needs.first[~step], ride_needs.first[~step + 1]):
                    need = ride_needs.by_ridden[place]
                    if row_of[ride_needs.needed[need]] != NONE:
                        rows[entries], entries = NONE, entries + 1
                        ride_keys[rides], rides = need * duties + columns.duty[column], rides + 1
        first[column + 1] = entries
    return cost, first, rows[:entries], ride_keys[:rides]
