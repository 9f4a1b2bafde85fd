"""Making any choice of columns a legal plan, by letting duties respond to it one at a time."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, join, replace_duties
from crewplug.engine.kernels import Floats
from crewplug.engine.master.changed_duty_cap import Changes
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import EXACT, Pricer, plain_prices
from crewplug.model.checker.plan import review_duty
from crewplug.model.clock import Clock
from crewplug.model.fallback_plan import keep_what_can_be_kept, some_legal_work

_SECONDS_AFTER_LIMIT = 0.3
_MOST_UNDOINGS = 5  # of one duty


def settle(instance: Instance, pricer: Pricer, plan: Columns, clock: Clock | None = None) -> Columns | None:
    """Afterwards no one rides a task that has no driver, and a duty breaks a rule only if it must.

    None if the duties go round in circles, or if it lasts well beyond the clock.
    """
    settling, grace = _Settling(instance, pricer, plan), Clock(_SECONDS_AFTER_LIMIT)
    while settling.step():
        if settling.is_circling or (clock and clock.expired and grace.expired):
            return None
    return settling.plan


def settle_or_keep(instance: Instance, pricer: Pricer, plan: Columns) -> Columns:
    """For a search that has no other plan to fall back on."""
    if settled := settle(instance, pricer, plan):
        return settled
    fallback = keep_what_can_be_kept(instance.problem, instance.terms)
    return replace_duties(instance.stops, instance.legal_columns(fallback))


class _Settling:
    def __init__(self, instance: Instance, pricer: Pricer, plan: Columns) -> None:
        self._instance, self._pricer, self.plan = instance, pricer, plan
        self._strandings: Counter[int] = Counter()
        self._undoings: Counter[int] = Counter()

    @property
    def is_circling(self) -> bool:
        return max(self._undoings.values(), default=0) > _MOST_UNDOINGS

    def step(self) -> bool:
        """Returns whether there may be more to do."""
        instance = self._instance
        if len(crowding := _crowding(instance, self.plan)):
            self._respond(int(crowding[0]))
        elif len(stranded := _stranded(instance, self.plan)):
            duty = int(stranded[0])
            # One repair may strand another rider. A duty that keeps being hit stops riding, so this ends.
            self._strandings[duty] += 1
            self._respond(duty, may_ride=self._strandings[duty] <= 2)
        elif instance.room is not None and (undone := self._changes.undo_one_too_many(self.plan)):
            duty, self.plan = undone
            self._undoings[duty] += 1
        else:
            # These duties cover nothing, so each response only adds cover, which may open a way for the next.
            breaching = in_breach(instance, self.plan)
            for duty in breaching.tolist():
                self._respond(duty)
            return len(in_breach(instance, self.plan)) < len(breaching)
        return True

    @cached_property
    def _changes(self) -> Changes:
        return Changes(self._instance)

    def _respond(self, duty: int, may_ride: bool = True) -> None:
        # A driver who takes a task back makes its rider count towards the cap. Undoing that rider's change
        # can take the driver's way to the task away again, so after one such round the task stays given up.
        has_circled = max(self._undoings.values(), default=0) > 1
        closed = (
            [task for driver, task in self._changes.closed(self.plan) if driver == duty]
            if has_circled
            else []
        )
        self.plan = respond(self._instance, self._pricer, self.plan, duty, may_ride, closed)


def remains(instance: Instance) -> Columns:
    """For each disrupted duty, what is left of its work, if that breaks no rule."""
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


def in_breach(instance: Instance, plan: Columns) -> Index:
    return np.flatnonzero((plan.key == instance.stops.key) & ~instance.stop_is_legal)


def breaking_locks(instance: Instance, plan: Columns) -> Index:
    breaching = in_breach(instance, plan)
    return np.extract(instance.has_lock[breaching], breaching)


def respond(
    instance: Instance,
    pricer: Pricer,
    plan: Columns,
    duty: int,
    may_ride: bool = True,
    closed: Sequence[int] = (),
) -> Columns:
    """Give one duty its best legal column that covers nothing `closed`. All others stay as they are."""
    covers = instance.covers(plan)
    own = plan.steps_of(duty)
    covers[own[own >= 0]] -= 1
    needed, ridden = instance.penalty.copy(), instance.needs.of_columns(plan)
    needed[ridden] += instance.breach_penalty * np.isin(ridden, own)
    prize = np.where(covers > 0, -instance.surplus, needed)
    prize[(covers > 0) & instance.exclusive] = -np.inf
    prize[list(closed)] = -np.inf
    fare = np.where(instance.needs.met(covers > 0) & may_ride, 0, np.inf)
    prices = plain_prices(instance, prize, fare)
    priced = pricer.price(np.array([duty], np.int32), prices, np.array([np.inf]), EXACT).columns
    if instance.has_hidden_rules and not (priced.size or instance.stop_is_legal[duty]):
        priced = _checkers_finish(instance, duty, np.flatnonzero(covers).tolist(), closed)
    options = join(instance.standing.take(np.flatnonzero(instance.standing.duty == duty)), priced)
    costs = _net_costs(options, prize, fare)
    if instance.is_held[duty]:  # if another duty is in its way, that one will have to move
        costs[0] = min(costs[0], np.finfo(float).max)
    if not instance.stop_is_legal[duty]:
        costs[options.key == instance.stops.key[duty]] = np.finfo(float).max  # the last resort
    return replace_duties(plan, options.take(np.array([costs.argmin()])))


def _checkers_finish(
    instance: Instance, number: int, covered: Sequence[int], closed: Sequence[int]
) -> Columns:
    """Pricing may miss a way round a rule that it cannot see. The checker excuses no duty that has one."""
    problem, terms, duty = instance.problem, instance.terms, instance.duties[number]
    if not (problem.past(duty.work) or instance.has_lock[number]):
        return columns_of([])
    driven, given_up = ({instance.tasks[task] for task in tasks} for tasks in (covered, closed))
    work = some_legal_work(problem, terms, duty, driven, given_up)
    if work is None:
        return columns_of([])
    cost = sum(review_duty(problem, terms, duty, work).charges.values())
    return columns_of([(number, cost, instance.encode(work))])


def _net_costs(columns: Columns, prize: Floats, fare: Floats) -> Floats:
    steps = columns.steps
    tasks = np.where(steps < 0, ~steps, steps)
    return columns.cost + np.bincount(
        columns.owners(), np.where(steps < 0, fare[tasks], -prize[tasks]), columns.size
    )


def _crowding(instance: Instance, plan: Columns) -> Index:
    """The changed duties that share a task which only one may cover."""
    shared = instance.exclusive & (instance.covers(plan) > 1)
    duties = plan.owners()[plan.steps >= 0][shared[plan.steps[plan.steps >= 0]]]
    return np.extract(~instance.is_unchanged(plan)[duties], duties)


def _stranded(instance: Instance, plan: Columns) -> Index:
    undriven = ~instance.needs.met(instance.covers(plan) > 0)[plan.rides()]
    return np.extract(undriven, plan.owners()[plan.steps < 0])
