"""Checking a cost model: what pricing sees is what the checker charges."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from crewplug.config.loading import load_config
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import EXACT, Pricer, plain_prices
from crewplug.model.checker.plan import DutyReview, review_duty
from crewplug.model.problem import Problem
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.pipeline.stages.reading import read
from crewplug.plugin.records import CostModel
from crewplug.testing._common import GivenOptions, checking, require
from crewplug.testing._enumeration import cost_of, is_legal, reviews
from crewplug.testing._samples import small_days

_DRAWS = 3  # of duals, for each day


def check_cost_model(
    model: CostModel | str, options: GivenOptions = None, *, inputs: Iterable[str | PathLike[str]] = ()
) -> set[str]:
    """Try the model on small sample days, and on each of `inputs`, which are read as `crewplug run` would.

    Returns the names of the terms that charged for or forbade something. Any other was not tested.
    """
    own_days = [(str(path), read(load_config({"input": Path(path)}, {})).problem) for path in inputs]
    used: set[str] = set()
    with checking(CostModel, model, options) as (record, chosen):
        for days, is_small in ((small_days(), True), (own_days, False)):
            for name, problem in days:
                # Each side gets terms of its own, as in a batch, so that hidden state or chance shows.
                priced, charged = (list(record.terms(problem, chosen)) for _ in range(2))
                for term in priced:
                    require(isinstance(term, Term), f"expected terms, not {term!r}")
                used.update(_Comparison(name, problem, priced, charged).run(is_small))
    return used


class _Comparison:
    def __init__(self, name: str, problem: Problem, priced: Sequence[Term], charged: Sequence[Term]) -> None:
        self._name, self._problem, self._terms = name, problem, charged
        self._instance = Instance(problem, priced)

    def run(self, can_enumerate: bool) -> Iterator[str]:
        """Yields the name of each term that had an effect."""
        instance, problem = self._instance, self._problem
        yield from self._compare_penalties()
        every = [reviews(problem, self._terms, duty) for duty in instance.duties] if can_enumerate else []
        for review in (review for of_duty in every for review in of_duty):
            if not any(not (breach.by_term or breach.excuse) for breach in review.breaches):
                yield from _effects(review)
        pricer, random = Pricer(instance, threads=1), np.random.default_rng(0)
        duties, tasks = np.arange(len(instance.duties), dtype=np.int32), len(instance.tasks)
        for _ in range(_DRAWS):
            prize = random.uniform(-1, 4, tasks) * instance.unit
            priced = pricer.price(
                duties, plain_prices(instance, prize, np.zeros(tasks)), np.full(len(duties), np.inf), EXACT
            )
            for column, number in enumerate(priced.columns.duty.tolist()):
                duty = instance.duties[number]
                review = review_duty(
                    problem, self._terms, duty, instance.decode(duty, priced.columns.steps_of(column))
                )
                self._compare(review, float(priced.columns.cost[column]))
                yield from _effects(review)
            for number, of_duty in enumerate(every):
                for review in of_duty:
                    if is_legal(review) and review.changed and (steps := instance.encode(review.work)):
                        reduced = cost_of(review) - sum(prize[step] for step in steps if step >= 0)
                        message = f"pricing overcharges or forbids {self._in_words(review)}"
                        require(priced.bound[number] <= reduced + 1e-5 * max(1, abs(reduced)), message)
        pricer.close()

    def _compare_penalties(self) -> Iterator[str]:
        terms = [term for term in self._terms if isinstance(term, PerUncovered)]
        for task, seen in zip(self._instance.tasks, self._instance.penalty, strict=True):
            charges = [(term.name, amount(term, task)) for term in terms]
            self._require_equal(
                seen, sum(cost for _, cost in charges), f"leaving {task.id} uncovered on {self._name}"
            )
            yield from (name for name, cost in charges if cost)

    def _compare(self, review: DutyReview, seen: float) -> None:
        broken = ", ".join(breach.rule for breach in review.breaches if not breach.excuse)
        require(not broken, f"pricing allows {self._in_words(review)}, which the checker refuses: {broken}")
        if review.changed:
            self._require_equal(seen, cost_of(review), self._in_words(review))

    @staticmethod
    def _require_equal(seen: float, charged: float, subject: str) -> None:
        message = (
            f"pricing sees {seen:g} but the checker charges {charged:g} for {subject}. "
            "A term must depend on its argument alone, and give the same answer every time"
        )
        require(math.isclose(seen, charged, rel_tol=1e-9, abs_tol=1e-5), message)

    def _in_words(self, review: DutyReview) -> str:
        work = ", ".join(f"{role} {task.id}" for task, role in review.work)
        return f"duty {review.duty.id} ({work}) on {self._name}"


def _effects(review: DutyReview) -> Iterator[str]:
    yield from (name for name, cost in review.charges.items() if cost)
    yield from (breach.rule for breach in review.breaches if breach.by_term)
