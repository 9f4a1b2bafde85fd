"""Huisman's method: column generation on Lagrangian multipliers, then a covering heuristic."""

from dataclasses import dataclass

import numpy as np

from crewplug.engine.columns import Columns, Index, join
from crewplug.engine.kernels import EPSILON
from crewplug.engine.master.restricted_master import Master
from crewplug.engine.master.subgradient import Box, cover_greedily, optimise, update_multipliers
from crewplug.engine.methods.look_alikes import LookAlikes
from crewplug.engine.pricing.pool import Pool
from crewplug.engine.pricing.pricer import EXACT, QUICK
from crewplug.engine.search.repair_search import Search
from crewplug.model.job import Job, Solution

# Shares of the instance's unit and of a multiplier's height: its first step, and its most growth in one go.
_STEP = (0.05, 0.02)
_REACH = (0.5, 0.3)
_ITERATIONS_PER_CALL = 1000  # compiled code does not see the clock
_BATCH = 64  # duties priced at a time
_POOL_COLUMNS_PER_DUTY = 5
_COLUMNS_KEPT = 20  # for each duty
_SHARE_FIXED = 0.1
_ROUNDS_AFTER_FIXING = 3


def solve_by_lagrangian_relaxation(
    job: Job,
    *,
    look_alikes: int,
    subgradient_iterations: int,
    pool_columns: int,
    new_columns: int,
    gap: float,
    max_iterations: int,
    patience: int,
) -> Solution:
    with _Lagrangian(job) as search:
        effort = _Effort(look_alikes, subgradient_iterations, pool_columns, new_columns, gap, max_iterations)
        return search.solution(search.run(effort, patience))


@dataclass(frozen=True)
class _Effort:
    look_alikes: int
    subgradient_iterations: int
    pool_columns: int
    new_columns: int
    gap: float
    max_iterations: int


class _Lagrangian(Search):
    def run(self, effort: _Effort, patience: int) -> str:
        if not self.finished:
            self._effort = effort
            self._generate(self._look_alike_pool())
            self._bound.tighten(self._root)
            self._report("bound")
        fruitless = 0
        while not self.finished and fruitless < patience:
            before = self.cost
            self._cover(self._root.master.copy())
            self.improve_all()
            fruitless = 0 if self.cost < before else fruitless + 1
        return self.stop_reason

    def _look_alike_pool(self) -> Pool:
        """Step 1."""
        instance, pool = self._instance, Pool(self.duties, _POOL_COLUMNS_PER_DUTY)
        look_alikes = LookAlikes(instance, self._effort.look_alikes)
        for number, duty in enumerate(instance.duties):
            if duty.disrupted and not self._job.clock.expired:
                pool.add(number, self._tools.pricer.with_whole_duty_terms(look_alikes.of(number)))
        return pool

    def _generate(self, pool: Pool) -> None:
        """Steps 2 to 4, for at most half of the time."""
        master, clock, effort = self._root.master, self._job.clock, self._effort
        until, before = clock.remaining / 2, -np.inf
        for _ in range(effort.max_iterations):
            value = self._optimise(master)
            while self._select(master, pool) > self._instance.unit / 2 and clock.remaining > until:
                value = self._optimise(master)
            enough = effort.gap * (abs(value) + self._instance.unit)
            # The multipliers grow by steps, so the value must have stopped rising too.
            has_settled = max(self._price(master, QUICK), value - before) <= enough
            self._report("pricing")
            if clock.remaining <= until or (has_settled and self._price(master, EXACT) <= enough):
                break
            before = value

    def _optimise(self, master: Master) -> float:
        """Step 2."""
        dual, height, unit = master.dual.copy(), master.heights(), self._instance.unit
        ceiling = np.minimum(master.upper, dual + _REACH[0] * unit + _REACH[1] * height)
        box = Box(master.lower, ceiling, _STEP[0] * unit + _STEP[1] * height)
        iterations = self._effort.subgradient_iterations
        for done in range(0, iterations, _ITERATIONS_PER_CALL):
            optimise(master.matrix, box, dual, master.share, min(iterations - done, _ITERATIONS_PER_CALL))
            if self._job.clock.expired:
                break
        update_multipliers(master.matrix, master.lower, dual, self._instance.breach_penalty)
        master.set_duals(dual)
        master.price_changes(pace=4)
        return master.value(master.reduced_costs()[1])

    def _select(self, master: Master, pool: Pool) -> float:
        """Step 3. Returns by how much the pool's columns beat those at hand."""
        least = master.reduced_costs()[1]
        priced = pool.price(master.duties, master.prices(), least - EPSILON)
        gain = least[np.searchsorted(master.duties, priced.columns.duty)] - priced.reduced_cost
        master.add(priced.columns.take(np.argsort(-gain, kind="stable")[: self._effort.pool_columns]))
        return float((least - priced.bound).sum())

    def _price(self, master: Master, width: int) -> float:
        """Step 4: standbys, then the others in random order until there are enough new columns.

        Returns the potential improvement, estimated from the duties that were priced.
        """
        instance, (reduced, least), prices = self._instance, master.reduced_costs(), master.prices()
        is_regular = np.array([not instance.duties[duty].standby for duty in master.duties.tolist()])
        order = np.lexsort((self._tools.random.random(len(least)), is_regular))
        found: list[Columns] = []
        gain, done = 0.0, 0
        while done < len(order) and (
            not is_regular[order[done]] or sum(c.size for c in found) < self._effort.new_columns
        ):
            batch = order[done : done + _BATCH]
            priced = self._tools.pricer.price(
                master.duties[batch], prices, least[batch] - EPSILON, width, self._job.clock
            )
            found.append(priced.columns)
            gain, done = gain + float((least[batch] - priced.bound).sum()), done + len(batch)
        master.add(join(*found), master.stale(reduced, least, _COLUMNS_KEPT))
        return gain * len(order) / done

    def _cover(self, master: Master) -> None:
        """Step 5, after Caprara, Fischetti and Toth: cover greedily, fix the surest columns, and repeat."""
        instance, random = self._instance, self._tools.random
        while not self.finished:
            self._optimise(master)
            surest = np.maximum.reduceat(master.share, master.matrix.first_column[:-1])
            order = np.argsort(-surest * random.uniform(0.9, 1, len(surest)))
            chosen = cover_greedily(master.matrix, master.dual, order, master.share * instance.unit)
            self._settle_and_offer(master.complete(chosen), "covering")
            changed: Index = chosen[order][~instance.is_unchanged(master.columns)[chosen[order]]]
            fixed = changed[: max(1, int(_SHARE_FIXED * len(changed)))]
            if not len(fixed) or len(fixed) == len(chosen):
                return
            master.fix(master.columns.take(fixed))
            for _ in range(_ROUNDS_AFTER_FIXING):
                self._optimise(master)
                self._price(master, QUICK)
