"""Column generation: update the master's duals, price against them, add the columns found, and repeat.

The loop is that of Huisman (2005, section 5) and van Dockum (2018, section 5.1). Here a round does not solve
the master to optimality, and prices only some of the duties. That, and the control of the step size, are
crewplug's own.
"""

from dataclasses import dataclass

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import EPSILON, Floats
from crewplug.engine.master.restricted_master import RestrictedMaster
from crewplug.engine.parameters import MASTER
from crewplug.engine.pricing.pricer import EXACT, QUICK, Pricer
from crewplug.model.clock import Clock


@dataclass(frozen=True)
class SearchContext:
    """What all steps of one search share."""

    pricer: Pricer  # for the search's instance
    clock: Clock  # the time limit
    random: np.random.Generator  # the one source of the search's random choices, seeded by the job
    # drop a column once it has been unused for this many rounds; None drops by reduced cost
    column_age: int | None = None


class ColumnGeneration:
    """Column generation on one restricted master, a round at a time.

    `step_size` scales the dual updates. It rises while the estimate improves. It falls when the estimate
    stalls, and when pricing finds large gains, which means that the duals have run ahead of the columns.
    """

    def __init__(self, master: RestrictedMaster, context: SearchContext, step_size: float = 1) -> None:
        self.master, self.context, self.step_size = master, context, step_size
        duties = len(master.instance.duties)
        self._due_in = np.zeros(duties, np.int64)  # by duty: the rounds until it is priced again
        self._misses = np.zeros(duties, np.int64)  # by duty: its pricings in a row that found nothing
        self._gain = np.zeros(duties)  # by duty: how far its last pricing beat the master's columns
        self._least_gain = 0.0  # how far a new column must beat the master's columns
        self._stable_rounds = 0
        self._unused_rounds: dict[int, int] = {}  # by key: for how long a column has had no primal value
        self.estimate = -np.inf
        """The master's value less the gains that pricing last found. It guides, but is no bound."""

    @property
    def has_converged(self) -> bool:
        return self._stable_rounds >= MASTER.stable_rounds

    def restart(self) -> None:
        """Forget that the rounds had converged, as is needed after the master has changed."""
        self._stable_rounds, self.estimate = 0, -np.inf

    def round(self) -> None:
        """Update the duals once, and price the duties that are due with quick pricing."""
        master = self.master
        master.update_duals(self.step_size, int(self.context.random.integers(2**62)))
        reduced, least = master.reduced_costs()
        value = master.value(least)
        due = self._duties_due()
        self._price(due, reduced, least, QUICK, self._least_gain)
        # The next round asks for this round's mean gain. Far from the optimum, most labels would otherwise
        # be spent on small gains that the next dual update undoes.
        self._least_gain = self._gain[master.duties[due]].sum() / max(1, len(due))
        self._adapt_step_size(value, pricing_gap=self._gain[master.duties].sum())

    def _adapt_step_size(self, value: float, pricing_gap: float) -> None:
        """Update the estimate, the step size and the count of stable rounds after a round."""
        master, unit = self.master, self.master.instance.unit
        tolerance = MASTER.tolerance * (abs(float(master.primal @ master.matrix.cost)) + unit)
        rise = value - pricing_gap - self.estimate
        self.estimate = value - pricing_gap
        if pricing_gap > MASTER.max_pricing_gap * (abs(value - master.fixed_cost) + unit):
            self.step_size = max(1, self.step_size / MASTER.step_cut)
            self._stable_rounds = 0
        elif rise > tolerance:
            self.step_size = min(self.step_size * MASTER.step_factor, MASTER.max_step_size)
            self._stable_rounds = 0
        else:
            self.step_size = max(1, self.step_size / MASTER.step_factor)
            is_stable = pricing_gap <= tolerance and rise >= -tolerance
            self._stable_rounds = self._stable_rounds + 1 if is_stable else 0

    def price_all_exactly(self) -> Floats:
        """Price every free duty exactly, and return a lower bound on the reduced costs of all its columns."""
        reduced, least = self.master.reduced_costs()
        return self._price(np.arange(len(least)), reduced, least, EXACT, least_gain=0)

    def _duties_due(self) -> Index:
        """Return the positions in the master of the duties to price in this round, the most overdue first."""
        duties = self.master.duties
        self._due_in[duties] -= 1
        due_in = self._due_in[duties]
        quota = max(MASTER.min_priced, int(MASTER.fraction_priced * len(duties)))
        count = min(quota, int((due_in <= 0).sum()))
        return np.lexsort((self.context.random.random(len(due_in)), due_in))[:count]

    def _price(
        self, chosen: Index, reduced: Floats, least: Floats, beam_width: int, least_gain: float
    ) -> Floats:
        """Price the chosen duties, add their columns to the master, and return pricing's bound for each.

        Each time in a row that pricing finds nothing for a duty, the duty waits one round longer for its next
        turn.
        """
        master, duties = self.master, self.master.duties[chosen]
        priced = self.context.pricer.price(
            duties,
            master.prices(),
            least[chosen] - least_gain - EPSILON,
            beam_width,
            self.context.clock,
            for_proof=beam_width == EXACT,
        )
        self._gain[duties] = 0
        least_before = least[np.searchsorted(master.duties, priced.columns.duty)]
        np.maximum.at(self._gain, priced.columns.duty, least_before - priced.reduced_cost)
        self._misses[duties] = np.where(self._gain[duties] > 0, 0, self._misses[duties] + 1)
        self._due_in[duties] = np.minimum(1 + self._misses[duties], MASTER.max_pricing_interval)
        if priced.columns.size:
            master.add(priced.columns, self._columns_to_drop(reduced, least))
        return priced.bound

    def _columns_to_drop(self, reduced: Floats, least: Floats) -> Index:
        master, age = self.master, self.context.column_age
        if age is None:
            return master.columns_to_drop(reduced, least, MASTER.columns_kept_per_duty)
        # Ageing (van Dockum 2018, section 7.2.2): drop a column that has been unused for that many rounds.
        known, keys = self._unused_rounds, master.columns.key.tolist()
        unused = np.where(master.is_needed(), 0, np.array([known.get(key, 0) for key in keys]) + 1)
        self._unused_rounds = {
            key: rounds for key, rounds in zip(keys, unused.tolist(), strict=True) if 0 < rounds <= age
        }
        return np.flatnonzero(unused > age)
