"""Restores feasibility: turns any choice of one column for each duty into a legal plan.

Each column is legal by itself, but a rounded plan may break the rules that link duties. One at a time, a duty
at fault is given its *best response*: its cheapest column while all other duties stay as they are. This
method is crewplug's own.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, join, replace_duties
from crewplug.engine.kernels import Floats
from crewplug.engine.master.changed_duty_cap import ChangeCounter
from crewplug.engine.network.instance import Instance
from crewplug.engine.parameters import SEARCH
from crewplug.engine.pricing.pricer import EXACT, Pricer, uniform_prices
from crewplug.model.checker.plan import review_duty
from crewplug.model.clock import Clock
from crewplug.model.fallback_plan import keep_what_can_be_kept, some_legal_work


def restore_feasibility(
    instance: Instance, pricer: Pricer, plan: Columns, clock: Clock | None = None
) -> Columns | None:
    """Return a plan near this one that obeys the rules which link duties.

    In it, no two duties share an exclusive task, every ride has a driver, and the cap on changed duties
    holds. A duty breaks a rule only if it has no legal column. The result is None if the responses cycle, or
    if they last well beyond the clock.
    """
    restoration, grace = _Restoration(instance, pricer, plan), Clock(SEARCH.restoring_seconds)
    while restoration.step():
        if restoration.is_cycling or (clock and clock.expired and grace.expired):
            return None
    return restoration.plan


def restore_feasibility_or_fall_back(instance: Instance, pricer: Pricer, plan: Columns) -> Columns:
    """Restore feasibility. If that fails, return the model's fallback plan, which needs no search."""
    if feasible := restore_feasibility(instance, pricer, plan):
        return feasible
    fallback = keep_what_can_be_kept(instance.problem, instance.terms)
    return replace_duties(instance.idle_columns, instance.legal_columns(fallback))


class _Restoration:
    """A plan on its way to feasibility, with the counts that stop the responses from cycling."""

    def __init__(self, instance: Instance, pricer: Pricer, plan: Columns) -> None:
        self._instance, self._pricer, self.plan = instance, pricer, plan
        self._lost_rides: Counter[int] = Counter()
        self._reversions: Counter[int] = Counter()

    @property
    def is_cycling(self) -> bool:
        return max(self._reversions.values(), default=0) > SEARCH.max_reversions

    def step(self) -> bool:
        """Correct one fault, and return whether there may be more."""
        instance = self._instance
        if len(sharing := _sharing_exclusive_tasks(instance, self.plan)):
            self._replan(int(sharing[0]))
        elif len(riders := _riding_without_driver(instance, self.plan)):
            duty = int(riders[0])
            # One response may take the driver from another duty's ride. A duty that keeps losing its rides
            # is barred from riding, so that this ends.
            self._lost_rides[duty] += 1
            self._replan(duty, may_ride=self._lost_rides[duty] <= SEARCH.max_lost_rides)
        elif instance.max_optional_changes is not None and (
            reverted := self._change_counter.revert_one_over_cap(self.plan)
        ):
            duty, self.plan = reverted
            self._reversions[duty] += 1
        else:
            # These duties cover nothing, so each response only adds cover, which may open a way for the next.
            breaching = duties_in_breach(instance, self.plan)
            for duty in breaching.tolist():
                self._replan(duty)
            return len(duties_in_breach(instance, self.plan)) < len(breaching)
        return True

    @cached_property
    def _change_counter(self) -> ChangeCounter:
        return ChangeCounter(self._instance)

    def _replan(self, duty: int, may_ride: bool = True) -> None:
        # A driver who takes a task back makes its rider count towards the cap. Reverting that rider
        # can take the driver's way to the task away again, so after one such round the task stays given up.
        closed = []
        if max(self._reversions.values(), default=0) > 1:
            closed = [
                task
                for driver, task in self._change_counter.tasks_left_to_others(self.plan)
                if driver == duty
            ]
        self.plan = best_response(self._instance, self._pricer, self.plan, duty, may_ride, closed)


def remaining_work(instance: Instance) -> Columns:
    """Return what is left of each disrupted duty's work as a column, where that is legal."""
    problem, terms = instance.problem, instance.terms
    reviews = (
        (number, duty, review_duty(problem, terms, duty, duty.work))
        for number, duty in enumerate(instance.duties)
        if duty.disrupted
    )
    return columns_of(
        (number, sum(review.charges.values()), instance.encode(duty.work))
        for number, duty, review in reviews
        if not review.breaches
    )


