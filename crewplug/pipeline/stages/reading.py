"""The first stage of a run: from INPUT, or from tables in memory, to a checked schedule and a problem."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from crewplug.config.finding import member_of
from crewplug.config.loading import Config
from crewplug.inputs.changes.applying import problem_from, problem_of
from crewplug.inputs.changes.ids import without_decimal_ids
from crewplug.inputs.changes.reported import ReportedChanges
from crewplug.inputs.files.folders import Zip
from crewplug.inputs.files.midnight import unwrap_midnight
from crewplug.inputs.files.opened import InputFile, OpenInput
from crewplug.inputs.files.side_tables import add_side_tables, changes_in, lists_places, named_changes
from crewplug.inputs.files.usage import names_column
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.planning.faults import require_plannable
from crewplug.model.problem import Problem
from crewplug.model.result import Result
from crewplug.model.rules.options import Options
from crewplug.model.service_day import ServiceDay
from crewplug.model.tables import CHANGES, Schedule
from crewplug.model.times import NEVER
from crewplug.pipeline.stages.adapting import (
    apply_settings,
    call_adapter,
    chosen_adapter,
    open_source,
    service_day,
    warn_of_unused,
)
from crewplug.pipeline.stages.further_changes import with_further_changes
from crewplug.pipeline.stages.input_checks import (
    check_names_in_rules,
    checked,
    warn_of,
    warn_of_lifted_pins,
    warn_of_overlapping_vehicles,
)
from crewplug.pipeline.stages.now import placed_now
from crewplug.plugin.records import Adapter

_OWN_FORMAT = "tables"  # the adapter that reads crewplug's own tables


@dataclass(frozen=True)
class Reading:
    """What a run has read.

    `schedule` is the day as read, with the changes that this run is to apply. `problem` has them applied.
    `inputs` are all the files that were read, and `change_files` are those that the changes came from.
    """

    adapter: str
    schedule: Schedule
    problem: Problem
    inputs: Sequence[InputFile] = ()
    change_files: Sequence[Path] = ()
    day: ServiceDay = field(default_factory=ServiceDay)

    def completed(self, config: Config) -> Config:
        """The config with what only the input could tell: its date and zone, `now`, and the default cost."""
        now = None if self.problem.now == NEVER else self.problem.now
        date, zone = self.day.date, self.day.zone and self.day.zone.key
        found = {"now": now, "rules": self.problem.rules} | {
            key: value for key, value in (("date", date), ("timezone", zone)) if value
        }
        settings = config.settings.model_copy(update=found)
        return replace(config, settings=settings).fitted_to(self.schedule)


def reading_of(adapter: str, schedule: Schedule, config: Config, inputs: Sequence[InputFile] = ()) -> Reading:
    """The reading for a schedule that has been checked before. `config` must be `completed` already."""
    return Reading(
        adapter, schedule, problem_of(schedule, config.settings.rules, config.settings.now), inputs
    )


def read(
    config: Config, before_checks: Callable[[], None] = lambda: None, changes: object | None = None
) -> Reading:
    """Read and check INPUT, and apply its changes.

    `changes` is a table in memory that replaces the input's own changes, as the setting `changes` does.
    """
    _log_config_files(config)
    opened = open_source(config, config.settings.input)
    return _read(opened, chosen_adapter(config), config, changes, before_checks)


def read_tables(
    tables: Mapping[str, Any] | Schedule, config: Config, changes: object | None = None
) -> Reading:
    """As `read`, for Arrow, pandas or Polars tables by name, or for an earlier result's schedule."""
    from crewplug.inputs.files.in_memory import MemoryInput, tables_to_read  # late: no command needs it

    settings = config.settings
    _log_config_files(config)
    named = config.layer.get(("adapter",))
    if named and named.by_user and settings.adapter not in (_OWN_FORMAT, "parquet"):
        message = f"adapter {settings.adapter!r} is not used, since the input is tables in memory"
        warn_of([Fault(message, named.origin, named.row)])
    to_read = tables_to_read(tables, settings.known_files)
    opened = MemoryInput(to_read, encoding=settings.encoding, date=settings.date)
    apply_settings(opened, config)
    return _read(opened, config.plugins.get(Adapter, _OWN_FORMAT), config, changes)


def read_after(earlier: Result, config: Config) -> Reading:
    """The next step of a chain: an earlier result in place of INPUT, with the config's file of changes."""
    settings = config.settings
    assert settings.changes
    assert earlier.summary
    opened = open_source(config, settings.changes, earlier.schedule)
    schedule = replace(earlier.schedule, changes=changes_in(opened, settings.changes))
    day = service_day(config, opened, schedule).spanning(schedule)
    schedule = _with_changes_to_apply(without_decimal_ids(schedule), config, opened, day)
    problem = _problem(schedule, config, opened, day, lists_places(OpenInput(settings.input)), earlier.now)
    return Reading(earlier.summary.adapter, schedule, problem, sorted(opened.files_read.values()), day=day)


