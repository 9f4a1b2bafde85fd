"""Searches from a starting plan, legal or not, against the checker and enumeration."""

import math
from functools import cache
from random import Random

import pytest

from crewplug.api import Clock, Job
from crewplug.engine import Search
from crewplug.model.checker.plan import review_plan
from crewplug.model.work import Step, read_work, work_table
from crewplug.testing._enumeration import optimum
from support.backends import backend_named
from support.build import SOLVERS, build, change, default_terms, plan_of, solve
from support.random_actions import eventful_day
from support.random_problems import random_bans, random_problem, random_terms
from support.seeds import seeds


@cache
def day(seed):
    """A day with locks and other restrictions if they can be honoured, or one with further rules and bans."""
    if seed % 2 and optimum(*eventful_day(seed)) < math.inf:
        return eventful_day(seed)
    problem = random_problem(seed, further_rules=seed % 4 > 0)
    bans = random_bans(seed, whole_duty=seed % 9 == 0) if seed % 3 == 0 else []
    return problem, random_terms(seed, problem) + bans


@cache
def least_cost(seed):
    return optimum(*day(seed))


def damaged_plan(problem, seed):
    """The original plan, with duties left out or swapped, and steps dropped, added or in another role."""
    random, tasks, plan = Random(seed), list(problem.tasks.values()), {}
    originals = [duty.work for duty in problem.duties.values()]
    for duty in problem.duties.values():
        work = random.choice([duty.work, duty.work, random.choice(originals), ()])
        steps = [step for step in work if random.random() < 0.9]
        steps = [Step(step.task, "drive") if random.random() < 0.2 else step for step in steps]
        for _ in range(random.choice([0, 0, 1, 2]) if tasks else 0):
            steps.append(Step(random.choice(tasks), random.choice(["drive", "drive", "ride"])))
        plan[duty.id] = tuple(steps)
    return work_table(plan)


def first_plan(problem, terms, starting_plan):
    """The search's measure of the first plan that it offers, and the checker's review of that plan."""
    offers, backend = [], backend_named("highs")
    job = Job(
        problem=problem,
        terms=terms,
        backend=backend,
        clock=Clock(600),
        offer=offers.append,
        starting_plan=starting_plan,
    )
    with Search(job) as search:
        return search.cost, review_plan(problem, terms, read_work(offers[0]().assignments, problem.tasks))


@pytest.mark.parametrize("seed", seeds(100))
def test_any_starting_plan_gives_a_legal_first_plan_that_is_no_worse(seed):
    problem, terms = day(seed)
    without, _ = first_plan(problem, terms, None)
    for draw in range(5):
        cost, review = first_plan(problem, terms, damaged_plan(problem, 100 * seed + draw))
        assert review.violations == [], draw
        assert cost <= without + 1e-3, draw


@pytest.mark.parametrize("seed", seeds(30))
def test_every_solver_stays_legal_and_its_bound_true(seed):
    problem, terms = day(seed)
    for solver in SOLVERS:
        solution, review = solve(problem, terms, solver, starting_plan=damaged_plan(problem, seed))
        assert review.violations == [], solver
        assert (solution.lower_bound or 0) <= least_cost(seed) * (1 + 1e-6) + 1e-6, solver


def test_an_optimal_starting_plan_is_the_first_plan_offered():
    beats_the_greedy_plan = 0
    for seed in seeds(60):
        problem, terms = day(seed)
        solution, best = solve(problem, terms)
        if any(breach.excuse == "forced" for breach in best.breaches):
            continue  # the search works out the way home of such a driver by itself
        assert plan_of(first_plan(problem, terms, solution.assignments)[1]) == plan_of(best), seed
        beats_the_greedy_plan += best.cost < first_plan(problem, terms, None)[1].cost
    assert beats_the_greedy_plan


def swap_day():
    """T1 is covered only if D2 takes it, and S1 takes D2's task. The greedy plan misses that."""
    tasks = ["T0 A A 06:00 06:30 U", "T1 A A 08:00 10:10 V", "T3 A A 10:00 10:30 W"]
    duties = ["D1 A A 07:45 10:20 T1", "D2 A A 05:45 10:40 T0 T3", "S1 A A 09:00 15:00", "S2 A A 09:00 15:00"]
    return build(tasks, duties, [change("absent", "D1")], now="07:00")


def driving(problem, **work):
    steps = {name: Step(task, "drive") for name, task in problem.tasks.items()}
    return work_table({duty: tuple(map(steps.get, names.split())) for duty, names in work.items()})


@pytest.mark.parametrize(
    "work",
    [
        {"D2": "T1", "S1": "T3"},  # it leaves out past work
        {"D1": "T1", "D2": "T0 T1", "S1": "T3"},  # an absent driver works
        {"D2": "T0 T1", "S1": "T1 T3"},  # a duty breaks rules, and is planned again
    ],
)
def test_what_is_legal_of_a_starting_plan_is_kept(work):
    problem = swap_day()
    terms = default_terms(problem)
    assert first_plan(problem, terms, None)[1].uncovered
    review = first_plan(problem, terms, driving(problem, **work))[1]
    assert plan_of(review) == {"D2": "T0 T1", "S1": "T3", "S2": ""}


def test_the_second_driver_of_a_task_rides_it():
    problem = swap_day()
    review = first_plan(problem, default_terms(problem), driving(problem, D2="T0 T1", S1="T3", S2="T3"))[1]
    assert plan_of(review) == {"D2": "T0 T1", "S1": "T3", "S2": "~T3"}


def test_a_neighbourhood_by_start_time_holds_the_duties_that_the_starting_plan_changes():
    tasks = ["T1 A A 14:00 15:00 V", "T2 A A 12:00 13:00 W"]
    duties = ["D1 A A 13:45 15:10 T1", "D2 A A 11:45 15:10 T2"]
    problem = build(tasks, duties, [change("absent", "D1")], now="10:00")
    _, review = solve(problem, options={"neighbourhood": [0, 0]}, starting_plan=driving(problem, D2="T2 T1"))
    assert plan_of(review) == {"D2": "T2 T1"}
