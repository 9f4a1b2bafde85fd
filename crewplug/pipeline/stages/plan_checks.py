"""From a solver's answer to a checked result."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from crewplug.config.loading import Config
from crewplug.model.causes import describe_repair
from crewplug.model.checker.duty import Breach
from crewplug.model.checker.new_plan import PlanningReview, read_planning, review_planning
from crewplug.model.checker.plan import Plan, PlanReview, review_plan
from crewplug.model.job import Solution
from crewplug.model.log import log
from crewplug.model.losses import with_losses
from crewplug.model.planning.outcome import describe_planning, summarise_planning
from crewplug.model.problem import Problem
from crewplug.model.proof import is_credible
from crewplug.model.result import Result, with_summary_fields
from crewplug.model.rules.retiming import charge_delays, retimed
from crewplug.model.summary import summarise
from crewplug.model.terms import Term
from crewplug.model.work import read_work
from crewplug.pipeline.stages.explaining import unexplained
from crewplug.pipeline.stages.reading import Reading
from crewplug.pipeline.stages.solving import Solved
from crewplug.pipeline.stages.starting_plan import StartingPlan
from crewplug.plugin.blame import BlamedError
from crewplug.plugin.records import Solver


def checked_result(
    config: Config,
    reading: Reading,
    terms: Sequence[Term],
    solved: Solved,
    starting_plan: StartingPlan | None,
) -> Result:
    """Check the solver's plan and cost it. A legal starting plan that is better takes its place."""
    settings, began = config.settings, time.monotonic()
    facts = {
        "cancel_reason": solved.cancel_reason,
        "default_rules": config.default_rules,
        "adapter": reading.adapter,
        "solver": settings.solver,
        "seed": settings.seed,
        "seconds": solved.seconds,
    }
    check = _PlanCheck(config, reading, terms)
    if reading.problem.from_scratch:
        result = check.planned(solved.solution, facts)
    else:
        result = check.repaired(solved.solution, starting_plan, facts)
    return unexplained(
        with_summary_fields(result, seconds=round(solved.seconds + time.monotonic() - began, 3))
    )


def _rank(review: PlanReview) -> tuple[int, float]:
    """The lower the better. As in the solvers, a breach that is forced on a driver outweighs any cost."""
    return len({breach.duty_id for breach in review.breaches if breach.excuse == "forced"}), review.cost


def _warn_of_lapsed_tasks(problem: Problem, plan: Plan) -> None:
    """A personal task never counts as uncovered, so nothing else would show that it is lost."""
    if personal := [task for task in problem.tasks.values() if task.personal and task.start >= problem.now]:
        driven = {task for work in plan.values() for task, role in work if role == "drive"}
        for task in (task for task in personal if task not in driven):
            log.warning(
                f"nobody does the personal task {task.id}; if it no longer fits its duty, cancel or move it, "
                "since a duty that gives it up may take no other work"
            )


class _PlanCheck:
    def __init__(self, config: Config, reading: Reading, terms: Sequence[Term]) -> None:
        self._plugins, self._reading, self._terms = config.plugins, reading, terms
        self._solver = config.plugins.get(Solver, config.settings.solver)

    def repaired(self, solution: Solution, start: StartingPlan | None, facts: dict[str, Any]) -> Result:
        with self._plugins.blame(self._solver):
            problem, plan = self._as_work(solution)
        review = self._review_repair(problem, plan, solution.delays)
        self._require_legal(review.violations)
        if start:
            given = replace(solution, assignments=start.assignments, delays=start.delays)
            given_problem, given_plan = self._as_work(given)
            given_review = self._review_repair(given_problem, given_plan, given.delays)
            if not given_review.violations and _rank(given_review) < _rank(review):
                solution, problem, plan, review = given, given_problem, given_plan, given_review
        _warn_of_lapsed_tasks(problem, plan)
        solution = replace(solution, lower_bound=self._unless_disproved(solution.lower_bound, review.cost))
        if problem.rules.max_delay and solution.lower_bound:  # no solver bounds the plans that retime tasks
            solution = replace(solution, lower_bound=None)
        summary = summarise(self._reading.schedule, problem, review, solution, **facts)
        result = describe_repair(self._reading.schedule, problem, review, list(solution.delays))
        return with_losses(replace(result, summary=summary), problem)

    def planned(self, solution: Solution, facts: dict[str, Any]) -> Result:
        review, solution = self._review_planning(solution)
        sequential = self._review_planning(solution.sequential) if solution.sequential else None
        summary = summarise_planning(review, solution, sequential, **facts)
        return with_losses(replace(describe_planning(review), summary=summary), review.problem)

    def _as_work(self, solution: Solution) -> tuple[Problem, Plan]:
        """The problem with the solution's delays, and each duty's work on its tasks."""
        problem = retimed(self._reading.problem, solution.delays)
        return problem, read_work(solution.assignments, problem.tasks)

    def _review_repair(self, problem: Problem, plan: Plan, delays: Mapping[str, int]) -> PlanReview:
        review, late = review_plan(problem, self._terms, plan), charge_delays(problem, self._terms, delays)
        charges = {name: cost + late.get(name, 0) for name, cost in review.charges.items()}
        return replace(review, charges=charges)

    def _review_planning(self, solution: Solution) -> tuple[PlanningReview, Solution]:
        with self._plugins.blame(self._solver):
            plan = read_planning(self._reading.problem, solution)
        review = review_planning(plan, self._terms)
        self._require_legal(review.violations)
        names = ("lower_bound", "timetable_bound", "model_bound")
        bounds: dict[str, Any] = {
            name: self._unless_disproved(getattr(solution, name), review.cost) for name in names
        }
        return review, replace(solution, **bounds)

    def _require_legal(self, violations: Sequence[Breach]) -> None:
        if violations:
            listed = "".join(f"\n  {b.duty_id} {b.message} ({b.rule})" for b in violations[:10])
            raise BlamedError(
                f"{self._plugins.entry(self._solver)} gave an illegal plan, so nothing was written:{listed}"
            )

    def _unless_disproved(self, bound: float | None, cost: float) -> float | None:
        if bound is None or is_credible(bound, cost):
            return bound
        log.warning(
            "dropped a bound that the plan disproves", solver=self._solver.name, bound=bound, cost=cost
        )
        return None
