"""Column generation: improve a master's duals and price against them, by turns."""

from dataclasses import dataclass

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import EPSILON, Floats
from crewplug.engine.master.restricted_master import Master
from crewplug.engine.pricing.pricer import EXACT, QUICK, Pricer
from crewplug.model.clock import Clock

_FASTEST = 100
_TRUSTED_ERROR = 0.1  # what pricing may take off the master's value before the pace drops
_TOLERANCE = 2e-4
_CALM_ROUNDS = 4
_FEW_DUTIES = 64
_SHARE_PRICED = 0.25
_LONGEST_REST = 6
_COLUMNS_KEPT = 15  # for each duty


@dataclass(frozen=True)
class Tools:
    pricer: Pricer
    clock: Clock
    random: np.random.Generator
    column_age: int | None = None


class Generation:
    """`pace` scales the duals' steps. It rises while they gain and pricing agrees, and falls when not."""

    def __init__(self, master: Master, tools: Tools, pace: float = 1) -> None:
        self.master, self.tools, self.pace = master, tools, pace
        duties = len(master.instance.duties)
        self._rest = np.zeros(duties, np.int64)  # rounds until a duty is priced again
        self._misses = np.zeros(duties, np.int64)
        self._shortfall = np.zeros(duties)  # by how much its last pricing beat the columns at hand
        self._ambition = 0.0  # by how much a new column must beat those at hand
        self._calm = 0
        self._idle_rounds: dict[int, int] = {}
        self.estimate = -np.inf
        """The master's value less what pricing last took off it. It guides the search but proves nothing."""

    @property
    def settled(self) -> bool:
        return self._calm >= _CALM_ROUNDS

    def unsettle(self) -> None:
        self._calm, self.estimate = 0, -np.inf

    def round(self) -> None:
        master = self.master
        master.climb(self.pace, int(self.tools.random.integers(2**62)))
        reduced, least = master.reduced_costs()
        value = master.value(least)
        due = self._due()
        self._price(due, reduced, least, QUICK, self._ambition)
        # Far from the optimum, most of pricing's labels would go to gains that the next step undoes.
        self._ambition = self._shortfall[master.duties[due]].sum() / max(1, len(due))
        error = self._shortfall[master.duties].sum()
        tolerance = _TOLERANCE * (abs(float(master.share @ master.matrix.cost)) + master.instance.unit)
        gain, self.estimate = value - error - self.estimate, value - error
        if error > _TRUSTED_ERROR * (abs(value - master.fixed_cost) + master.instance.unit):
            self.pace, self._calm = max(1, self.pace / 1.5), 0
        elif gain > tolerance:
            self.pace, self._calm = min(self.pace * 1.25, _FASTEST), 0
        else:
            self.pace = max(1, self.pace / 1.25)
            self._calm = self._calm + 1 if error <= tolerance and gain >= -tolerance else 0

    def prove(self) -> Floats:
        """Price every duty exactly. Returns a bound on each duty's least reduced cost at the duals."""
        reduced, least = self.master.reduced_costs()
        return self._price(np.arange(len(least)), reduced, least, EXACT, ambition=0)

    def _due(self) -> Index:
        """A few duties a round, so that they do not all chase the same tasks. Fruitless ones rest longer."""
        duties = self.master.duties
        self._rest[duties] -= 1
        rest = self._rest[duties]
        count = min(max(_FEW_DUTIES, int(_SHARE_PRICED * len(duties))), int((rest <= 0).sum()))
        return np.lexsort((self.tools.random.random(len(rest)), rest))[:count]

    def _price(self, chosen: Index, reduced: Floats, least: Floats, width: int, ambition: float) -> Floats:
        master, duties = self.master, self.master.duties[chosen]
        priced = self.tools.pricer.price(
            duties,
            master.prices(),
            least[chosen] - ambition - EPSILON,
            width,
            self.tools.clock,
            for_proof=width == EXACT,
        )
        self._shortfall[duties] = 0
        beaten = least[np.searchsorted(master.duties, priced.columns.duty)]
        np.maximum.at(self._shortfall, priced.columns.duty, beaten - priced.reduced_cost)
        self._misses[duties] = np.where(self._shortfall[duties] > 0, 0, self._misses[duties] + 1)
        self._rest[duties] = np.minimum(1 + self._misses[duties], _LONGEST_REST)
        if priced.columns.size:
            master.add(priced.columns, self._stale(reduced, least))
        return priced.bound

    def _stale(self, reduced: Floats, least: Floats) -> Index:
        master, age = self.master, self.tools.column_age
        if age is None:
            return master.stale(reduced, least, _COLUMNS_KEPT)
        # Ageing (van Dockum, section 7.2.2): a column goes once it has had no share for that many rounds.
        known, keys = self._idle_rounds, master.columns.key.tolist()
        idle = np.where(master.is_needed(), 0, np.array([known.get(key, 0) for key in keys]) + 1)
        self._idle_rounds = {
            key: rounds for key, rounds in zip(keys, idle.tolist(), strict=True) if 0 < rounds <= age
        }
        return np.flatnonzero(idle > age)
