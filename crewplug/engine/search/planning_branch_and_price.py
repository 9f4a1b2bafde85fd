"""Branch-and-price for planning, with exact LPs on the back end.

It takes the open node with the lowest bound, and plunges from there depth first. The choice of a child is
that of Bach, Dollevoet and Huisman, section 5.4: the one that rounds up, if its bound is hardly higher than
its parent's, and else the one with the lower bound. Unlike there, the other child stays open.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from crewplug.engine.columns import Columns, join
from crewplug.engine.kernels import Floats
from crewplug.engine.master.planning_lp import (
    FeatureConstraint,
    PlanningLpSolution,
    PlanningRestrictedLp,
    rounded,
    solve_restricted_mip,
)
from crewplug.engine.master.planning_master import ROW_TOLERANCE, MasterPlan
from crewplug.engine.planning_parameters import SEARCH
from crewplug.engine.search.planning_branching import INTEGRALITY_TOLERANCE, Branches, choose_branches
from crewplug.engine.search.planning_column_generation import PlanningRelaxation


@dataclass(order=True)
class _PlanningNode:
    """Until a node is solved, it has its parent's bound and no branches."""

    bound: float
    constraints: tuple[FeatureConstraint, ...] = field(compare=False)
    branches: Branches | None = field(default=None, compare=False)


class _OutOfTimeError(Exception):
    pass


class PlanningBranchAndPrice:
    """A tree that is searched a few nodes at a time, in turn with the LNS.

    It hands each plan that it finds to `offer`. `cutoff` gives the cost below which a plan is still of use.
    """

    def __init__(
        self, root: PlanningRelaxation, offer: Callable[[MasterPlan], None], cutoff: Callable[[], float]
    ) -> None:
        self._subproblem, self._context = root.subproblem, root.context
        self._offer, self._cutoff = offer, cutoff
        self._root_columns = root.promising_columns()
        self._lp = PlanningRestrictedLp(root.subproblem, root.context.job, self._root_columns)
        self._used_keys = set[int]()  # of the columns that some node's solution used
        variable_costs = root.subproblem.master.variable_costs[root.subproblem.free_variables]
        self._artificial_unit = root.cost_scale + variable_costs.max(initial=0)
        self._open = [_PlanningNode(-np.inf, ())]  # a heap
        self._leaf_bound = np.inf  # the least of any node that was neither cut off nor branched on
        self._nodes_solved = 0

    @property
    def bound(self) -> float:
        """A lower bound on every plan below the cutoff, since each lies in an open node or in a leaf."""
        return min([self._leaf_bound, *(node.bound for node in self._open)])

    @property
    def is_exhausted(self) -> bool:
        return all(node.bound >= self._cutoff() for node in self._open)

    def search(self, nodes: int, columns: Columns) -> None:
        """Add these columns to the LP, and solve about this many more nodes."""
        self._lp.add(columns)
        last = self._nodes_solved + nodes
        while self._nodes_solved < last and not self.is_exhausted:
            node: _PlanningNode | None = heapq.heappop(self._open)
            if len(self._lp.constraint_rows) > SEARCH.branching_most_constraints:
                self._rebuild_lp()
            while node and node.bound < self._cutoff():
                try:
                    following = self._plunge_from(node)
                except _OutOfTimeError:
                    heapq.heappush(self._open, node)
                    return
                node = following

    def _rebuild_lp(self) -> None:
        """Drop all branching constraints, and the generated columns that no node has used."""
        pool = self._lp.columns
        used = pool.take(np.flatnonzero(np.isin(pool.key, np.fromiter(self._used_keys, np.uint64))))
        self._lp = PlanningRestrictedLp(self._subproblem, self._context.job, join(self._root_columns, used))
        self._used_keys = set()

    def _plunge_from(self, node: _PlanningNode) -> _PlanningNode | None:
        """Take one step, and return the node that the plunge goes on from."""
        if not node.branches:
            return self._solve(node)
        up, down = (_PlanningNode(node.bound, (*node.constraints, branch)) for branch in node.branches)
        followed, left_open = self._solve(up), down
        if not followed:
            return down
        if followed.bound > node.bound + SEARCH.branching_accepted_rise * abs(node.bound):
            if not (solved_down := self._solve(down)):
                return followed
            followed, left_open = sorted((followed, solved_down))
        heapq.heappush(self._open, left_open)
        return followed

    def _solve(self, node: _PlanningNode) -> _PlanningNode | None:
        """The node with its own bound and its branches, or None if it is cut off or a leaf."""
        self._nodes_solved += 1
        for factor in SEARCH.branching_artificial_costs:
            solution, bound = self._generate_columns(node, factor * self._artificial_unit)
            if bound >= self._cutoff():
                return None
            if solution.infeasibility < ROW_TOLERANCE:
                break
        else:  # it seems to be infeasible, but only its bound is proven
            self._leaf_bound = min(self._leaf_bound, bound)
            return None
        columns = self._lp.columns.take(np.arange(len(solution.primal)))
        self._used_keys.update(columns.key[solution.primal > 0].tolist())
        if branches := choose_branches(self._subproblem, columns, solution.primal):
            return _PlanningNode(bound, node.constraints, branches)
        if plan := self._plan_at_leaf(columns, solution.primal):
            self._offer(plan)
        self._leaf_bound = min(self._leaf_bound, bound)
        return None

    def _plan_at_leaf(self, columns: Columns, primal: Floats) -> MasterPlan | None:
        if np.abs(primal - np.round(primal)).max(initial=0) < INTEGRALITY_TOLERANCE:
            return self._subproblem.plan_with(rounded(columns, primal))
        # Duties that meet on a task can swap their tails, so whole flows need not be whole duties.
        job, clock = self._context.job, self._context.clock
        return solve_restricted_mip(self._subproblem, columns, job, clock, SEARCH.branching_leaf_mip_nodes)

    def _generate_columns(
        self, node: _PlanningNode, artificial_cost: float
    ) -> tuple[PlanningLpSolution, float]:
        """The node's LP solution and its Lagrangian bound, once no column is new or the node is cut off."""
        lp, context, bound = self._lp, self._context, node.bound
        while True:
            if context.clock.expired:
                raise _OutOfTimeError
            if not (solution := lp.solve(node.constraints, artificial_cost, context.clock)):
                raise _OutOfTimeError
            feature_duals = lp.subproblem.feature_duals(solution.duals)
            priced = context.pricer.price_thoroughly(
                lp.subproblem, feature_duals, SEARCH.branching_paths_per_round
            )
            bound = max(bound, lp.subproblem.lagrangian_bound(solution.duals, priced.bound, self._cutoff()))
            if context.job.clock.expired:  # pricing may have been cut short
                raise _OutOfTimeError
            if bound >= self._cutoff() or not lp.add(priced.columns):
                return solution, bound
