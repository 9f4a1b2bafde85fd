"""Pricing under terms on whole duties, which the kernels cannot see.

Such a term only adds to a cost. So a duty's versions are tried in order of their other costs, until those
alone pass the best total, or until the effort allowed is spent. Where the best versions are all too bold for
the term, tamer ones are made from a part of the best.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Priced, columns_of
from crewplug.engine.kernels import EPSILON, Floats, Ints
from crewplug.engine.master.prices import Prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.completion_bounds import new_outlook
from crewplug.engine.pricing.k_best import NODE, Wanted, list_versions, steps_to
from crewplug.model.checker.cost import charge
from crewplug.model.checker.duty import walk
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.clock import Clock

_KEPT = 3  # columns for each duty
_QUICK_CALLS = 2  # of the terms, for each duty; versions that were met before are free
_THOROUGH_CALLS = 4000  # for all duties together
_MOST_CALLS = 500
_LISTED_PER_CALL = 4
_NODES_PER_VERSION = 24
_MOST_REMEMBERED = 200_000


class _Version(NamedTuple):
    reduced_cost: float
    cost: float
    steps: tuple[int, ...]


class WholeDuties:
    def __init__(self, instance: Instance, price_blindly: Callable[[Ints, Prices, Floats], Priced]) -> None:
        self._instance, self._price_blindly = instance, price_blindly
        self._random = np.random.default_rng(0)
        self._outlook = new_outlook(instance.network, instance.crews, 1)
        self._extras: dict[tuple[int, tuple[int, ...]], float] = {}

    def refine(
        self, duties: Ints, prices: Prices, cutoffs: Floats, seen: Priced, thorough: bool, clock: Clock | None
    ) -> Priced:
        """Complete what the kernels priced. A `thorough` search tries both roles, and lifts the bound."""
        found, calls = _versions(seen), _QUICK_CALLS
        if thorough:
            calls = min(max(_THOROUGH_CALLS // max(1, len(found)), calls), _MOST_CALLS)
        bound, kept = seen.bound.copy(), []
        for row, duty in enumerate(duties.tolist()):
            if duty not in found or (clock and clock.expired):
                continue
            versions = {self._total(duty, version) for version in found[duty]}
            best = min(cutoffs[row], min(versions).reduced_cost)
            if best > found[duty][0].reduced_cost + EPSILON:
                untried = self._look_further(duty, prices, best, calls, thorough, versions)
                if thorough:
                    bound[row] = max(bound[row], min(untried, best, min(versions).reduced_cost))
                if min(versions).reduced_cost >= cutoffs[row]:
                    versions.update(self._tame(duty, prices, found[duty][0]))
            kept += [(duty, version) for version in sorted(versions)[:_KEPT] if version[0] < cutoffs[row]]
        columns = columns_of((duty, version.cost, version.steps) for duty, version in kept)
        return Priced(columns, np.array([version.reduced_cost for _, version in kept], float), bound)

    def charge(self, columns: Columns) -> Columns:
        """The columns with these terms' costs, less those that the terms forbid."""
        versions = (
            (int(columns.duty[c]), _Version(0, columns.cost[c], tuple(columns.steps_of(c).tolist())))
            for c in range(columns.size)
        )
        totals = ((duty, self._total(duty, version)) for duty, version in versions)
        return columns_of((duty, total.cost, total.steps) for duty, total in totals if total.cost < math.inf)

    def _look_further(
        self, duty: int, prices: Prices, best: float, calls: int, both_roles: bool, versions: set[_Version]
    ) -> float:
        """Adds to `versions`, and returns a bound on those that it did not try."""
        instance, most = self._instance, calls * _LISTED_PER_CALL
        nodes, ends = np.empty(most * _NODES_PER_VERSION + 200, NODE), np.empty(most, np.int32)
        wanted = Wanted(np.array([duty], np.int32), np.array([best], float), both_roles, nodes, ends)
        count, untried = list_versions(instance.network, instance.crews, prices, self._outlook, wanted)
        for end in ends[:count].tolist():
            reduced_cost, steps = float(nodes["promise"][end]), tuple(steps_to(nodes, end))
            calls -= (duty, steps) not in self._extras
            if reduced_cost >= best or calls < 0:
                return reduced_cost
            version = self._total(duty, _Version(reduced_cost, reduced_cost + nodes["duals"][end], steps))
            if version.reduced_cost < best - EPSILON:
                versions.add(version)
            best = min(best, version.reduced_cost)
        return min(untried, best)

    def _tame(self, duty: int, prices: Prices, bold: _Version) -> list[_Version]:
        """Price again, with prizes only on the duty's own tasks and on a run of the bold version's others."""
        own = [task for task in self._instance.encode(self._instance.duties[duty].work) if task >= 0]
        others = [task for task in bold.steps if task >= 0 and task not in own]
        if len(others) < 2:
            return []
        length = self._random.integers(1, len(others))
        first = self._random.integers(len(others) - length + 1)
        prize, prized = np.minimum(prices.prize, 0), own + others[first : first + length]
        prize[prized] = prices.prize[prized]
        priced = self._price_blindly(
            np.array([duty], np.int32), prices._replace(prize=prize), np.full(1, np.inf)
        )
        versions = []
        for version in _versions(priced).get(duty, ()):
            covered = [task for task in version.steps if task >= 0 and prize[task] != prices.prize[task]]
            hidden = sum(prices.prize[task] - prize[task] for task in covered)
            versions.append(self._total(duty, version._replace(reduced_cost=version.reduced_cost - hidden)))
        return versions

    def _total(self, number: int, version: _Version) -> _Version:
        instance, key = self._instance, (number, version.steps)
        if key not in self._extras:
            if len(self._extras) >= _MOST_REMEMBERED:
                self._extras.clear()
            duty, terms = instance.duties[number], instance.whole_duty_terms
            work = instance.decode(duty, np.array(version.steps))
            timeline = walk(instance.problem, duty, work)
            is_banned = bool(find_bans(terms, timeline, work))
            self._extras[key] = math.inf if is_banned else sum(charge(terms, timeline, work).values())
        extra = self._extras[key]
        return _Version(version.reduced_cost + extra, version.cost + extra, version.steps)


def _versions(priced: Priced) -> dict[int, list[_Version]]:
    found: dict[int, list[_Version]] = {}
    for column, duty in enumerate(priced.columns.duty.tolist()):
        steps = tuple(priced.columns.steps_of(column).tolist())
        found.setdefault(duty, []).append(
            _Version(priced.reduced_cost[column], priced.columns.cost[column], steps)
        )
    return found
