"""Private: compiling every solver's kernels ahead of the first run."""

from pathlib import Path

from crewplug.config.loading import Config
from crewplug.engine.kernel_cache import cache_state
from crewplug.model.clock import Clock
from crewplug.model.errors import InputError, PluginError
from crewplug.model.log import log
from crewplug.model.problem import Problem
from crewplug.pipeline.stages.progress import ProgressLog
from crewplug.pipeline.stages.solving import call_solver
from crewplug.plugin.records import Solver
from crewplug.testing._random_weeks import random_timetable
from crewplug.testing._samples import showcase, small_days
from crewplug.testing._terms import further_terms, plain_terms

_SECONDS = 2


def warm_up(config: Config) -> list[Path]:
    """Let each solver solve a tiny day. Returns the folders that hold the kernels."""
    if (state := cache_state()).missing and not state.writable:
        raise OSError("no folder for the compiled kernels can be written; set NUMBA_CACHE_DIR to one")
    for solver in config.plugins.usable(Solver):
        log.info("warming up", solver=solver.name)
        _try(config, solver, showcase()[0])
        _try(config, solver, random_timetable(0, may_limit=False))
    # A solver that proves its first plan best never comes to its later kernels.
    for _, problem in small_days():
        for solver in config.plugins.usable(Solver):
            if cache_state().missing:
                _try(config, solver, problem)
    if (state := cache_state()).missing:
        raise OSError(f"{state.missing} of {state.kernels} kernels were not saved; is {state.writable} full?")
    return state.held_in


def _try(config: Config, solver: Solver, problem: Problem) -> None:
    if not (solver.plans if problem.from_scratch else solver.repairs):
        return
    chosen = config.with_settings(solver=solver.name)
    for terms in [plain_terms()] + [plain_terms() + further_terms()] * (not problem.from_scratch):
        clock = Clock(_SECONDS)
        try:
            call_solver(chosen, problem, terms, clock, ProgressLog(clock, lambda progress: None, 0))
        except (InputError, PluginError) as error:
            log.warning(str(error))
