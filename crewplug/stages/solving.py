"""From a problem to a solver's answer, with every plugin held to its promises."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from crewplug.config.loading import Config
from crewplug.model.errors import InputError, PluginError
from crewplug.model.job import Clock, Job, Progress, Solution
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution, require_sound
from crewplug.model.problem import Problem
from crewplug.model.tables import ASSIGNMENTS
from crewplug.model.terms import Term, TermError
from crewplug.plugin.blame import BlamedError
from crewplug.plugin.records import Backend, CostModel, Solver
from crewplug.stages.supervision import supervise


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
    _require_suited(config, solver, problem)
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
        gap=settings.gap,
        report=report,
    )
    with plugins.blame(solver):
        solution = supervise(lambda job: solver.solve(job, solver_options), job)
        if not (isinstance(solution, Solution) and isinstance(solution.stop_reason, str)):
            raise PluginError(f"expected a Solution with a stop_reason, not {type(solution).__name__}")
        bound = None if solution.lower_bound is None else float(solution.lower_bound)
        solution = replace(solution, assignments=ASSIGNMENTS.conform(solution.assignments), lower_bound=bound)
    return Solved(solution, clock.elapsed, clock._signal is not None)


def _require_suited(config: Config, solver: Solver, problem: Problem) -> None:
    ability = "plans" if problem.from_scratch else "repairs"
    if not getattr(solver, ability):
        others = ", ".join(other.name for other in config.plugins.usable(Solver) if getattr(other, ability))
        job = "plan from scratch" if problem.from_scratch else "repair a schedule"
        raise InputError(
            f"the solver {solver.name!r} cannot {job}, which this input needs; choose from {others}"
        )


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
