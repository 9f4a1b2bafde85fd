"""The tabu search of Yu et al. (2025, section 3), which assigns one uncovered task at a time.

A driver's best move is a shortest path, so pricing finds it, with rewards in place of duals. A task earns its
weight for the one driver who has it, and for any driver while it is unassigned.

Unlike in the paper, a task's weight grows each time that it is picked, until it is worth ejecting others for.
That extra weight is its *urgency*. docs/developers/tabu.md lists the other differences.
"""

from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from crewplug.engine.columns import Columns, Index, replace_duties
from crewplug.engine.kernels import EPSILON, Floats, Ints
from crewplug.engine.master.prices import Prices, make_prices
from crewplug.engine.parameters import METHODS
from crewplug.engine.pricing.pricer import QUICK
from crewplug.engine.search.repair_search import Search
from crewplug.model.job import Job, Solution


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
    """Repair a schedule by tabu search. It proves no bound.

    - With the `strategy` "insert", no driver gives up a task. With "insert-and-eject", a move may eject up to
      `max_ejected_over_inserted` more tasks than it inserts.
    - A move adds at most `max_deadheads` rides in a row. With `connect_by_unassigned`, it may also take
      further unassigned tasks.
    - For `tenure` iterations, a driver may not take back a task that it ejected.
    - The search ends after `max_iterations`, or once each unassigned task has been picked `max_failures`
      times since the best plan was found.
    """
    rules = _MoveRules(strategy != "insert", max_ejected_over_inserted, max_deadheads, connect_by_unassigned)
    with _TabuSearch(job) as search:
        return search.solution(search.run(rules, tenure, max_iterations, max_failures))


@dataclass(frozen=True)
class _MoveRules:
    """What a move may do (section 3.2)."""

    ejects: bool  # a driver may give up tasks
    max_excess: int  # how many more tasks a move may eject than it inserts
    max_deadheads: int  # the most rides in a row that a move may add
    connects_by_unassigned: bool  # a move may take unassigned tasks beside the picked one

    def allow(self, before: list[int], after: list[int], covers: Index) -> bool:
        """Return whether a duty may go from the steps `before` to the steps `after`.

        `covers` counts each task's drivers before the move. To join one of them is to ride.
        """
        ejected = sum(step >= 0 and covers[step] == 1 and step not in after for step in before)
        inserted = sum(step >= 0 and covers[step] == 0 for step in after)
        runs = groupby(after, lambda step: step not in before and (step < 0 or covers[step] > 0))
        deadheads = max((len(list(run)) for is_deadhead, run in runs if is_deadhead), default=0)
        may_eject = inserted + self.max_excess if self.ejects else 0
        return bool(ejected <= may_eject and deadheads <= self.max_deadheads)


class _TabuSearch(Search):
    _fills_standbys_first = False

    def run(self, rules: _MoveRules, tenure: int, max_iterations: int, max_failures: int) -> str:
        """Make moves until a stopping rule applies, and return the stop reason."""
        instance, plan, to_beat = self._instance, self._plan, self._instance.objective_cutoff(self._plan)
        failures, urgency = np.zeros(len(instance.tasks), np.int64), np.zeros(len(instance.tasks))
        tabu_until: dict[tuple[int, int], int] = {}  # a duty may not take back a task that it ejected
        for iteration in range(max_iterations):
            covers = instance.covers(plan)
            unassigned = np.flatnonzero((covers == 0) & (instance.penalty > 0))
            if not len(candidates := unassigned[failures[unassigned] < max_failures]):
                return "no_improvement" if len(unassigned) else "all_assigned"
            if self._job.clock.expired:
                return "time_limit"
            task = int(self._context.random.choice(candidates))
            failures[task] += 1
            urgency *= METHODS.tabu_urgency_decay
            urgency[task] += METHODS.tabu_urgency_per_pick
            tabu_until = {pair: until for pair, until in tabu_until.items() if until > iteration}
            prices, current_cost = self._prices(plan, covers, task, urgency, rules, list(tabu_until))
            if (move := self._best_move(plan, covers, task, prices, current_cost, rules)) is None:
                continue
            duty, before = int(move.duty[0]), plan.steps_of(move.duty[0]).tolist()
            ejected = {step for step in before if step >= 0 and covers[step] == 1} - {*move.steps.tolist()}
            tabu_until |= {(duty, other): iteration + 1 + tenure for other in ejected}
            plan = replace_duties(plan, move)
            if instance.value(plan) < to_beat:
                plan = self._restore_and_offer(plan, "tabu")
                if self.cost < to_beat:
                    failures[:] = 0
                to_beat = instance.objective_cutoff(self._plan)
        return "iteration_limit"

    def _prices(
        self,
        plan: Columns,
        covers: Index,
        task: int,
        urgency: Floats,
        rules: _MoveRules,
        tabu: list[tuple[int, int]],
    ) -> tuple[Prices, Floats]:
        """Return the rewards for a move that takes `task`, and each duty's reduced cost under them."""
        instance = self._instance
        weight = instance.penalty * (1 + urgency)
        # A task that someone can only ride keeps its driver.
        weight[instance.ride_needs.of_columns(plan)] += instance.breach_penalty
        second_cover = np.where(instance.is_exclusive, -np.inf, -instance.surplus_cost)
        cover_dual = np.where(covers > 0, second_cover, weight if rules.connects_by_unassigned else -np.inf)
        cover_dual[task] = weight[task]
        holder, held = plan.owners()[plan.steps >= 0], plan.steps[plan.steps >= 0]
        keeping = weight[held] + (0 if rules.ejects else instance.breach_penalty)
        keeping = np.where(covers[held] > 1, -instance.surplus_cost[held], keeping)
        duties, tasks = np.array(tabu, np.int64).reshape(-1, 2).T
        pairs = np.append(holder, duties), np.append(held, tasks)
        own_cover_dual = np.append(keeping, np.full(len(tabu), -np.inf))
        ride_cost = np.where(instance.ride_needs.met(covers > 0), 0, np.inf)
        prices = make_prices(self.duties, cover_dual, ride_cost, pairs, 0, own_cover_dual)
        return prices, plan.cost - np.bincount(holder, keeping, self.duties)

    def _best_move(
        self, plan: Columns, covers: Index, task: int, prices: Prices, current_cost: Floats, rules: _MoveRules
    ) -> Columns | None:
        """Return the allowed column that gains most under the prices, or None if none gains."""
        duties = self._duties_available(plan, task)
        priced = self._context.pricer.price(
            duties, prices, current_cost[duties] - EPSILON, QUICK, self._job.clock
        )
        columns = priced.columns
        change = priced.reduced_cost - current_cost[columns.duty]
        for column in np.lexsort((self._context.random.random(len(change)), change)).tolist():
            before, after = plan.steps_of(columns.duty[column]), columns.steps_of(column)
            if rules.allow(before.tolist(), after.tolist(), covers):
                return columns.take(np.array([column]))
        return None

    def _duties_available(self, plan: Columns, task: int) -> Ints:
        """Return the duties that may change, and whose hours could hold the task."""
        instance, duty_table = self._instance, self._instance.duty_table.records[:-1]
        is_able = (duty_table["first_task"] <= task) & (task < duty_table["end_task"])
        if instance.max_optional_changes is not None:
            unchanged = instance.is_unchanged(plan)
            if instance.unchanged.size - unchanged.sum() >= instance.max_optional_changes:
                is_able &= ~unchanged
        return np.flatnonzero(is_able).astype(np.int32)
