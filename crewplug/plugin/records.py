"""The records that a plugin's hooks yield. Each describes one adapter, solver, cost model or the like.

A record holds only a name and a few functions, so that plugins can be listed without importing any solver.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import KW_ONLY, dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar

from crewplug.model.job import Job, Solution
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution
from crewplug.model.problem import Problem
from crewplug.model.result import Result
from crewplug.model.rules.options import Options
from crewplug.model.tables import Schedule
from crewplug.model.terms import Term

API_VERSION = 1


def lazy(target: str) -> Callable[..., Any]:
    """Stand in for the function `package.module:name`, and import it only when it is called."""
    module, _, name = target.partition(":")
    return lambda *arguments: getattr(import_module(module), name)(*arguments)


@dataclass(frozen=True)
class Record:
    """What records of every kind have.

    Users choose a record by its `name`, and `crewplug plugins` shows its one-line `summary`. `api_version` is
    the version of the plugin API that it was written for. The class `options` validates the record's
    `section` of the config. The record can be chosen only if the modules that it `requires` are installed.
    """

    kind: ClassVar[str]
    name: str
    summary: str
    _: KW_ONLY
    api_version: int
    options: type[Options] = Options
    section: str | None = None
    requires: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and re.fullmatch(r"[\w-]+", self.name)):
            raise ValueError(f"expected a name of letters, digits, - and _, not {self.name!r}")
        if not (isinstance(self.options, type) and issubclass(self.options, Options)):
            raise TypeError(f"expected a subclass of Options as the options of {self.name!r}")
        if isinstance(self.requires, str):
            raise TypeError(f"expected a tuple of modules as what {self.name!r} requires")


@dataclass(frozen=True, kw_only=True)
class Adapter(Record):
    """A reader of one format of input.

    `read(source, options)` returns the schedule. `detect(source, options)` says whether an input is in this
    format, and is asked when the user names no adapter.
    """

    kind = "adapter"
    read: Callable[[Any, Any], Schedule]
    detect: Callable[[Any, Any], bool] = lambda source, options: False


@dataclass(frozen=True, kw_only=True)
class Solver(Record):
    """A method that finds a plan.

    `solve(job, options)` returns the plan. It honours every cost term, or raises a PluginError that names the
    term. `repairs` and `plans` say whether it can repair a schedule, and whether it can plan from scratch.
    """

    kind = "solver"
    solve: Callable[[Job, Any], Solution]
    repairs: bool = True
    plans: bool = False


@dataclass(frozen=True, kw_only=True)
class CostModel(Record):
    """A set of costs and hard rules.

    `terms(problem, options)` gives them as terms. A run adds up the terms of all the models that it uses.
    """

    kind = "cost"
    terms: Callable[[Problem, Any], Iterable[Term]]


@dataclass(frozen=True, kw_only=True)
class Exporter(Record):
    """A writer of one format of output.

    `write(result, folder, options)` writes its files into `folder`. That is the output folder, or the
    `subfolder` of it if the record names one and the run has several exporters.
    """

    kind = "exporter"
    write: Callable[[Result, Path, Any], None]
    subfolder: str | None = None


@dataclass(frozen=True, kw_only=True)
class Preset(Record):
    """A named config. `settings` holds it as nested dicts, and the user's own settings override it."""

    kind = "preset"
    settings: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Backend(Record):
    """A library that solves LPs and MIPs for the solvers.

    `solve(model, limits, options)` solves one model, or raises a PluginError that gives the cause.
    `around_job(options)` gives a context manager, which is entered on the solver's thread before the solver
    starts and left when it returns. Use it to refuse options that cannot work, and to give a licence back.
    """

    kind = "backend"
    solve: Callable[[LinearModel, LinearLimits, Any], LinearSolution]
    around_job: Callable[[Any], AbstractContextManager[object]] = nullcontext


def section_of(record: Record) -> tuple[str, ...]:
    """The key of the config's section that holds the record's options, such as `("cost", "fatigue")`."""
    return tuple(record.section.split(".")) if record.section else default_section(record.kind, record.name)


def default_section(kind: str, name: str) -> tuple[str, ...]:
    """The section of a record that names none: `[cost.NAME]` for a cost model, and else `[NAME]`."""
    return ("cost", name) if kind == CostModel.kind else (name,)
