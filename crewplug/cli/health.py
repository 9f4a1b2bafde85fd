"""Private: is this installation ready for tonight's run?"""

import os
import platform
import shutil
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryFile
from typing import Literal, NamedTuple

import numpy as np

from crewplug.config.loading import Config
from crewplug.engine.kernel_cache import cache_state
from crewplug.model.clock import Clock
from crewplug.model.errors import InputError, PluginError
from crewplug.model.linear import LinearLimits, LinearModel, require_sound
from crewplug.pipeline.stages.cpu_count import cores
from crewplug.pipeline.stages.exporting import Export
from crewplug.pipeline.stages.output_folder import OutputFolder
from crewplug.pipeline.stages.recording import solving_plugins, versions
from crewplug.plugin.records import Adapter, Backend
from crewplug.store.history import open_history

_LARGE_MODEL = 5000  # variables: more than trial licences allow
_LOW_SPACE = 200 << 20


Verdict = Literal["ok", "warn", "fail"]


class Finding(NamedTuple):
    """`fail`: a run with these settings would fail."""

    verdict: Verdict
    subject: str
    detail: str


def examine(config: Config) -> Iterator[Finding]:
    python = f"{platform.python_implementation()} {platform.python_version()}"
    machine = f"{platform.system()}, {cores()} cores"
    yield Finding("ok", "crewplug", f"{version('crewplug')} on {python}, {machine}")
    yield from _plugins(config)
    for backend in (entry.record for entry in config.plugins.entries if isinstance(entry.record, Backend)):
        verdict, detail = _backend(config, backend)
        if verdict == "fail" and backend.name != config.settings.backend:
            verdict = "warn"
        yield Finding(verdict, f"backend {backend.name}", detail)
    yield _kernels()
    if config.default_rules:
        yield Finding("warn", "rules", f"defaults are used for {', '.join(config.default_rules)}")
    yield _attempt("input", lambda: ("ok", str(config.settings.input.resolve(strict=True))))
    yield _attempt("store", lambda: _store(config))
    yield _attempt("output", lambda: _output(config))


def _attempt(subject: str, look: Callable[[], tuple[Verdict, str]]) -> Finding:
    try:
        verdict, detail = look()
    except (InputError, PluginError, OSError) as error:
        return Finding("fail", subject, str(error))
    return Finding(verdict, subject, detail)


def _plugins(config: Config) -> Iterator[Finding]:
    plugins = config.plugins

    def chosen() -> tuple[Verdict, str]:
        records = solving_plugins(config)
        if config.settings.adapter:
            records.append(plugins.get(Adapter, config.settings.adapter))
        for record in records:
            config.options(record)
        origins = sorted({entry.origin for entry in plugins.entries})
        return "ok", f"{len(plugins.entries)} loaded, from {', '.join(origins)}"

    yield _attempt("plugins", chosen)
    for failure in plugins.failures:
        yield Finding("ok" if failure.barred else "warn", "plugins", str(failure))
    for entry in plugins.entries:
        if (trouble := plugins.trouble(entry)) and not isinstance(entry.record, Backend):
            yield Finding("warn", "plugins", f"{entry} {trouble}")


def _backend(config: Config, backend: Backend) -> tuple[Verdict, str]:
    """Being installed and being licensed are different things, and only solving tells the second."""
    if trouble := config.plugins.trouble(config.plugins.entry(backend)):
        return "fail", trouble
    libraries = [
        f"{v.name} {v.version}"
        for v in versions(config, [backend])
        if v.kind == "library" and v.name in backend.requires
    ]
    installed = ", ".join(libraries) or "installed"
    for size in (2, _LARGE_MODEL):
        try:
            options = config.options(backend)
            with config.plugins.blame(backend), backend.around_job(options):
                model = _pick_one_of(size)
                solution = backend.solve(model, LinearLimits(clock=Clock(20), nodes=1), options)
                require_sound(model, solution)
                if solution.status != "optimal":
                    raise PluginError(f"gave the status {solution.status} for a trivial model")
        except (InputError, PluginError) as error:
            if size == _LARGE_MODEL:
                return "warn", f"{installed}; solves small models only: {error.__cause__ or error}"
            return "fail", f"{installed}; cannot solve: {error.__cause__ or error}"
    return "ok", f"{installed}; solves a model of {_LARGE_MODEL:,} variables"


def _pick_one_of(size: int) -> LinearModel:
    return LinearModel(
        cost=np.arange(1.0, size + 1),
        upper=np.ones(size),
        integer=np.zeros(size, np.bool_),
        starts=np.arange(size + 1, dtype=np.int32),
        rows=np.zeros(size, np.int32),
        values=np.ones(size),
        row_lower=np.ones(1),
        row_upper=np.ones(1),
    )


def _kernels() -> Finding:
    state = cache_state()
    if not state.missing:
        return Finding("ok", "kernels", f"compiled, in {' and '.join(map(str, state.held_in))}")
    advice = (
        f"`crewplug warmup` saves them in {state.writable}"
        if state.writable
        else "no cache folder can be written, so every run compiles; set NUMBA_CACHE_DIR"
    )
    return Finding("warn", "kernels", f"{state.missing} of {state.kernels} are not compiled; {advice}")


def _store(config: Config) -> tuple[Verdict, str]:
    path, held = config.settings.store.resolve(), "not made yet"
    TemporaryFile(dir=_nearest_existing(path.parent)).close()
    if path.exists():
        with open_history(path, lock_wait=2) as history:
            held = f"runs: {len(history.runs()):,}, in {path.stat().st_size / 1e6:,.1f} MB"
        if not os.access(path, os.W_OK):
            return "fail", f"{path} cannot be written"
    return _with_space(path, f"{path}; {held}")


def _output(config: Config) -> tuple[Verdict, str]:
    settings = config.settings
    Export(config)
    verdict, detail = _with_space(settings.out.resolve(), str(settings.out.resolve()))
    if not OutputFolder(settings.out, [], settings.store).can_swap():
        return "warn", f"{detail}; it cannot be replaced in one step, so choose a folder inside it"
    return verdict, detail


def _with_space(path: Path, detail: str) -> tuple[Verdict, str]:
    free = shutil.disk_usage(_nearest_existing(path)).free
    return "ok" if free > _LOW_SPACE else "warn", f"{detail}; {free / 1e9:,.1f} GB free"


def _nearest_existing(path: Path) -> Path:
    return next(folder for folder in (path, *path.parents) if folder.exists())
