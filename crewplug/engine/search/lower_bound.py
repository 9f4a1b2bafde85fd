"""The lower bound on the cost of every legal plan: the Lagrangian value, with every duty priced exactly.

Relax the cover, ride and cap rows of the master (`master/restricted_master.py`), as Huisman (2005, section
5.2) relaxes his cover rows. The problem then falls apart by duty, and its value is

    L = sum of the cover duals + cap dual * unchanged duties required + sum of each duty's least reduced cost

L is a true bound for these reasons:

- A legal plan has one column for each duty, and satisfies the relaxed rows. Its cost is therefore at least
  the first two terms plus its columns' reduced costs. This needs only that no cover dual exceeds its task's
  penalty, and that the ride and cap duals are not negative, since a legal plan drives no task twice. The
  duals need not be optimal.
- The rule exempts from the cap a duty that loses its ride. So each duty with a ride is taken off the number
  of unchanged duties required.
- No column has a reduced cost below its duty's least. That least is taken over *all* columns, and not just
  the master's: exact pricing returns a bound on it, even where it had to drop labels.
- The sum is rounded down for floating-point error. It is then rounded up to the granularity of costs, of
  which every plan's cost is a multiple.

One case needs care. The search charges a heavy penalty for a duty that breaks a rule, but a legal plan may
hold a breach that was forced on a driver, at no penalty. So there are two bounds: see `LowerBound`.
"""

import math

import numpy as np

from crewplug.engine.kernels import Flags
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import EXACT, Pricer, uniform_prices
from crewplug.engine.rounding import RELATIVE_ERROR, lower_sum
from crewplug.engine.search.column_generation import ColumnGeneration
from crewplug.model.checker.forced_breaches import can_always_ride
from crewplug.model.clock import Clock


class LowerBound:
    """The best lower bounds found so far.

    `value` holds for every legal plan, and is the one that is reported. It is None until one is proven.
    `penalised` holds for the search's own objective, with its penalties on breaches, and tells the search
    when to stop.
    """

    def __init__(self, instance: Instance, pricer: Pricer, clock: Clock) -> None:
        self._instance = instance
        self._may_be_forced = _may_be_forced(instance, pricer, clock)
        self.value: float | None = None
        self.penalised = 0.0

    def tighten(self, root: ColumnGeneration) -> None:
        """Compute the Lagrangian value at the root's present duals, and keep it if it is higher."""
        master = root.master
        assert master.fixed.size == 0
        # Pricing adds columns, which rebuilds the rows, so the duals' own part is taken first.
        dual_part = master.value(np.zeros(1))
        # The cap row counts every changed duty, but the rule exempts one that loses its ride. So the bound
        # assumes that every duty with a ride is exempt.
        dual_part -= master.duals.cap * len(self._instance.riders)
        least = root.price_all_exactly()
        if np.isneginf(least).any():  # the clock cut pricing short
            return
        self.penalised = max(self.penalised, self._round_up(lower_sum(np.append(least, dual_part))))
        # A duty with a forced breach covers nothing, and costs at least what is sunk.
        sunk = self._instance.duty_table.records["sunk_cost"][:-1]
        least = np.where(self._may_be_forced, np.minimum(least, sunk), least)
        self.value = max(self.value or 0.0, self._round_up(lower_sum(np.append(least, dual_part))))

    def raise_to(self, penalised: float) -> None:
        """Take a bound on the search's own objective. It holds for legal plans if no breach can be forced."""
        self.penalised = max(self.penalised, self._round_up(max(penalised, 0)))
        if not self._may_be_forced.any():
            self.value = max(self.value or 0.0, self.penalised)

    def _round_up(self, bound: float) -> float:
        """Round a bound up to the granularity of costs, after allowing for rounding errors."""
        instance = self._instance
        # A column's cost is worked out from duals, which can be as large as the search's penalties.
        largest = max(abs(bound), instance.breach_penalty, instance.idle_columns.cost.max(initial=0))
        granularity, noise = instance.cost_granularity, 1e-7 + RELATIVE_ERROR * largest
        if not granularity:
            return float(bound - noise)
        return (
            round(granularity * math.ceil((bound - noise) / granularity), 6) + 0.0
        )  # adding 0.0 turns -0.0 into 0.0


def _may_be_forced(instance: Instance, pricer: Pricer, clock: Clock) -> Flags:
    """Return whether each duty could have a forced breach in some legal plan. In doubt, the answer is yes.

    A breach is forced only if the rest of the plan leaves the duty no legal way to finish: see
    `model/checker/forced_breaches.py`. So a duty is safe if it has a finish that no other duty can spoil.
    That is to stop work now, or to do only tasks that it can drive if they are free and ride if they are not.
    """
    at_risk = ~instance.idle_is_legal & ~instance.has_lock
    if instance.has_hard_whole_duty_terms or (instance.duty_table.records["last_required"][:-1] >= 0).any():
        return at_risk
    if instance.network.may_gain_elsewhere and any(term.hard for term in instance.terms):
        return at_risk  # the checker may not see a finish that needs a driver with little time left
    # Under a cap, the checker does not ask a driver to resume an original task that an unchanged duty rides.
    # Such a task is closed: a finish that relies on it does not count.
    is_closed = np.zeros(len(instance.tasks), np.bool_)
    is_closed[instance.ride_needs.of_columns(instance.unchanged)] = instance.max_optional_changes is not None
    if can_always_ride(instance.problem, instance.terms):
        # A duty that is not disrupted can then stay unchanged, unless it rides or drives a closed task.
        owners, tasks_covered = instance.unchanged.covering()
        unsure = np.union1d(instance.riders, instance.unchanged.duty[owners[is_closed[tasks_covered]]])
        at_risk[np.setdiff1d(instance.unchanged.duty, unsure)] = False
    duties, tasks = np.flatnonzero(at_risk).astype(np.int32), len(instance.tasks)
    # Where another drives the task, this duty rides it instead, unless that is forbidden.
    prices = uniform_prices(
        instance, np.where(instance.is_exclusive | is_closed, -np.inf, 0), np.full(tasks, np.inf)
    )
    at_risk[pricer.price(duties, prices, np.full(len(duties), np.inf), EXACT, clock).columns.duty] = False
    return at_risk
