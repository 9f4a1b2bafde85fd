"""A part on the LP/MIP back end."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, distinct, join
from crewplug.engine.kernels import NONE, Flags, Floats, Records
from crewplug.engine.master.planning_rows import ROW, Entries, Matrix, entries_of
from crewplug.engine.master.planning_subproblem import Part, Plan
from crewplug.engine.pricing.planning_pricer import Tools
from crewplug.model.errors import PluginError
from crewplug.model.linear import LinearLimits, LinearModel


class Decision(NamedTuple):
    """Limits on the sum of some features."""

    features: tuple[int, ...]
    lower: float
    upper: float


class Relaxed(NamedTuple):
    """`value` is what the duals prove, so the back end's tolerances cannot make a bound too high."""

    value: float
    share: Floats
    duals: Floats
    excess: float


class Program:
    """An LP that only grows, so a back end can add to it in place.

    Each side of a row has a way out at a price. A decision is switched off by making its way out free.
    """

    def __init__(self, part: Part, tools: Tools, columns: Columns) -> None:
        self.part, self._tools = part, tools
        self.columns = part.model.variables(part.free)
        self.decisions: dict[Decision, int] = {}
        self._exits = np.zeros((0, 2), np.int64)  # row and sign
        self._is_exit = np.zeros(self.columns.size, np.bool_)  # by the LP's variable
        self._session: dict[str, Any] = {}
        self._add_exits(0)
        self.add(columns)

    def add(self, columns: Columns) -> int:
        """Returns how many were new."""
        columns = columns.take(distinct(columns))
        columns = columns.take(
            np.flatnonzero(~np.isin(columns.key, self.columns.key) & self.part.allows(columns))
        )
        self.columns = join(self.columns, columns)
        self._is_exit = np.concatenate((self._is_exit, np.zeros(columns.size, np.bool_)))
        return columns.size

    def solve(self, decisions: Collection[Decision], penalty: float) -> Relaxed | None:
        """None if time ran out."""
        for decision in (decision for decision in decisions if decision not in self.decisions):
            self.decisions[decision] = len(self.part.rows)
            row = np.array([(decision.lower, decision.upper, 1, 0, False)], ROW)
            self.part = self.part.with_rows(row, entries_of(0, decision.features))
            self._add_exits(self.decisions[decision])
        part, (rows, signs), job = self.part, self._exits.T, self._tools.job
        binds = ~np.isin(rows, [row for decision, row in self.decisions.items() if decision not in decisions])
        order = np.argsort(np.argsort(self._is_exit, kind="stable"))
        exits = Matrix(np.arange(len(rows) + 1), rows.astype(np.int32), signs.astype(float))
        cost = np.concatenate((self.columns.cost, penalty * binds)).astype(float)[order]
        upper = np.concatenate((_most(self.columns), np.full(len(rows), np.inf)))[order]
        if not len(cost):  # not every back end takes a model with no variables
            return Relaxed(part.fixed_cost, cost, cost, 0)
        model = linear_model(
            part.expand(self.columns).joined(exits).take(order), part.rows, cost, upper, False
        )
        solution = job.backend(
            model, LinearLimits(clock=self._tools.clock, nodes=1, seed=job.seed, session=self._session)
        )
        if solution.status == "stopped":
            return None
        if solution.values is None or solution.duals is None:
            raise PluginError("the LP/MIP back end gave no duals for an LP that has an optimum")
        values, duals = solution.values, part.usable(solution.duals)
        duals[rows[~binds]] = 0
        excess = float(values[self._is_exit] @ binds)
        return Relaxed(part.lagrangian(duals), values[~self._is_exit], duals, excess)

    def _add_exits(self, first: int) -> None:
        rows = self.part.rows[first:]
        found, sides = np.nonzero(np.isfinite(np.column_stack((rows["lower"], rows["upper"]))))
        self._exits = np.concatenate((self._exits, np.column_stack((first + found, 1 - 2 * sides))))
        self._is_exit = np.concatenate((self._is_exit, np.ones(len(found), np.bool_)))


def best_of(part: Part, columns: Columns, tools: Tools, nodes: int, hint: Plan | None = None) -> Plan | None:
    """The best legal plan that the back end finds among these columns, which hold the part's variables."""
    if not columns.size:
        return part.completed(columns)
    model = linear_model(part.expand(columns), part.rows, columns.cost, _most(columns), True)
    if hint and not hint.excess:
        uses = Counter(hint.columns.key.tolist())
        model = replace(model, hint=np.array([uses[key] for key in columns.key.tolist()], float))
    values = tools.job.backend(
        model, LinearLimits(clock=tools.clock, nodes=nodes, seed=tools.job.seed)
    ).values
    return None if values is None else part.completed(rounded(columns, values))


def rounded(columns: Columns, share: Floats) -> Columns:
    return columns.take(np.repeat(np.arange(columns.size), np.round(share).astype(np.int64)))


def matrix_of(entries: Entries, variables: int) -> Matrix:
    """For a model that has variables alone."""
    return Matrix(np.searchsorted(entries.feature, np.arange(variables + 1)), entries.row, entries.value)


def linear_model(
    matrix: Matrix, rows: Records, cost: Floats, upper: Floats, integer: bool | Flags
) -> LinearModel:
    return LinearModel(
        cost=cost,
        upper=upper,
        integer=np.broadcast_to(integer, len(cost)).copy(),
        starts=matrix.first.astype(np.int32),
        rows=matrix.rows,
        values=matrix.values,
        row_lower=rows["lower"].copy(),
        row_upper=rows["upper"].copy(),
    )


def _most(columns: Columns) -> Floats:
    return np.where(columns.duty == NONE, 1.0, np.inf)
