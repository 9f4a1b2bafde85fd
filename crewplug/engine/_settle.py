"""Making any choice of columns a legal plan, by letting duties respond to it one at a time."""

from collections import Counter

import numpy as np

from crewplug.engine._columns import Columns, Index, join, replace_duties
from crewplug.engine._compiled import Floats
from crewplug.engine._instance import Instance
from crewplug.engine._pricing import EXACT, Pricer, plain_prices


def settle(instance: Instance, pricer: Pricer, plan: Columns) -> Columns:
    """Afterwards no one rides a task that has no driver, and a duty breaks a rule only if it must."""
    strandings: Counter[int] = Counter()
    while len(stranded := _stranded(instance, plan)):
        duty = int(stranded[0])
        # One repair may strand another rider. A duty that keeps being hit stops riding, so this ends.
        strandings[duty] += 1
        plan = respond(instance, pricer, plan, duty, may_ride=strandings[duty] <= 2)
    # These duties cover nothing, so each response only adds cover, which may open a way for the next.
    while True:
        breaching = in_breach(instance, plan)
        for duty in breaching.tolist():
            plan = respond(instance, pricer, plan, duty)
        if len(in_breach(instance, plan)) == len(breaching):
            return plan


def in_breach(instance: Instance, plan: Columns) -> Index:
    return np.flatnonzero((plan.key == instance.stops.key) & ~instance.stop_is_legal)


def respond(instance: Instance, pricer: Pricer, plan: Columns, duty: int, may_ride: bool = True) -> Columns:
    """Give one duty its best legal column while all others stay as they are."""
    covers = plan.covers(len(instance.tasks))
    own = plan.steps_of(duty)
    covers[own[own >= 0]] -= 1
    needed = instance.penalty.copy()
    needed[plan.rides()] += instance.breach_penalty * np.isin(plan.rides(), own)
    prize = np.where(covers > 0, -instance.surplus, needed)
    fare = np.where((covers > 0) & may_ride, 0, np.inf)
    prices = plain_prices(instance, prize, fare)
    priced = pricer.price(np.array([duty], np.int32), prices, np.array([np.inf]), EXACT).columns
    options = join(instance.standing.take(np.flatnonzero(instance.standing.duty == duty)), priced)
    costs = _net_costs(options, prize, fare)
    if not instance.stop_is_legal[duty]:
        costs[options.key == instance.stops.key[duty]] = np.finfo(float).max  # the last resort
    return replace_duties(plan, options.take(np.array([costs.argmin()])))


def _net_costs(columns: Columns, prize: Floats, fare: Floats) -> Floats:
    steps = columns.steps
    tasks = np.where(steps < 0, ~steps, steps)
    return columns.cost + np.bincount(
        columns.owners(), np.where(steps < 0, fare[tasks], -prize[tasks]), columns.size
    )


def _stranded(instance: Instance, plan: Columns) -> Index:
    undriven = plan.covers(len(instance.tasks))[plan.rides()] == 0
    return np.extract(undriven, plan.owners()[plan.steps < 0])
