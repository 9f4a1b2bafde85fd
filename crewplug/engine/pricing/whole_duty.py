"""Pricing under terms on whole duties, which are Python functions that the kernels cannot evaluate.

Such a term can only add to a cost. So a duty's columns are evaluated in order of their reduced cost without
it (`k_best.py`), until that alone passes the best total, or until the evaluations allowed are spent. The
first column that was not evaluated bounds all the others. This method is crewplug's own.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Priced, columns_of
from crewplug.engine.kernels import EPSILON, Floats, Ints
from crewplug.engine.master.prices import Prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.parameters import PRICING
from crewplug.engine.pricing.completion_bounds import new_completion_bounds
from crewplug.engine.pricing.k_best import ListingRequest, list_best_columns, new_nodes, steps_to
from crewplug.model.checker.cost import charge
from crewplug.model.checker.duty import walk
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.clock import Clock


class _Candidate(NamedTuple):
    """A column of one duty. Candidates sort by reduced cost."""

    reduced_cost: float  # its cost less the duals
    cost: float  # as the master sees it
    steps: tuple[int, ...]  # as in `Columns`


class WholeDutyPricer:
    """Corrects the results of the labelling algorithm for the terms on whole duties."""

    def __init__(
        self, instance: Instance, price_by_labelling: Callable[[Ints, Prices, Floats], Priced]
    ) -> None:
        self._instance, self._price_by_labelling = instance, price_by_labelling
        self._random = np.random.default_rng(0)
        self._completion = new_completion_bounds(instance.network, instance.duty_table, 1)
        self._cached_charges: dict[tuple[int, tuple[int, ...]], float] = {}

    def refine(
        self,
        duties: Ints,
        prices: Prices,
        cutoffs: Floats,
        labelled: Priced,
        for_proof: bool,
        clock: Clock | None,
    ) -> Priced:
        """Return the best columns under all terms, given those that were `labelled` without these terms.

        With `for_proof`, more columns are evaluated, in both roles, and the bound is raised.
        """
        found, evaluations = _candidates_by_duty(labelled), PRICING.whole_duty_quick_evaluations
        if for_proof:
            per_duty = PRICING.whole_duty_proof_evaluations // max(1, len(found))
            evaluations = min(max(per_duty, evaluations), PRICING.whole_duty_max_evaluations_per_duty)
        bound, kept = labelled.bound.copy(), []
        for row, duty in enumerate(duties.tolist()):
            if duty not in found or (clock and clock.expired):
                continue
            candidates = {self._with_terms(duty, candidate) for candidate in found[duty]}
            best = min(cutoffs[row], min(candidates).reduced_cost)
            if best > found[duty][0].reduced_cost + EPSILON:
                untried = self._evaluate_k_best(duty, prices, best, evaluations, for_proof, candidates)
                if for_proof:
                    bound[row] = max(bound[row], min(untried, best, min(candidates).reduced_cost))
                if min(candidates).reduced_cost >= cutoffs[row]:
                    candidates.update(self._price_fewer_new_tasks(duty, prices, found[duty][0]))
            cheapest = sorted(candidates)[: PRICING.whole_duty_columns_per_duty]
            kept += [(duty, candidate) for candidate in cheapest if candidate.reduced_cost < cutoffs[row]]
        columns = columns_of((duty, candidate.cost, candidate.steps) for duty, candidate in kept)
        return Priced(columns, np.array([candidate.reduced_cost for _, candidate in kept], float), bound)

    def charge(self, columns: Columns) -> Columns:
        """Return the columns with these terms' costs added, less those that the terms forbid."""
        candidates = (
            (int(columns.duty[c]), _Candidate(0, columns.cost[c], tuple(columns.steps_of(c).tolist())))
            for c in range(columns.size)
        )
        totals = ((duty, self._with_terms(duty, candidate)) for duty, candidate in candidates)
        return columns_of((duty, total.cost, total.steps) for duty, total in totals if total.cost < math.inf)

    def _evaluate_k_best(
        self,
        duty: int,
        prices: Prices,
        best: float,
        evaluations: int,
        both_roles: bool,
        candidates: set[_Candidate],
    ) -> float:
        """Add the columns that beat `best` to `candidates`, and return a bound on those not evaluated."""
        instance = self._instance
        nodes, ends = new_nodes(
            evaluations * PRICING.whole_duty_listed_per_evaluation, PRICING.whole_duty_nodes_per_column
        )
        request = ListingRequest(np.array([duty], np.int32), np.array([best], float), both_roles, nodes, ends)
        count, untried = list_best_columns(
            instance.network, instance.duty_table, prices, self._completion, request
        )
        for end in ends[:count].tolist():
            reduced_cost, steps = float(nodes["bound"][end]), tuple(steps_to(nodes, end))
            evaluations -= (duty, steps) not in self._cached_charges
            if reduced_cost >= best or evaluations < 0:
                return reduced_cost
            candidate = self._with_terms(
                duty, _Candidate(reduced_cost, reduced_cost + nodes["dual_sum"][end], steps)
            )
            if candidate.reduced_cost < best - EPSILON:
                candidates.add(candidate)
            best = min(best, candidate.reduced_cost)
        return min(untried, best)

    def _price_fewer_new_tasks(self, duty: int, prices: Prices, rejected: _Candidate) -> list[_Candidate]:
        """Price again, with rewards only on the duty's own tasks and on a random run of `rejected`'s others.

        This helps where the terms reject all of the best columns because they change the duty too much.
        """
        own = [task for task in self._instance.encode(self._instance.duties[duty].work) if task >= 0]
        others = [task for task in rejected.steps if task >= 0 and task not in own]
        if len(others) < 2:
            return []
        length = self._random.integers(1, len(others))
        first = self._random.integers(len(others) - length + 1)
        cover_dual, rewarded = np.minimum(prices.cover_dual, 0), own + others[first : first + length]
        cover_dual[rewarded] = prices.cover_dual[rewarded]
        priced = self._price_by_labelling(
            np.array([duty], np.int32), prices._replace(cover_dual=cover_dual), np.full(1, np.inf)
        )
        candidates = []
        for candidate in _candidates_by_duty(priced).get(duty, ()):
            covered = [
                task for task in candidate.steps if task >= 0 and cover_dual[task] != prices.cover_dual[task]
            ]
            withheld = sum(prices.cover_dual[task] - cover_dual[task] for task in covered)
            candidates.append(
                self._with_terms(duty, candidate._replace(reduced_cost=candidate.reduced_cost - withheld))
            )
        return candidates

    def _with_terms(self, number: int, candidate: _Candidate) -> _Candidate:
        """Return the candidate with the terms' charge added, which is infinite if they forbid it."""
        instance, key = self._instance, (number, candidate.steps)
        if key not in self._cached_charges:
            if len(self._cached_charges) >= PRICING.whole_duty_max_cached:
                self._cached_charges.clear()
            duty, terms = instance.duties[number], instance.whole_duty_terms
            work = instance.decode(duty, np.array(candidate.steps))
            timeline = walk(instance.problem, duty, work)
            is_banned = bool(find_bans(terms, timeline, work))
            self._cached_charges[key] = math.inf if is_banned else sum(charge(terms, timeline, work).values())
        extra = self._cached_charges[key]
        return _Candidate(candidate.reduced_cost + extra, candidate.cost + extra, candidate.steps)


def _candidates_by_duty(priced: Priced) -> dict[int, list[_Candidate]]:
    found: dict[int, list[_Candidate]] = {}
    for column, duty in enumerate(priced.columns.duty.tolist()):
        steps = tuple(priced.columns.steps_of(column).tolist())
        found.setdefault(duty, []).append(
            _Candidate(priced.reduced_cost[column], priced.columns.cost[column], steps)
        )
    return found
