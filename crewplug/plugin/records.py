"""What a plugin's hooks yield. A record is cheap to make, so that listing plugins imports no solver."""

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
    """`options` validates the config's `[section]`. `requires` names optional modules that must be there."""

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

    @property
    def _section(self) -> str:
        return ".".join(section_of(self))


@dataclass(frozen=True, kw_only=True)
class Adapter(Record):
    """`read(source, options)` gives the schedule; `detect(source, options)` knows the format's files."""

    kind = "adapter"
    read: Callable[[Any, Any], Schedule]
    detect: Callable[[Any, Any], bool] = lambda source, options: False


@dataclass(frozen=True, kw_only=True)
class Solver(Record):
    """`solve(job, options)` honours every cost term, or raises a PluginError that names the term.

    It is given only the problems that it says it `repairs`, or `plans` from scratch.
    """

    kind = "solver"
    solve: Callable[[Job, Any], Solution]
    repairs: bool = True
    plans: bool = False


@dataclass(frozen=True, kw_only=True)
class CostModel(Record):
    """`terms(problem, options)` gives the terms. The terms of all chosen models add up."""

    kind = "cost"
    terms: Callable[[Problem, Any], Iterable[Term]]


@dataclass(frozen=True, kw_only=True)
class Exporter(Record):
    """`write(result, folder, options)`. Beside other exporters, it writes into its `subfolder`."""

    kind = "exporter"
    write: Callable[[Result, Path, Any], None]
    subfolder: str | None = None


@dataclass(frozen=True, kw_only=True)
class Preset(Record):
    """`settings` is a config as nested dicts. It lies under the user's own."""

    kind = "preset"
    settings: Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Backend(Record):
    """`solve(model, limits, options)` solves one LP or MIP, or raises a PluginError that gives the cause.

    `around_job(options)` is entered on the solver's thread before it starts, and left when it returns.
    It is the place to refuse options that cannot work, and to give a licence back.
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
