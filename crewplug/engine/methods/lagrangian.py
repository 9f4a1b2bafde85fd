"""Huisman's method (2005, section 5): column generation on Lagrangian multipliers, then covering.

It returns a legal plan and a Lagrangian lower bound.

The steps are numbered as in the paper's Figure 2. docs/developers/lagrangian.md lists where they differ.
"""

from dataclasses import dataclass

import numpy as np

from crewplug.engine.columns import Columns, Index, join
from crewplug.engine.kernels import EPSILON
from crewplug.engine.master.restricted_master import RestrictedMaster
from crewplug.engine.master.subgradient import (
    MultiplierLimits,
    cover_greedily,
    optimise_multipliers,
    update_multipliers,
)
from crewplug.engine.methods.look_alikes import LookAlikes
from crewplug.engine.parameters import METHODS
from crewplug.engine.pricing.pool import ColumnPool
from crewplug.engine.pricing.pricer import EXACT, QUICK
from crewplug.engine.search.repair_search import Search
from crewplug.model.job import Job, Solution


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
    """Repair a schedule by Huisman's method, and prove a bound.

    - `look_alikes` is the most look-alike columns in the pool for each disrupted duty.
    - `subgradient_iterations` are taken each time that multipliers are computed.
    - `pool_columns` is the most columns that one selection takes from the pool.
    - `new_columns` is the number of columns after which a round of pricing ends.
    - Column generation ends once it could gain less than the fraction `gap`, or after `max_iterations`
      rounds.
    - The search ends after `patience` runs of the covering heuristic in a row gain nothing.
    """
    with _Lagrangian(job) as search:
        options = _Options(
            look_alikes, subgradient_iterations, pool_columns, new_columns, gap, max_iterations
        )
        return search.solution(search.run(options, patience))


@dataclass(frozen=True)
class _Options:
    """The options of `solve_by_lagrangian_relaxation` that steer column generation, as it describes them."""

    look_alikes: int
    subgradient_iterations: int
    pool_columns: int
    new_columns: int
    gap: float
    max_iterations: int


