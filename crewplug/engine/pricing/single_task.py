"""Asking each duty how it could drive one task, while all other duties stay as they are."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine.master.prices import make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import EXACT, Pricer
from crewplug.model.clock import Clock
from crewplug.model.problem import Problem
from crewplug.model.terms import Term
from crewplug.model.work import Step, Task, Work


class Answers(NamedTuple):
    """`is_complete`: a duty that is not among them has no legal way."""

    ways: list[tuple[str, Work]]
    is_complete: bool


class Asker:
    """It asks the problem's duties. The plan may hold others too."""

    def __init__(self, problem: Problem, terms: Sequence[Term], plan: Mapping[str, Work]) -> None:
        self._instance = instance = Instance(problem, terms)
        self._pricer = Pricer(instance, threads=1)
        self._offset = len(problem.tasks) - len(instance.tasks)
        self._is_driven = ~instance.needs_driver
        self._is_driven[[step for work in plan.values() for step in instance.encode(work) if step >= 0]] = (
            True
        )
        self._driver = np.full(len(instance.tasks), -1)
        for number, duty in enumerate(instance.duties):
            self._driver[[step for step in instance.encode(plan.get(duty.id, ())) if step >= 0]] = number
        # Above all costs, a duty takes the task. Next, it keeps the tasks that it drives.
        self._keeping = 100 * max(instance.dearest, 100 * instance.unit)

    def ask(self, task: Task, clock: Clock, is_alone: bool = False) -> Answers:
        """`is_alone`: each may drive or ride whatever it needs, as if no other duty were there."""
        instance, target, crews = self._instance, task.rank - self._offset, self._instance.crews.records[:-1]
        is_asked = (crews["first_task"] <= target) & (target < crews["end_task"])
        is_asked[self._driver[target] : self._driver[target] + 1] = False
        is_driven, taking = self._is_driven, 100 * self._keeping
        prize = np.where(is_driven, 0 if is_alone else -np.inf, instance.penalty)
        prize[target] = taking
        fare = np.where(instance.needs.met(is_driven) | is_alone, 0, np.inf)
        own = np.flatnonzero((self._driver >= 0) & (np.arange(len(prize)) != target))
        prices = make_prices(
            len(instance.duties),
            prize,
            fare,
            (self._driver[own], own),
            0 if is_alone else np.inf,
            self._keeping,
        )
        duties = np.flatnonzero(is_asked).astype(np.int32)
        cutoffs = np.full(len(duties), -taking / 2)
        columns, _, bound = self._pricer.price(duties, prices, cutoffs, EXACT, clock)
        found = (
            (instance.duties[number], columns.steps_of(column))
            for column, number in enumerate(columns.duty.tolist())
        )
        ways = [
            (duty.id, work)
            for duty, steps in found
            if Step(task, "drive") in (work := instance.decode(duty, steps))
        ]
        # Pricing makes changed duties. An unchanged one is allowed whatever rules it breaks.
        planners = instance.unchanged.duty[instance.unchanged.owners()[instance.unchanged.steps == target]]
        as_planned = (instance.duties[number] for number in planners if number != self._driver[target])
        ways += [(duty.id, duty.work) for duty in as_planned]
        return Answers(ways, bool((np.isin(duties, columns.duty) | (bound >= cutoffs)).all()))
