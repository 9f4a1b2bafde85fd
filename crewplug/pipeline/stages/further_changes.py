"""The changes that come from settings: a later timetable, realtime updates, closures and absences."""

from dataclasses import replace
from pathlib import Path

from crewplug.config.loading import Config
from crewplug.inputs.disruptions.making import ChangeMaker, extended
from crewplug.inputs.files.grid import header_key
from crewplug.inputs.files.midnight import unwrap_midnight
from crewplug.inputs.files.opened import OpenInput
from crewplug.inputs.files.side_tables import add_side_tables
from crewplug.inputs.files.source import SourceOf
from crewplug.inputs.files.unused import unread_files
from crewplug.model.log import log
from crewplug.model.rules.options import Rules
from crewplug.model.service_day import ServiceDay
from crewplug.model.tables import ASSIGNMENTS, DUTIES, TASKS, Schedule
from crewplug.pipeline.stages.adapting import call_adapter, detect_adapter
from crewplug.plugin.records import Adapter

_TASK_FILES = ("tasks.csv", "tasks.parquet")


def with_further_changes(
    schedule: Schedule,
    config: Config,
    opened: OpenInput,
    adapter: Adapter,
    day: ServiceDay,
    has_named_changes: bool,
) -> tuple[Schedule, Rules]:
    """Add the rows that the settings give to the schedule's `changes`.

    The rows then come in this order: those from the later timetable, those that people wrote, and those from
    the realtime feed, closures and `absent`. The rules are returned too, since a later timetable may rename
    the tasks that they pin.
    """
    settings, rules = config.settings, config.settings.rules
    # Each module is imported only where it is used, since most runs need none and must start quickly.
    if settings.timetable or settings.realtime or settings.closure:
        opened.raise_faults()  # these are compared with the schedule, so all its times must have been read
    if settings.timetable:
        from crewplug.inputs.disruptions.timetable.changes import with_timetable

        later, columns = _timetable(config, settings.timetable, opened, adapter, day)
        file = str(settings.timetable)
        schedule, new_ids = with_timetable(schedule, later, file, not has_named_changes, columns)
        if rules.pinned_tasks:
            pinned = tuple(new_ids.get(name, name) for name in rules.pinned_tasks)
            rules = rules.model_copy(update={"pinned_tasks": pinned})
    if settings.realtime:
        from crewplug.inputs.disruptions.realtime.changes import with_trip_updates

        other = opened.open_another(settings.realtime)
        schedule = with_trip_updates(
            schedule, other.data(settings.realtime.name), str(settings.realtime), day
        )
        opened.take_over_from(other)
    for closure in settings.closure:
        from crewplug.inputs.disruptions.closure.changes import with_closure

        schedule = with_closure(schedule, closure, day)
    return (_with_absences(schedule, settings.absent) if settings.absent else schedule), rules


def _with_absences(schedule: Schedule, flags: list[str]) -> Schedule:
    """Each value is one duty's id, or else several ids with commas between them."""
    known = {*schedule.duties["duty_id"].to_pylist(), *schedule.absent_duties["duty_id"].to_pylist()}
    names = (name.strip() for flag in flags for name in ([flag] if flag in known else flag.split(",")))
    maker = ChangeMaker("flag", "--absent")
    return extended(schedule, changes=(maker.row("absent", name) for name in names))


def _timetable(
    config: Config, path: Path, opened: OpenInput, adapter: Adapter, day: ServiceDay
) -> tuple[Schedule, set[str]]:
    """Read the later timetable, which is a table of tasks or an export in any format.

    Also returns which columns of `tasks` its files have.
    """
    other = opened.open_another(path)
    is_table = path.suffix.lower() in (".csv", ".parquet") and not opened.tables_asked_for.isdisjoint(
        _TASK_FILES
    )
    if name := path.name if is_table else next(filter(other.has, _TASK_FILES), None):
        later = Schedule(tasks=other.table(name, TASKS), duties=None, assignments=None)
        duties, assignments = (
            f"{layout.name}{Path(name).suffix.lower()}" for layout in (DUTIES, ASSIGNMENTS)
        )
        if other.has(duties) and other.has(assignments):  # they tell which tasks are after midnight
            later = replace(
                later, duties=other.table(duties, DUTIES), assignments=other.table(assignments, ASSIGNMENTS)
            )
    else:
        options = config.options(adapter)
        with config.plugins.blame(adapter):
            is_same_format = adapter.detect is Adapter.detect or adapter.detect(SourceOf(other), options)
        adapter = adapter if is_same_format else detect_adapter(config, path)
        with config.plugins.blame(adapter):
            later = call_adapter(adapter, config.options(adapter), other)
    if not is_table:
        later = add_side_tables(later, other)
    other.raise_faults()
    if unread := unread_files(other, config.settings.known_files):
        log.warning("did not read some files of the later timetable", file=str(path), names=unread)
    opened.take_over_from(other)
    return unwrap_midnight(later, day), _task_columns(later, other)


def _task_columns(schedule: Schedule, opened: OpenInput) -> set[str]:
    files = filter(None, schedule.tasks["source_file"].unique().to_pylist())
    tables = filter(None, (opened.usage.tables.get(opened.path.root / file) for file in files))
    keys = {header_key(header) for table in tables for header in table.header}
    return {column.name for column in TASKS.columns if header_key(column.name) in keys}
