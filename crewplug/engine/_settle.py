"""Making any choice of columns a legal plan, by letting duties respond to it one at a time."""

from collections import Counter

import numpy as np

from crewplug.engine._columns import Columns, Index, columns_of, join, replace_duties
from crewplug.engine._compiled import Floats
from crewplug.engine._instance import Instance
from crewplug.engine._pricing import EXACT, Pricer, plain_prices
from crewplug.model.checker import optional_changes, review_duty
from crewplug.model.forced import legal_finish


def settle(instance: Instance, pricer: Pricer, plan: Columns) -> Columns:
    """Afterwards no one rides a task that has no driver, and a duty breaks a rule only if it must."""
    strandings: Counter[int] = Counter()
    while True:
        if len(crowding := _crowding(instance, plan)):
            plan = respond(instance, pricer, plan, int(crowding[0]))
        elif len(stranded := _stranded(instance, plan)):
            duty = int(stranded[0])
            # One repair may strand another rider. A duty that keeps being hit stops riding, so this ends.
            strandings[duty] += 1
            plan = respond(instance, pricer, plan, duty, may_ride=strandings[duty] <= 2)
        elif (undone := _undo_one_too_many(instance, plan)) is not None:
            plan = undone
        else:
            # These duties cover nothing, so each response only adds cover, which may open a way for the next.
            breaching = in_breach(instance, plan)
            for duty in breaching.tolist():
                plan = respond(instance, pricer, plan, duty)
            if len(in_breach(instance, plan)) == len(breaching):
                return plan


def _undo_one_too_many(instance: Instance, plan: Columns) -> Columns | None:
    """Where too many duties are changed, restore the one whose change gains least."""
    if instance.room is None or instance.unchanged.size - instance.is_unchanged(plan).sum() <= instance.room:
        return None
    work = {duty: instance.decode(duty, plan.steps_of(number)) for number, duty in enumerate(instance.duties)}
    changed = [instance.duties[number] for number in np.flatnonzero(~instance.is_unchanged(plan)).tolist()]
    optional = set(optional_changes(instance.problem, changed, work))
    if len(optional) <= instance.room:
        return None
    columns = [
        column
        for column, duty in enumerate(instance.unchanged.duty.tolist())
        if instance.duties[duty] in optional
    ]
    return min(
        (replace_duties(plan, instance.unchanged.take(np.array([c]))) for c in columns), key=instance.value
    )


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


def respond(instance: Instance, pricer: Pricer, plan: Columns, duty: int, may_ride: bool = True) -> Columns:
    """Give one duty its best legal column while all others stay as they are."""
    covers = instance.covers(plan)
    own = plan.steps_of(duty)
    covers[own[own >= 0]] -= 1
    needed = instance.penalty.copy()
    needed[plan.rides()] += instance.breach_penalty * np.isin(plan.rides(), own)
    prize = np.where(covers > 0, -instance.surplus, needed)
    prize[(covers > 0) & instance.exclusive] = -np.inf
    fare = np.where((covers > 0) & may_ride, 0, np.inf)
    prices = plain_prices(instance, prize, fare)
    priced = pricer.price(np.array([duty], np.int32), prices, np.array([np.inf]), EXACT).columns
    if instance.has_hidden_rules and not (priced.size or instance.stop_is_legal[duty]):
        priced = _checkers_finish(instance, duty, np.flatnonzero(covers))
    options = join(instance.standing.take(np.flatnonzero(instance.standing.duty == duty)), priced)
    costs = _net_costs(options, prize, fare)
    if instance.is_held[duty]:  # if another duty is in its way, that one will have to move
        costs[0] = min(costs[0], np.finfo(float).max)
    if not instance.stop_is_legal[duty]:
        costs[options.key == instance.stops.key[duty]] = np.finfo(float).max  # the last resort
    return replace_duties(plan, options.take(np.array([costs.argmin()])))


def _checkers_finish(instance: Instance, number: int, covered: Index) -> Columns:
    """Pricing may miss a way round a rule that it cannot see. The checker excuses no duty that has one."""
    problem, terms, duty = instance.problem, instance.terms, instance.duties[number]
    work = legal_finish(problem, terms, duty, {instance.tasks[task] for task in covered.tolist()})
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
    undriven = instance.covers(plan)[plan.rides()] == 0
    return np.extract(undriven, plan.owners()[plan.steps < 0])
