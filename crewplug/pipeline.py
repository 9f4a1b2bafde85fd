"""Private: read -> store -> apply changes -> solve -> check -> store -> export."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import structlog

from crewplug.config.layers import FILE_NAME
from crewplug.config.loading import Config
from crewplug.config.saving import config_text
from crewplug.model.checker import PlanReview, review_plan
from crewplug.model.errors import PluginError
from crewplug.model.job import Clock, Job, Progress, Solution
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution
from crewplug.model.problem import Problem, read_work
from crewplug.model.result import Result, describe, repaired
from crewplug.model.summary import summarise
from crewplug.model.tables import ASSIGNMENTS
from crewplug.model.terms import Term
from crewplug.output import OutputFolder
from crewplug.plugin.manager import blame
from crewplug.plugin.records import Backend, CostModel, Exporter, Solver
from crewplug.reading import read
from crewplug.store.runs import Store

_log = structlog.get_logger()

_SUMMARY = "summary.json"
_EXIT_SECONDS = 0.25  # for the solver to wind up and the interpreter to exit


def run(config: Config, clock: Clock, report: Callable[[Progress], None]) -> Result:
    settings, plugins = config.settings, config.plugins
    solver, backend = plugins.get(Solver, settings.solver), plugins.get(Backend, settings.backend)
    models = [plugins.get(CostModel, name) for name in settings.cost.models]
    exporters = [plugins.get(Exporter, name) for name in settings.export]
    out = OutputFolder(settings.out, [FILE_NAME, _SUMMARY], settings.store)
    _warn_of_defaults(config)

    began_reading = clock.elapsed
    reading, store = read(config), Store(settings.store)
    problem, terms = reading.problem, _gather_terms(config, models, reading.problem)
    run_id = store.begin_run(reading.schedule, settings.model_dump_json())
    # Checking and writing grow with the schedule as reading does, and on the same machine.
    clock._reserve(_EXIT_SECONDS + (clock.elapsed - began_reading) * (0.5 + 0.25 * len(exporters)))

    def solve_linear(model: LinearModel, limits: LinearLimits) -> LinearSolution:
        with blame(backend):
            return backend.solve(model, limits, config.options(backend))

    threads = settings.threads or _cores()
    job = Job(
        problem=problem,
        terms=terms,
        backend=solve_linear,
        clock=clock,
        seed=settings.seed,
        threads=threads,
        report=report,
    )
    with blame(solver):
        solution = solver.solve(job, config.options(solver))
        plan = read_work(ASSIGNMENTS.conform(solution.assignments), problem.tasks)
    review = review_plan(problem, terms, plan)
    _refuse_illegal(solver, review)

    summary = summarise(
        reading.schedule,
        review,
        _with_true_bound(solver, solution, review.cost),
        signalled=clock._signal is not None,
        default_rules=config.default_rules,
        adapter=reading.adapter,
        solver=solver.name,
        seed=settings.seed,
        seconds=round(clock.elapsed, 3),
    )
    result = replace(describe(problem, review), schedule=repaired(problem, review), summary=summary)
    store.finish_run(run_id, result.schedule.assignments, summary.model_dump_json())
    with out.replace(reading.change_files) as folder:
        _export(config, exporters, result, folder)
    _log.info("wrote the plan", out=str(settings.out), run=run_id, cost=summary.cost, status=summary.status)
    return result


def convert(config: Config) -> Result:
    exporters = [config.plugins.get(Exporter, name) for name in config.settings.export]
    out = OutputFolder(config.settings.out, [FILE_NAME])
    result = _as_read(config)
    with out.replace() as folder:
        _export(config, exporters, result, folder)
    return result


def check(config: Config) -> Result:
    _warn_of_defaults(config)
    return _as_read(config)


def _as_read(config: Config) -> Result:
    problem = Problem(read(config).schedule, config.settings.rules, config.settings.now)
    return describe(
        problem, review_plan(problem, (), {duty.id: duty.work for duty in problem.duties.values()})
    )


def _warn_of_defaults(config: Config) -> None:
    if config.default_rules:
        _log.warning(
            f"using default rules; set them under [rules] in {FILE_NAME}", rules=config.default_rules
        )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _gather_terms(config: Config, models: Sequence[CostModel], problem: Problem) -> list[Term]:
    terms: list[Term] = []
    for model in models:
        with blame(model):
            for term in model.terms(problem, config.options(model)):
                if not isinstance(term, Term):
                    raise TypeError(f"expected cost terms, not {term!r}")
                terms.append(term)
    return terms


def _refuse_illegal(solver: Solver, review: PlanReview) -> None:
    if violations := review.violations:
        listed = "".join(f"\n  {breach.duty_id} {breach.message}" for breach in violations[:10])
        raise PluginError(f"solver {solver.name!r} gave an illegal plan, so nothing was written:{listed}")


def _with_true_bound(solver: Solver, solution: Solution, cost: float) -> Solution:
    bound = solution.lower_bound
    if bound is not None and not (math.isfinite(bound) and bound <= cost + 1e-6 * max(1, cost)):
        _log.warning("dropped a bound that the plan disproves", solver=solver.name, bound=bound, cost=cost)
        return replace(solution, lower_bound=None)
    return solution


def _export(config: Config, exporters: Sequence[Exporter], result: Result, folder: Path) -> None:
    groups: dict[Path, list[Exporter]] = {folder: []}
    for exporter in exporters:
        apart = exporter.subfolder if len(exporters) > 1 else None
        groups.setdefault(folder / apart if apart else folder, []).append(exporter)
    for target, group in groups.items():
        target.mkdir(exist_ok=True)
        for exporter in group:
            with blame(exporter):
                exporter.write(result, target, config.options(exporter))
        # The top folder's config also serves an adapter that is pointed there to find its subfolder.
        described = [*group, *exporters] if target == folder else group
        text = config_text(config, described, with_defaults=result.summary is not None)
        (target / FILE_NAME).write_text(text, encoding="utf-8")
    if result.summary:
        (folder / _SUMMARY).write_text(result.summary.model_dump_json(indent=2) + "\n", encoding="utf-8")
