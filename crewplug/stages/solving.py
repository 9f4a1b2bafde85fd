"""From a problem to a checked result, with every plugin held to its promises."""

import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import structlog

from crewplug.config.loading import Config
from crewplug.model.checker import review_plan
from crewplug.model.errors import PluginError
from crewplug.model.job import Clock, Job, Progress, Solution
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution, require_sound
from crewplug.model.problem import Problem, read_work
from crewplug.model.result import Result, describe, repaired
from crewplug.model.retiming import charge_delays, retimed
from crewplug.model.summary import summarise
from crewplug.model.tables import ASSIGNMENTS
from crewplug.model.terms import Term, TermError
from crewplug.plugin.blame import BlamedError
from crewplug.plugin.records import Backend, CostModel, Solver
from crewplug.stages.reading import Reading
from crewplug.stages.supervision import supervise

_log = structlog.get_logger()


class Solved(NamedTuple):
    """`seconds` is when the solver returned."""

    solution: Solution
    seconds: float
    signalled: bool = False


@contextmanager
def cost_terms(config: Config, problem: Problem) -> Iterator[Sequence[Term]]:
    """The chosen models' terms. If one fails in the block, the error names its model."""
    plugins, owned = config.plugins, []
    for model in [plugins.get(CostModel, name) for name in config.settings.cost.models]:
        with plugins.blame(model):
            for term in model.terms(problem, config.options(model)):
                if not (isinstance(term, Term) and isinstance(term.name, str) and term.name):
                    raise PluginError(f"expected terms with names, not {term!r}")
                owned.append((term, model))
    try:
        yield [term for term, _ in owned]
    except TermError as error:
        owners = (str(plugins.entry(model)) for term, model in owned if term is error.term)
        raise BlamedError(f"{next(owners, 'a solver')}: {error}") from error


def solve(
    config: Config, problem: Problem, terms: Sequence[Term], clock: Clock, report: Callable[[Progress], None]
) -> Solved:
    settings, plugins = config.settings, config.plugins
    solver, backend = plugins.get(Solver, settings.solver), plugins.get(Backend, settings.backend)
    solver_options, backend_options = config.options(solver), config.options(backend)

    def solve_linear(model: LinearModel, limits: LinearLimits) -> LinearSolution:
        with plugins.blame(backend):
            solution = backend.solve(model, limits, backend_options)
            require_sound(model, solution)
            return solution

    job = Job(
        problem=problem,
        terms=terms,
        backend=solve_linear,
        clock=clock,
        seed=settings.seed,
        threads=settings.threads or cores(),
        report=report,
    )
    with plugins.blame(solver):
        solution = supervise(lambda job: solver.solve(job, solver_options), job)
        if not (isinstance(solution, Solution) and isinstance(solution.stop_reason, str)):
            raise PluginError(f"expected a Solution with a stop_reason, not {type(solution).__name__}")
        bound = None if solution.lower_bound is None else float(solution.lower_bound)
        solution = replace(solution, assignments=ASSIGNMENTS.conform(solution.assignments), lower_bound=bound)
    return Solved(solution, clock.elapsed, clock._signal is not None)


def conclude(config: Config, reading: Reading, terms: Sequence[Term], solved: Solved, run_id: int) -> Result:
    """Check the solver's plan and cost it."""
    settings, problem, solution = config.settings, reading.problem, solved.solution
    solver, began = config.plugins.get(Solver, settings.solver), time.monotonic()
    with config.plugins.blame(solver):
        problem = retimed(problem, solution.delays)
        plan = read_work(solution.assignments, problem.tasks)
    review = review_plan(problem, terms, plan)
    late = charge_delays(problem, terms, solution.delays)
    review = replace(
        review, charges={name: cost + late.get(name, 0) for name, cost in review.charges.items()}
    )
    if violations := review.violations:
        listed = "".join(f"\n  {b.duty_id} {b.message} ({b.rule})" for b in violations[:10])
        raise BlamedError(
            f"{config.plugins.entry(solver)} gave an illegal plan, so nothing was written:{listed}"
        )
    bound, cost = solution.lower_bound, review.cost
    if bound is not None and not (math.isfinite(bound) and bound <= cost + 1e-6 * max(1, cost)):
        _log.warning("dropped a bound that the plan disproves", solver=solver.name, bound=bound, cost=cost)
        solution = replace(solution, lower_bound=None)
    if settings.rules.max_delay and solution.lower_bound:  # no solver bounds the plans that retime tasks
        solution = replace(solution, lower_bound=None)
    summary = summarise(
        reading.schedule,
        problem,
        review,
        solution,
        signalled=solved.signalled,
        default_rules=config.default_rules,
        adapter=reading.adapter,
        solver=solver.name,
        seed=settings.seed,
        seconds=round(solved.seconds + time.monotonic() - began, 3),
        run_id=run_id,
    )
    return replace(describe(problem, review), schedule=repaired(problem, review), summary=summary)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
