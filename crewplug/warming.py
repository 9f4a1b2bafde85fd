"""Private: compiling every solver's kernels ahead of the first run."""

from pathlib import Path

import structlog

from crewplug.config.loading import Config
from crewplug.engine._cache import cache_state
from crewplug.model.errors import InputError, PluginError
from crewplug.model.job import Clock
from crewplug.plugin.records import Solver
from crewplug.stages.solving import solve
from crewplug.testing._samples import showcase
from crewplug.testing._terms import further_terms, plain_terms

_log = structlog.get_logger()


def warm_up(config: Config) -> list[Path]:
    """Let each solver solve a tiny day. Returns the folders that hold the kernels."""
    if (state := cache_state()).missing and not state.writable:
        raise OSError("no folder for the compiled kernels can be written; set NUMBA_CACHE_DIR to one")
    problem = showcase()[0]
    for solver in config.plugins.usable(Solver):
        _log.info("warming up", solver=solver.name)
        chosen = Config(
            config.settings.model_copy(update={"solver": solver.name}), config.plugins, config.layer
        )
        for terms in (plain_terms(), plain_terms() + further_terms()):
            try:
                solve(chosen, problem, terms, Clock(5), lambda progress: None)
            except (InputError, PluginError) as error:
                _log.warning(str(error))
    if (state := cache_state()).missing:
        raise OSError(f"{state.missing} of {state.kernels} kernels were not saved; is {state.writable} full?")
    return state.held_in
