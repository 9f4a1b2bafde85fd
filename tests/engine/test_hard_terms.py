"""Vendors' rules: terms that forbid."""

import pytest

from crewplug.api import After, Before, ByEnd, ByLength, ByStart, PerConnection, PerDuty, PerTask, WholeDuty
from crewplug.api import parse_time as at
from crewplug.model.checker.plan import review_plan
from crewplug.model.fallback_plan import fallback_plan
from crewplug.testing._enumeration import optimum, reviews
from support.build import build, change, default_terms, solve, text_of, work_of
from support.random_problems import random_bans, random_problem, random_terms
from support.seeds import seeds, thorough

TASKS = ["T1 A B 08:00 09:00 V", "T2 B A 09:20 10:10 W"]
DUTIES = ["D1 A A 07:45 10:20 T1 T2", "S1 A A 07:00 15:00"]
BANS = [
    (PerDuty("x", lambda duty: True, hard=True), "may not be changed", None),
    (PerTask("x", lambda held: held.task.id == "T2", hard=True), "may not drive T2", None),
    (PerConnection("x", lambda way: True, hard=True), "may not change vehicles at B", None),
    (ByStart("x", lambda duty: [Before(at("08:00"))], hard=True), "may not start at 07:45", 15),
    (ByEnd("x", lambda duty: [After(at("10:00"))], hard=True), "may not end at 10:20", 20),
    (ByLength("x", lambda duty: [After(at("2:30"))], hard=True), "may not last 02:35", 5),
    (WholeDuty("x", lambda worked: len(worked.work) > 1, hard=True), "may not hold this work", None),
]


@pytest.mark.parametrize(("ban", "message", "minutes"), BANS)
def test_each_kind_of_term_can_forbid(ban, message, minutes):
    problem = build(TASKS, DUTIES, [change("absent", "D1")])
    terms = [*default_terms(problem), ban]
    review = review_plan(problem, terms, {"S1": work_of(problem, "T1 T2")})
    assert [(b.rule, b.message, b.minutes) for b in review.violations] == [("x", message, minutes)]
    assert "x" not in review.charges
    solution, review = solve(problem, terms)
    assert (review.violations, review.cost, solution.lower_bound) == ([], 20_000, pytest.approx(20_000))


@pytest.mark.parametrize("ban", [ban for ban, _, _ in BANS])
def test_an_unchanged_duty_is_reported_and_left_alone(ban):
    problem = build(TASKS, DUTIES)
    _, review = solve(problem, [*default_terms(problem), ban])
    assert review.cost == 0
    assert [b.excuse for b in review.breaches] == ([] if isinstance(ban, PerDuty) else ["unchanged"])


def test_a_breach_in_the_past_or_with_no_way_round_blocks_nothing():
    problem = build(TASKS, DUTIES, [change("modify", "T2", end="10:15")], now="08:30")
    early = ByStart("early", lambda duty: [Before(at("08:00"))], hard=True)
    _, review = solve(problem, [*default_terms(problem), early])
    assert (text_of(review.duties[0].work), [b.excuse for b in review.breaches]) == ("T1 T2", ["past"])
    curfew = ByEnd("curfew", lambda duty: [After(at("09:00"))], hard=True)
    _, review = solve(problem, [*default_terms(problem), curfew])
    assert review.violations == []
    assert ("curfew", "forced") in [(b.rule, b.excuse) for b in review.breaches]


def test_a_day_off_cannot_be_forbidden():
    with pytest.raises(ValueError, match="cannot forbid a day off"):
        PerDuty("x", lambda duty: True, on_day_off=True, hard=True)


@pytest.mark.parametrize("seed", seeds(60))
def test_the_plan_obeys_random_rules_and_the_bound_is_true(seed):
    problem = random_problem(seed)
    terms = [*random_terms(seed, problem), *random_bans(seed, whole_duty=seed % 3 == 0)]
    solution, review = solve(problem, terms, seed=seed)
    best = optimum(problem, terms)
    assert review.violations == []
    assert solution.lower_bound <= best + 1e-6
    # With no branching, the optimum is certain only where the relaxation is tight.
    if solution.lower_bound > best - 1e-2 and not any(problem.past(d.work) for d in problem.duties.values()):
        assert review.cost == pytest.approx(best)


@pytest.mark.parametrize("seed", range(18))
def test_larger_problems_get_a_legal_plan_in_a_hurry_and_with_no_search(seed):
    problem = random_problem(seed, vehicles=10, tasks_each=7, duties=16)
    terms = [*random_terms(seed, problem), *random_bans(seed, whole_duty=seed % 3 == 0)]
    assert solve(problem, terms, seconds=0)[1].violations == []
    for chosen in (terms, ()):
        assert review_plan(problem, chosen, fallback_plan(problem, chosen)).violations == []


@thorough
def test_each_random_rule_rules_out_some_duty_by_itself():
    decisive = set()
    for seed in range(200):
        problem, bans = random_problem(seed, tasks_each=2), random_bans(seed, whole_duty=True)
        for duty in problem.duties.values():
            for review in reviews(problem, bans, duty):
                broken = {(breach.rule, breach.by_term) for breach in review.breaches if not breach.excuse}
                decisive |= {rule for rule, by_term in broken if by_term and len(broken) == 1}
        if len(decisive) == 11:
            break
    assert len(decisive) == 11
