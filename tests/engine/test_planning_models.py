"""The four models of planning from scratch, against enumeration under the checker."""

import math

import numpy as np
import pytest

from crewplug.api import Clock, InputError, Job
from crewplug.engine.master.planning_crew_model import CrewModel
from crewplug.engine.master.planning_subproblem import root_subproblem
from crewplug.engine.planning_parameters import PRICING
from crewplug.engine.pricing.planning_pricer import PlanningPricer
from crewplug.model.checker.new_plan import review_new_duty
from crewplug.model.planning.freight import Freight
from crewplug.model.rules.bases import Bases
from crewplug.model.work import Step
from crewplug.testing._new_duties import crew_optimum, new_duties
from crewplug.testing._random_weeks import random_freight, random_timetable
from support.planning import every_timetable, plan, random_pay, retimings, review
from support.seeds import seeds, thorough


@pytest.mark.parametrize("seed", seeds(150))
def test_pricing_finds_the_best_new_duty(seed):
    problem, terms = random_timetable(seed), random_pay(seed)
    bases = Bases(problem)
    crew = CrewModel(bases, Freight(problem), terms, [], tight=False)
    root, features = root_subproblem(crew.master), crew.master.features
    duals = root.feature_duals(np.zeros(len(root.rows)))
    step_duals = duals[features.steps : features.pricing_subproblems].reshape(-1, 2)
    step_duals += np.random.default_rng(seed).uniform(-100, [600, 200], step_duals.shape)

    def reduced(duty):
        return sum(duty.charges.values()) - sum(
            step_duals[task.rank, int(role == "ride")] for task, role in duty.work
        )

    def is_usable(duty):
        """The model leaves out what no plan can hold."""
        rides = any(role == "ride" and not task.passenger_only for task, role in duty.work)
        return not (duty.breaches or duty.base.limits or (rides and problem.rules.planning.max_crew == 1))

    pricer = PlanningPricer(Job(problem=problem, terms=terms, backend=None, clock=Clock(600)))
    columns, least, bound = pricer.price(root, duals, 1000, PRICING.largest_label_limit)
    best = min([0, *(reduced(duty) for duty in new_duties(bases, terms) if is_usable(duty))])
    assert bound == least <= best + 1e-6
    assert pricer.price(root, duals, 1000, 1).bound <= least + 1e-6
    found = [0]
    for column, pricing in enumerate(root.network.pricing_subproblems[columns.duty]):
        tasks = root.network.nodes["task"]
        work = tuple(
            Step(crew.tasks[tasks[max(s, ~s)]], "ride" if s < 0 else "drive")
            for s in columns.steps_of(column)
        )
        duty = review_new_duty(bases, terms, "new", list(bases.by_id.values())[pricing["commodity"]], work)
        assert duty.breaches == []
        assert sum(duty.charges.values()) == pytest.approx(columns.cost[column])
        found.append(reduced(duty))
    assert min(found) == pytest.approx(least)


@thorough
def test_the_random_timetables_meet_every_rule():
    """Each rule must be the only one that rules out some duty, or the test above could not see it fail."""
    rules = "qualification min_connection transfer max_wait max_driving max_duty max_without_break breaks"
    unmet = {*rules.split(), "meal"}
    for seed in seeds(150):
        for duty in new_duties(Bases(random_timetable(seed)), ()) if unmet else ():
            broken = {breach.rule for breach in duty.breaches}
            unmet -= broken if len(broken) == 1 else set()
    assert not unmet


def check_crew_scheduling(seed, backend=None):
    problem, terms = random_timetable(seed), random_pay(seed)
    if (best := crew_optimum(problem, terms)) == math.inf:
        with pytest.raises(InputError, match="no plan was found within its limits"):
            plan(problem, terms, backend)
    else:
        solution, found = plan(problem, terms, backend)
        assert found.violations == []
        assert (found.cost, solution.lower_bound) == pytest.approx((best, best))


@pytest.mark.parametrize("seed", seeds(150))
def test_crew_scheduling_reaches_the_optimum_and_proves_it(seed):
    check_crew_scheduling(seed)


def test_each_back_end_plans(backend):
    for seed in range(4):
        check_crew_scheduling(seed, backend)
    assert plan(random_freight(1), random_pay(1), backend, integrate=True)[1].violations == []


@pytest.mark.parametrize("seed", seeds(45))
def test_timetable_and_engines_reach_the_optimum(seed):
    problem = random_freight(seed)
    if costs := [sum(found.charges.values()) for found in every_timetable(Freight(problem))]:
        found = plan(problem, random_pay(seed))[1]
        assert found.violations == []
        assert sum(found.timetable.charges.values()) == pytest.approx(min(costs))
    else:
        with pytest.raises(InputError):
            plan(problem, random_pay(seed))


@thorough
@pytest.mark.parametrize("parking", [False, True], ids=["I-CSP", "I-CSP-IS"])
def test_the_integrated_models_reach_the_optimum(parking):
    savings = [check_integration(seed, parking) for seed in seeds(15)]
    assert any(savings)


def check_integration(seed, parking):
    problem, terms = random_freight(seed, parking), random_pay(seed)
    try:
        solution, found = plan(problem, terms, integrate=True, tight=seed % 3 > 0)
    except InputError:
        assert not every_timetable(Freight(random_freight(seed)))
        return 0
    sequential, best = review(problem, terms, solution.sequential), math.inf
    assert found.violations == sequential.violations == []
    assert sequential.cost == pytest.approx(crew_optimum(problem, terms, sequential.timetable))
    for timetable in retimings(Freight(problem), sequential.timetable.hauls):
        best = crew_optimum(problem, terms, timetable, best)
    assert (found.cost, solution.model_bound) == pytest.approx((best, best))
    return sequential.cost - found.cost


def test_a_gap_ends_planning_once_it_is_proven():
    runs = [plan(random_timetable(seed), random_pay(seed), gap=0.5) for seed in range(6)]
    assert all(solution.lower_bound >= checked.cost / 2 for solution, checked in runs)
    assert {solution.stop_reason for solution, _ in runs} == {"gap", "optimal"}
