"""The restricted master as an LP for the back end, which branch-and-price and live recovery use.

It is the LP relaxation of the model of Rezanova and Ryan, with the penalties, surplus costs, rides and cap of
`restricted_master.py`. It only ever grows, so a back end can add to it in place.

    rows       one for each free duty, one for each open task, the cap's, and then rides as they appear
    variables  an artificial one for each duty, `uncovered` for each task, the cap's, and then the columns

A task's surplus is its covers plus `uncovered`, less 1. That is linear, so it is folded into the costs.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, distinct, join
from crewplug.engine.kernels import NONE, Floats
from crewplug.engine.master.changed_duty_cap import CapRows
from crewplug.engine.master.prices import Prices, make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.rounding import lower_sum
from crewplug.model.errors import PluginError
from crewplug.model.job import Job
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution

# Branching decisions: by duty and task, whether the duty covers the task. If it does, no other duty may.
Decisions = Mapping[tuple[int, int], bool]
_NOTHING_TO_CHOOSE = LinearSolution(status="optimal", values=np.zeros(0), duals=np.zeros(1))


class LpSolution(NamedTuple):
    """A solution of the restricted LP."""

    value: float  # no plan made of the LP's columns costs less
    primal: Floats  # by column
    prices: Prices  # the duals, for pricing
    # by free duty: a new column improves the LP if its reduced cost under `prices` is below this
    cutoffs: Floats
    uncovered: Floats  # by open task: how much of it is left uncovered


class RestrictedLp:
    """The LP over the duties that are not `fixed`. `open_tasks` are those that no fixed column covers."""

    def __init__(self, instance: Instance, job: Job, fixed: Columns) -> None:
        self._instance, self._job, self.fixed = instance, job, fixed
        self.duties = np.setdiff1d(np.arange(len(instance.duties)), fixed.duty).astype(np.int32)
        covers = instance.covers(fixed)
        self.open_tasks = np.flatnonzero(covers == 0)
        self._row = np.full(len(instance.tasks), NONE)
        self._row[self.open_tasks] = len(self.duties) + np.arange(len(self.open_tasks))
        self._cap_row = len(self.duties) + len(self.open_tasks)
        self._cap = CapRows(instance, fixed)
        self._first_ride_row = self._cap_row + len(self._cap.upper)
        penalty = instance.penalty.copy()
        penalty[instance.ride_needs.of_columns(fixed)] += instance.breach_penalty
        self._uncovered_cost = (penalty + instance.surplus_cost)[self.open_tasks]
        self._constant = float(fixed.cost.sum() + instance.surplus_cost @ (covers - 1))
        self._entries = [{row: 1} for row in range(self._cap_row)]  # by variable, then by row
        self._entries += [
            {self._cap_row: 1, row: -1} for row in range(self._cap_row + 1, self._first_ride_row)
        ]
        self._first_column = len(self._entries)
        self._costs = np.zeros(0)
        self._rides: dict[tuple[int, int, int], int] = {}  # by duty, ridden task and needed task
        self._session: dict[str, Any] = {}
        self.columns = columns_of([])
        self.add(instance.permanent_columns)

    def add(self, columns: Columns) -> int:
        """Add the columns of free duties that are new, and return how many there were."""
        instance, columns = self._instance, columns.take(distinct(columns))
        is_new = np.isin(columns.duty, self.duties) & ~np.isin(columns.key, self.columns.key)
        columns = columns.take(np.flatnonzero(is_new))
        is_changed = ~instance.is_unchanged(columns)
        for column, duty in enumerate(columns.duty.tolist()):
            steps = columns.steps_of(column).tolist()
            rows = [int(np.searchsorted(self.duties, duty))]
            rows += [self._cap_row + row for row in self._cap.rows(duty, steps, is_changed[column])]
            for step in steps:
                if step < 0:
                    needed = instance.ride_needs.of_riding(~step)
                    rows += [self._ride_row(duty, ~step, task) for task in needed if self._row[task] != NONE]
                elif self._row[step] != NONE:
                    rows.append(self._row[step])
            self._entries.append(Counter(rows))  # it may drive several tasks of one rider under the cap
        surplus = np.where(columns.steps >= 0, instance.surplus_cost[np.maximum(columns.steps, 0)], 0)
        costs = columns.cost + np.bincount(columns.owners(), surplus, columns.size)
        self._costs = np.append(self._costs, costs)
        self.columns = join(self.columns, columns)
        return columns.size

    def solve(self, decisions: Decisions, big_m: float) -> LpSolution | None:
        """Solve the LP under these branching decisions. Return None if the back end was stopped.

        `big_m` is the cost of an artificial variable, and of leaving a task uncovered that a decision
        assigns. It must be so high that a plan which pays it is of no interest.
        """
        job, duties, first = self._job, len(self.duties), self._first_column
        counting = np.zeros(first - self._cap_row)
        cost = np.concatenate((np.full(duties, big_m), self._uncovered_cost, counting, self._costs))
        assigned = self._row[[task for (_, task), covers in decisions.items() if covers]]
        cost[assigned[assigned != NONE]] += big_m
        cover_upper, ride_upper = np.full(len(self.open_tasks), np.inf), np.ones(len(self._rides))
        upper = np.concatenate((np.ones(duties), cover_upper, self._cap.upper, ride_upper))
        model = LinearModel(
            cost=cost,
            upper=np.concatenate((np.full(first, np.inf), np.where(self._is_barred(decisions), 0, np.inf))),
            integer=np.zeros(len(cost), np.bool_),
            starts=np.cumsum([0, *map(len, self._entries)], dtype=np.int32),
            rows=np.fromiter(chain.from_iterable(self._entries), np.int32),
            values=np.fromiter(chain.from_iterable(map(dict.values, self._entries)), float),
            row_lower=np.where(np.arange(len(upper)) < self._cap_row, 1, -np.inf),
            row_upper=upper,
        )
        limits = LinearLimits(clock=job.clock, nodes=1, seed=job.seed, session=self._session)
        # Not every back end takes a model with no variables.
        solution = job.backend(model, limits) if len(cost) else _NOTHING_TO_CHOOSE
        if solution.status == "stopped":
            return None
        if solution.values is None or solution.duals is None:
            raise PluginError("the LP/MIP back end gave no duals for an LP that has an optimum")
        values, (duals, value) = solution.values, self._safe_duals_and_bound(model, solution.duals)
        cutoffs = duals[:duties] + self._cap.dual_of_change(duals[self._cap_row :])[self.duties]
        prices = self._prices(duals, decisions)
        return LpSolution(value, values[first:], prices, cutoffs, values[duties : self._cap_row])

    def complete(self, chosen: Index) -> Columns:
        """Return the plan that the fixed columns make with the chosen ones, one for each free duty."""
        plan = join(self.fixed, self.columns.take(chosen))
        return plan.take(np.argsort(plan.duty))

    def _safe_duals_and_bound(self, model: LinearModel, given: Floats) -> tuple[Floats, float]:
        """Return corrected duals and their Lagrangian value, which is a bound even if `given` is inexact.

        Each dual gets the right sign. Then each duty's dual moves until its best column has a reduced cost of
        0.
        """
        duties, tasks_end, first = len(self.duties), self._cap_row, self._first_column
        duals = np.concatenate(
            (given[:duties], np.maximum(given[duties:tasks_end], 0), np.minimum(given[tasks_end:], 0))
        )
        variable = np.repeat(np.arange(len(model.cost)), np.diff(model.starts))
        reduced = model.cost - np.bincount(variable, model.values * duals[model.rows], len(model.cost))
        least, allowed = reduced[:duties].copy(), model.upper[first:] > 0
        duty_rows = np.searchsorted(self.duties, self.columns.duty[allowed])
        np.minimum.at(least, duty_rows, reduced[first:][allowed])
        duals[:duties] += least
        # In a plan, each variable that is not a column is at most 1, so its reduced cost counts once.
        parts = (
            duals[:tasks_end],
            duals[tasks_end:] * model.row_upper[tasks_end:],
            np.minimum(reduced[duties:first], 0),
        )
        return duals, lower_sum(np.concatenate(([self._constant], *parts)))

    def _ride_row(self, duty: int, ridden: int, needed: int) -> int:
        """Return the row which says that the duty rides one task, or another is uncovered, but not both."""
        key = duty, ridden, needed
        if key not in self._rides:
            self._rides[key] = self._first_ride_row + len(self._rides)
            self._entries[self._row[needed]][self._rides[key]] = 1
        return self._rides[key]

    def _is_barred(self, decisions: Decisions) -> Index:
        """Return 1 for each column that a decision rules out, and 0 for the others."""
        columns, owners = self.columns, self.columns.owners()
        barred = np.zeros(columns.size, np.int64)
        for (duty, task), covers in decisions.items():
            covering = owners[columns.steps == task]
            barred[covering[(columns.duty[covering] == duty) != covers]] = 1
        return barred

    def _prices(self, duals: Floats, decisions: Decisions) -> Prices:
        """Return the duals for pricing. A decision that bars a cover makes its dual minus infinity."""
        instance = self._instance
        cover_dual = -instance.surplus_cost
        cover_dual[self.open_tasks] += duals[self._row[self.open_tasks]]
        # Each pair is a duty, a task, its ride dual and its own cover dual. Ride rows are <=, hence the sign.
        pairs = [
            (duty, task, -duals[row], np.nan)
            for (duty, task, _), row in self._rides.items()
            if duals[row] < 0
        ]
        own_duals = {
            (duty, task): cover_dual[task] + duals[self._cap_row :][rows].sum()
            for (duty, task), rows in self._cap.rows_of_cover.items()
        }
        assigned = {task: duty for (duty, task), covers in decisions.items() if covers}
        own_duals |= {(duty, task): -np.inf for duty, task in own_duals if assigned.get(task, duty) != duty}
        for (duty, task), covers in decisions.items():
            own_duals[duty, task] = own_duals.get((duty, task), cover_dual[task]) if covers else -np.inf
        pairs += [(duty, task, 0, value) for (duty, task), value in own_duals.items()]
        cover_dual[list(assigned)] = -np.inf
        duty, task, ride_dual, own_cover_dual = np.array(pairs, float).reshape(-1, 4).T
        return make_prices(
            len(instance.duties),
            cover_dual,
            np.zeros(len(cover_dual)),
            (duty, task),
            ride_dual,
            own_cover_dual,
        )