def duties_in_breach(instance: Instance, plan: Columns) -> Index:
    """Return the duties that are idle in the plan, although that breaks a rule."""
    return np.flatnonzero((plan.key == instance.idle_columns.key) & ~instance.idle_is_legal)


def duties_breaking_locks(instance: Instance, plan: Columns) -> Index:
    breaching = duties_in_breach(instance, plan)
    return np.extract(instance.has_lock[breaching], breaching)


def best_response(
    instance: Instance,
    pricer: Pricer,
    plan: Columns,
    duty: int,
    may_ride: bool = True,
    closed: Sequence[int] = (),
) -> Columns:
    """Return the plan with one duty's cheapest column put in, while all others stay as they are.

    The duty covers no task in `closed`. It breaks a rule only if it has no other column.
    """
    covers = instance.covers(plan)
    own = plan.steps_of(duty)
    covers[own[own >= 0]] -= 1
    reward, ridden = instance.penalty.copy(), instance.ride_needs.of_columns(plan)
    reward[ridden] += instance.breach_penalty * np.isin(ridden, own)
    cover_dual = np.where(covers > 0, -instance.surplus_cost, reward)
    cover_dual[(covers > 0) & instance.is_exclusive] = -np.inf
    cover_dual[list(closed)] = -np.inf
    ride_cost = np.where(instance.ride_needs.met(covers > 0) & may_ride, 0, np.inf)
    prices = uniform_prices(instance, cover_dual, ride_cost)
    priced = pricer.price(np.array([duty], np.int32), prices, np.array([np.inf]), EXACT).columns
    if instance.has_hard_whole_duty_terms and not (priced.size or instance.idle_is_legal[duty]):
        priced = _legal_work_from_checker(instance, duty, np.flatnonzero(covers).tolist(), closed)
    options = join(
        instance.permanent_columns.take(np.flatnonzero(instance.permanent_columns.duty == duty)), priced
    )
    costs = _reduced_costs(options, cover_dual, ride_cost)
    if instance.must_keep_work[duty]:  # if another duty is in its way, that one will have to move
        costs[0] = min(costs[0], np.finfo(float).max)
    if not instance.idle_is_legal[duty]:
        costs[options.key == instance.idle_columns.key[duty]] = np.finfo(float).max  # the last resort
    return replace_duties(plan, options.take(np.array([costs.argmin()])))


def _legal_work_from_checker(
    instance: Instance, number: int, covered: Sequence[int], closed: Sequence[int]
) -> Columns:
    """Ask the checker for a legal column, where hard terms on whole duties have left pricing with none.

    The checker excuses no breach of a duty for which it knows legal work, so the search must know of that
    too.
    """
    problem, terms, duty = instance.problem, instance.terms, instance.duties[number]
    if not (problem.past(duty.work) or instance.has_lock[number]):
        return columns_of([])
    driven, given_up = ({instance.tasks[task] for task in tasks} for tasks in (covered, closed))
    work = some_legal_work(problem, terms, duty, driven, given_up)
    if work is None:
        return columns_of([])
    cost = sum(review_duty(problem, terms, duty, work).charges.values())
    return columns_of([(number, cost, instance.encode(work))])


def _reduced_costs(columns: Columns, cover_dual: Floats, ride_cost: Floats) -> Floats:
    steps = columns.steps
    tasks = np.where(steps < 0, ~steps, steps)
    return columns.cost + np.bincount(
        columns.owners(), np.where(steps < 0, ride_cost[tasks], -cover_dual[tasks]), columns.size
    )


def _sharing_exclusive_tasks(instance: Instance, plan: Columns) -> Index:
    """Return the changed duties that share a task which only one duty may cover."""
    shared = instance.is_exclusive & (instance.covers(plan) > 1)
    duties = plan.owners()[plan.steps >= 0][shared[plan.steps[plan.steps >= 0]]]
    return np.extract(~instance.is_unchanged(plan)[duties], duties)


def _riding_without_driver(instance: Instance, plan: Columns) -> Index:
    """Return the duties that ride a task whose train lacks some of its crew."""
    undriven = ~instance.ride_needs.met(instance.covers(plan) > 0)[plan.rides()]
    return np.extract(undriven, plan.owners()[plan.steps < 0])
