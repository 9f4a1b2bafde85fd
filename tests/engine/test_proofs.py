"""No bound is false and no dearer plan is called optimal, with every action and at every size of weight."""

import math
from dataclasses import replace

import numpy as np
import pytest

from crewplug.api import InputError, Solution
from crewplug.model.checker.plan import review_plan
from crewplug.model.fallback_plan import fallback_plan
from crewplug.model.problem import index_of
from crewplug.model.proof import is_credible, verdict
from crewplug.testing._enumeration import optimum
from crewplug_plugins.backends import highs
from support.build import SOLVERS, build, change, default_terms, plan_of, solve
from support.random_actions import eventful_day
from support.random_problems import random_problem
from support.seeds import seeds

SEEDS = 42


def status(solution, review):
    return verdict(solution, review.charges, cancel_reason=None)["status"]


@pytest.mark.parametrize("seed", seeds(SEEDS))
def test_every_solver_agrees_with_enumeration(seed):
    problem, terms = eventful_day(seed)
    least, unforced = optimum(problem, terms), optimum(problem, terms, with_forced=False)
    noise = 1e-6 + 4 * math.ulp(least)
    for solver in SOLVERS:
        options = {"until": "optimal"} if solver == "recovery" else None
        if least == math.inf:
            with pytest.raises(InputError, match="can honour the lock"):
                solve(problem, terms, solver, options)
            continue
        solution, review = solve(problem, terms, solver, options, seed=seed)
        assert review.violations == [], solver
        assert (solution.lower_bound or 0) <= least + noise, solver
        assert status(solution, review) == "feasible" or review.cost <= least + noise, solver
        if solver in ("cg", "enumerate") and unforced < math.inf:
            assert review.cost == pytest.approx(unforced, rel=0, abs=noise), solver
    if least < math.inf:
        assert review_plan(problem, terms, fallback_plan(problem, terms)).violations == []


def test_the_seeded_days_hold_every_action():
    problems = [eventful_day(seed)[0] for seed in range(SEEDS)]
    actions = {action for day in problems for action in day.schedule.applied_changes["action"].to_pylist()}
    kinds = {kind for day in problems for kind in day.schedule.restrictions["restriction"].to_pylist()}
    assert actions >= {"absent", "present", "standby", "delay", "restore", "lock", "forbid"}
    assert kinds == {"away", "lock", "forbid"}
    assert any(entry.personal for day in problems for entry in day.tasks.values())
    assert any(index_of(day).simultaneous_tasks for day in problems)


@pytest.mark.parametrize("solver", ["cg", "enumerate"])
def test_a_driver_rides_on_where_branching_gives_the_task_to_another(solver):
    tasks = ["K P Q 06:00 08:00 V", "L Q R 08:00 10:00 V", "M R S 10:00 12:00 V"]
    duties = ["S1 Q S 05:00 13:00", "S2 P S 05:00 13:00", "S3 P R 05:00 13:00"]
    problem = build(tasks, duties, transfers=[("Q", "R", 40)], transfer_is_break=True)
    solution, review = solve(problem, solver=solver)
    assert (solution.lower_bound, review.cost) == (680, 680)


@pytest.mark.parametrize("solver", ["cg", "enumerate", "lagrangian"])
@pytest.mark.parametrize("uncovered", [1e7, 1e9, 999_999_999.5])
def test_one_huge_penalty_hides_no_small_saving(solver, uncovered):
    tasks = ["T1 A A 06:00 07:00 V", "T2 A A 08:00 09:00 W", "FAR B C 06:00 07:00 X"]
    duties = ["D1 A A 07:45 09:10 T2", "D2 A A 05:45 09:10 T1", "S1 A A 05:00 13:00"]
    problem = build(tasks, duties, [change("absent", "D1")])
    solution, review = solve(problem, default_terms(problem, uncovered=uncovered), solver)
    assert solution.lower_bound <= uncovered + 130
    assert (plan_of(review), review.cost) == ({"D2": "T1 T2", "S1": ""}, uncovered + 130)
    assert solver == "lagrangian" or status(solution, review) == "optimal"


@pytest.mark.parametrize(
    ("charges", "bound", "expected"),
    [
        ([1e9, 320], 1e9 + 319, "feasible"),
        ([1e12, 1], 1e12, "feasible"),
        ([1e4, 1e-4], 1e4, "feasible"),
        ([1e9, 320], 1e9 + 320 - 1e-5, "optimal"),
        ([0.1, 0.2], 0.3, "optimal"),
    ],
)
def test_a_bound_may_miss_by_rounding_alone(charges, bound, expected):
    solution = Solution(assignments=None, lower_bound=bound, stop_reason="optimal")
    figures = verdict(solution, dict(zip("ab", charges, strict=True)), cancel_reason=None)
    assert (figures["status"], figures["stop_reason"] == "optimal") == (expected, expected == "optimal")


def test_a_plan_disproves_a_bound_just_above_a_huge_cost():
    assert is_credible(1e9 + 1e-5, 1e9)
    assert not is_credible(1e9 + 1, 1e9)


def test_branching_does_not_trust_an_inexact_back_end():
    def inexact(model, limits):
        solution = highs.solve(model, limits, None)
        if solution.duals is None:
            return solution
        noise = np.random.default_rng(0).uniform(0, 30, len(solution.duals))
        return replace(solution, values=solution.values * 1.0005, duals=solution.duals + noise)

    for seed in range(4):
        problem = random_problem(seed)
        solution, _ = solve(problem, solver="enumerate", backend=inexact)
        assert (solution.lower_bound or 0) <= optimum(problem, default_terms(problem))
