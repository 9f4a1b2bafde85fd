"""The changes that settings name, beside those of the `changes` table."""

from dataclasses import replace
from pathlib import Path

from crewplug.config.loading import Config
from crewplug.inputs.disruptions.making import Maker, extended
from crewplug.inputs.files.grid import header_key
from crewplug.inputs.files.midnight import unwrap_midnight
from crewplug.inputs.files.side_tables import add_side_tables
from crewplug.inputs.files.source import Source
from crewplug.inputs.files.unused import unread_files
from crewplug.model.log import log
from crewplug.model.rules.options import Rules
from crewplug.model.service_day import ServiceDay
from crewplug.model.tables import ASSIGNMENTS, DUTIES, TASKS, Schedule
from crewplug.pipeline.stages.adapting import call_adapter, detect_adapter
from crewplug.plugin.records import Adapter

_TASK_FILES = ("tasks.csv", "tasks.parquet")


def with_further_changes(
    schedule: Schedule, config: Config, source: Source, adapter: Adapter, day: ServiceDay
) -> tuple[Schedule, Rules]:
    """The rows come in this order: the later timetable's, people's, the realtime feed's, and closures'.

    The rules come back too, since a later timetable may rename the tasks that they pin.
    """
    settings, rules = config.settings, config.settings.rules
    # Each source is imported only where it is used, since most runs have none and must start quickly.
    if settings.timetable or settings.realtime or settings.closure:
        source.raise_faults()  # comparing needs every time
    if settings.timetable:
        from crewplug.inputs.disruptions.timetable.changes import with_timetable

        later, columns = _timetable(config, settings.timetable, source, adapter, day)
        file = str(settings.timetable)
        schedule, new_ids = with_timetable(schedule, later, file, not settings.changes, columns)
        if rules.pinned_tasks:
            pinned = tuple(new_ids.get(name, name) for name in rules.pinned_tasks)
            rules = rules.model_copy(update={"pinned_tasks": pinned})
    if settings.realtime:
        from crewplug.inputs.disruptions.realtime.changes import with_trip_updates

        other = source._beside(settings.realtime)
        schedule = with_trip_updates(
            schedule, other.data(settings.realtime.name), str(settings.realtime), day
        )
        source._absorb(other)
    for closure in settings.closure:
        from crewplug.inputs.disruptions.closure.changes import with_closure

        schedule = with_closure(schedule, closure, day)
    return (_with_absences(schedule, settings.absent) if settings.absent else schedule), rules


def _with_absences(schedule: Schedule, flags: list[str]) -> Schedule:
    """A flag lists duties with commas, unless it is one duty's id as it stands."""
    known = {*schedule.duties["duty_id"].to_pylist(), *schedule.absent_duties["duty_id"].to_pylist()}
    names = (name.strip() for flag in flags for name in ([flag] if flag in known else flag.split(",")))
    maker = Maker("flag", "--absent")
    return extended(schedule, changes=(maker.row("absent", name) for name in names))


def _timetable(
    config: Config, path: Path, source: Source, adapter: Adapter, day: ServiceDay
) -> tuple[Schedule, set[str]]:
    """A table of tasks, or an export in any format. With it come the columns that its tasks' files have."""
    other = source._beside(path)
    is_table = path.suffix.lower() in (".csv", ".parquet") and not source._tables.isdisjoint(_TASK_FILES)
    if name := path.name if is_table else next(filter(other.has, _TASK_FILES), None):
        later = Schedule(tasks=other.table(name, TASKS), duties=None, assignments=None)
        duties, assignments = (
            f"{layout.name}{Path(name).suffix.lower()}" for layout in (DUTIES, ASSIGNMENTS)
        )
        if other.has(duties) and other.has(assignments):  # they tell the days of night work
            later = replace(
                later, duties=other.table(duties, DUTIES), assignments=other.table(assignments, ASSIGNMENTS)
            )
    else:
        options = config.options(adapter)
        with config.plugins.blame(adapter):
            is_alike = adapter.detect is Adapter.detect or adapter.detect(other, options)
        adapter = adapter if is_alike else detect_adapter(config, path)
        with config.plugins.blame(adapter):
            later = call_adapter(adapter, config.options(adapter), other)
    if not is_table:
        later = add_side_tables(later, other)
    other.raise_faults()
    if unread := unread_files(other, config.settings.known_files):
        log.warning("did not read some files of the later timetable", file=str(path), names=unread)
    source._absorb(other)
    return unwrap_midnight(later, day), _task_columns(later, other)


def _task_columns(schedule: Schedule, source: Source) -> set[str]:
    files = filter(None, schedule.tasks["source_file"].unique().to_pylist())
    tables = filter(None, (source._usage.tables.get(source._root / file) for file in files))
    keys = {header_key(header) for table in tables for header in table.header}
    return {column.name for column in TASKS.columns if header_key(column.name) in keys}
