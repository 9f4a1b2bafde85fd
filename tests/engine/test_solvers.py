"""All solvers on seeded days with the further rules, against enumeration and the checker."""

from functools import cache

import pytest

from crewplug.engine.search.branch_and_price import BranchAndPrice
from crewplug.model.problem import variant_of
from crewplug.testing._enumeration import optimum
from support.build import SOLVERS, build, solve
from support.random_problems import random_bans, random_problem, random_terms
from support.seeds import first_case_usually, seeds

EXACT = {"cg": {}, "enumerate": {}, "recovery": {"until": "optimal"}}
FRACTIONAL = [83, 152, 173, 301, 346, 527, 565, 597]  # about one seed in 50 has an LP below its optimum


@cache
def day(seed, is_recovery):
    """With its optimum among plans that force no breach, and among all."""
    problem = random_problem(seed, further_rules=True)
    if is_recovery and problem.rules.recovery_period is None:
        problem = variant_of(problem, recovery_period=90)
    terms = random_terms(seed, problem) + (random_bans(seed) if seed % 8 == 0 else [])
    return problem, terms, optimum(problem, terms, with_forced=False), optimum(problem, terms)


@pytest.mark.xdist_group("optima")
@pytest.mark.parametrize("solver", EXACT)
def test_the_exact_solvers_reach_the_optimum(solver, backend):
    for seed in seeds(30):
        problem, terms, best, least = day(seed, solver == "recovery")
        solution, review = solve(problem, terms, solver, EXACT[solver], backend, seed=seed)
        assert review.violations == [], seed
        assert (solution.lower_bound or 0) <= least * (1 + 1e-6), seed
        assert best == float("inf") or review.cost == pytest.approx(best), seed


@pytest.mark.xdist_group("optima")
@pytest.mark.parametrize("solver", EXACT)
@first_case_usually
def test_branching_closes_the_gap_of_a_fractional_lp(solver, backend, monkeypatch):
    solve_node, roots = BranchAndPrice.solve_node, []

    def noting_roots(tree, decisions, may_prune=True):
        found = solve_node(tree, decisions, may_prune)
        roots.extend([] if decisions else [found[0].value])
        return found

    monkeypatch.setattr(BranchAndPrice, "solve_node", noting_roots)
    for seed in FRACTIONAL:
        problem, terms, best, _ = day(seed, solver == "recovery")
        roots.clear()
        solution, review = solve(problem, terms, solver, EXACT[solver], backend, seed=seed)
        assert roots[-1] < best - 1, seed
        assert (review.violations, solution.stop_reason) == ([], "optimal"), seed
        assert review.cost == pytest.approx(best), seed
        assert solution.lower_bound == pytest.approx(best, rel=1e-3), seed


@pytest.mark.xdist_group("optima")
@pytest.mark.parametrize("solver", ["tabu", "lagrangian", "recovery"])
def test_the_heuristics_are_legal_and_claim_no_false_bound(solver):
    for seed in seeds(30):
        problem, terms, _, least = day(seed, False)
        solution, review = solve(problem, terms, solver, seed=seed)
        assert review.violations == [], seed
        assert (solution.lower_bound or 0) <= least * (1 + 1e-6), seed


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(4))
def test_larger_days_get_a_legal_plan_even_with_no_time(solver, seed):
    problem = random_problem(seed, further_rules=True, vehicles=7, tasks_each=5, duties=10)
    terms = random_terms(seed, problem) + random_bans(seed)
    options = {"max_tasks": 3} if solver == "enumerate" else None
    runs = [solve(problem, terms, solver, options, seconds=seconds) for seconds in (0, 600)]
    assert [review.violations for _, review in runs] == [[], []]
    assert max(solution.lower_bound or 0 for solution, _ in runs) <= min(r.cost for _, r in runs) + 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
def test_days_with_nothing_to_decide_are_solved(solver, backend):
    tasks = ["T1 A A 08:00 09:00 V"]
    for problem, cost in (
        (build([], []), 0),
        (build(tasks, []), 10_000),
        (build(tasks, ["D1 A A 07:45 09:10 T1"]), 0),
    ):
        assert solve(problem, solver=solver, backend=backend)[1].cost == cost


@pytest.mark.parametrize("seed", [109, 286, 300, 564])
@first_case_usually
def test_the_cap_is_proven_where_a_rider_could_be_exempt(seed):
    problem, terms, best, _ = day(seed, False)
    assert problem.rules.max_changed_duties
    assert any(role == "ride" for entry in problem.duties.values() for _, role in entry.work)
    assert solve(problem, terms)[0].lower_bound == pytest.approx(best, rel=1e-3)
