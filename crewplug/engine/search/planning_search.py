"""The search for a subproblem's best plan, and for a bound that proves it.

1. A quick dive gives a first plan.
2. Column generation solves the root, whose duals give a lower bound.
3. A careful dive from the root gives a better plan.
4. Each pass then runs some branch-and-price, a large neighbourhood search (LNS), and a MIP over the pool.

Bach, Dollevoet and Huisman use branch-and-price alone (section 5). The rest is crewplug's own mix of standard
heuristics.
"""

from collections.abc import Callable

import numpy as np

from crewplug.engine.columns import distinct, join
from crewplug.engine.master.planning_features import is_path
from crewplug.engine.master.planning_lp import solve_restricted_mip
from crewplug.engine.master.planning_master import MasterPlan
from crewplug.engine.planning_parameters import SEARCH, TIME_SHARES
from crewplug.engine.search.planning_branch_and_price import PlanningBranchAndPrice
from crewplug.engine.search.planning_column_generation import PlanningRelaxation
from crewplug.engine.search.planning_dive import dive
from crewplug.engine.search.planning_neighbourhoods import draw_neighbourhood

_SAME_COST = 1e-6


class PlanningSearch:
    """Improves on a plan of the root's subproblem, which may violate soft rows.

    `on_progress` is called with the search and the stage's name for each better plan, and each new bound.
    """

    best: MasterPlan  # by violation first, and then by cost
    bound: float  # no legal plan of the subproblem costs less

    def __init__(
        self, root: PlanningRelaxation, plan: MasterPlan, on_progress: Callable[["PlanningSearch", str], None]
    ) -> None:
        self.root, self.best, self.bound = root, plan, root.subproblem.fixed_cost
        self._context, self._on_progress = root.context, on_progress
        # The LNS works on the current plan, which is judged by its cost plus a penalty on its violation.
        self._current, self._penalty = plan, SEARCH.least_penalty * root.cost_scale
        self._pool_mip_pays = True
        self._tree: PlanningBranchAndPrice | None = None

    @property
    def stop_reason(self) -> str | None:
        if self.bound >= self.best.cutoff:
            return "optimal"
        if not self.best.violation and self.bound >= (1 - self._context.job.gap) * self.best.cost:
            return "gap"
        if self._tree and self._tree.is_exhausted:
            return "gap_closed"
        return "time_limit" if self._context.clock.expired else None

    def run(self, patience: int) -> str:
        """Search until there is a reason to stop, or `patience` passes in a row fail. Returns the reason."""
        if not is_path(self.best.columns).any():
            self._dive_for_first_plan()
        self._solve_root()
        if not self.stop_reason:
            self._dive_from_root()
        failed_passes = 0
        while not self.stop_reason and failed_passes < patience:
            before = self.best.rank
            self._branch()
            self._search_neighbourhoods()
            self._solve_pool_mip()
            failed_passes = 0 if self.best.rank < before else failed_passes + 1
        return self.stop_reason or "no_improvement"

    def _dive_for_first_plan(self) -> None:
        root, schedule = self.root, SEARCH.dive_first_plan
        root.generate_columns(SEARCH.rounds_before_first_plan, schedule.tolerance)
        relaxation = root.continued_on(root.subproblem, self._penalty)
        clock = self._context.clock.share(TIME_SHARES.first_dive)
        self._offer(dive(relaxation, schedule, clock), "first plan")

    def _solve_root(self) -> None:
        with self._context.time_share(TIME_SHARES.root):
            self.root.solve_as_root(SEARCH.root_rounds, SEARCH.root_tolerance)
        self._raise_bound(self.root.lower_bound(self.best.cutoff), "bound")
        # With a penalty below a row's dual, the relaxation would rather pay than meet the row.
        self._penalty = max(self._penalty, SEARCH.penalty_over_duals * self.root.largest_soft_dual)

    def _dive_from_root(self) -> None:
        subproblem, schedule = self.root.subproblem, SEARCH.dive_from_root
        relaxation = self.root.continued_on(subproblem.with_margins(subproblem.master_rows), self._penalty)
        relaxation.generate_columns(schedule.rounds, schedule.tolerance)
        self._offer(dive(relaxation, schedule, self._context.clock.share(TIME_SHARES.root_dive)), "dive")

    def _branch(self) -> None:
        if len(self.root.subproblem.rows) > SEARCH.branching_most_rows:
            return
        self._tree = self._tree or PlanningBranchAndPrice(
            self.root, offer=lambda plan: self._offer(plan, "branching"), cutoff=lambda: self.best.cutoff
        )
        with self._context.time_share(TIME_SHARES.branching):
            self._tree.search(SEARCH.branching_nodes_per_pass, self.best.columns)
        self._raise_bound(self._tree.bound, "branching")

    def _search_neighbourhoods(self) -> None:
        """One pass of the LNS. Each neighbourhood is solved by column generation and a dive."""
        root, schedule = self.root, SEARCH.dive_in_neighbourhood
        for size in self._context.random.permutation(self._neighbourhood_sizes()).tolist():
            current = self._current
            if self.stop_reason or not current.columns.size:
                return
            self._adapt_penalty()
            if neighbourhood := draw_neighbourhood(root, current, size):
                subproblem = neighbourhood.with_margins(current.violated_rows)
                relaxation = root.continued_on(subproblem, self._penalty)
                relaxation.generate_columns(SEARCH.neighbourhood_rounds, schedule.tolerance, current.cutoff)
                self._offer(dive(relaxation, schedule, self._context.clock, current.cutoff), "groups")

    def _neighbourhood_sizes(self) -> list[int]:
        """Each size, as often as it takes to free about every duty once."""
        duties = max(1, round(self.root.path_count))
        limit = SEARCH.size_limit_per_duty * duties + SEARCH.size_limit_offset
        return [
            size for size in SEARCH.neighbourhood_sizes if size < limit for _ in range(1 + duties // size)
        ]

    def _adapt_penalty(self) -> None:
        growth, scale = SEARCH.penalty_growth, self.root.cost_scale
        penalty = self._penalty * (growth if self._current.violation else 1 / growth)
        self._penalty = float(np.clip(penalty, SEARCH.least_penalty * scale, SEARCH.largest_penalty * scale))

    def _solve_pool_mip(self) -> None:
        """Let the back end pick the best plan from the root's columns and the best plan's.

        Where duties are short, it soon finds one. Elsewhere it fails, and is then not asked again.
        """
        subproblem, context, before = self.root.subproblem, self._context, self.best
        if not self._pool_mip_pays or len(subproblem.free_options) or self.stop_reason:
            return
        pool = join(self.root.columns, before.columns)
        pool = pool.take(np.intersect1d(distinct(pool), np.flatnonzero(subproblem.allows(pool))))
        clock = context.clock.share(TIME_SHARES.pool_mip)
        plan = solve_restricted_mip(subproblem, pool, context.job, clock, SEARCH.pool_mip_nodes, hint=before)
        self._offer(plan, "pool")
        self._pool_mip_pays = self.best is not before

    def _offer(self, plan: MasterPlan | None, stage: str) -> None:
        """A plan that is only as good as the current one replaces it too, since it may lead on."""
        if plan and self._penalised_cost(plan) <= self._penalised_cost(self._current) + _SAME_COST:
            self._current = plan
        if plan and plan.rank < self.best.rank:
            self.best = plan
            self._on_progress(self, stage)

    def _penalised_cost(self, plan: MasterPlan) -> float:
        return plan.cost + self._penalty * plan.violation

    def _raise_bound(self, bound: float, stage: str) -> None:
        """`bound` holds for the plans that beat the best one. The lower of it and the best holds for all."""
        self.bound = max(self.bound, bound if self.best.violation else min(bound, self.best.cost))
        self._on_progress(self, stage)
