"""Prices every duty for one task: how could it drive that task, while all other duties stay as they are?

Explanations of uncovered tasks are built on this. It is exact pricing with rewards in place of duals, and is
crewplug's own.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE
from crewplug.engine.master.prices import make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.parameters import EXPLANATION
from crewplug.engine.pricing.pricer import EXACT, Pricer
from crewplug.model.clock import Clock
from crewplug.model.problem import Problem
from crewplug.model.terms import Term
from crewplug.model.work import Step, Task, Work


class Candidates(NamedTuple):
    """The duties that could drive a task."""

    proposals: list[tuple[str, Work]]  # each is a duty's id and its whole work; a duty may have several
    is_complete: bool  # it is proven that no other duty has a legal way


class SingleTaskPricer:
    """Prices the problem's duties against a fixed plan. The plan may hold further duties."""

    def __init__(self, problem: Problem, terms: Sequence[Term], plan: Mapping[str, Work]) -> None:
        self._instance = instance = Instance(problem, terms)
        self._pricer = Pricer(instance, threads=1)
        self._offset = len(problem.tasks) - len(instance.tasks)
        self._is_driven = ~instance.needs_driver
        driven = [step for work in plan.values() for step in instance.encode(work) if step >= 0]
        self._is_driven[driven] = True
        self._driver = np.full(len(instance.tasks), NONE)
        for number, duty in enumerate(instance.duties):
            self._driver[[step for step in instance.encode(plan.get(duty.id, ())) if step >= 0]] = number
        # The rewards rank a duty's aims: first to take the task, then to keep its own, then to be cheap.
        factor = EXPLANATION.priority_factor
        self._reward_for_keeping = factor * max(instance.largest_charge, factor * instance.unit)
        self._reward_for_taking = factor * self._reward_for_keeping

    def price(self, task: Task, clock: Clock, ignore_others: bool = False) -> Candidates:
        """Return the ways in which duties other than its driver could drive the task.

        A duty gives up as few of its own tasks as it can. With `ignore_others`, it may drive or ride any task
        that it needs, as if no other duty were there.
        """
        instance = self._instance
        target = task.rank - self._offset
        records = instance.duty_table.records[:-1]
        is_priced = (records["first_task"] <= target) & (target < records["end_task"])
        if self._driver[target] != NONE:
            is_priced[self._driver[target]] = False
        is_driven, reward = self._is_driven, self._reward_for_taking
        cover_dual = np.where(is_driven, 0 if ignore_others else -np.inf, instance.penalty)
        cover_dual[target] = reward
        ride_cost = np.where(instance.ride_needs.met(is_driven) | ignore_others, 0, np.inf)
        own = np.flatnonzero((self._driver != NONE) & (np.arange(len(cover_dual)) != target))
        prices = make_prices(
            len(instance.duties),
            cover_dual,
            ride_cost,
            pairs=(self._driver[own], own),
            ride_dual=0 if ignore_others else np.inf,  # a task's one driver cannot ride it
            own_cover_dual=self._reward_for_keeping,
        )
        duties = np.flatnonzero(is_priced).astype(np.int32)
        cutoffs = np.full(len(duties), -reward / 2)
        columns, _, bound = self._pricer.price(duties, prices, cutoffs, EXACT, clock)
        found = (
            (instance.duties[number], columns.steps_of(column))
            for column, number in enumerate(columns.duty.tolist())
        )
        proposals = [
            (duty.id, work)
            for duty, steps in found
            if Step(task, "drive") in (work := instance.decode(duty, steps))
        ]
        # Pricing makes changed duties. An unchanged one is allowed whatever rules it breaks.
        original_drivers = instance.unchanged.duty[
            instance.unchanged.owners()[instance.unchanged.steps == target]
        ]
        as_planned = (
            instance.duties[number] for number in original_drivers if number != self._driver[target]
        )
        proposals += [(duty.id, duty.work) for duty in as_planned]
        return Candidates(proposals, bool((np.isin(duties, columns.duty) | (bound >= cutoffs)).all()))
