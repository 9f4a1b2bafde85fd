"""From a problem to a solver's answer, with every plugin held to its promises."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from crewplug.config.loading import Config
from crewplug.model.clock import Clock
from crewplug.model.errors import InputError, NoPlanYetError, PluginError
from crewplug.model.job import Job, Progress, Solution
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution, require_sound
from crewplug.model.log import log
from crewplug.model.problem import Problem
from crewplug.model.tables import ASSIGNMENTS
from crewplug.model.terms import Term, TermError
from crewplug.pipeline.stages.cpu_count import cores
from crewplug.pipeline.stages.default_cost import warn_of_unpriced_tasks
from crewplug.pipeline.stages.progress import ProgressLog
from crewplug.pipeline.stages.supervision import supervise
from crewplug.plugin.blame import BlamedError
from crewplug.plugin.records import Backend, CostModel, Solver

_SECONDS_EARLY = 0.1  # by which a library's timer may run ahead of the clock


class Solved(NamedTuple):
    """A solver's solution, with the seconds after which it came and the reason if the run was cancelled."""

    solution: Solution
    seconds: float
    cancel_reason: str | None = None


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


def call_solver(
    config: Config,
    problem: Problem,
    terms: Sequence[Term],
    clock: Clock,
    progress: ProgressLog,
    starting_plan: pa.Table | None = None,
) -> Solved:
    settings, plugins = config.settings, config.plugins
    solver, backend = plugins.get(Solver, settings.solver), plugins.get(Backend, settings.backend)
    _require_suited(config, solver, problem)
    warn_of_unpriced_tasks(problem, terms)
    solver_options, backend_options = config.options(solver), config.options(backend)

    backend_gave_up = False

    def solve_linear(model: LinearModel, limits: LinearLimits) -> LinearSolution:
        nonlocal backend_gave_up
        with plugins.blame(backend):
            solution = backend.solve(model, limits, backend_options)
            require_sound(model, solution)
        # An LP has no nodes, so only the clock may stop it.
        if solution.status == "stopped" and not model.integer.any():
            backend_gave_up |= limits.clock.remaining > _SECONDS_EARLY
        return solution

    def run_solver(job: Job) -> Solution:
        with ExitStack() as exits:
            with plugins.blame(backend):
                exits.enter_context(backend.around_job(backend_options))
            return solver.solve(job, solver_options)

    job = Job(
        problem=problem,
        terms=terms,
        backend=solve_linear,
        clock=clock,
        seed=settings.seed,
        threads=settings.threads or cores(),
        gap=settings.gap,
        report=progress.note,
        starting_plan=starting_plan,
    )
    progress.note(Progress(stage="solving"))
    progress.pass_on()  # from here on, a run that is cancelled still gives a plan
    with _not_blaming_for_a_cancel(clock), plugins.blame(solver):
        solution = supervise(run_solver, job, solver.name, progress.pass_on)
        progress.pass_on()
        if not (isinstance(solution, Solution) and isinstance(solution.stop_reason, str)):
            raise PluginError(f"expected a Solution with a stop_reason, not {type(solution).__name__}")
        bound = None if solution.lower_bound is None else float(solution.lower_bound)
        solution = replace(solution, assignments=ASSIGNMENTS.conform(solution.assignments), lower_bound=bound)
    if backend_gave_up:
        log.warning(
            f"{plugins.entry(backend)} gave up on an LP before the time limit, so a better plan may exist"
        )
        if solution.stop_reason == "time_limit" and not clock.expired:
            solution = replace(solution, stop_reason="backend_stopped")
    if settings.gap and solution.lower_bound is None and solution.timetable_bound is None:
        log.warning(f"the setting gap had no effect, since the solver {solver.name!r} proved no bound")
    if problem.from_scratch:
        _require_duties(solution, clock, settings.time_limit)
    return Solved(solution, clock.elapsed, clock.cancel_reason)


@contextmanager
def _not_blaming_for_a_cancel(clock: Clock) -> Iterator[None]:
    try:
        yield
    except BlamedError as error:
        if clock.cancel_reason and isinstance(error.__cause__, NoPlanYetError):
            message = "stopped before any plan honoured the locks, so nothing was written"
            raise InterruptedError(message) from error
        raise


def _require_duties(solution: Solution, clock: Clock, time_limit: float) -> None:
    """A plan with no duty is legal, but a search that was cut short must not write it over a real one."""
    if len(solution.assignments) or solution.stop_reason == "optimal":
        return
    if clock.cancel_reason:
        raise InterruptedError("stopped before any duty was planned, so nothing was written")
    if clock.expired or solution.stop_reason == "time_limit":
        raise TimeoutError(
            f"no duty was planned within the time limit of {time_limit:g} s, so nothing was written. "
            "Raise --time-limit, or plan fewer tasks at a time. A shorter max_wait under [rules.planning], "
            "and fewer bases or transfers, also make planning quicker"
        )


def _require_suited(config: Config, solver: Solver, problem: Problem) -> None:
    ability = "plans" if problem.from_scratch else "repairs"
    if not getattr(solver, ability):
        others = ", ".join(other.name for other in config.plugins.usable(Solver) if getattr(other, ability))
        job = "plan from scratch" if problem.from_scratch else "repair a schedule"
        raise InputError(
            f"the solver {solver.name!r} cannot {job}, which this input needs; choose from {others}"
        )
