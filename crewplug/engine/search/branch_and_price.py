"""Branch-and-price, with constraint branching on a duty and a task (Ryan and Foster).

Once each duty covers each task wholly or not at all, its columns differ only in their rides, and any will do.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from crewplug.engine.columns import Columns, Priced
from crewplug.engine.kernels import EPSILON, Floats, Ints
from crewplug.engine.master.prices import Prices
from crewplug.engine.master.restricted_lp import Decisions, Program, Relaxed
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import EXACT
from crewplug.model.clock import Clock

_WHOLE = 1e-5


class Pricing(Protocol):
    def price(
        self,
        duties: Ints,
        prices: Prices,
        cutoffs: Floats,
        width: int,
        clock: Clock | None = None,
        for_proof: bool = False,
    ) -> Priced: ...


class _Node(NamedTuple):
    bound: float
    decisions: Decisions


class Tree:
    """`best` gives the best plan so far, and `offer` takes one that may still need settling."""

    def __init__(
        self,
        instance: Instance,
        program: Program,
        pricer: Pricing,
        clock: Clock,
        best: Callable[[], Columns],
        offer: Callable[[Columns], None],
    ) -> None:
        self._instance, self.program, self._pricer, self._clock = instance, program, pricer, clock
        self._best, self._offer = best, offer
        self._open = [_Node(-np.inf, {})]
        self._closed_bound = np.inf
        self.nodes = 0

    @property
    def is_done(self) -> bool:
        return not self._open

    @property
    def bound(self) -> float:
        """On every plan that keeps the program's fixed columns."""
        return min(
            [self._closed_bound, self._instance.value(self._best()), *(node.bound for node in self._open)]
        )

    def search(self, nodes: float = np.inf) -> None:
        """Depth first, so that plans come early. It can be called again to go on."""
        last = self.nodes + nodes
        while self._open and self.nodes < last and not self._clock.expired:
            bound, decisions = self._open[-1]
            if bound <= self._instance.to_beat(self._best()):
                if not (found := self.relax(decisions)):
                    return
                self.nodes += 1
                relaxed, bound = found[0], max(bound, found[1])
                self._offer(self._rounded(relaxed))
                if bound <= self._instance.to_beat(self._best()) and (
                    pair := self._most_torn(relaxed, decisions)
                ):
                    self._open[-1:] = [_Node(bound, {**decisions, pair: covers}) for covers in (False, True)]
                    continue
            self._open.pop()
            self._closed_bound = min(self._closed_bound, bound)

    def relax(self, decisions: Decisions, may_prune: bool = True) -> tuple[Relaxed, float] | None:
        """Generate columns. Returns the LP's solution and a bound, or None if time ran out."""
        instance, program = self._instance, self.program
        forbidding = 2 * instance.value(self._best()) + instance.breach_penalty
        while not self._clock.expired and (relaxed := program.solve(decisions, forbidding)):
            cutoffs = relaxed.cutoffs - EPSILON
            priced = self._pricer.price(
                program.duties, relaxed.prices, cutoffs, EXACT, self._clock, for_proof=True
            )
            bound = relaxed.value + float(np.minimum(priced.bound - relaxed.cutoffs, 0).sum())
            is_pruned = may_prune and bound > instance.to_beat(self._best())
            if not self._clock.expired and (is_pruned or not program.add(priced.columns)):
                return relaxed, bound
        return None

    def _rounded(self, relaxed: Relaxed) -> Columns:
        duty = self.program.columns.duty
        order = np.lexsort((relaxed.share, duty))
        return self.program.complete(order[np.diff(duty[order], append=-1) != 0])

    def _most_torn(self, relaxed: Relaxed, decisions: Decisions) -> tuple[int, int] | None:
        """The duty and task that are nearest to going together without quite doing so."""
        used = np.flatnonzero(relaxed.share > _WHOLE)
        columns, tasks = self.program.columns.take(used), len(self._instance.tasks)
        owners, steps = columns.owners()[columns.steps >= 0], columns.steps[columns.steps >= 0]
        pairs, inverse = np.unique(columns.duty[owners].astype(np.int64) * tasks + steps, return_inverse=True)
        together = np.bincount(inverse, relaxed.share[used][owners], len(pairs))
        for index in np.argsort(-together, kind="stable").tolist():
            pair = divmod(int(pairs[index]), tasks)
            if together[index] < 1 - _WHOLE and pair not in decisions:
                return pair
        return None
