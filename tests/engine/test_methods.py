"""What sets each paper's method apart, on days with a known answer."""

import numpy as np
import pytest

from crewplug.api import InputError, PluginError
from crewplug.engine.master.augmented_lagrangian import MasterMatrix, reduced_costs
from crewplug.engine.master.subgradient import (
    MultiplierLimits,
    cover_greedily,
    optimise_multipliers,
    update_multipliers,
)
from crewplug.engine.methods.look_alikes import LookAlikes, pieces_of
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.depth_first import ColumnEnumerator, EnumerationLimits
from crewplug.engine.pricing.pricer import EXACT, QUICK, Pricer, uniform_prices
from crewplug.engine.search.column_generation import ColumnGeneration
from support.build import build, change, default_terms, plan_of, solve, text_of
from support.random_problems import random_problem
from support.seeds import thorough

SHUTTLE = ["T1 A B 08:00 09:00 V", "T2 B A 09:10 10:10 V"]
ABSENT = [change("absent", "D1")]
STANDBY = "S1 A A 07:00 15:00"


def tabu(problem, **options):
    solution, review = solve(problem, solver="tabu", options=options)
    return solution.stop_reason, plan_of(review)


def test_tabu_ejects_only_in_its_second_strategy():
    tasks = ["T1 A A 08:00 10:10 V", "T3 A A 10:00 10:30 W"]
    problem = build(tasks, ["D1 A A 07:45 10:20 T1", "D2 A A 07:45 10:40 T3", "S1 A A 09:00 15:00"], ABSENT)
    assert tabu(problem, strategy="insert") == ("no_improvement", {"D2": "T3", "S1": ""})
    assert tabu(problem) == ("all_assigned", {"D2": "T1", "S1": "T3"})
    assert tabu(problem, max_iterations=1) == ("iteration_limit", {"D2": "T3", "S1": ""})


def test_tabu_limits_ejections_over_insertions():
    tasks = ["T1 A A 08:00 11:00 V", "T3 A A 10:00 10:20 W", "T4 A A 10:25 10:45 W"]
    problem = build(
        tasks, ["D1 A A 07:45 11:10 T1", "D2 A A 07:45 11:10 T3 T4", "S1 A A 09:00 15:00"], ABSENT
    )
    assert tabu(problem, max_ejected_over_inserted=0)[1] == {"D2": "T3 T4", "S1": ""}
    assert tabu(problem, max_ejected_over_inserted=1)[1] == {"D2": "T1", "S1": "T3 T4"}


def test_tabu_bars_a_driver_from_taking_back_an_ejected_task(monkeypatch):
    from crewplug.engine.methods import tabu as _tabu

    moves, usual = [], _tabu.replace_duties
    monkeypatch.setattr(_tabu, "replace_duties", lambda plan, move: moves.append(move) or usual(plan, move))
    tasks = ["T1 A A 08:00 09:00 V", "T2 A A 08:00 09:00 W"]
    problem = build(tasks, ["D1 A A 07:45 09:10 T1", "D2 A A 07:45 09:10 T2"], ABSENT)
    tabu(problem, tenure=100, max_failures=10)
    assert len(moves) == 1
    tabu(problem, tenure=0, max_failures=10)
    assert len(moves) > 5


@pytest.mark.parametrize(
    ("legs", "most", "work"),
    [(["A C"], 0, ""), (["A C"], 1, "~L0 T1"), (["A B", "B C"], 1, ""), (["A B", "B C"], 2, "~L0 ~L1 T1")],
)
def test_tabu_connects_by_deadheads(legs, most, work):
    tasks = [f"L{n} {leg} 0{8 + n}:00 0{8 + n}:50 V" for n, leg in enumerate(legs)] + ["T1 C A 11:00 12:00 W"]
    other = "D2 A C 07:45 10:00 " + " ".join(f"L{n}" for n in range(len(legs)))
    problem = build(tasks, ["D1 C A 10:45 12:10 T1", other, STANDBY], ABSENT)
    assert tabu(problem, max_deadheads=most)[1]["S1"] == work


def test_tabu_connects_by_another_unassigned_task():
    problem = build(SHUTTLE, ["D1 A A 07:45 10:20 T1 T2", STANDBY], ABSENT)
    assert tabu(problem, connect_by_unassigned=False)[1] == {"S1": ""}
    assert tabu(problem)[1] == {"S1": "T1 T2"}


def test_enumerate_lists_duties_up_to_a_length_and_bounds_only_a_whole_list():
    problem = build(SHUTTLE, ["D1 A A 07:45 10:20 T1 T2", STANDBY], ABSENT)
    solution, review = solve(problem, solver="enumerate", options={"max_tasks": 2})
    assert solution.lower_bound == review.cost == 340
    tasks = [f"T{hour} A A {hour}:00 {hour}:30 V" for hour in range(8, 11)]
    solution, review = solve(build(tasks, [STANDBY]), solver="enumerate", options={"max_tasks": 2})
    assert (solution.lower_bound, solution.stop_reason) == (None, "exhausted")


