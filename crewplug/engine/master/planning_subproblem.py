"""What is left of the master once some columns are fixed and some features banned, and the bound on it.

Such a *subproblem* is a smaller master, and is no pricing subproblem. A *feature* is a fact about a column,
such as that it drives a certain task (see `planning_features.py`). The presolve is crewplug's own.

Dives and the LNS work on subproblems, and the root is one too. Each is presolved by propagating the rows'
activity bounds, as a MIP solver does, and loses the rows and nodes that no longer matter. Its lower bound is
the standard Lagrangian bound of column generation: see `PlanningSubproblem.lagrangian_bound`.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, join
from crewplug.engine.kernels import Flags, Floats, Records
from crewplug.engine.master.planning_features import FeatureIndex, features_of, variable_numbers
from crewplug.engine.master.planning_master import ROW_TOLERANCE, MasterPlan, PlanningMaster
from crewplug.engine.master.planning_rows import FeatureCoefficients, PlanningMatrix, build_matrix
from crewplug.engine.network.planning_network import PlanningNetwork
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.rounding import lower_sum


def root_subproblem(master: PlanningMaster) -> "PlanningSubproblem | None":
    """The whole master, presolved. None if that shows that it has no plan."""
    return PlanningSubproblem(
        master,
        master.network,
        master.rows,
        master_rows=np.arange(len(master.rows)),
        coefficients=master.coefficients,
        banned=np.zeros(master.features.arcs, np.bool_),
        fixed=columns_of([]),
    ).restricted()


@dataclass(frozen=True)
class PlanningSubproblem:
    """The plans of a master that hold the `fixed` columns, and no further column with a banned feature."""

    master: PlanningMaster
    network: PlanningNetwork  # without the members that no further path may visit
    rows: Records  # those that can still bind, with the fixed columns' activity taken off their sides
    master_rows: Index  # the number of each in the master
    coefficients: FeatureCoefficients  # of `rows`
    banned: Flags  # by feature, except for arcs. A variable that is fixed is banned too.
    fixed: Columns

    @cached_property
    def free_variables(self) -> Index:
        return np.flatnonzero(~self.banned[: self.master.features.variable_count])

    @cached_property
    def free_options(self) -> Index:
        return self.free_variables[self.free_variables < self.master.option_count]

    @cached_property
    def pricing_subproblems(self) -> Index:
        """The numbers of those that still have members."""
        return np.flatnonzero(np.diff(self.network.first_member))

    @cached_property
    def fixed_cost(self) -> float:
        return self.master.constant + float(self.fixed.cost.sum())

    def matrix(self, columns: Columns) -> PlanningMatrix:
        return build_matrix(columns, self.network, self.master.features, self.coefficients, len(self.rows))

    def allows(self, columns: Columns) -> Flags:
        """Which of the columns have no banned feature."""
        first, features = features_of(columns, self.network, self.master.features, len(self.banned))
        banned_so_far = np.concatenate(([0], np.cumsum(self.banned[features])))
        return np.asarray(np.diff(banned_so_far[first]) == 0)

    def with_valid_signs(self, duals: Floats) -> Floats:
        """A dual may be positive only if its row has a lower side, and negative only if it has an upper."""
        return np.where(np.isinf(np.where(duals > 0, self.rows["lower"], self.rows["upper"])), 0, duals)

    def feature_duals(self, duals: Floats) -> Floats:
        """The rows' duals as pricing needs them: one for each feature.

        A path's reduced cost is its cost less the duals of its features. A banned feature gets minus
        infinity, so no path with it is ever returned.
        """
        feature_count = self.master.features.arcs + len(self.network.arcs)
        by_feature = self.coefficients.feature_duals(duals, feature_count)
        np.putmask(by_feature[: len(self.banned)], self.banned, -np.inf)
        return by_feature

    def dual_objective(self, duals: Floats) -> float:
        """The Lagrangian function of these duals, without the term for paths. See `lagrangian_bound`."""
        costs = self.master.variable_costs
        end = np.searchsorted(self.coefficients.feature, self.master.features.variable_count)
        reduced_costs = costs - self.coefficients.take(slice(end)).feature_duals(duals, len(costs))
        sides = np.where(duals > 0, self.rows["lower"], np.where(duals < 0, self.rows["upper"], 0))
        savings = np.minimum(0, reduced_costs)[self.free_variables]
        return self.fixed_cost + lower_sum(np.concatenate((sides * duals, savings)))

    def lagrangian_bound(self, duals: Floats, least_reduced_cost: float, cutoff: float) -> float:
        """A lower bound on the cost of every legal plan of the subproblem that costs at most `cutoff`.

        `duals` may be any with valid signs, and need not be optimal. `least_reduced_cost` is at most 0, and
        pricing must have proven that no path has a lower one. For a plan `x`, whose rows lie within their
        sides,

            cost(x) = fixed_cost + duals @ (A @ x) + reduced_costs @ x
                   >= fixed_cost + duals @ sides
                      + the sum of the explicit variables' negative reduced costs
                      + most_paths * least_reduced_cost

        since an explicit variable is at most 1, and the plan has at most `most_paths` paths. No cost is
        negative, so the cutoff limits that number too: each path costs at least the smallest fixed cost.
        """
        fixed_costs = self.network.pricing_subproblems["fixed_cost"][self.pricing_subproblems]
        cheapest = float(fixed_costs.min(initial=1e12))
        affordable = max(0, cutoff - self.fixed_cost) / cheapest if cheapest else np.inf
        most_paths = min(self.master.most_paths, affordable)
        # Either factor may be infinite while the other is 0.
        from_paths = most_paths * least_reduced_cost if most_paths and least_reduced_cost else 0
        return self.dual_objective(duals) + from_paths

    def restricted(
        self, fixing: Columns | None = None, banning: Index | None = None
    ) -> "PlanningSubproblem | None":
        """Fix further columns, ban further features, and propagate. None if that leaves no plan."""
        network, features = self.network, self.master.features
        rows, coefficients = self.rows.copy(), self.coefficients
        banned, fixed = self.banned.copy(), self.fixed
        if banning is not None:
            banned[banning] = True
        is_member = np.ones(len(network.members), np.bool_)
        while True:
            if fixing and fixing.size:
                matrix = build_matrix(fixing, network, features, coefficients, len(rows))
                activity = matrix.activity(np.ones(fixing.size), len(rows))
                rows["lower"] -= activity
                rows["upper"] -= activity
                banned[variable_numbers(fixing)] = True
                fixed = join(fixed, fixing)
            _propagate_in_network(network, features, banned, is_member)
            coefficients = coefficients.take(~banned[coefficients.feature])
            if (implied := _propagate_in_rows(rows, coefficients, features.variable_count)) is None:
                return None
            must_be_zero, must_be_one = implied
            if not (len(must_be_zero) or len(must_be_one)):
                break
            banned[must_be_zero] = True
            fixing = self.master.variables(must_be_one)
        can_bind = (rows["lower"] > -np.inf) | (rows["upper"] < np.inf)
        can_bind &= np.bincount(coefficients.row, minlength=len(rows)) > 0
        new_row = np.cumsum(can_bind, dtype=np.int32) - np.int32(1)
        coefficients = coefficients.take(can_bind[coefficients.row])
        return PlanningSubproblem(
            self.master,
            network if is_member.all() else network.restricted_to(is_member),
            rows.compress(can_bind),
            self.master_rows[can_bind],
            coefficients._replace(row=new_row[coefficients.row]),
            banned,
            fixed,
        )

    def restricted_around(self, is_wanted: Flags) -> "PlanningSubproblem | None":
        """Without the pricing subproblems that hold none of the wanted tasks."""
        network = self.network
        useful = network.member_owners()[is_wanted[network.nodes["task"][network.members]]]
        useless = np.setdiff1d(self.pricing_subproblems, useful)
        return self.restricted(banning=self.master.features.pricing_subproblems + useless)

    def with_margins(self, master_rows: Index) -> "PlanningSubproblem":
        """Move the sides of these rows inwards by their margins.

        The relaxation tends to lie just on a side, and rounding it then tends to end just outside.
        """
        rows = self.rows.copy()
        margin = rows["margin"] * np.isin(self.master_rows, master_rows)
        rows["lower"] += margin
        rows["upper"] -= margin
        return replace(self, rows=rows)

    def with_rows(self, rows: Records, coefficients: FeatureCoefficients) -> "PlanningSubproblem":
        """With branching constraints. The result cannot be restricted, since they may name arcs."""
        appended = coefficients._replace(row=coefficients.row + np.int32(len(self.rows)))
        all_rows = np.concatenate((self.rows, rows)).astype(rows.dtype)
        return replace(self, rows=all_rows, coefficients=self.coefficients.joined(appended))

    def plan_with(self, columns: Columns) -> MasterPlan:
        """The plan of the fixed columns and these."""
        return self.master.evaluate(join(self.fixed, columns))

    def plan_without_more_paths(self) -> MasterPlan | None:
        """The plan that leaves uncovered what the fixed paths do not cover. No option may be free."""
        closed = self.restricted(banning=self.master.features.pricing_subproblems + self.pricing_subproblems)
        return self.master.evaluate(closed.fixed) if closed else None


def _propagate_in_network(
    network: PlanningNetwork, features: FeatureIndex, banned: Flags, is_member: Flags
) -> None:
    """Drop the members that are banned, then ban the steps and pricing subproblems that have none left."""
    # Both are views, so that writing to them changes `banned`.
    banned_steps = banned[features.steps : features.pricing_subproblems].reshape(-1, 2)
    banned_pricing = banned[features.pricing_subproblems : features.visits]
    task_of_member = network.nodes["task"][network.members]
    is_member &= ~(banned_steps[:, DRIVE] & banned_steps[:, RIDE])[task_of_member]
    is_member &= ~np.repeat(banned_pricing, np.diff(network.first_member))
    banned_steps[np.bincount(task_of_member[is_member], minlength=len(banned_steps)) == 0] = True
    members_so_far = np.concatenate(([0], np.cumsum(is_member)))
    banned_pricing |= np.diff(members_so_far[network.first_member]) == 0


def _propagate_in_rows(
    rows: Records, coefficients: FeatureCoefficients, variable_count: int
) -> tuple[Index, Index] | None:
    """The features that must be 0 and the variables that must be 1, or None if no plan meets the hard rows.

    Sides that no plan can violate are made infinite.
    """
    feature, row, value = coefficients
    is_variable = feature < variable_count
    extreme = np.where(is_variable, value, value * np.inf)  # any number of paths may have a feature
    least_activity = np.bincount(row, np.minimum(extreme, 0), len(rows))
    most_activity = np.bincount(row, np.maximum(extreme, 0), len(rows))
    rows["lower"][rows["lower"] <= least_activity + ROW_TOLERANCE] = -np.inf
    rows["upper"][rows["upper"] >= most_activity - ROW_TOLERANCE] = np.inf
    may_rise = rows["upper"] - least_activity + ROW_TOLERANCE
    may_fall = most_activity - rows["lower"] + ROW_TOLERANCE
    if ((np.minimum(may_rise, may_fall) < 0) & ~rows["is_soft"]).any():
        return None
    may_rise, may_fall = may_rise[row], may_fall[row]
    must_be_zero = np.unique(feature[(value > may_rise) | (-value > may_fall)])
    must_be_one = np.unique(feature[((-value > may_rise) | (value > may_fall)) & is_variable])
    return None if np.isin(must_be_one, must_be_zero).any() else (must_be_zero, must_be_one)
