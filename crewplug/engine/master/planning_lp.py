"""Planning's restricted master over given columns, solved exactly on the back end as an LP or a MIP.

The LP gives primal values and duals to branch-and-price (Bach et al., section 5.3). Elsewhere the coordinate
descent takes its place. The MIP gives the best plan among the columns.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, distinct, join
from crewplug.engine.kernels import Flags, Floats, Records
from crewplug.engine.master.planning_features import is_variable
from crewplug.engine.master.planning_master import MasterPlan
from crewplug.engine.master.planning_rows import ROW, PlanningMatrix, coefficients_of
from crewplug.engine.master.planning_subproblem import PlanningSubproblem
from crewplug.model.clock import Clock
from crewplug.model.errors import PluginError
from crewplug.model.job import Job
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution


class FeatureConstraint(NamedTuple):
    """A branching constraint: the sum of some features over a plan lies between `lower` and `upper`."""

    features: tuple[int, ...]
    lower: float
    upper: float


class PlanningLpSolution(NamedTuple):
    """It has no objective value. Bounds come from the duals, so no tolerance can make one too high."""

    primal: Floats  # by column
    duals: Floats  # by row, with valid signs
    infeasibility: float  # the sum of the artificial variables that cost something


class PlanningRestrictedLp:
    """The restricted LP of all nodes of a tree. It only grows, so a back end can add to it in place.

    Each finite side of a row has an artificial variable, so the LP is always feasible. A branching constraint
    stays in the LP for good. At a node that does not have it, its artificial variable costs nothing.
    """

    def __init__(self, subproblem: PlanningSubproblem, job: Job, columns: Columns) -> None:
        self.subproblem = subproblem  # it gains a row for each branching constraint
        self.columns = subproblem.master.variables(subproblem.free_variables)
        self.constraint_rows: dict[FeatureConstraint, int] = {}
        self._job = job
        self._artificials = np.zeros((0, 2), np.int64)  # the row and the coefficient of each
        self._is_artificial = np.zeros(self.columns.size, np.bool_)  # by LP variable, in the order added
        self._session: dict[str, Any] = {}
        self._add_artificials(first_row=0)
        self.add(columns)

    def add(self, columns: Columns) -> int:
        """Add those of the columns that are new and allowed, and return how many they are."""
        columns = columns.take(distinct(columns))
        is_wanted = ~np.isin(columns.key, self.columns.key) & self.subproblem.allows(columns)
        columns = columns.take(np.flatnonzero(is_wanted))
        self.columns = join(self.columns, columns)
        self._is_artificial = np.concatenate((self._is_artificial, np.zeros(columns.size, np.bool_)))
        return columns.size

    def solve(
        self, constraints: Collection[FeatureConstraint], artificial_cost: float, clock: Clock
    ) -> PlanningLpSolution | None:
        """The optimum under just these branching constraints, or None if time ran out."""
        for constraint in constraints:
            if constraint not in self.constraint_rows:
                self._add_constraint(constraint)
        if not len(self._is_artificial):  # not every back end takes a model with no variables
            return PlanningLpSolution(np.zeros(0), np.zeros(0), 0)
        idle_rows = [row for constraint, row in self.constraint_rows.items() if constraint not in constraints]
        is_charged = ~np.isin(self._artificials[:, 0], idle_rows)
        limits = LinearLimits(clock=clock, nodes=1, seed=self._job.seed, session=self._session)
        solution = self._job.backend(self._model(np.where(is_charged, artificial_cost, 0.0)), limits)
        if solution.status == "stopped":
            return None
        if solution.values is None or solution.duals is None:
            raise PluginError("the LP/MIP back end gave no duals for an LP that has an optimum")
        duals = self.subproblem.with_valid_signs(solution.duals)
        duals[idle_rows] = 0
        infeasibility = float(solution.values[self._is_artificial] @ is_charged)
        return PlanningLpSolution(solution.values[~self._is_artificial], duals, infeasibility)

    def _model(self, artificial_costs: Floats) -> LinearModel:
        rows, signs = self._artificials.T
        artificials = PlanningMatrix(np.arange(len(rows) + 1), rows.astype(np.int32), signs.astype(float))
        matrix = self.subproblem.matrix(self.columns).joined(artificials)
        cost = np.concatenate((self.columns.cost, artificial_costs)).astype(float)
        upper = np.concatenate((_upper_bounds(self.columns), np.full(len(rows), np.inf)))
        # These hold the columns and then the artificials, but a session needs the order in which they came.
        order = np.argsort(np.argsort(self._is_artificial, kind="stable"))
        return linear_model(matrix.take(order), self.subproblem.rows, cost[order], upper[order], False)

    def _add_constraint(self, constraint: FeatureConstraint) -> None:
        self.constraint_rows[constraint] = number = len(self.subproblem.rows)
        row = np.array([(constraint.lower, constraint.upper, 1, 0, False)], ROW)
        self.subproblem = self.subproblem.with_rows(row, coefficients_of(0, constraint.features))
        self._add_artificials(first_row=number)

    def _add_artificials(self, first_row: int) -> None:
        rows = self.subproblem.rows[first_row:]
        found, is_upper = np.nonzero(np.isfinite(np.column_stack((rows["lower"], rows["upper"]))))
        added = np.column_stack((first_row + found, np.where(is_upper, -1, 1)))
        self._artificials = np.concatenate((self._artificials, added))
        self._is_artificial = np.concatenate((self._is_artificial, np.ones(len(added), np.bool_)))


def solve_restricted_mip(
    subproblem: PlanningSubproblem,
    columns: Columns,
    job: Job,
    clock: Clock,
    node_limit: int,
    hint: MasterPlan | None = None,
) -> MasterPlan | None:
    """The best plan that the back end finds among these columns, which must hold the free variables."""
    if not columns.size:
        return subproblem.plan_with(columns)
    matrix = subproblem.matrix(columns)
    model = linear_model(matrix, subproblem.rows, columns.cost, _upper_bounds(columns), True)
    if hint and not hint.violation:
        uses = Counter(hint.columns.key.tolist())
        model = replace(model, hint=np.array([uses[key] for key in columns.key.tolist()], float))
    values = solve_mip(model, job, clock, node_limit).values
    return None if values is None else subproblem.plan_with(rounded(columns, values))


def solve_mip(model: LinearModel, job: Job, clock: Clock, node_limit: int) -> LinearSolution:
    return job.backend(model, LinearLimits(clock=clock, nodes=node_limit, seed=job.seed))


def rounded(columns: Columns, primal: Floats) -> Columns:
    """Each column as often as its primal value, rounded, says."""
    return columns.take(np.repeat(np.arange(columns.size), np.round(primal).astype(np.int64)))


def linear_model(
    matrix: PlanningMatrix, rows: Records, cost: Floats, upper: Floats, integer: bool | Flags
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


def _upper_bounds(columns: Columns) -> Floats:
    return np.where(is_variable(columns), 1.0, np.inf)
