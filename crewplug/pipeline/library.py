"""`crewplug.run`: a run that is called from Python, and that leaves the calling program alone."""

import inspect
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from crewplug.config.finding import gather_given
from crewplug.config.keywords import ORIGIN, from_keywords
from crewplug.config.loading import Config, checked_config
from crewplug.inputs.files.in_memory import table_in_memory
from crewplug.model.clock import Clock
from crewplug.model.errors import Fault, InputError
from crewplug.model.job import Progress
from crewplug.model.log import silent
from crewplug.model.result import Result
from crewplug.model.tables import ASSIGNMENTS, Schedule
from crewplug.pipeline.run import run_job
from crewplug.pipeline.stages.reading import Reading, read, read_tables
from crewplug.pipeline.stages.solver_thread import leaving_streams_alone
from crewplug.pipeline.stages.starting_plan import StartingPlan

Input = str | os.PathLike[str] | Mapping[str, Any] | Schedule


def run(
    input: Input | None = None,
    *,
    starting_plan: Any = None,
    cancel: threading.Event | None = None,
    progress: Callable[[Progress], object] | None = None,
    **settings: Any,
) -> Result:
    """Repair a schedule, or plan one from scratch, and return the checked result.

        result = crewplug.run("export", adapter="hastus", absent=["104"], rules={"max_duty": 540})
        result.summary.cost, result.schedule.assignments

    `input` is a folder, a zip or a file, a dict from table names to Arrow, pandas or Polars tables, or a
    `Schedule`. Further keywords are the keys of `crewplug.toml`, and `config` names such a file.

    `starting_plan` is an earlier result, or a table of assignments, from which a repair searches on. Setting
    the event `cancel` ends the search, and the best plan so far is returned. `progress` is called as the
    search goes on, in the caller's own thread.

    Nothing is printed or logged: warnings are in `result.summary.warnings`. Nothing is written unless `out`
    or `store` is given. Bad input raises `crewplug.api.InputError`.
    """
    started = time.monotonic()
    _require_kind(
        "cancel", cancel, hasattr(cancel, "is_set") and not isinstance(cancel, type), "a threading.Event"
    )
    _require_kind("progress", progress, callable(progress), "a function")
    if inspect.iscoroutinefunction(progress):
        raise InputError(
            Fault("progress: expected a plain function, since an async one is not awaited", ORIGIN)
        )
    with silent(), leaving_streams_alone(), _passing_on_ctrl_c():
        config, read_input = _config_and_reader(input, settings)
        clock = _ClockWithEvent(config.settings.time_limit, started, cancel)
        with _reporting_to(progress, clock) as report:
            return run_job(
                config,
                clock,
                report,
                read_input,
                _name_in_store(input, starting_plan),
                starting_plan=_as_starting_plan(starting_plan),
                writes_output=settings.get("out") is not None,
                uses_store=settings.get("store") is not None,
            )


class _ClockWithEvent(Clock):
    def __init__(self, seconds: float, started: float, cancel: threading.Event | None) -> None:
        super().__init__(seconds, started)
        self._event = cancel

    @property
    def cancel_reason(self) -> str | None:
        if self._event and self._event.is_set():
            self.cancel()
        return super().cancel_reason


@contextmanager
def _reporting_to(
    progress: Callable[[Progress], object] | None, clock: Clock
) -> Iterator[Callable[[Progress], None]]:
    """An error in the caller's function is no fault of the solver. It ends the search and is raised."""
    errors = list[BaseException]()

    def report(latest: Progress) -> None:
        if progress and not errors:
            try:
                progress(latest)
            except (Exception, SystemExit) as error:
                errors.append(error)
                clock.cancel()
        if errors and latest.stage == "checked":  # the last report, before anything is written
            raise errors[0]

    try:
        yield report
    finally:
        if errors:  # it is the cause of any other error, such as a plan with no duty yet
            raise errors[0]


@contextmanager
def _passing_on_ctrl_c() -> Iterator[None]:
    """DuckDB turns a KeyboardInterrupt during a query into an error that `except Exception` would swallow."""
    try:
        yield
    except RuntimeError as error:
        if error.args == ("Query interrupted",):
            raise KeyboardInterrupt from None
        raise


def _config_and_reader(
    input: Input | None, settings: dict[str, Any]
) -> tuple[Config, Callable[[Config], Reading]]:
    changes = settings.get("changes")
    table_of_changes = None if isinstance(changes, str | os.PathLike) else changes
    keywords = settings if table_of_changes is None else settings | {"changes": None}
    if isinstance(input, Mapping | Schedule):
        return _config_of(keywords), partial(read_tables, input, changes=table_of_changes)
    _require_kind("input", input, isinstance(input, str | os.PathLike), "a path, or a dict of tables")
    config = _config_of(keywords | {"input": input})
    if ("input",) not in config.layer:
        raise InputError(Fault("expected an input: a folder, a zip, a file, or a dict of tables", ORIGIN))
    return config, partial(read, changes=table_of_changes)


def _config_of(keywords: dict[str, Any]) -> Config:
    """A config file may name `out` and `store` for the command. Here only the caller can ask for them."""
    config = checked_config(*gather_given(from_keywords(keywords)))
    for key in ("out", "store"):
        if keywords.get(key) is None:
            config = _with_unused(config, key, f"crewplug.run() writes only where the keyword {key} says")
    if keywords.get("out") is None:
        config = _with_unused(config, "export", "the keyword out is not given")
    config = _with_unused(config, "log_format", "crewplug.run() writes no log")
    if config.settings.fail_on_uncovered:
        config = _with_unused(config, "fail_on_uncovered", "crewplug.run() has no exit status")
    return config


def _with_unused(config: Config, key: str, reason: str) -> Config:
    """If the user set this key, the run will warn that it is not used."""
    given = config.layer.get((key,))
    if not (given and given.by_user):
        return config
    unused = [*config.files.unused, Fault(f"{key} is not used, since {reason}", given.origin, given.row)]
    return replace(config, files=config.files._replace(unused=unused))


def _as_starting_plan(plan: Any) -> StartingPlan | None:
    if isinstance(plan, Result):
        return StartingPlan(plan.schedule.assignments, plan.summary.delays if plan.summary else {})
    if isinstance(plan, Schedule):
        return StartingPlan(plan.assignments, {})
    return None if plan is None else StartingPlan(table_in_memory(ASSIGNMENTS, plan, "starting_plan"), {})


def _name_in_store(input: Input | None, starting_plan: object) -> str:
    """It says what the run's stored settings do not show."""
    source = "tables in memory" if isinstance(input, Mapping | Schedule) else input or "the config's input"
    return f"{ORIGIN} on {source}" + ("" if starting_plan is None else ", from a starting plan")


def _require_kind(name: str, value: object, is_right: bool, expected: str) -> None:
    if value is not None and not is_right:
        raise InputError(Fault(f"{name}: expected {expected}, not {type(value).__name__}", ORIGIN))
