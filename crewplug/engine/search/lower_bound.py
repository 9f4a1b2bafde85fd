"""The lower bound: the Lagrangian value of the whole problem, with every duty priced."""

import math

import numpy as np

from crewplug.engine.kernels import Flags
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import EXACT, Pricer, plain_prices
from crewplug.engine.rounding import lower_sum
from crewplug.engine.search.column_generation import Generation
from crewplug.model.checker.forced_breaches import can_always_ride
from crewplug.model.clock import Clock

_ROUNDING = 2e-14  # of a sum of floats, as a share of its parts' sizes


class Bound:
    """`value` holds for every legal plan. `searched` also counts the search's penalty on forced breaches."""

    def __init__(self, instance: Instance, pricer: Pricer, clock: Clock) -> None:
        self._instance = instance
        self._may_be_forced = _may_be_forced(instance, pricer, clock)
        self.value: float | None = None
        self.searched = 0.0

    def tighten(self, root: Generation) -> None:
        master = root.master
        assert master.fixed.size == 0
        # Pricing adds columns, which rebuilds the rows, so the duals' own part is taken first.
        duals_alone = master.value(np.zeros(1))
        # The master counts every changed duty against the cap, but one that loses its ride is let off.
        duals_alone -= master.duals.change * len(self._instance.riders)
        least = root.prove()
        if np.isneginf(least).any():  # the clock cut pricing short
            return
        self.searched = max(self.searched, self._round_up(lower_sum(np.append(least, duals_alone))))
        # A duty with a forced breach covers nothing, and costs at least what is sunk.
        sunk = self._instance.crews.records["sunk_cost"][:-1]
        least = np.where(self._may_be_forced, np.minimum(least, sunk), least)
        self.value = max(self.value or 0.0, self._round_up(lower_sum(np.append(least, duals_alone))))

    def raise_to(self, searched: float) -> None:
        """Take a bound on the search's own measure. It is one on legal plans if none has a forced breach."""
        self.searched = max(self.searched, self._round_up(max(searched, 0)))
        if not self._may_be_forced.any():
            self.value = max(self.value or 0.0, self.searched)

    def _round_up(self, bound: float) -> float:
        instance = self._instance
        # A column's cost is worked out from duals, which can be as large as the search's penalties.
        largest = max(abs(bound), instance.breach_penalty, instance.stops.cost.max(initial=0))
        grain, noise = instance.grain, 1e-7 + _ROUNDING * largest
        return round(grain * math.ceil((bound - noise) / grain), 6) + 0.0 if grain else float(bound - noise)


def _may_be_forced(instance: Instance, pricer: Pricer, clock: Clock) -> Flags:
    """A duty that can finish legally without riding can do so whatever the others do."""
    at_risk = ~instance.stop_is_legal & ~instance.has_lock
    if instance.has_hidden_rules or (instance.crews.records["last_required"][:-1] >= 0).any():
        return at_risk
    if instance.network.gains_elsewhere and any(term.hard for term in instance.terms):
        return at_risk  # the checker may not see a finish that takes tired crew
    # Under a cap, a driver need not take back a task that an unchanged duty rides.
    is_closed = np.zeros(len(instance.tasks), np.bool_)
    is_closed[instance.needs.of_columns(instance.unchanged)] = instance.room is not None
    if can_always_ride(instance.problem, instance.terms):
        owners, tasks_covered = instance.unchanged.covering()
        unsure = np.union1d(instance.riders, instance.unchanged.duty[owners[is_closed[tasks_covered]]])
        at_risk[np.setdiff1d(instance.unchanged.duty, unsure)] = False
    duties, tasks = np.flatnonzero(at_risk).astype(np.int32), len(instance.tasks)
    # Where another drives the task, this duty rides it instead, unless that is forbidden.
    prices = plain_prices(
        instance, np.where(instance.exclusive | is_closed, -np.inf, 0), np.full(tasks, np.inf)
    )
    at_risk[pricer.price(duties, prices, np.full(len(duties), np.inf), EXACT, clock).columns.duty] = False
    return at_risk
