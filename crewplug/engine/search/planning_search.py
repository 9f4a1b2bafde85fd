"""The search for a part's best plan: relax, dive, then branch and plan groups of duties again, in passes."""

from collections.abc import Callable

import numpy as np

from crewplug.engine.columns import distinct, join
from crewplug.engine.kernels import NONE
from crewplug.engine.master.planning_lp import best_of
from crewplug.engine.master.planning_subproblem import Plan
from crewplug.engine.search.planning_branch_and_price import Tree
from crewplug.engine.search.planning_column_generation import Relaxation
from crewplug.engine.search.planning_dive import Pace, dive
from crewplug.engine.search.planning_neighbourhoods import draw_part

_HASTY, _CAREFUL, _IN_A_GROUP = Pace(0.3, 3, 0.01), Pace(0.02, 15, 0.002), Pace(0.1, 6, 0.003)
_ROUNDS_BEFORE_A_PLAN, _ROUNDS_AT_THE_ROOT, _ROUNDS_FOR_A_GROUP = 15, 500, 30
_ROOT_TOLERANCE = 3e-4
_GROUP_SIZES = (8, 12, 18, 27, 40)
_MOST_ROWS_TO_BRANCH = 1100  # beyond this, the back end's LPs gain less for their time than more groups
_NODES_PER_PASS, _MIP_NODES = 50, 200
# The fine for breaking a soft row, in usual paths. It grows while the plan in hand breaks one.
_LEAST_FINE, _MOST_FINE, _FINE_GROWTH = 1, 1e4, 1.03


class Search:
    """`plan` is the best one so far. `told` hears of each stage that has improved on it or on the bound."""

    def __init__(self, root: Relaxation, plan: Plan, told: Callable[["Search", str], None]) -> None:
        self.root, self.plan, self.bound = root, plan, root.part.fixed_cost
        self._tools, self._told = root.tools, told
        self._in_hand, self._fine = plan, _LEAST_FINE * root.scale
        self._recombines = True
        self._tree: Tree | None = None

    @property
    def stop_reason(self) -> str | None:
        if self.bound >= self.plan.to_beat:
            return "optimal"
        if not self.plan.excess and self.bound >= (1 - self._tools.job.gap) * self.plan.cost:
            return "gap"
        if self._tree and self._tree.is_exhausted:
            return "gap_closed"
        return "time_limit" if self._tools.clock.expired else None

    def run(self, patience: int) -> str:
        root, tools, fruitless = self.root, self._tools, 0
        if (self.plan.columns.duty == NONE).all():
            root.run(_ROUNDS_BEFORE_A_PLAN, _HASTY.tolerance)
            self._offer(dive(root.on(root.part, self._fine), _HASTY, tools.clock.share(0.2)), "first plan")
        with tools.within(0.3):
            root.settle(_ROUNDS_AT_THE_ROOT, _ROOT_TOLERANCE)
        self._raise_bound(root.bound(self.plan.to_beat), "bound")
        self._fine = max(self._fine, 2 * root.dearest_soft_row)
        if not self.stop_reason:
            relaxation = root.on(root.part.tightened(root.part.row_numbers), self._fine)
            relaxation.run(_CAREFUL.rounds, _CAREFUL.tolerance)
            self._offer(dive(relaxation, _CAREFUL, tools.clock.share(0.5)), "dive")
        while not self.stop_reason and fruitless < patience:
            before = self.plan.rank
            self._branch()
            self._improve()
            self._recombine()
            fruitless = 0 if self.plan.rank < before else fruitless + 1
        return self.stop_reason or "no_improvement"

    def _offer(self, plan: Plan | None, stage: str) -> None:
        """A plan that is only as good is taken in hand too, since it may lead on."""
        if plan and self._fined(plan) <= self._fined(self._in_hand) + 1e-6:
            self._in_hand = plan
        if plan and plan.rank < self.plan.rank:
            self.plan = plan
            self._told(self, stage)

    def _fined(self, plan: Plan) -> float:
        return plan.cost + self._fine * plan.excess

    def _raise_bound(self, bound: float, stage: str) -> None:
        self.bound = max(self.bound, bound if self.plan.excess else min(bound, self.plan.cost))
        self._told(self, stage)

    def _branch(self) -> None:
        if len(self.root.part.rows) <= _MOST_ROWS_TO_BRANCH:
            self._tree = self._tree or Tree(
                self.root, lambda plan: self._offer(plan, "branching"), lambda: self.plan.to_beat
            )
            with self._tools.within(0.25):
                self._tree.search(_NODES_PER_PASS, self.plan.columns)
            self._raise_bound(self._tree.bound, "branching")

    def _recombine(self) -> None:
        """Where duties are short, the back end soon finds the pool's best plan. Else one try is enough."""
        part, before = self.root.part, self.plan
        if self._recombines and not (len(part.options) or self.stop_reason):
            pool = join(self.root.columns, before.columns)
            pool = pool.take(np.intersect1d(distinct(pool), np.flatnonzero(part.allows(pool))))
            with self._tools.within(0.2):
                self._offer(best_of(part, pool, self._tools, _MIP_NODES, before), "pool")
            self._recombines = self.plan is not before

    def _improve(self) -> None:
        """Groups of each size, enough of them to hold most duties once."""
        root, duties = self.root, max(1, round(self.root.paths))
        sizes = [size for size in _GROUP_SIZES for _ in range(1 + duties // size) if size < 2 * duties + 8]
        for size in self._tools.random.permutation(sizes).tolist():
            if self.stop_reason or not self._in_hand.columns.size:
                return
            fine = self._fine * (_FINE_GROWTH if self._in_hand.excess else 1 / _FINE_GROWTH)
            self._fine = float(np.clip(fine, _LEAST_FINE * root.scale, _MOST_FINE * root.scale))
            if part := draw_part(root, self._in_hand, size):
                relaxation = root.on(part.tightened(self._in_hand.broken), self._fine)
                cutoff = np.inf if self._in_hand.excess else self._in_hand.to_beat
                relaxation.run(_ROUNDS_FOR_A_GROUP, _IN_A_GROUP.tolerance, cutoff)
                self._offer(dive(relaxation, _IN_A_GROUP, self._tools.clock, cutoff), "groups")
