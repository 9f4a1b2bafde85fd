"""The whole solver: against enumeration, and on cases with a known answer."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise, product

import pytest

from crewplug.api import PerTask, PluginError, WholeDuty
from crewplug.engine.master.restricted_master import RestrictedMaster
from crewplug.model.problem import variant_of
from crewplug.testing._enumeration import optimum
from support.build import build, change, default_terms, duty, plan_of, solve, task
from support.random_problems import random_problem, random_terms
from support.seeds import seeds

SHUTTLE = ["T1 A B 08:00 09:00 V", "T2 B A 09:10 10:10 V"]


@pytest.mark.parametrize("seed", seeds(100))
def test_the_plan_is_legal_and_the_bound_is_true(seed):
    problem = random_problem(seed)
    terms = random_terms(seed, problem)
    solution, review = solve(problem, terms, seed=seed)
    best = optimum(problem, terms)
    assert review.violations == []
    assert solution.lower_bound <= best + 1e-6
    assert best <= review.cost + 1e-6
    # The search avoids a forced breach at almost any cost, so it may pass over a cheaper plan that has one.
    if not any(problem.past(entry.work) for entry in problem.duties.values()):
        assert review.cost == pytest.approx(best)


@pytest.mark.parametrize("seed", seeds(30))
def test_a_whole_duty_term_leads_to_its_own_optimum(seed):
    problem = random_problem(seed)
    rides = WholeDuty(
        "rides_squared", lambda worked: 40 * sum(role == "ride" for _, role in worked.work) ** 2
    )
    terms = [*default_terms(problem), rides, WholeDuty("busy", lambda worked: 9 * len(worked.work) ** 2)]
    solution, review = solve(problem, terms)
    assert review.violations == []
    best = optimum(problem, terms)
    assert solution.lower_bound <= best + 1e-6
    if not any(problem.past(entry.work) for entry in problem.duties.values()):
        assert review.cost == pytest.approx(best)


@pytest.mark.parametrize("seed", range(12))
def test_larger_problems_get_a_legal_plan_even_with_no_time(seed):
    problem = random_problem(seed, vehicles=10, tasks_each=7, duties=16)
    terms = random_terms(seed, problem)
    hurried, rushed = solve(problem, terms, seconds=0)
    solution, review = solve(problem, terms)
    assert rushed.violations == review.violations == []
    assert hurried.stop_reason in ("time_limit", "optimal")
    assert solution.lower_bound <= min(review.cost, rushed.cost) + 1e-6


def test_a_standby_takes_over_even_if_starting_up_used_all_the_time():
    problem = build(SHUTTLE, ["D1 A A 07:45 10:20 T1 T2", "S1 A A 07:00 15:00"], [change("absent", "D1")])
    assert plan_of(solve(problem, seconds=0)[1]) == {"S1": "T1 T2"}


def test_a_duty_that_is_still_legal_does_not_lose_its_work_to_one_that_responds_first():
    tasks = [*SHUTTLE, "T3 A A 10:30 11:00 V", "T4 A A 11:10 11:40 W", "T5 A A 11:50 12:20 W"]
    duties = ["D1 A A 07:45 12:30 T1 T2 T3", "D2 A A 10:55 12:30 T4 T5"]
    problem = build(tasks, duties, [change("cancel", "T3"), change("cancel", "T5")])
    assert plan_of(solve(problem, seconds=0)[1]) == {"D1": "T1 T2", "D2": "T4"}


def test_a_gap_ends_the_search_once_it_is_proven_and_no_sooner():
    reasons = set()
    for seed, gap in product(range(6), (0.05, 0.5)):
        solution, review = solve(random_problem(seed, vehicles=6, tasks_each=6, duties=10), gap=gap)
        is_within = solution.lower_bound >= (1 - gap) * review.cost
        assert is_within or solution.stop_reason != "gap"
        assert not is_within or solution.stop_reason in ("gap", "optimal")
        reasons.add(solution.stop_reason)
    assert "gap" in reasons


def test_a_bound_that_is_not_reported_proves_no_gap():
    problem = random_problem(0, vehicles=6, tasks_each=6, duties=10)
    assert solve(problem, gap=0.9)[0].stop_reason == "gap"
    retiming = variant_of(problem, max_delay=1)
    assert solve(retiming, gap=0.9)[0].stop_reason != "gap"


def test_threads_do_not_change_the_result():
    problem = random_problem(4, vehicles=14, tasks_each=5, duties=24)
    one, three = (solve(problem, threads=threads, seed=5)[0] for threads in (1, 3))
    assert one.assignments.equals(three.assignments)
    assert replace(one, assignments=None) == replace(three, assignments=None)


@pytest.mark.parametrize("seed", range(4))
def test_in_a_dive_the_step_size_starts_low_and_never_leaps(seed, monkeypatch):
    step_sizes = defaultdict(list)
    update_duals, copy = RestrictedMaster.update_duals, RestrictedMaster.copy
    diving = []

    def updating(master, step_size, seed):
        step_sizes[master].append(step_size)
        update_duals(master, step_size, seed)

    def copying(master):
        diving.append(copy(master))
        return diving[-1]

    monkeypatch.setattr(RestrictedMaster, "update_duals", updating)
    monkeypatch.setattr(RestrictedMaster, "copy", copying)
    solve(random_problem(seed, vehicles=10, tasks_each=7, duties=16))
    dives = [step_sizes[master] for master in diving if master in step_sizes]
    assert dives
    for series in dives:
        assert series[0] == 1
        assert all(later <= 1.25 * earlier for earlier, later in pairwise(series))


def test_a_whole_duty_term_steers_the_choice():
    problem = build(
        SHUTTLE,
        ["D1 A A 07:45 10:20 T1 T2", "S1 A A 07:00 15:00", "S2 A A 07:00 15:00"],
        [change("absent", "D1")],
    )
    for dear, chosen in (("S1", "S2"), ("S2", "S1")):
        term = WholeDuty("dislike", lambda worked, dear=dear: 50 * (worked.duty.id == dear))
        assert plan_of(solve(problem, [*default_terms(problem), term])[1]) == {dear: "", chosen: "T1 T2"}


def test_no_one_rides_a_train_that_has_no_driver():
    tasks = [task(SHUTTLE[0], requires=["x"]), SHUTTLE[1]]
    duties = ["D1 A A 07:45 10:20 T1 T2", "S1 A A 07:00 15:00"]
    solution, review = solve(build(tasks, duties, [change("absent", "D1")]))
    assert plan_of(review) == {"S1": ""}
    assert solution.lower_bound == review.cost == 20_000


def test_an_unqualified_driver_rides_out_with_a_qualified_one():
    tasks = [task(SHUTTLE[0], requires=["x"]), SHUTTLE[1]]
    duties = [
        duty("D1 A B 07:45 09:10 T1", qualifications=["x"]),
        "D2 B A 08:55 10:20 T2",
        "S1 A A 07:00 15:00",
    ]
    _, review = solve(build(tasks, duties, [change("absent", "D2")]))
    assert plan_of(review) == {"D1": "T1", "S1": "~T1 T2"}


def test_a_stranded_driver_rides_home_and_blocks_nothing():
    tasks = [*SHUTTLE, "T3 B A 11:30 12:30 W", "T4 B A 12:00 13:00 X", "T5 A A 13:00 14:00 Y"]
    duties = [
        "D1 A A 07:45 10:20 T1 T2",
        "D2 B A 11:15 12:40 T3",
        "D3 B A 11:45 13:10 T4",
        "S1 A A 12:00 20:00",
    ]
    solution, review = solve(build(tasks, duties, [change("cancel", "T2")], now="08:30"))
    assert plan_of(review) == {"D1": "T1 ~T3", "D2": "T3", "D3": "T4", "S1": "T5"}
    assert [(b.duty_id, b.rule, b.minutes, b.excuse) for b in review.breaches] == [
        ("D1", "max_overtime", 110, "forced")
    ]
    assert solution.lower_bound <= review.cost


@pytest.mark.parametrize(
    ("tasks", "duties", "cost"), [([], [], 0), (SHUTTLE, [], 20_000), ([], ["S1 A A 07:00 15:00"], 0)]
)
def test_empty_problems_are_solved(tasks, duties, cost):
    solution, review = solve(build(tasks, duties))
    assert solution.lower_bound == review.cost == cost


@pytest.mark.parametrize("cost", [lambda a: -1, lambda a: float("nan"), lambda a: 1 / 0, lambda a: "dear"])
def test_a_term_that_gives_no_valid_cost_is_named(cost):
    with pytest.raises(PluginError, match="term 'odd'"):
        solve(build(SHUTTLE, ["S1 A A 07:00 15:00"]), [PerTask("odd", cost)])
