"""Checks a cost model by comparing the two ways in which crewplug evaluates its terms.

Pricing reads arrays that were filled from the terms before the search. The checker calls the terms on the
finished duty. The two agree only if each term depends on its argument alone.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from crewplug.config.loading import load_config
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import EXACT, Pricer, uniform_prices
from crewplug.model.checker.plan import DutyReview, review_duty
from crewplug.model.problem import Problem
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.pipeline.stages.reading import read
from crewplug.plugin.records import CostModel
from crewplug.testing._common import GivenOptions, checking, require
from crewplug.testing._enumeration import cost_of, is_legal, reviews
from crewplug.testing._samples import small_days

_PRICING_PASSES = 3  # on each day, each with other random duals
_ADVICE = "A term must depend on its argument alone, and give the same answer every time"


def check_cost_model(
    model: CostModel | str, options: GivenOptions = None, *, inputs: Iterable[str | PathLike[str]] = ()
) -> set[str]:
    """Check that the search sees the same costs and hard rules as the checker.

    The model is tried on small sample days, and on each of `inputs`, which are read as `crewplug run` would.
    Returns the names of the terms that charged for or forbade something. Any other term was not tested.
    """
    own_days = [(str(path), read(load_config({"input": Path(path)}, {})).problem) for path in inputs]
    used: set[str] = set()
    with checking(CostModel, model, options) as (record, chosen):
        for days, is_small in ((small_days(), True), (own_days, False)):
            for name, problem in days:
                # Pricing and the checker each get their own terms, as they do in a batch. A model that keeps
                # state or draws random numbers then gives them different answers.
                priced, charged = (list(record.terms(problem, chosen)) for _ in range(2))
                for term in priced:
                    require(isinstance(term, Term), f"expected terms, not {term!r}")
                used.update(_Comparison(name, problem, priced, charged).run(is_small))
    return used


class _Comparison:
    """Compares pricing, which is given the terms `priced`, with the checker, which is given `charged`."""

    def __init__(self, name: str, problem: Problem, priced: Sequence[Term], charged: Sequence[Term]) -> None:
        self._name, self._problem, self._terms = name, problem, charged
        self._instance = Instance(problem, priced)

    def run(self, can_enumerate: bool) -> Iterator[str]:
        """Yield the name of each term that had an effect.

        Each column that pricing finds must be legal, and cost what the checker charges. On a day that is
        small enough to enumerate, pricing must also miss no better column.
        """
        instance, problem = self._instance, self._problem
        yield from self._compare_uncovered_costs()
        enumerated = [reviews(problem, self._terms, duty) for duty in instance.duties if can_enumerate]
        for review in chain.from_iterable(enumerated):
            obeys_built_in_rules = all(breach.by_term or breach.excuse for breach in review.breaches)
            if obeys_built_in_rules:
                yield from _terms_with_effect(review)

        random = np.random.default_rng(0)
        duties, task_count = np.arange(len(instance.duties), dtype=np.int32), len(instance.tasks)
        with closing(Pricer(instance, threads=1)) as pricer:
            for _ in range(_PRICING_PASSES):
                cover_duals = random.uniform(-1, 4, task_count) * instance.unit
                prices = uniform_prices(instance, cover_duals, np.zeros(task_count))
                priced = pricer.price(duties, prices, np.full(len(duties), np.inf), EXACT)
                for column, number in enumerate(priced.columns.duty.tolist()):
                    duty = instance.duties[number]
                    work = instance.decode(duty, priced.columns.steps_of(column))
                    review = review_duty(problem, self._terms, duty, work)
                    self._compare_column(review, float(priced.columns.cost[column]))
                    yield from _terms_with_effect(review)
                for number, of_duty in enumerate(enumerated):
                    self._require_none_missed(of_duty, cover_duals, priced.bound[number])

    def _require_none_missed(
        self, of_duty: Iterable[DutyReview], cover_duals: NDArray[np.float64], least_found: float
    ) -> None:
        """No legal column of the duty may have a lower reduced cost than the least that pricing found."""
        for review in of_duty:
            if is_legal(review) and review.changed and (steps := self._instance.encode(review.work)):
                driven = [step for step in steps if step >= 0]  # a ride is encoded as a negative number
                reduced_cost = cost_of(review) - sum(cover_duals[task] for task in driven)
                require(
                    least_found <= reduced_cost + 1e-5 * max(1, abs(reduced_cost)),
                    f"pricing overcharges or forbids {self._in_words(review)}. {_ADVICE}",
                )

    def _compare_uncovered_costs(self) -> Iterator[str]:
        terms = [term for term in self._terms if isinstance(term, PerUncovered)]
        for task, seen in zip(self._instance.tasks, self._instance.penalty, strict=True):
            charges = [(term.name, amount(term, task)) for term in terms]
            self._require_equal(
                seen, sum(cost for _, cost in charges), f"leaving {task.id} uncovered on {self._name}"
            )
            yield from (name for name, cost in charges if cost)

    def _compare_column(self, review: DutyReview, seen: float) -> None:
        broken = ", ".join(breach.rule for breach in review.breaches if not breach.excuse)
        message = f"pricing allows {self._in_words(review)}, which the checker refuses: {broken}. {_ADVICE}"
        require(not broken, message)
        if review.changed:
            self._require_equal(seen, cost_of(review), self._in_words(review))

    @staticmethod
    def _require_equal(seen: float, charged: float, subject: str) -> None:
        message = f"pricing sees {seen:g} but the checker charges {charged:g} for {subject}. {_ADVICE}"
        require(math.isclose(seen, charged, rel_tol=1e-9, abs_tol=1e-5), message)

    def _in_words(self, review: DutyReview) -> str:
        work = ", ".join(f"{role} {task.id}" for task, role in review.work)
        return f"duty {review.duty.id} ({work}) on {self._name}"


def _terms_with_effect(review: DutyReview) -> Iterator[str]:
    yield from (name for name, cost in review.charges.items() if cost)
    yield from (breach.rule for breach in review.breaches if breach.by_term)