def read_assignments(config: Config) -> pa.Table:
    """INPUT's assignments, unchecked. What is wrong with a planner's edit is for the checker to say."""
    opened = open_source(config, config.settings.input)
    schedule = _adapted(opened, chosen_adapter(config), config)
    opened.raise_faults()
    return without_decimal_ids(schedule).assignments


def checked_schedule(adapter: Adapter, options: Options, opened: OpenInput) -> Schedule:
    """Read and check an input as `read` does, but with no config."""
    schedule = unwrap_midnight(add_side_tables(call_adapter(adapter, options, opened), opened))
    checked(schedule, opened, None, lists_places(opened))
    return schedule


def _log_config_files(config: Config) -> None:
    if config.files.names:
        log.info("read the config", file=", ".join(config.files.names))
    warn_of(config.files.unused)


def _read(
    opened: OpenInput,
    adapter: Adapter,
    config: Config,
    changes: object | None,
    before_checks: Callable[[], None] = lambda: None,
) -> Reading:
    """The steps that are the same for files and for tables in memory."""
    settings = config.settings
    has_named_changes = changes is not None or settings.changes is not None
    schedule = add_side_tables(_adapted(opened, adapter, config), opened, not has_named_changes)
    knows_places = lists_places(opened)
    if settings.side_tables and not (
        opened.path.folder and settings.side_tables.resolve() == opened.path.root
    ):
        further = opened.open_another(settings.side_tables)
        schedule = add_side_tables(schedule, further, not has_named_changes)
        opened.take_over_from(further)
    if has_named_changes:
        schedule = replace(schedule, changes=_named_changes(opened, config, changes))
    day = service_day(config, opened, schedule)
    schedule = as_read = unwrap_midnight(without_decimal_ids(schedule), day)
    day = day.spanning(schedule)
    schedule = _with_changes_to_apply(schedule, config, opened, day)
    schedule, rules = with_further_changes(schedule, config, opened, adapter, day, has_named_changes)
    config = replace(config, settings=settings.model_copy(update={"rules": rules}))
    if not opened.lacks_a_table:
        warn_of_unused(config, opened, schedule)
    before_checks()
    problem = _problem(schedule, config, opened, day, knows_places)
    check_names_in_rules(schedule, rules)
    warn_of_lifted_pins(problem)
    if problem.from_scratch:
        require_plannable(problem)
    counts = {name: len(getattr(schedule, name)) for name in ("duties", "tasks", "changes")}
    log.info("read the schedule", adapter=adapter.name, **counts)
    files: list[Path] = []
    if changes is None:
        files = [settings.changes] if settings.changes else _files_of_changes(as_read, opened)
    inputs = sorted(opened.files_read.values())
    return Reading(adapter.name, schedule, problem, inputs, [file for file in files if file.exists()], day)


def _adapted(opened: OpenInput, adapter: Adapter, config: Config) -> Schedule:
    with config.plugins.blame(adapter):
        return call_adapter(adapter, config.options(adapter), opened)


def _named_changes(opened: OpenInput, config: Config, in_memory: object | None) -> pa.Table:
    """The changes that replace the input's own: a table in memory, or else the file that the config names."""
    settings = config.settings
    if in_memory is not None:
        from crewplug.inputs.files.in_memory import changes_in_memory

        return changes_in_memory(opened, in_memory)
    assert settings.changes
    if isinstance(opened.path.files, Zip) and (member := member_of(settings.input, settings.changes)):
        return opened.table(member, CHANGES)
    return named_changes(opened, settings.changes)


def _with_changes_to_apply(
    schedule: Schedule, config: Config, opened: OpenInput, day: ServiceDay
) -> Schedule:
    """Drop the changes that are for another day or were applied before, and place the times of the rest."""
    settings = config.settings
    known = (*settings.known_columns, *settings.rules.licences)
    reported = ReportedChanges(schedule, day, is_known=lambda header: names_column(header, known))
    opened.faults += reported.faults
    warn_of(reported.warnings)
    return reported.schedule


def _problem(
    schedule: Schedule,
    config: Config,
    opened: OpenInput,
    day: ServiceDay,
    knows_places: bool,
    repaired_at: int | None = None,
) -> Problem:
    try:
        now = placed_now(config, day, repaired_at)
    except InputError:
        opened.raise_faults()  # they may be why the day's hours are wrong
        raise
    problem = problem_from(checked(schedule, opened, now, knows_places), schedule, config.settings.rules)
    warn_of_overlapping_vehicles(problem)
    return problem


def _files_of_changes(schedule: Schedule, opened: OpenInput) -> list[Path]:
    """The files in the input's folder that hold changes. A workbook that also holds the tasks is left out."""
    if not (folder := opened.path.folder):
        return []
    of_changes, of_tasks = (
        {name.partition(", sheet ")[0] for name in table["source_file"].unique().to_pylist() if name}
        for table in (schedule.changes, schedule.tasks)
    )
    return [folder / name for name in (of_changes - of_tasks) & opened.files_read.keys()]