def test_enumerate_refuses_before_memory_runs_out():
    problem = random_problem(1, vehicles=10, tasks_each=7, duties=16)
    with pytest.raises(PluginError, match=r"do not fit in 0.001 MB: .* Lower enumerate.max_tasks"):
        solve(problem, solver="enumerate", options={"max_megabytes": 0.001})


def works(instance, columns):
    return {text_of(instance.decode(instance.duties[0], columns.steps_of(c))) for c in range(columns.size)}


def test_look_alikes_keep_the_intact_pieces():
    tasks = [
        "P A A 07:00 07:30 U",
        "Q1 A B 08:00 08:30 V",
        "Q2 B A 08:30 09:00 V",
        "R A A 10:00 10:30 W",
        "X A A 08:10 08:40 Y",
        "CLASH A A 06:50 07:40 Z",
    ]
    duties = ["D1 A A 06:45 10:40 P Q1 Q2 R"]
    whole = build(tasks, duties)
    assert [text_of(piece) for piece in pieces_of(whole, whole.duties["D1"])] == ["P", "Q1 Q2", "R"]
    problem = build(tasks, duties, [change("cancel", "Q1"), change("cancel", "Q2")])
    instance = Instance(problem, default_terms(problem))
    assert works(instance, LookAlikes(instance, 100).of(0)) == {"P R", "P X R"}


# Three duties can each cover two of three tasks for 10, or nothing for 0. The LP is 15, the optimum 20.
TRIANGLE = MasterMatrix(
    first_column=np.arange(0, 7, 2),
    cost=np.array([0, 10.0] * 3),
    first=np.array([0, 0, 2, 2, 4, 4, 6]),
    rows=np.array([0, 1, 1, 2, 0, 2], np.int32),
    cover_row_of_ride=np.zeros(0, np.int32),
)


def test_subgradient_multipliers_reach_the_lp_and_guide_a_cover():
    dual, primal = np.array([0, 20.0, 3]), np.zeros(6)
    optimise_multipliers(
        TRIANGLE, MultiplierLimits(np.zeros(3), np.full(3, 100.0), np.full(3, 2.0)), dual, primal, 1000
    )
    assert dual == pytest.approx([5, 5, 5], abs=0.01)
    assert primal == pytest.approx([0.5] * 6, abs=0.1)
    assert cover_greedily(TRIANGLE, dual + 1, np.arange(3), np.array([0, 5.0] * 3)).tolist() == [1, 3, 4]


def test_the_multiplier_update_leaves_no_column_worth_an_extra_duty():
    dual = np.array([40.0, 20, 1])
    update_multipliers(TRIANGLE, np.zeros(3), dual, 20.0)
    assert dual == pytest.approx([20, 10, 1])
    assert reduced_costs(TRIANGLE, dual).min() == pytest.approx(-20)


@pytest.mark.parametrize("options", [{}, {"look_alikes": 1, "pool_columns": 1, "new_columns": 1}])
@thorough
def test_lagrangian_comes_close_to_cg_and_proves_a_bound(options):
    problem = random_problem(2, vehicles=10, tasks_each=7, duties=16)
    solution, review = solve(problem, solver="lagrangian", options=options)
    best = solve(problem)[1].cost
    assert 0.9 * best <= solution.lower_bound <= best <= review.cost <= 1.05 * best


def test_limited_subsequences_try_only_the_first_successors():
    tasks = ["T1 A A 08:00 08:30 V", *(f"N{n} A A 09:0{n} 09:30 W{n}" for n in range(4))]
    problem = build(tasks, [STANDBY])
    instance = Instance(problem, default_terms(problem))
    assert works(instance, next(ColumnEnumerator(instance, EnumerationLimits(9, False, 2)).chunks(0))) == {
        "T1",
        "T1 N0",
        "T1 N1",
        "N0",
    }


def test_recovery_grows_its_neighbourhood_until_all_is_covered():
    tasks = ["T1 A A 08:00 10:10 V", "T3 A A 10:00 10:30 W"]
    duties = ["D1 A A 07:45 10:20 T1", "D2 A A 07:45 10:40 T3", "S1 A A 09:00 15:00"]
    problem = build(tasks, duties, ABSENT, now="07:30", recovery_period=180)
    assert plan_of(solve(problem, solver="recovery", options={"growth": 1})[1]) == {"D2": "T1", "S1": "T3"}


