"""What planning from scratch calls optimal, against enumeration, at any size of weight."""

import math
from dataclasses import replace
from itertools import permutations
from random import Random

import pytest

from crewplug.api import Problem, Rules
from crewplug.model.proof import verdict
from crewplug.testing._new_duties import crew_optimum
from crewplug.testing._random_days import schedule_of
from crewplug.testing._random_weeks import random_timetable
from support.backends import backend_named
from support.planning import lopsided_pay, plan, random_pay
from support.seeds import seeds, thorough


def branch_line(seed):
    """Two trains leave B, where only one arrives. The base has a transfer to A, but no way to B."""
    random, tasks = Random(seed), []
    for name, earliest in (("AB", 0), ("BC", 6), ("BD", 6), ("CD", 13), ("DA", 13)):
        start = 8 * 3600 + (earliest + random.randint(0, 3)) * 600
        move = {"from_location": name[0], "to_location": name[1], "start": start, "end": start + 1200}
        tasks.append({"task_id": name, **move})
    ways = ["HA", "CH", "DH", *(way for way in permutations("ACDH", 2) if random.random() < 0.3)]
    transfers = {tuple(way): random.choice([5, 15, 30]) for way in ways}
    schedule = schedule_of(
        tasks=tasks,
        duties=[],
        assignments=[],
        bases=[{"location_id": "H"}],
        transfers=[
            {"from_location": origin, "to_location": end, "minutes": minutes}
            for (origin, end), minutes in transfers.items()
        ],
    )
    rules = {
        "min_connection": 10,
        "max_without_break": random.choice([150, 400]),
        "transfer_is_break": random.random() < 0.5,
        "planning": {"max_crew": random.choice([2, 3]), "leave_unreachable": True},
    }
    return Problem(schedule, Rules.model_validate(rules))


def check_proof(problem, terms, backend=None):
    """Returns the review of the plan, and whether it is called optimal."""
    best = crew_optimum(problem, terms)
    solution, found = plan(problem, terms, backend)
    assert found.violations == []
    assert solution.lower_bound <= best + 1e-3
    is_optimal = verdict(solution, found.charges, cancel_reason=None)["status"] == "optimal"
    assert not is_optimal or math.isclose(found.cost, best, rel_tol=0, abs_tol=1e-3)
    return found, is_optimal


@pytest.mark.parametrize("seed", seeds(90))
def test_large_weights_hide_no_small_ones(seed):
    assert check_proof(random_timetable(seed, may_limit=False), lopsided_pay(seed))[1]


@pytest.mark.parametrize("pay", [random_pay, lopsided_pay])
def test_plans_that_ride_and_transfer_reach_the_optimum(pay):
    checked = [check_proof(branch_line(seed), pay(seed)) for seed in seeds(30)]
    assert all(is_optimal for _, is_optimal in checked)
    steps = [
        {step.activity for step in duty.timeline.activities} for found, _ in checked for duty in found.duties
    ]
    assert sum({"ride", "transfer"} <= kinds for kinds in steps) >= 3


@thorough
def test_a_back_ends_loose_tolerance_proves_nothing():
    def sloppy(model, limits):
        """It takes a costlier solution for the best, as it might within its tolerance."""
        noise = Random(len(model.cost)).choices([0, 50], k=len(model.cost))
        return backend_named("highs")(replace(model, cost=model.cost + noise), limits)

    for seed in seeds(30):
        check_proof(random_timetable(seed, may_limit=False), lopsided_pay(seed), sloppy)
