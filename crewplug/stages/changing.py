"""The changes that settings name, beside those of the `changes` table."""

from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from crewplug.config.loading import Config
from crewplug.disruptions.closure import closed_tasks
from crewplug.disruptions.realtime import trip_updates
from crewplug.disruptions.timetable import differences
from crewplug.disruptions.trips import without_moot
from crewplug.intake.midnight import unwrap_midnight
from crewplug.intake.source import Source
from crewplug.model.service_day import ServiceDay
from crewplug.model.tables import ASSIGNMENTS, CHANGES, DUTIES, TASKS, Schedule
from crewplug.plugin.records import Adapter
from crewplug.stages.adapting import call_adapter, detect_adapter

_TASK_FILES = ("tasks.csv", "tasks.parquet")


def with_further_changes(
    schedule: Schedule, config: Config, source: Source, adapter: Adapter, day: ServiceDay
) -> Schedule:
    """A later timetable comes first, so that the other changes may name its new tasks."""
    settings = config.settings
    if not (settings.absent or settings.timetable or settings.realtime or settings.closure):
        return schedule
    source.raise_faults()  # comparing needs every time
    rows = schedule.changes.to_pylist()
    if settings.timetable:
        rows[:0] = differences(
            schedule.tasks, _timetable(config, settings.timetable, source, adapter), str(settings.timetable)
        )
    if settings.realtime:
        other = source._beside(settings.realtime)
        rows += trip_updates(other.data(settings.realtime.name), str(settings.realtime), schedule, day.date)
        source._absorb(other)
    for closure in settings.closure:
        rows += closed_tasks(closure, schedule, rows)
    known = set(schedule.duties["duty_id"].to_pylist())
    absent = (
        name.strip()
        for given in settings.absent
        for name in ([given] if given in known else given.split(","))
    )
    rows += [{"action": "absent", "id": duty_id, "source_file": "--absent"} for duty_id in absent]
    return replace(schedule, changes=CHANGES.table(without_moot(rows)))


def _timetable(config: Config, path: Path, source: Source, adapter: Adapter) -> pa.Table:
    """A table of tasks, or an export in any format."""
    other = source._beside(path)
    is_table = path.suffix.lower() in (".csv", ".parquet") and not source._tables.isdisjoint(_TASK_FILES)
    if name := path.name if is_table else next(filter(other.has, _TASK_FILES), None):
        later = Schedule(tasks=other.table(name, TASKS), duties=None, assignments=None)
        if other.has("duties.csv") and other.has("assignments.csv"):  # they tell the days of night work
            later = replace(
                later,
                duties=other.table("duties.csv", DUTIES),
                assignments=other.table("assignments.csv", ASSIGNMENTS),
            )
    else:
        options = config.options(adapter)
        with config.plugins.blame(adapter):
            is_alike = adapter.detect is Adapter.detect or adapter.detect(other, options)
        adapter = adapter if is_alike else detect_adapter(config, path)
        with config.plugins.blame(adapter):
            later = call_adapter(adapter, config.options(adapter), other)
    other.raise_faults()
    source._absorb(other)
    return unwrap_midnight(later).tasks
