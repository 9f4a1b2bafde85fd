"""Column generation on a subproblem of planning, and the lower bound that its duals prove.

The method is that of Bach, Dollevoet and Huisman, section 5, but the restricted master is solved only
approximately, by a few sweeps of coordinate descent in each round. So the objective and its estimate only
steer the search. The one proven figure is `PlanningRelaxation.lower_bound`.
"""

from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, is_among, join
from crewplug.engine.kernels import Floats
from crewplug.engine.master.planning_coordinate_descent import DescentSettings, coordinate_descent
from crewplug.engine.master.planning_features import is_path, is_variable, variable_numbers
from crewplug.engine.master.planning_rows import violations
from crewplug.engine.master.planning_subproblem import PlanningSubproblem
from crewplug.engine.planning_parameters import MASTER, PRICING
from crewplug.engine.search.planning_context import PlanningContext


class RelaxationStart(NamedTuple):
    """A warm start, which any subproblem of the same master can use."""

    columns: Columns
    primal: Floats  # by column
    duals: Floats  # by row of the master
    cost_scale: float  # about what one path costs


class PlanningRelaxation:
    """The LP relaxation of a subproblem, as far as column generation has solved it."""

    columns: Columns  # the pool: paths, and all free variables
    primal: Floats  # the value of each
    objective: float  # what those values cost, with a charge for the rows that they violate
    dual_estimate: float  # what the duals say of the optimum; it is no proof

    def __init__(
        self,
        subproblem: PlanningSubproblem,
        context: PlanningContext,
        start: RelaxationStart,
        penalty: float = np.inf,
    ) -> None:
        """A soft row may be violated, at the `penalty` for each unit."""
        self.subproblem, self.context = subproblem, context
        self.cost_scale, self.penalty = start.cost_scale, penalty
        kept = np.flatnonzero(subproblem.allows(start.columns))
        columns = start.columns.take(kept)
        missing = np.setdiff1d(subproblem.free_variables, variable_numbers(columns), assume_unique=True)
        self.columns = join(columns, subproblem.master.variables(missing))
        self.primal = np.concatenate((start.primal[kept], np.zeros(len(missing))))
        self.objective, self.dual_estimate = np.inf, -np.inf
        self._matrix = subproblem.matrix(self.columns)
        self._reduced_costs = np.zeros(self.columns.size)
        self._duals = subproblem.with_valid_signs(start.duals[subproblem.master_rows])
        is_soft = subproblem.rows["is_soft"]
        self._duals[is_soft] = np.clip(self._duals[is_soft], -penalty, penalty)
        # The duals swing about their optimum, so an average over recent rounds gives a better bound.
        self._averaged_duals, self._rounds_averaged = self._duals.copy(), 0
        self._open_rows = int((subproblem.rows["lower"] > 0).sum())

    @property
    def path_count(self) -> float:
        """The sum of the paths' primal values."""
        return float(self.primal[is_path(self.columns)].sum())

    @property
    def largest_soft_dual(self) -> float:
        return float(np.abs(self._averaged_duals[self.subproblem.rows["is_soft"]]).max(initial=0))

    def continued_on(self, subproblem: PlanningSubproblem, penalty: float = np.inf) -> "PlanningRelaxation":
        """A relaxation of another subproblem, which starts from this one's columns, values and duals."""
        duals = np.zeros(len(self.subproblem.master.rows))
        duals[self.subproblem.master_rows] = self._duals
        start = RelaxationStart(self.columns, self.primal, duals, self.cost_scale)
        return PlanningRelaxation(subproblem, self.context, start, penalty)

    def promising_columns(self) -> Columns:
        """Those that are in use, or nearly would be."""
        is_cheap = self._reduced_costs < MASTER.promising_reduced_cost * self.cost_scale
        return self.columns.take(np.flatnonzero((self.primal > 0) | is_cheap))

    def averaged_reduced_costs(self, columns: Columns) -> Floats:
        return self.subproblem.matrix(columns).reduced_costs(columns.cost, self._averaged_duals)

    def generate_columns(self, rounds: int, tolerance: float, cutoff: float = np.inf) -> None:
        """Solve the master and price, in turn, until the gap is small or the estimate reaches the cutoff."""
        subproblem, pricer = self.subproblem, self.context.pricer
        wanted = max(MASTER.fewest_paths, self._open_rows // MASTER.open_rows_per_path)
        for _ in range(rounds):
            self._solve_master()
            feature_duals = subproblem.feature_duals(self._duals)
            self._add(pricer.price(subproblem, feature_duals, wanted, pricer.label_limit).columns)
            least = float(self._reduced_costs[is_path(self.columns)].min(initial=0))
            self.dual_estimate = subproblem.dual_objective(self._duals) + max(1, self.path_count) * least
            if self._has_converged(tolerance) or self.dual_estimate >= cutoff or self.context.clock.expired:
                break

    def solve_as_root(self, rounds: int, tolerance: float) -> None:
        """Generate columns until the duals are fit for a bound, and raise the label limit where that pays."""
        subproblem, pricer = self.subproblem, self.context.pricer
        for _ in range(rounds // MASTER.rounds_between_checks):
            self.generate_columns(MASTER.rounds_between_checks, tolerance)
            if self.context.clock.expired:
                return
            feature_duals = subproblem.feature_duals(self._duals)
            usual = wide = pricer.price(subproblem, feature_duals, 0, pricer.label_limit)
            if usual.bound < usual.least_reduced_cost:  # an evicted label may have led to a better path
                wide = pricer.price(subproblem, feature_duals, self._open_rows, self._wide_label_limit())
                self._add(wide.columns)
            much_better = MASTER.wide_label_gain * usual.least_reduced_cost - tolerance * self.cost_scale
            if wide.least_reduced_cost < much_better:
                pricer.label_limit *= MASTER.label_limit_growth
            elif self._has_converged(tolerance) and self._average_duals_afresh(tolerance):
                return

    def lower_bound(self, cutoff: float) -> float:
        """A proven bound on every legal plan of the subproblem that costs at most `cutoff`.

        It is `PlanningSubproblem.lagrangian_bound`, which holds for any duals. Approximate duals leave some
        paths with a negative reduced cost, and the bound must charge the worst of those to every duty of a
        plan. So the duals are also tried scaled down, until the paths that pricing found are not negative.
        """
        subproblem, best, duals = self.subproblem, -np.inf, self._averaged_duals
        for _ in range(MASTER.bound_tries):
            feature_duals = subproblem.feature_duals(duals)
            priced = self.context.pricer.price(subproblem, feature_duals, 0, self._wide_label_limit())
            best = max(best, subproblem.lagrangian_bound(duals, priced.bound, cutoff))
            paths = priced.columns.take(np.flatnonzero(priced.columns.cost > 0))
            if not paths.size:
                break
            dual_sums = paths.cost - subproblem.matrix(paths).reduced_costs(paths.cost, duals)
            duals = duals * (paths.cost / dual_sums).min()
        return best

    def _wide_label_limit(self) -> int:
        return min(PRICING.largest_label_limit, MASTER.wide_label_factor * self.context.pricer.label_limit)

    def _has_converged(self, tolerance: float) -> bool:
        gap = self.objective - self.dual_estimate
        return gap <= tolerance * (self.objective - self.subproblem.fixed_cost)

    def _average_duals_afresh(self, tolerance: float) -> bool:
        """The average lags behind any column that came late. Returns whether the new one suits the pool."""
        self._rounds_averaged = 0
        self.generate_columns(MASTER.rounds_to_average, 0)
        least = float(self.averaged_reduced_costs(self.columns)[is_path(self.columns)].min(initial=0))
        return -least <= MASTER.averaged_tolerance_factor * tolerance * self.cost_scale

    def _add(self, columns: Columns) -> None:
        columns = columns.take(np.flatnonzero(~is_among(columns.key, self.columns.key)))
        matrix = self.subproblem.matrix(columns)
        self.columns, self._matrix = join(self.columns, columns), self._matrix.joined(matrix)
        self.primal = np.concatenate((self.primal, np.zeros(columns.size)))
        reduced_costs = matrix.reduced_costs(columns.cost, self._duals)
        self._reduced_costs = np.concatenate((self._reduced_costs, reduced_costs))

    def _solve_master(self) -> None:
        self._prune_pool()
        columns, rows = self.columns, self.subproblem.rows
        settings = DescentSettings(
            step_size=MASTER.step_size * self.cost_scale,
            penalty=self.penalty,
            sweeps=MASTER.sweeps,
            order=self.context.random.permutation(columns.size),
        )
        self._reduced_costs = coordinate_descent(
            self._matrix, columns.cost, is_variable(columns), rows, self.primal, self._duals, settings
        )
        self._rounds_averaged += 1
        weight = min(1, MASTER.recent_dual_weight / self._rounds_averaged)
        self._averaged_duals += (self._duals - self._averaged_duals) * weight
        violation = violations(rows, self._matrix.activity(self.primal, len(rows)))
        price = np.abs(self._duals) + MASTER.least_violation_price * self.cost_scale
        self.objective = self.subproblem.fixed_cost + float(columns.cost @ self.primal + price @ violation)

    def _prune_pool(self) -> None:
        """Of the paths with the value 0, keep only those with the lowest reduced costs."""
        room = MASTER.unused_paths_per_row * self._open_rows + MASTER.further_unused_paths
        is_unused = (self.primal == 0) & is_path(self.columns)
        if is_unused.sum() > MASTER.pool_overflow * room:
            threshold = np.partition(self._reduced_costs[is_unused], room)[room]
            kept = np.flatnonzero(~is_unused | (self._reduced_costs < threshold))
            self.columns, self._matrix = self.columns.take(kept), self._matrix.take(kept)
            self.primal, self._reduced_costs = self.primal[kept], self._reduced_costs[kept]
