"""From INPUT to a checked schedule."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa

from crewplug.config.finding import member_of
from crewplug.config.loading import Config
from crewplug.inputs.changes.applying import finished, problem_of
from crewplug.inputs.changes.ids import without_decimal_ids
from crewplug.inputs.changes.reported import ReportedChanges
from crewplug.inputs.files.midnight import unwrap_midnight
from crewplug.inputs.files.side_tables import add_side_tables, changes_in, lists_places, named_changes
from crewplug.inputs.files.source import InputFile, Source
from crewplug.inputs.files.usage import names_column
from crewplug.model.errors import InputError
from crewplug.model.log import log
from crewplug.model.planning.faults import require_plannable
from crewplug.model.problem import Problem
from crewplug.model.result import Result
from crewplug.model.rules.options import Options
from crewplug.model.service_day import ServiceDay
from crewplug.model.tables import CHANGES, Schedule
from crewplug.model.times import NEVER
from crewplug.pipeline.stages.adapting import (
    call_adapter,
    chosen_adapter,
    open_source,
    service_day,
    warn_of_unused,
)
from crewplug.pipeline.stages.changing import with_further_changes
from crewplug.pipeline.stages.checking import (
    check_names_in_rules,
    checked,
    warn_of,
    warn_of_lifted_pins,
    warn_of_overlapping_vehicles,
)
from crewplug.pipeline.stages.placing import placed_now
from crewplug.plugin.records import Adapter


@dataclass(frozen=True)
class Reading:
    """`schedule` is as read, with the changes that are this run's to apply. `problem` has them applied.

    `change_files` are the files that they came from.
    """

    adapter: str
    schedule: Schedule
    problem: Problem
    inputs: Sequence[InputFile] = ()
    change_files: Sequence[Path] = ()
    day: ServiceDay = field(default_factory=ServiceDay)

    def settled(self, config: Config) -> Config:
        """The config with what only the input could tell: its date and zone, `now`, and the default cost."""
        now = None if self.problem.now == NEVER else self.problem.now
        date, zone = self.day.date, self.day.zone and self.day.zone.key
        found = {"now": now, "rules": self.problem.rules} | {
            key: value for key, value in (("date", date), ("timezone", zone)) if value
        }
        settings = config.settings.model_copy(update=found)
        return replace(config, settings=settings).fitted_to(self.schedule)


def reading_of(adapter: str, schedule: Schedule, config: Config, inputs: Sequence[InputFile] = ()) -> Reading:
    """For a schedule that has been checked before, and a config that is settled."""
    return Reading(
        adapter, schedule, problem_of(schedule, config.settings.rules, config.settings.now), inputs
    )


def read(config: Config, before_checks: Callable[[], None] = lambda: None) -> Reading:
    settings = config.settings
    if config.files.names:
        log.info("read the config", file=", ".join(config.files.names))
    warn_of(config.files.unused)
    source, adapter, schedule = _adapted(config)
    schedule, knows_places = add_side_tables(schedule, source, not settings.changes), lists_places(source)
    if settings.side_tables and (source._zip or settings.side_tables.resolve() != source._folder.resolve()):
        schedule = add_side_tables(
            schedule, further := source._beside(settings.side_tables), not settings.changes
        )
        source._absorb(further)
    if member := member_of(settings.input, settings.changes):
        schedule = replace(schedule, changes=source.table(member, CHANGES))
    elif settings.changes:
        schedule = replace(schedule, changes=named_changes(source, settings.changes))
    day = service_day(config, source, schedule)
    schedule = as_read = unwrap_midnight(without_decimal_ids(schedule), day)
    day = day.spanning(schedule)
    schedule = _screened(schedule, config, source, day)
    schedule, rules = with_further_changes(schedule, config, source, adapter, day)
    config = replace(config, settings=settings.model_copy(update={"rules": rules}))
    if not source._incomplete:
        warn_of_unused(config, source, schedule)
    before_checks()
    problem = _problem(schedule, config, source, day, knows_places)
    check_names_in_rules(schedule, rules)
    warn_of_lifted_pins(problem)
    if problem.from_scratch:
        require_plannable(problem)
    counts = {name: len(getattr(schedule, name)) for name in ("duties", "tasks", "changes")}
    log.info("read the schedule", adapter=adapter.name, **counts)
    files = [settings.changes] if settings.changes else _files_of_changes(as_read, source)
    return Reading(
        adapter.name,
        schedule,
        problem,
        sorted(source._read.values()),
        [file for file in files if file.exists()],
        day,
    )


def _screened(schedule: Schedule, config: Config, source: Source, day: ServiceDay) -> Schedule:
    settings = config.settings
    known = (*settings.known_columns, *settings.rules.licences)
    reported = ReportedChanges(schedule, day, is_known=lambda header: names_column(header, known))
    for fault in reported.faults:
        source.fault(fault)
    warn_of(reported.warnings)
    return reported.schedule


def _problem(
    schedule: Schedule,
    config: Config,
    source: Source,
    day: ServiceDay,
    knows_places: bool,
    repaired_at: int | None = None,
) -> Problem:
    try:
        now = placed_now(config, day, repaired_at)
    except InputError:
        source.raise_faults()  # they may be why the day's hours are wrong
        raise
    problem = finished(checked(schedule, source, now, knows_places), schedule, config.settings.rules)
    warn_of_overlapping_vehicles(problem)
    return problem


def _adapted(config: Config) -> tuple[Source, Adapter, Schedule]:
    settings = config.settings
    source = open_source(config, settings.input)
    adapter = chosen_adapter(config)
    with config.plugins.blame(adapter):
        return source, adapter, call_adapter(adapter, config.options(adapter), source)


def _files_of_changes(schedule: Schedule, source: Source) -> list[Path]:
    """Not a workbook that holds other tables too."""
    if source._zip:
        return []
    of_changes, of_tasks = (
        {name.partition(", sheet ")[0] for name in table["source_file"].unique().to_pylist() if name}
        for table in (schedule.changes, schedule.tasks)
    )
    return [source._folder / name for name in (of_changes - of_tasks) & source._read.keys()]


def read_on(earlier: Result, config: Config) -> Reading:
    """A plan in place of INPUT, with the config's file of changes."""
    settings = config.settings
    assert settings.changes
    assert earlier.summary
    source = open_source(config, settings.changes, earlier.schedule)
    schedule = replace(earlier.schedule, changes=changes_in(source, settings.changes))
    day = service_day(config, source, schedule).spanning(schedule)
    schedule = _screened(without_decimal_ids(schedule), config, source, day)
    problem = _problem(schedule, config, source, day, lists_places(Source(settings.input)), earlier.now)
    return Reading(earlier.summary.adapter, schedule, problem, sorted(source._read.values()), day=day)


def read_assignments(config: Config) -> pa.Table:
    """Unchecked, since what is wrong with a planner's edit is for the checker to say."""
    source, _, schedule = _adapted(config)
    source.raise_faults()
    return without_decimal_ids(schedule).assignments


def checked_schedule(adapter: Adapter, options: Options, source: Source) -> Schedule:
    """As `read` does it, with no config."""
    schedule = unwrap_midnight(add_side_tables(call_adapter(adapter, options, source), source))
    checked(schedule, source, None, lists_places(source))
    return schedule
