"""Retiming: covers further tasks by letting them leave late. This heuristic is crewplug's own.

No one rides an uncovered task, so moving it disturbs no duty of the plan. For a few delays, the shortest
first, all uncovered tasks move at once, and the search goes on from the plan. Tasks that find a driver keep
only as much delay as they need. The others move back.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from crewplug.engine.parameters import METHODS
from crewplug.engine.search.repair_search import Search
from crewplug.model.checker.plan import PlanReview, review_plan
from crewplug.model.job import Job, Solution
from crewplug.model.rules.retiming import charge_delays, longest_delay, retimed
from crewplug.model.terms import PerTask
from crewplug.model.times import MINUTE, to_seconds
from crewplug.model.work import read_work


def retime(job: Job, solution: Solution) -> Solution:
    """Return a cheaper solution in which some tasks leave late, within `max_delay`, or else the given one.

    `solution` may come from any solver. A retimed solution has no lower bound.
    """
    most = to_seconds(job.problem.rules.max_delay)
    count = METHODS.retiming_delays
    evenly_spaced = (math.ceil(most * n / count / MINUTE) * MINUTE for n in range(1, count + 1))
    tries = sorted({min(most, seconds) for seconds in evenly_spaced} - {0})
    review, cost = _judge(job, solution)
    for done, seconds in enumerate(tries):
        limits = {
            task.id: min(seconds, longest_delay(job.problem, job.problem.tasks[task.id]))
            for task in review.uncovered
        }
        if job.clock.expired or not (moved := _nonzero(limits)):
            break
        tried = _search_with_delays(job, solution, {**solution.delays, **moved}, 1 / (len(tries) - done))
        tried = _trimmed(job, tried)
        if (verdict := _judge(job, tried))[1] < cost:
            solution, (review, cost) = tried, verdict
            job.offer(lambda best=solution: best)  # type: ignore[misc]
    return solution


def _judge(job: Job, solution: Solution) -> tuple[PlanReview, tuple[int, int, float]]:
    """Return the checker's review, and a rank: violations, then duties with forced breaches, then cost."""
    problem = retimed(job.problem, solution.delays)
    review = review_plan(problem, job.terms, read_work(solution.assignments, problem.tasks))
    forced = {breach.duty_id for breach in review.breaches if breach.excuse == "forced"}
    cost = review.cost + sum(charge_delays(problem, job.terms, solution.delays).values())
    return review, (len(review.violations), len(forced), cost)


def _trimmed(job: Job, solution: Solution) -> Solution:
    """Shorten all delays at once, by bisection, to the whole minutes that their duties need."""
    enough, too_short = dict(solution.delays), dict.fromkeys(solution.delays, -MINUTE)
    while not job.clock.expired and any(enough[key] - too_short[key] > MINUTE for key in enough):
        middle = {key: math.ceil((too_short[key] + enough[key]) / 2 / MINUTE) * MINUTE for key in enough}
        trial = {key: min(middle[key], enough[key]) for key in enough}
        review, _ = _judge(job, replace(solution, delays=_nonzero(trial)))
        failing = {breach.duty_id for breach in review.breaches if breach.excuse in (None, "forced")}
        needed = {task.id for entry in review.duties if entry.duty.id in failing for task, _ in entry.work}
        for key, seconds in trial.items():
            (too_short if key in needed else enough)[key] = seconds
    trimmed = replace(solution, delays=_nonzero(enough))
    # Two delays in one duty may each have passed only beside the other's longer trial.
    return min(trimmed, solution, key=lambda candidate: _judge(job, candidate)[1])


def _nonzero(delays: Mapping[str, int]) -> dict[str, int]:
    return {task_id: seconds for task_id, seconds in delays.items() if seconds}


def _search_with_delays(
    job: Job, solution: Solution, delays: Mapping[str, int], time_share: float
) -> Solution:
    """Search on from the solution with these tasks delayed, for this share of the time left."""
    problem = retimed(job.problem, delays)
    price = {
        task_id: sum(charge_delays(problem, job.terms, {task_id: seconds}).values())
        for task_id, seconds in delays.items()
    }
    lateness = PerTask("late", lambda held: price.get(held.task.id, 0) * (held.role == "drive"))
    clock = job.clock.share(time_share)
    moved = replace(
        job,
        problem=problem,
        terms=[*job.terms, lateness],
        clock=clock,
        report=lambda _: None,
        offer=lambda _: None,
        starting_plan=solution.assignments,
    )
    with _ResumedSearch(moved) as search:
        search.relax(time_share=METHODS.retiming_relaxation_time)
        if not search.finished:
            search.dive()
        search.improve_all()
        assignments = search.solution("").assignments
    driven = set(assignments["task_id"].to_pylist())
    kept = {task_id: seconds for task_id, seconds in delays.items() if task_id in driven}
    return replace(solution, assignments=assignments, delays=kept, lower_bound=None)


class _ResumedSearch(Search):
    """Goes on from the starting plan itself. That plan is legal, so no greedy plan needs to be made."""

    _tries_greedy_plan = False
