"""The built-in solvers. Each is imported, with the engine and numba, only when it runs.

`options.py` holds their sections of the config, and `cg.py` the loop of the default solver. The others are
functions of `crewplug.engine`.
"""

from collections.abc import Callable, Iterator
from importlib import import_module

from crewplug.api import Job, Options, Solution, Solver, hookimpl, lazy, log
from crewplug_plugins.solvers.options import (
    CgOptions,
    EnumerateOptions,
    IntegratedOptions,
    LagrangianOptions,
    RecoveryOptions,
    TabuOptions,
)

_METHODS = (
    ("tabu", "tabu search for absences, after Yu et al.", "solve_by_tabu_search", TabuOptions),
    (
        "enumerate",
        "column generation over a list of all duties, for small days",
        "solve_by_enumeration",
        EnumerateOptions,
    ),
    (
        "lagrangian",
        "Lagrangian heuristic for track works, after Huisman",
        "solve_by_lagrangian_relaxation",
        LagrangianOptions,
    ),
    (
        "recovery",
        "live recovery with few drivers, after Rezanova and Ryan",
        "solve_by_recovery",
        RecoveryOptions,
    ),
)


def _from_engine(function: str, **fixed: bool) -> Callable[[Job, Options], Solution]:
    """Return a solver that calls this function of the engine, with the options as keywords."""

    def solve(job: Job, options: Options) -> Solution:
        if job.problem.rules.max_delay and not job.problem.from_scratch:
            log.warning("rules.max_delay is not used, since only the solver cg retimes tasks")
        method: Callable[..., Solution] = getattr(import_module("crewplug.engine"), function)
        return method(job, **dict(options), **fixed)

    return solve


@hookimpl
def crewplug_solvers() -> Iterator[Solver]:
    summary = "column generation over all duties, with a proven bound"
    yield Solver(
        "cg", summary, api_version=1, solve=lazy(f"{__name__}.cg:solve"), options=CgOptions, plans=True
    )
    for name, summary, function, options in _METHODS:
        yield Solver(name, summary, api_version=1, solve=_from_engine(function), options=options)
    yield Solver(
        "integrated",
        "freight from scratch, where the crew may move departures, after Bach et al.",
        api_version=1,
        solve=_from_engine("plan_from_scratch", integrate=True),
        options=IntegratedOptions,
        repairs=False,
        plans=True,
    )
