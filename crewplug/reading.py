"""Private: from INPUT to a checked schedule."""

from dataclasses import dataclass
from pathlib import Path

import structlog

from crewplug.config.loading import Config
from crewplug.intake.side_tables import add_side_tables, lists_places
from crewplug.intake.source import Source
from crewplug.model.errors import Fault, InputError
from crewplug.model.problem import Problem
from crewplug.model.tables import Schedule
from crewplug.plugin.manager import blame
from crewplug.plugin.records import Adapter
from crewplug.store.changes import apply_changes
from crewplug.store.checks import find_faults
from crewplug.store.workspace import workspace

_log = structlog.get_logger()


@dataclass(frozen=True)
class Reading:
    """`schedule` is as read. `problem` has the changes applied, from the files in `change_files`."""

    adapter: str
    schedule: Schedule
    problem: Problem
    change_files: list[Path]


def read(config: Config) -> Reading:
    settings = config.settings
    source = Source(settings.input, settings.encoding)
    adapter = config.plugins.get(Adapter, settings.adapter) if settings.adapter else _detect(config, source)
    with blame(adapter):
        schedule = adapter.read(source, config.options(adapter))
        if not isinstance(schedule, Schedule):
            raise TypeError(f"expected a Schedule, not {type(schedule).__name__}")
    schedule = add_side_tables(schedule, source, settings.changes)
    if source._incomplete:  # with a whole table missing, every reference to it would be reported too
        source.raise_faults()
    with workspace(schedule) as db:
        for fault in find_faults(db, settings.now, lists_places(source)):
            source.fault(fault)
        source.raise_faults()
        problem = apply_changes(db, schedule, settings.rules, settings.now)
    counts = {name: len(getattr(schedule, name)) for name in ("duties", "tasks", "changes")}
    _log.info("read the schedule", adapter=adapter.name, **counts)
    names = set() if source._zip else set(schedule.changes["source_file"].to_pylist())
    files = [settings.changes] if settings.changes else [source._folder / name for name in names if name]
    return Reading(adapter.name, schedule, problem, [file for file in files if file.is_file()])


def _detect(config: Config, source: Source) -> Adapter:
    adapters, matches = config.plugins.usable(Adapter), []
    for adapter in adapters:
        with blame(adapter):
            if adapter.detect(source, config.options(adapter)):
                matches.append(adapter)
    if len(matches) == 1:
        return matches[0]
    names = ", ".join(adapter.name for adapter in matches or adapters)
    message = (
        f"holds several formats; choose with --adapter: {names}"
        if matches
        else f"expected the files of {names}"
    )
    raise InputError(Fault(message, str(config.settings.input.resolve())))