class _Lagrangian(Search):
    def run(self, options: _Options, patience: int) -> str:
        """Take all steps, and return the stop reason."""
        if not self.finished:
            self._options = options
            self._generate_columns(self._look_alike_pool())
            self._bound.tighten(self._root)
            self._report("bound")
        runs_without_gain = 0
        while not self.finished and runs_without_gain < patience:
            before = self.cost
            self._cover(self._root.master.copy())
            self.improve_all()
            runs_without_gain = 0 if self.cost < before else runs_without_gain + 1
        return self.stop_reason

    def _look_alike_pool(self) -> ColumnPool:
        """Step 1 (section 5.1): fill a pool with the look-alikes of each disrupted duty."""
        instance, pool = self._instance, ColumnPool(self.duties, METHODS.lagrangian_pool_columns_per_duty)
        look_alikes = LookAlikes(instance, self._options.look_alikes)
        for number, duty in enumerate(instance.duties):
            if duty.disrupted and not self._job.clock.expired:
                pool.add(number, self._context.pricer.with_whole_duty_terms(look_alikes.of(number)))
        return pool

    def _generate_columns(self, pool: ColumnPool) -> None:
        """Repeat steps 2 to 4 until they gain too little, or their part of the time is spent."""
        master, clock, options = self._root.master, self._job.clock, self._options
        until, before = clock.remaining * (1 - METHODS.lagrangian_generation_time), -np.inf
        min_pool_gain = METHODS.lagrangian_min_pool_gain_in_units * self._instance.unit
        for _ in range(options.max_iterations):
            value = self._compute_multipliers(master)
            while self._select_from_pool(master, pool) > min_pool_gain and clock.remaining > until:
                value = self._compute_multipliers(master)
            enough = options.gap * (abs(value) + self._instance.unit)
            # The multipliers grow by steps, so the value must have stopped rising too.
            has_converged = max(self._price(master, QUICK), value - before) <= enough
            self._report("pricing")
            if clock.remaining <= until or (has_converged and self._price(master, EXACT) <= enough):
                break
            before = value

    def _compute_multipliers(self, master: RestrictedMaster) -> float:
        """Step 2 (section 5.2): optimise and update the multipliers, and return the master's value."""
        dual, scale, unit = master.dual.copy(), master.dual_scales(), self._instance.unit
        ceiling = (
            dual + METHODS.lagrangian_max_rise_in_units * unit + METHODS.lagrangian_max_rise_of_scale * scale
        )
        step = METHODS.lagrangian_step_in_units * unit + METHODS.lagrangian_step_of_scale * scale
        limits = MultiplierLimits(master.lower, np.minimum(master.upper, ceiling), step)
        iterations = self._options.subgradient_iterations
        for done in range(0, iterations, METHODS.lagrangian_iterations_per_call):
            count = min(iterations - done, METHODS.lagrangian_iterations_per_call)
            optimise_multipliers(master.matrix, limits, dual, master.primal, count)
            if self._job.clock.expired:
                break
        update_multipliers(master.matrix, master.lower, dual, self._instance.breach_penalty)
        master.set_duals(dual)
        master.update_cap_dual(METHODS.lagrangian_cap_step_size)
        return master.value(master.reduced_costs()[1])

    def _select_from_pool(self, master: RestrictedMaster, pool: ColumnPool) -> float:
        """Step 3 (section 5.3): add the pool's best columns, and return how much they could gain."""
        least = master.reduced_costs()[1]
        priced = pool.price(master.duties, master.prices(), least - EPSILON)
        gain = least[np.searchsorted(master.duties, priced.columns.duty)] - priced.reduced_cost
        master.add(priced.columns.take(np.argsort(-gain, kind="stable")[: self._options.pool_columns]))
        return float((least - priced.bound).sum())

    def _price(self, master: RestrictedMaster, beam_width: int) -> float:
        """Step 4 (section 5.4): price the standbys, and then others at random until there are enough columns.

        Return by how much all duties could improve the master, as estimated from those that were priced.
        """
        instance, (reduced, least), prices = self._instance, master.reduced_costs(), master.prices()
        is_regular = np.array([not instance.duties[duty].standby for duty in master.duties.tolist()])
        order = np.lexsort((self._context.random.random(len(least)), is_regular))
        found: list[Columns] = []
        gain, done = 0.0, 0
        while done < len(order):
            if is_regular[order[done]] and sum(part.size for part in found) >= self._options.new_columns:
                break
            batch = order[done : done + METHODS.lagrangian_duties_per_batch]
            priced = self._context.pricer.price(
                master.duties[batch], prices, least[batch] - EPSILON, beam_width, self._job.clock
            )
            found.append(priced.columns)
            gain, done = gain + float((least[batch] - priced.bound).sum()), done + len(batch)
        master.add(
            join(*found), master.columns_to_drop(reduced, least, METHODS.lagrangian_columns_kept_per_duty)
        )
        return gain * len(order) / done

    def _cover(self, master: RestrictedMaster) -> None:
        """Step 5 (section 5.5): cover greedily, fix the columns with the highest primal values, and repeat.

        The paper uses the heuristic of the package Turni, which it says is based on Caprara, Fischetti and
        Toth (1999). This one is crewplug's own, along those lines.
        """
        instance, random = self._instance, self._context.random
        while not self.finished:
            self._compute_multipliers(master)
            highest_primal = np.maximum.reduceat(master.primal, master.matrix.first_column[:-1])
            noise = random.uniform(METHODS.lagrangian_min_noise_factor, 1, len(highest_primal))
            order = np.argsort(-highest_primal * noise)
            chosen = cover_greedily(master.matrix, master.dual, order, master.primal * instance.unit)
            self._restore_and_offer(master.complete(chosen), "covering")
            changed: Index = chosen[order][~instance.is_unchanged(master.columns)[chosen[order]]]
            fixed = changed[: max(1, int(METHODS.lagrangian_fraction_fixed * len(changed)))]
            if not len(fixed) or len(fixed) == len(chosen):
                return
            master.fix(master.columns.take(fixed))
            for _ in range(METHODS.lagrangian_rounds_after_fixing):
                self._compute_multipliers(master)
                self._price(master, QUICK)
