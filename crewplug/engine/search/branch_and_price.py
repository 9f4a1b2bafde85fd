"""Branch-and-price, with the constraint branching of Rezanova and Ryan (Ryan-Foster branching).

A branch takes a duty and a task. On one side the duty covers the task and no other duty does. On the other
side the duty does not cover it. Both sides only change duals in pricing, so the subproblem keeps its form.

Once each duty covers each task wholly or not at all, its columns in use differ only in their rides, and any
of them will do.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from crewplug.engine.columns import Columns, Priced
from crewplug.engine.kernels import EPSILON, Floats, Ints
from crewplug.engine.master.prices import Prices
from crewplug.engine.master.restricted_lp import Decisions, LpSolution, RestrictedLp
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import EXACT
from crewplug.model.clock import Clock

_INTEGRALITY_TOLERANCE = 1e-5  # a primal value this near to 0 or 1 is integral


class Pricing(Protocol):
    """A source of columns: `Pricer`, or a `ColumnPool`."""

    def price(
        self,
        duties: Ints,
        prices: Prices,
        cutoffs: Floats,
        beam_width: int,
        clock: Clock | None = None,
        for_proof: bool = False,
    ) -> Priced: ...


class _Node(NamedTuple):
    """An open node of the tree."""

    bound: float  # its parent's lower bound
    decisions: Decisions  # those on the path from the root


class BranchAndPrice:
    """The search tree over one restricted LP.

    `incumbent` returns the best plan so far. `offer` is given each node's rounded plan, which may not be
    feasible yet.
    """

    def __init__(
        self,
        instance: Instance,
        lp: RestrictedLp,
        pricer: Pricing,
        clock: Clock,
        incumbent: Callable[[], Columns],
        offer: Callable[[Columns], None],
    ) -> None:
        self._instance, self.lp, self._pricer, self._clock = instance, lp, pricer, clock
        self._incumbent, self._offer = incumbent, offer
        self._open_nodes = [_Node(-np.inf, {})]
        self._closed_bound = np.inf
        self.nodes = 0

    @property
    def is_done(self) -> bool:
        return not self._open_nodes

    @property
    def bound(self) -> float:
        """A lower bound on the search's objective, over every plan that keeps the LP's fixed columns."""
        return min(
            [
                self._closed_bound,
                self._instance.value(self._incumbent()),
                *(node.bound for node in self._open_nodes),
            ]
        )

    def search(self, nodes: float = np.inf) -> None:
        """Solve up to this many further nodes, depth first so that plans come early."""
        last = self.nodes + nodes
        while self._open_nodes and self.nodes < last and not self._clock.expired:
            bound, decisions = self._open_nodes[-1]
            if bound <= self._instance.objective_cutoff(self._incumbent()):
                if not (found := self.solve_node(decisions)):
                    return
                self.nodes += 1
                solution, bound = found[0], max(bound, found[1])
                self._offer(self._rounded(solution))
                is_promising = bound <= self._instance.objective_cutoff(self._incumbent())
                if is_promising and (pair := self._branching_pair(solution, decisions)):
                    self._open_nodes[-1:] = [
                        _Node(bound, {**decisions, pair: covers}) for covers in (False, True)
                    ]
                    continue
            self._open_nodes.pop()
            self._closed_bound = min(self._closed_bound, bound)

    def solve_node(self, decisions: Decisions, may_prune: bool = True) -> tuple[LpSolution, float] | None:
        """Generate columns at a node. Return the LP's solution and a bound, or None if time ran out.

        With `may_prune`, it stops as soon as the bound shows that the node holds no better plan.
        """
        instance, lp = self._instance, self.lp
        big_m = 2 * instance.value(self._incumbent()) + instance.breach_penalty
        while not self._clock.expired and (solution := lp.solve(decisions, big_m)):
            cutoffs = solution.cutoffs - EPSILON
            priced = self._pricer.price(
                lp.duties, solution.prices, cutoffs, EXACT, self._clock, for_proof=True
            )
            # The Lagrangian bound: each duty could improve on the LP by its least reduced cost at most.
            bound = solution.value + float(np.minimum(priced.bound - solution.cutoffs, 0).sum())
            is_pruned = may_prune and bound > instance.objective_cutoff(self._incumbent())
            if not self._clock.expired and (is_pruned or not lp.add(priced.columns)):
                return solution, bound
        return None

    def _rounded(self, solution: LpSolution) -> Columns:
        """Return the plan in which each duty takes its column with the highest primal value."""
        duty = self.lp.columns.duty
        order = np.lexsort((solution.primal, duty))
        return self.lp.complete(order[np.diff(duty[order], append=-1) != 0])

    def _branching_pair(self, solution: LpSolution, decisions: Decisions) -> tuple[int, int] | None:
        """Return the duty and task with the highest fractional flow, or None if no flow is fractional.

        The flow is the sum of the primal values of the duty's columns that cover the task.
        """
        used = np.flatnonzero(solution.primal > _INTEGRALITY_TOLERANCE)
        columns, tasks = self.lp.columns.take(used), len(self._instance.tasks)
        owners, steps = columns.owners()[columns.steps >= 0], columns.steps[columns.steps >= 0]
        pairs, inverse = np.unique(columns.duty[owners].astype(np.int64) * tasks + steps, return_inverse=True)
        flow = np.bincount(inverse, solution.primal[used][owners], len(pairs))
        for index in np.argsort(-flow, kind="stable").tolist():
            pair = divmod(int(pairs[index]), tasks)
            if flow[index] < 1 - _INTEGRALITY_TOLERANCE and pair not in decisions:
                return pair
        return None
