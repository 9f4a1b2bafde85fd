"""Branch-and-price with exact LPs. It plunges from the open node of the lowest bound."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from crewplug.engine.columns import Columns, join
from crewplug.engine.master.planning_lp import Decision, Program, Relaxed, best_of, rounded
from crewplug.engine.master.planning_subproblem import Plan
from crewplug.engine.pricing.planning_pricer import prizes
from crewplug.engine.search.planning_branching import WHOLE, Branches, branch
from crewplug.engine.search.planning_column_generation import Relaxation

_ACCEPTED_RISE = 1e-4  # section 5.4: a first branch that costs no more is followed at once
_MOST_DECISIONS = 120  # in one LP, before it is built afresh
_PENALTIES = (10, 1e3, 1e5)  # for leaving a row, over the dearest variable or usual path
_MIP_NODES = 1000


@dataclass(order=True)
class _Node:
    bound: float
    decisions: tuple[Decision, ...] = field(compare=False)
    branches: Branches | None = field(default=None, compare=False)


class _OutOfTimeError(Exception):
    pass


class Tree:
    """`offer` takes a plan, and `to_beat` is what a better one would cost at most."""

    def __init__(self, root: Relaxation, offer: Callable[[Plan], None], to_beat: Callable[[], float]) -> None:
        part, tools, columns = root.part, root.tools, root.promising()
        self._part, self._tools, self._offer, self._to_beat = part, tools, offer, to_beat
        self._program = Program(part, tools, columns)
        self._dearest = root.scale + part.model.costs[part.free].max(initial=0)
        self._open, self._given_up = [_Node(-np.inf, ())], np.inf
        self._first_columns, self._used, self._solved = columns, set[int](), 0

    @property
    def bound(self) -> float:
        """For the plans that beat the best one."""
        return min([self._given_up, *(node.bound for node in self._open)])

    @property
    def is_exhausted(self) -> bool:
        return all(node.bound >= self._to_beat() for node in self._open)

    def search(self, nodes: int, columns: Columns) -> None:
        """For about this many more nodes, and with these columns too."""
        self._program.add(columns)
        last = self._solved + nodes
        while self._solved < last and not self.is_exhausted:
            node: _Node | None = heapq.heappop(self._open)
            if len(self._program.decisions) > _MOST_DECISIONS:
                pool = self._program.columns
                used = pool.take(np.flatnonzero(np.isin(pool.key, np.fromiter(self._used, np.uint64))))
                self._program, self._used = (
                    Program(self._part, self._tools, join(self._first_columns, used)),
                    set(),
                )
            while node and node.bound < self._to_beat():
                try:
                    following = self._step(node)
                except _OutOfTimeError:
                    heapq.heappush(self._open, node)
                    return
                node = following

    def _step(self, node: _Node) -> _Node | None:
        """The node that the plunge goes on from."""
        if not node.branches:
            return self._solve(node)
        first, second = (_Node(node.bound, (*node.decisions, decision)) for decision in node.branches)
        ahead, behind = self._solve(first), second
        if not ahead:
            return second
        if ahead.bound > node.bound + _ACCEPTED_RISE * abs(node.bound):
            if not (other := self._solve(second)):
                return ahead
            ahead, behind = sorted((ahead, other))
        heapq.heappush(self._open, behind)
        return ahead

    def _solve(self, node: _Node) -> _Node | None:
        """The node with its own bound and its branches, or None if it is closed."""
        self._solved += 1
        for penalty in _PENALTIES:
            relaxed, bound = self._generate(node, penalty * self._dearest)
            if bound >= self._to_beat():
                return None
            if relaxed.excess < WHOLE / 100:
                break
        else:
            self._given_up = min(self._given_up, bound)
            return None
        columns = self._program.columns.take(np.arange(len(relaxed.share)))
        self._used.update(columns.key[relaxed.share > 0].tolist())
        if branches := branch(self._part, columns, relaxed.share):
            return _Node(bound, node.decisions, branches)
        if np.abs(relaxed.share - np.round(relaxed.share)).max(initial=0) < WHOLE:
            self._offer(self._part.completed(rounded(columns, relaxed.share)))
        # Duties that meet on a task can swap their tails, so whole flows need not be whole duties.
        elif plan := best_of(self._part, columns, self._tools, _MIP_NODES):
            self._offer(plan)
        self._given_up = min(self._given_up, bound)
        return None

    def _generate(self, node: _Node, penalty: float) -> tuple[Relaxed, float]:
        program, bound = self._program, node.bound
        while True:
            if self._tools.clock.expired or not (relaxed := program.solve(node.decisions, penalty)):
                raise _OutOfTimeError
            priced = self._tools.price_fully(program.part, prizes(program.part, relaxed.duals), 200)
            bound = max(bound, relaxed.value + self._part.most_gained(priced.bound, self._to_beat()))
            if self._tools.job.clock.expired:
                raise _OutOfTimeError
            if bound >= self._to_beat() or not program.add(priced.columns):
                return relaxed, bound
