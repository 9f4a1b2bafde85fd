"""From INPUT to a checked schedule."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa
import structlog

from crewplug.config.loading import Config
from crewplug.intake.midnight import unwrap_midnight
from crewplug.intake.side_tables import add_side_tables, lists_places, named_changes
from crewplug.intake.source import InputFile, Source
from crewplug.model.errors import Fault, InputError, nearest
from crewplug.model.planning.faults import require_plannable
from crewplug.model.problem import Problem
from crewplug.model.rules import Options, Rules
from crewplug.model.tables import CHANGES, SCHEDULE_LAYOUTS, Schedule
from crewplug.plugin.records import Adapter
from crewplug.stages.adapting import call_adapter, chosen_adapter, open_source, service_day
from crewplug.stages.changing import with_further_changes
from crewplug.store.changes import apply_changes, problem_of
from crewplug.store.checks import find_faults
from crewplug.store.file import Database
from crewplug.store.workspace import workspace

_log = structlog.get_logger()


@dataclass(frozen=True)
class Reading:
    """`schedule` is as read. `problem` has the changes applied, from the files in `change_files`."""

    adapter: str
    schedule: Schedule
    problem: Problem
    inputs: Sequence[InputFile] = ()
    change_files: Sequence[Path] = ()


def reading_of(adapter: str, schedule: Schedule, config: Config, inputs: Sequence[InputFile] = ()) -> Reading:
    """For a schedule that has been checked before."""
    return Reading(
        adapter, schedule, problem_of(schedule, config.settings.rules, config.settings.now), inputs
    )


def read(config: Config, before_checks: Callable[[], None] = lambda: None) -> Reading:
    settings = config.settings
    source, adapter, schedule = _adapted(config)
    schedule, knows_places = add_side_tables(schedule, source, not settings.changes), lists_places(source)
    if settings.side_tables and (source._zip or settings.side_tables.resolve() != source._folder.resolve()):
        schedule = add_side_tables(
            schedule, further := source._beside(settings.side_tables), not settings.changes
        )
        source._absorb(further)
    if settings.changes:
        schedule = replace(schedule, changes=named_changes(source, settings.changes))
    schedule = unwrap_midnight(schedule)
    day = service_day(config, source, schedule).spanning(schedule)
    schedule = with_further_changes(schedule, config, source, adapter, day)
    before_checks()
    with _checked(schedule, source, settings.now, knows_places) as db:
        problem = apply_changes(db, schedule, settings.rules, settings.now)
    _check_names_in_rules(schedule, settings.rules)
    if problem.from_scratch:
        require_plannable(problem)
    counts = {name: len(getattr(schedule, name)) for name in ("duties", "tasks", "changes")}
    _log.info("read the schedule", adapter=adapter.name, **counts)
    files = [settings.changes] if settings.changes else _files_of_changes(schedule, source)
    return Reading(
        adapter.name,
        schedule,
        problem,
        sorted(source._read.values()),
        [file for file in files if file.is_file()],
    )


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


def read_on(adapter: str, repaired: Schedule, config: Config) -> Reading:
    """A plan in place of INPUT, with the config's file of changes."""
    settings = config.settings
    assert settings.changes
    source = open_source(config, settings.changes)
    schedule = unwrap_midnight(replace(repaired, changes=source.table(settings.changes.name, CHANGES)))
    with _checked(schedule, source, settings.now, knows_places=lists_places(Source(settings.input))) as db:
        problem = apply_changes(db, schedule, settings.rules, settings.now)
    return Reading(adapter, schedule, problem, sorted(source._read.values()))


def read_assignments(config: Config) -> pa.Table:
    """Unchecked, since what is wrong with a planner's edit is for the checker to say."""
    source, _, schedule = _adapted(config)
    source.raise_faults()
    return schedule.assignments


def checked_schedule(adapter: Adapter, options: Options, source: Source) -> Schedule:
    """As `read` does it, with no config."""
    schedule = unwrap_midnight(add_side_tables(call_adapter(adapter, options, source), source))
    with _checked(schedule, source, None, lists_places(source)):
        return schedule


@contextmanager
def _checked(schedule: Schedule, source: Source, now: int | None, knows_places: bool) -> Iterator[Database]:
    if source._incomplete:  # with a whole table missing, every reference to it would be reported too
        source.raise_faults()
    with workspace(schedule) as db:
        for fault in find_faults(db, now, knows_places):
            source.fault(fault)
        source.raise_faults()
        _require_filled(schedule)
        yield db


def _require_filled(schedule: Schedule) -> None:
    """The checks let a blank pass as a fault that was already noted. An adapter may not have noted it."""
    for layout in SCHEDULE_LAYOUTS:
        table = getattr(schedule, layout.name)
        for column in layout.columns:
            if column.choices or (column.required and table[column.name].null_count):
                for row, value in enumerate(table[column.name].to_pylist()):
                    if column.required if value is None else column.choices and value not in column.choices:
                        file, line = (table[key][row].as_py() for key in ("source_file", "source_row"))
                        expected = " or ".join(column.choices) or "a value"
                        raise InputError(
                            Fault(
                                f"expected {expected} in the adapter's {layout.name}",
                                file,
                                line,
                                column.name,
                                value,
                            )
                        )


def _check_names_in_rules(schedule: Schedule, rules: Rules) -> None:
    """A mistyped name would turn its rule off in silence."""
    known: dict[str, Callable[[], Iterable[str]]] = {
        "pinned_duties": lambda: schedule.duties["duty_id"].to_pylist(),
        "pinned_tasks": lambda: schedule.tasks["task_id"].to_pylist(),
        "base_qualifications": lambda: [
            *schedule.duties["start_location"].to_pylist(),
            *schedule.bases["location_id"].to_pylist(),
        ],
        "licences": lambda: [
            "line",
            "vehicle",
            *(
                key
                for table in (schedule.tasks, schedule.demands)
                for row in table["extra"].to_pylist()
                for key, _ in row or ()
            ),
        ],
    }
    faults = []
    for rule, look_up in known.items():
        names = set(look_up()) if getattr(rules, rule) else set()
        for name in (name for name in getattr(rules, rule) if name not in names):
            faults.append(
                Fault(
                    f"not in the input; the nearest is {nearest(name, names)!r}", f"rules.{rule}", value=name
                )
            )
    if faults:
        raise InputError(*faults)
