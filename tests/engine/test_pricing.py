"""Pricing against plain enumeration under the checker."""

import numpy as np
import pytest

from crewplug.engine.master.prices import make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.completion_bounds import new_completion_bounds
from crewplug.engine.pricing.k_best import NODE, ListingRequest, list_best_columns, steps_to
from crewplug.engine.pricing.pricer import EXACT, Pricer
from crewplug.model.checker.plan import review_duty
from crewplug.model.rules.pins import required_steps
from crewplug.testing._enumeration import cost_of, is_legal, reviews
from support.random_problems import random_bans, random_problem, random_terms
from support.seeds import seeds, thorough


def random_prices(seed, instance):
    random, tasks, duties = np.random.default_rng(seed), len(instance.tasks), len(instance.duties)
    ride_duals = random.uniform(0, 80, (duties, tasks)) * (random.random((duties, tasks)) < 0.3)
    duty, task = np.nonzero(ride_duals)
    cover_dual, ride_cost = random.uniform(-60, 400, tasks), np.where(random.random(tasks) < 0.15, np.inf, 0)
    return make_prices(duties, cover_dual, ride_cost, (duty, task), ride_duals[duty, task]), ride_duals


def legal_reviews(instance, duty):
    """Less those that drive a task which is pinned to another duty, since no legal plan holds them."""
    held = [
        other
        for other, must_keep_work in zip(instance.duties, instance.must_keep_work, strict=True)
        if must_keep_work and other is not duty
    ]
    taken = {
        step for other in held for step in required_steps(instance.problem, other) if step.role == "drive"
    }
    return [
        r for r in reviews(instance.problem, instance.terms, duty) if is_legal(r) and not taken & set(r.work)
    ]


def check_pricing(seed, beam_width):
    problem = random_problem(seed, tasks_each=4 if seed % 6 == 0 else 3, further_rules=seed >= 50)
    terms = random_terms(seed, problem) + (random_bans(seed) if seed % 4 == 1 else [])
    instance = Instance(problem, terms)
    prices, ride_duals = random_prices(seed, instance)
    duties = np.arange(len(instance.duties), dtype=np.int32)
    priced = Pricer(instance, threads=1).price(duties, prices, np.full(len(duties), np.inf), beam_width)

    def reduced(number, review):
        duals = (
            -prices.cover_dual[s] if s >= 0 else prices.ride_cost[~s] + ride_duals[number, ~s]
            for s in instance.encode(review.work)
        )
        return cost_of(review) + sum(duals)

    for number, duty in enumerate(instance.duties):
        legal = legal_reviews(instance, duty)
        # Pricing makes the changed duties that have work ahead. The others are permanent.
        permanent = [reduced(number, r) for r in legal if not (r.changed and instance.encode(r.work))]
        best = min((reduced(number, review) for review in legal), default=np.inf)
        columns = np.flatnonzero(priced.columns.duty == number)
        for column in columns:
            review = review_duty(problem, terms, duty, instance.decode(duty, priced.columns.steps_of(column)))
            assert is_legal(review)
            if review.changed and beam_width == EXACT:
                assert priced.columns.cost[column] == pytest.approx(cost_of(review), abs=1e-5)
                assert priced.reduced_cost[column] == pytest.approx(reduced(number, review), abs=1e-5)
        yield (
            best,
            min([*priced.reduced_cost[columns], *permanent], default=np.inf),
            min([priced.bound[number], *permanent]),
        )


@pytest.mark.parametrize("seed", seeds(150))
def test_exact_pricing_finds_the_best_duty(seed):
    for best, found, bound in check_pricing(seed, EXACT):
        assert found == pytest.approx(best, abs=1e-5)
        assert bound == pytest.approx(best, abs=1e-5)


@thorough
def test_pricing_that_drops_labels_still_bounds_the_best_duty():
    missed = 0
    for seed in (seed for seed in range(45) if seed % 3):
        for best, found, bound in check_pricing(seed, beam_width=1):
            assert bound <= best + 1e-5
            missed += found > best + 1e-5
    assert missed > 0


@pytest.mark.parametrize("seed", seeds(30, 90))
def test_listing_gives_every_legal_duty_once_and_in_order(seed):
    problem = random_problem(seed, further_rules=seed >= 50)
    terms = random_terms(seed, problem) + (random_bans(seed) if seed % 4 == 1 else [])
    instance = Instance(problem, terms)
    prices = random_prices(seed, instance)[0]._replace(ride_cost=np.zeros(len(instance.tasks)))
    nodes, ends = np.empty(200_000, NODE), np.empty(50_000, np.int32)
    completion = new_completion_bounds(instance.network, instance.duty_table, 1)
    for number, duty in enumerate(instance.duties):
        request = ListingRequest(np.array([number], np.int32), np.array([np.inf]), True, nodes, ends)
        count, rest = list_best_columns(instance.network, instance.duty_table, prices, completion, request)
        found = nodes[ends[:count]]
        listed = {
            tuple(steps_to(nodes, end)): node["bound"] + node["dual_sum"]
            for end, node in zip(ends, found, strict=False)
        }
        assert (len(listed), rest) == (count, np.inf)
        assert (np.diff(found["bound"]) > -1e-6).all()
        if not duty.disrupted:  # the checker takes this one for the unchanged duty
            listed.pop(tuple(instance.encode(duty.work)), None)
        legal = [review for review in legal_reviews(instance, duty) if review.changed]
        expected = {
            tuple(steps): cost_of(review) for review in legal if (steps := instance.encode(review.work))
        }
        assert listed == pytest.approx(expected, abs=1e-5)


@thorough
def test_the_random_problems_meet_every_rule():
    """Each rule must be the only one that rules out some duty, or the tests above could not see it fail."""
    rules = "qualification sign_on min_connection transfer max_without_break breaks max_duty max_early_start"
    unmet = {
        *rules.split(),
        "max_overtime",
        "now",
        "max_piece",
        "duty_limits",
        "min_rest",
        "pinned",
        "recovery_period",
    }
    for seed in range(150):
        problem = random_problem(seed, tasks_each=2, further_rules=True)
        for duty in problem.duties.values():
            for review in reviews(problem, (), duty):
                broken = {breach.rule for breach in review.breaches if not breach.excuse}
                unmet -= broken if len(broken) == 1 else set()
        if not unmet:
            break
    assert not unmet