def test_recovery_extends_its_own_period_but_not_that_of_the_rules():
    arguments = SHUTTLE, ["D1 A A 07:45 10:20 T1 T2", STANDBY], ABSENT
    for rules, extend, work in (({}, True, "T1 T2"), ({}, False, ""), ({"recovery_period": 30}, True, "")):
        problem = build(*arguments, now="07:00", **rules)
        solution, review = solve(problem, solver="recovery", options={"period": 30, "extend": extend})
        assert plan_of(review) == {"S1": work}
        assert rules or solution.lower_bound is None


def test_recovery_allows_overtime_only_to_get_home():
    tasks = [*SHUTTLE, "T3 B A 09:30 10:30 W", "T4 A A 09:30 10:15 X"]
    duties = ["D1 A A 07:45 10:20 T1 T2", "D2 B A 09:15 10:40 T3", "S1 A A 07:00 10:20"]
    problem = build(tasks, duties, [change("cancel", "T2")], now="08:30")
    _, review = solve(problem, solver="recovery")
    assert (plan_of(review), review.breaches) == ({"D1": "T1 ~T3", "D2": "T3", "S1": ""}, [])
    assert plan_of(solve(problem)[1])["S1"] == "T4"


def test_a_neighbourhood_by_start_time_spares_other_duties_and_proves_nothing():
    tasks = ["T1 A A 14:00 15:00 V", "T2 A A 12:00 13:00 W"]
    arguments = tasks, ["D1 A A 13:45 15:10 T1", "D2 A A 11:45 15:10 T2"], ABSENT
    for after, work in ((105, "T2 T1"), (104, "T2")):
        solution, review = solve(build(*arguments, now="10:00"), options={"neighbourhood": [0, after]})
        assert (plan_of(review), solution.lower_bound) == ({"D2": work}, None)
    with pytest.raises(InputError, match="needs `now`"):
        solve(build(*arguments), options={"neighbourhood": [0, 0]})


def best_work(problem, cover_duals, beam_width, **shortcuts):
    instance = Instance(problem, default_terms(problem))
    cover_dual = np.array([cover_duals.get(entry.id, 10_000.0) for entry in instance.tasks])
    prices = uniform_prices(instance, cover_dual, np.full(len(cover_dual), np.inf))
    priced = Pricer(instance, 1, **shortcuts).price(
        np.zeros(1, np.int32), prices, np.full(1, np.inf), beam_width
    )
    return works(instance, priced.columns.take(np.array([priced.reduced_cost.argmin()]))).pop()


def test_the_longest_wait_cuts_only_quick_pricing():
    problem = build(["T1 A A 08:00 09:00 V", "T2 A A 11:01 12:00 W"], [STANDBY])
    assert best_work(problem, {"T1": 20_000}, QUICK, longest_wait=121 * 60) == "T1 T2"
    assert best_work(problem, {"T1": 20_000}, QUICK, longest_wait=120 * 60) == "T1"
    assert best_work(problem, {"T1": 20_000}, EXACT, longest_wait=120 * 60) == "T1 T2"


def test_soft_dominance_cuts_only_quick_pricing():
    """At M the way through DEAR has earned more, but only the one through CHEAP has rested enough for END."""
    tasks = [
        "CHEAP A A 08:00 08:20 U",
        "DEAR A A 08:00 08:45 V",
        "M A A 09:00 09:30 W",
        "END A A 09:30 10:30 W",
    ]
    problem, cover_duals = build(tasks, [STANDBY], max_without_break=120), {"DEAR": 11_000}
    assert best_work(problem, cover_duals, QUICK) == "CHEAP M END"
    assert best_work(problem, cover_duals, QUICK, soft_dominance=True) != "CHEAP M END"
    assert best_work(problem, cover_duals, EXACT, soft_dominance=True) == "CHEAP M END"


def test_the_stall_rule_and_ageing_save_work_and_keep_the_bound_true(monkeypatch):
    problem, usual, sizes = (
        random_problem(2, vehicles=10, tasks_each=7, duties=16),
        ColumnGeneration.round,
        [],
    )

    def noting_size(generation):
        usual(generation)
        sizes.extend([generation.master.columns.size] if not generation.master.fixed.size else [])

    def run(**options):
        sizes.clear()
        solution, review = solve(problem, options={"patience": 0} | options)
        assert review.violations == []
        return solution.lower_bound, review.cost, len(sizes), max(sizes)

    monkeypatch.setattr(ColumnGeneration, "round", noting_size)
    plain, stalled, aged = run(), run(stall_rounds=2, stall_gain=100_000), run(column_age=1)
    assert stalled[2] < plain[2]
    assert aged[3] < plain[3]
    assert max(stalled[0], aged[0]) <= plain[1]
