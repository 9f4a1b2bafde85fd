"""The tabu search of Yu et al. (section 3): give one unassigned task at a time to the driver it suits best.

A driver's best neighbour is a shortest path, so the pricing kernel finds it. Prizes say what a move may do:
a task earns its weight for the one driver who has it, and for any driver while it is unassigned.
"""

from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from crewplug.engine.columns import Columns, Index, replace_duties
from crewplug.engine.kernels import EPSILON, Floats, Ints
from crewplug.engine.master.prices import Prices, make_prices
from crewplug.engine.pricing.pricer import QUICK
from crewplug.engine.search.repair_search import Search
from crewplug.model.job import Job, Solution

# A long-term memory. Each time that a task is picked it weighs more, until it is worth ejecting others for.
_URGENCY_PER_PICK = 0.2
_URGENCY_KEPT = 0.998  # from one iteration to the next


def solve_by_tabu_search(
    job: Job,
    *,
    strategy: Literal["insert", "insert-and-eject"],
    max_ejected_over_inserted: int,
    max_deadheads: int,
    connect_by_unassigned: bool,
    tenure: int,
    max_iterations: int,
    max_failures: int,
) -> Solution:
    """It proves no bound."""
    moves = _Moves(strategy != "insert", max_ejected_over_inserted, max_deadheads, connect_by_unassigned)
    with _TabuSearch(job) as search:
        return search.solution(search.run(moves, tenure, max_iterations, max_failures))


@dataclass(frozen=True)
class _Moves:
    ejects: bool
    max_excess: int
    max_deadheads: int
    connects_by_unassigned: bool

    def allow(self, before: list[int], after: list[int], covers: Index) -> bool:
        """`covers` counts each task's drivers before the move. To join one of them is to ride."""
        ejected = sum(step >= 0 and covers[step] == 1 and step not in after for step in before)
        inserted = sum(step >= 0 and covers[step] == 0 for step in after)
        runs = groupby(after, lambda step: step not in before and (step < 0 or covers[step] > 0))
        deadheads = max((len(list(run)) for is_deadhead, run in runs if is_deadhead), default=0)
        may_eject = inserted + self.max_excess if self.ejects else 0
        return bool(ejected <= may_eject and deadheads <= self.max_deadheads)


class _TabuSearch(Search):
    _fills_standbys_first = False

    def run(self, moves: _Moves, tenure: int, max_iterations: int, max_failures: int) -> str:
        instance, plan, to_beat = self._instance, self._plan, self._instance.to_beat(self._plan)
        failures, urgency = np.zeros(len(instance.tasks), np.int64), np.zeros(len(instance.tasks))
        barred_until: dict[tuple[int, int], int] = {}  # a duty may not take back a task that it ejected
        for iteration in range(max_iterations):
            covers = instance.covers(plan)
            unassigned = np.flatnonzero((covers == 0) & (instance.penalty > 0))
            if not len(hopeful := unassigned[failures[unassigned] < max_failures]):
                return "no_improvement" if len(unassigned) else "all_assigned"
            if self._job.clock.expired:
                return "time_limit"
            task = int(self._tools.random.choice(hopeful))
            failures[task] += 1
            urgency *= _URGENCY_KEPT
            urgency[task] += _URGENCY_PER_PICK
            barred_until = {pair: until for pair, until in barred_until.items() if until > iteration}
            prices, present = self._prices(plan, covers, task, urgency, moves, list(barred_until))
            if (move := self._best_move(plan, covers, task, prices, present, moves)) is None:
                continue
            duty, before = int(move.duty[0]), plan.steps_of(move.duty[0]).tolist()
            ejected = {step for step in before if step >= 0 and covers[step] == 1} - {*move.steps.tolist()}
            barred_until |= {(duty, other): iteration + 1 + tenure for other in ejected}
            plan = replace_duties(plan, move)
            if instance.value(plan) < to_beat:
                plan = self._settle_and_offer(plan, "tabu")
                failures *= self.cost >= to_beat
                to_beat = instance.to_beat(self._plan)
        return "iteration_limit"

    def _prices(
        self,
        plan: Columns,
        covers: Index,
        task: int,
        urgency: Floats,
        moves: _Moves,
        barred: list[tuple[int, int]],
    ) -> tuple[Prices, Floats]:
        """Also each duty's present reduced cost under them."""
        instance = self._instance
        weight = instance.penalty * (1 + urgency)
        # A task that someone can only ride keeps its driver.
        weight[instance.needs.of_columns(plan)] += instance.breach_penalty
        joining = np.where(instance.exclusive, -np.inf, -instance.surplus)
        prize = np.where(covers > 0, joining, weight if moves.connects_by_unassigned else -np.inf)
        prize[task] = weight[task]
        holder, held = plan.owners()[plan.steps >= 0], plan.steps[plan.steps >= 0]
        keeping = weight[held] + (0 if moves.ejects else instance.breach_penalty)
        keeping = np.where(covers[held] > 1, -instance.surplus[held], keeping)
        duties, tasks = np.array(barred, np.int64).reshape(-1, 2).T
        pairs = np.append(holder, duties), np.append(held, tasks)
        own_prize = np.append(keeping, np.full(len(barred), -np.inf))
        fare = np.where(instance.needs.met(covers > 0), 0, np.inf)
        prices = make_prices(self.duties, prize, fare, pairs, 0, own_prize)
        return prices, plan.cost - np.bincount(holder, keeping, self.duties)

    def _best_move(
        self, plan: Columns, covers: Index, task: int, prices: Prices, present: Floats, moves: _Moves
    ) -> Columns | None:
        duties = self._at_work(plan, task)
        priced = self._tools.pricer.price(duties, prices, present[duties] - EPSILON, QUICK, self._job.clock)
        columns = priced.columns
        change = priced.reduced_cost - present[columns.duty]
        for column in np.lexsort((self._tools.random.random(len(change)), change)).tolist():
            before, after = plan.steps_of(columns.duty[column]), columns.steps_of(column)
            if moves.allow(before.tolist(), after.tolist(), covers):
                return columns.take(np.array([column]))
        return None

    def _at_work(self, plan: Columns, task: int) -> Ints:
        """The duties that may change, and whose hours could hold the task."""
        instance, crews = self._instance, self._instance.crews.records[:-1]
        is_able = (crews["first_task"] <= task) & (task < crews["end_task"])
        if instance.room is not None:
            unchanged = instance.is_unchanged(plan)
            is_able &= ~unchanged | (instance.unchanged.size - unchanged.sum() < instance.room)
        return np.flatnonzero(is_able).astype(np.int32)
