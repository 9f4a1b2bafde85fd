"""The master as an LP on the back end. It only grows, so a back end can add to it in place.

Rows: duties, open tasks, the cap on changes, then rides as they appear. Variables: a way out for each duty,
each task's being uncovered, each rider's counting against the cap, then the columns. A task's surplus is
linear in these, and needs no variable.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, distinct, join
from crewplug.engine.kernels import NONE, Floats
from crewplug.engine.master.changed_duty_cap import Cap
from crewplug.engine.master.prices import Prices, make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.rounding import lower_sum
from crewplug.model.errors import PluginError
from crewplug.model.job import Job
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution

Decisions = Mapping[tuple[int, int], bool]  # whether a duty covers a task; if it does, no other may
_NOTHING_TO_CHOOSE = LinearSolution(status="optimal", values=np.zeros(0), duals=np.zeros(1))


class Relaxed(NamedTuple):
    """A column with new work improves it if its reduced cost under `prices` is below its duty's cutoff.

    No plan from the columns at hand costs less than `value`.
    """

    value: float
    share: Floats
    prices: Prices
    cutoffs: Floats
    uncovered: Floats  # by open task


class Program:
    def __init__(self, instance: Instance, job: Job, fixed: Columns) -> None:
        self._instance, self._job, self.fixed = instance, job, fixed
        self.duties = np.setdiff1d(np.arange(len(instance.duties)), fixed.duty).astype(np.int32)
        covers = instance.covers(fixed)
        self.open = np.flatnonzero(covers == 0)
        self._row = np.full(len(instance.tasks), NONE)
        self._row[self.open] = len(self.duties) + np.arange(len(self.open))
        self._cap_row = len(self.duties) + len(self.open)
        self._cap = Cap(instance, fixed)
        self._first_ride_row = self._cap_row + len(self._cap.upper)
        penalty = instance.penalty.copy()
        penalty[instance.needs.of_columns(fixed)] += instance.breach_penalty
        self._uncovered_cost = (penalty + instance.surplus)[self.open]
        self._constant = float(fixed.cost.sum() + instance.surplus @ (covers - 1))
        self._entries = [{row: 1} for row in range(self._cap_row)]  # by variable, then by row
        self._entries += [
            {self._cap_row: 1, row: -1} for row in range(self._cap_row + 1, self._first_ride_row)
        ]
        self._first_column = len(self._entries)
        self._costs = np.zeros(0)
        self._rides: dict[tuple[int, int, int], int] = {}  # by duty, ridden task and needed task
        self._session: dict[str, Any] = {}
        self.columns = columns_of([])
        self.add(instance.standing)

    def add(self, columns: Columns) -> int:
        """Returns how many were new."""
        instance, columns = self._instance, columns.take(distinct(columns))
        columns = columns.take(
            np.flatnonzero(np.isin(columns.duty, self.duties) & ~np.isin(columns.key, self.columns.key))
        )
        is_changed = ~instance.is_unchanged(columns)
        for column, duty in enumerate(columns.duty.tolist()):
            steps = columns.steps_of(column).tolist()
            rows = [int(np.searchsorted(self.duties, duty))]
            rows += [self._cap_row + row for row in self._cap.rows(duty, steps, is_changed[column])]
            for step in steps:
                if step < 0:
                    needed = (task for task in instance.needs.of_riding(~step) if self._row[task] != NONE)
                    rows += [self._ride_row(duty, ~step, task) for task in needed]
                elif self._row[step] != NONE:
                    rows.append(self._row[step])
            self._entries.append(Counter(rows))  # it may drive several tasks of one rider under the cap
        surplus = np.where(columns.steps >= 0, instance.surplus[np.maximum(columns.steps, 0)], 0)
        self._costs = np.append(
            self._costs, columns.cost + np.bincount(columns.owners(), surplus, columns.size)
        )
        self.columns = join(self.columns, columns)
        return columns.size

    def solve(self, decisions: Decisions, forbidding: float) -> Relaxed | None:
        """None if time ran out. `forbidding` is so high that a plan which pays it is of no interest."""
        job, duties, first = self._job, len(self.duties), self._first_column
        counting = np.zeros(first - self._cap_row)
        cost = np.concatenate((np.full(duties, forbidding), self._uncovered_cost, counting, self._costs))
        promised = self._row[[task for (_, task), covers in decisions.items() if covers]]
        cost[promised[promised != NONE]] += forbidding
        upper = np.concatenate(
            (np.ones(duties), np.full(len(self.open), np.inf), self._cap.upper, np.ones(len(self._rides)))
        )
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
        values, (duals, value) = solution.values, self._proof(model, solution.duals)
        cutoffs = duals[:duties] + self._cap.price_of_change(duals[self._cap_row :])[self.duties]
        prices = self._prices(duals, decisions)
        return Relaxed(value, values[first:], prices, cutoffs, values[duties : self._cap_row])

    def complete(self, chosen: Index) -> Columns:
        plan = join(self.fixed, self.columns.take(chosen))
        return plan.take(np.argsort(plan.duty))

    def _proof(self, model: LinearModel, given: Floats) -> tuple[Floats, float]:
        """Duals with their Lagrangian value, which is a bound however inexact the back end's answer was."""
        duties, tasks_end, first = len(self.duties), self._cap_row, self._first_column
        duals = np.concatenate(
            (given[:duties], np.maximum(given[duties:tasks_end], 0), np.minimum(given[tasks_end:], 0))
        )
        variable = np.repeat(np.arange(len(model.cost)), np.diff(model.starts))
        reduced = model.cost - np.bincount(variable, model.values * duals[model.rows], len(model.cost))
        least, allowed = reduced[:duties].copy(), model.upper[first:] > 0
        np.minimum.at(
            least, np.searchsorted(self.duties, self.columns.duty[allowed]), reduced[first:][allowed]
        )
        duals[:duties] += least
        # No plan needs more than 1 of the variables that are no columns.
        parts = (
            duals[:tasks_end],
            duals[tasks_end:] * model.row_upper[tasks_end:],
            np.minimum(reduced[duties:first], 0),
        )
        return duals, lower_sum(np.concatenate(([self._constant], *parts)))

    def _ride_row(self, duty: int, ridden: int, needed: int) -> int:
        """The duty rides the one task, or the other is uncovered, but not both."""
        key = duty, ridden, needed
        if key not in self._rides:
            self._rides[key] = self._first_ride_row + len(self._rides)
            self._entries[self._row[needed]][self._rides[key]] = 1
        return self._rides[key]

    def _is_barred(self, decisions: Decisions) -> Index:
        columns, owners = self.columns, self.columns.owners()
        barred = np.zeros(columns.size, np.int64)
        for (duty, task), covers in decisions.items():
            covering = owners[columns.steps == task]
            barred[covering[(columns.duty[covering] == duty) != covers]] = 1
        return barred

    def _prices(self, duals: Floats, decisions: Decisions) -> Prices:
        instance = self._instance
        prize = -instance.surplus
        prize[self.open] += duals[self._row[self.open]]
        own = [
            (duty, task, -duals[row], np.nan)
            for (duty, task, _), row in self._rides.items()
            if duals[row] < 0
        ]
        prizes = {
            (duty, task): prize[task] + duals[self._cap_row :][rows].sum()
            for (duty, task), rows in self._cap.rows_of_cover.items()
        }
        promised = {task: duty for (duty, task), covers in decisions.items() if covers}
        prizes |= {(duty, task): -np.inf for duty, task in prizes if promised.get(task, duty) != duty}
        for (duty, task), covers in decisions.items():
            prizes[duty, task] = prizes.get((duty, task), prize[task]) if covers else -np.inf
        own += [(duty, task, 0, value) for (duty, task), value in prizes.items()]
        prize[list(promised)] = -np.inf
        duty, task, toll, own_prize = np.array(own, float).reshape(-1, 4).T
        return make_prices(len(instance.duties), prize, np.zeros(len(prize)), (duty, task), toll, own_prize)
