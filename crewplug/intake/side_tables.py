"""The tables that may lie beside any format's files, and add to what its adapter reads."""

from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from crewplug.intake.source import Source
from crewplug.model.errors import Fault
from crewplug.model.layout import Layout
from crewplug.model.log import log
from crewplug.model.planning.tables import PLANNING_LAYOUTS
from crewplug.model.tables import CHANGES, LOCATIONS, TRANSFERS, Schedule


def add_side_tables(schedule: Schedule, source: Source, changes: Path | None) -> Schedule:
    """Where a side table repeats a place or a transfer that the adapter read, the side table wins."""
    locations = _override(schedule.locations, _side_table(source, LOCATIONS), ["location_id"])
    transfers = _override(
        schedule.transfers, _side_table(source, TRANSFERS), ["from_location", "to_location"]
    )
    if changes is None:
        all_changes = pa.concat_tables([schedule.changes, _side_table(source, CHANGES)])
    else:
        all_changes = _named_changes(source, changes)
    planning = {
        layout.name: pa.concat_tables([getattr(schedule, layout.name), _side_table(source, layout)])
        for layout in PLANNING_LAYOUTS
    }
    return replace(schedule, locations=locations, transfers=transfers, changes=all_changes, **planning)


def lists_places(source: Source) -> bool:
    """Whether the user gave a list of places, so that any other place is a mistake."""
    return any(map(source.has, _file_names(LOCATIONS)))


def _file_names(layout: Layout) -> tuple[str, str]:
    return f"{layout.name}.csv", f"{layout.name}.parquet"


def _side_table(source: Source, layout: Layout) -> pa.Table:
    names = _file_names(layout)
    if any(name in source._read for name in names):
        return layout.table()
    return next((source.table(name, layout) for name in names if source.has(name)), layout.table())


def _named_changes(source: Source, path: Path) -> pa.Table:
    if not path.is_file():
        source.fault(Fault("not found; expected a file of changes", str(path)))
        return CHANGES.table()
    for name in filter(source.has, _file_names(CHANGES)):
        if (source._folder / name).resolve() != path.resolve():
            log.warning(f"{path} replaces the input's own changes", ignored=name)
    other = Source(path, source._encoding)
    table = other.table(path.name, CHANGES)
    source._faults += other._faults
    source._read |= {str(path): found._replace(file=str(path)) for found in other._read.values()}
    return table


def _override(base: pa.Table, side: pa.Table, key: list[str]) -> pa.Table:
    def keys(table: pa.Table) -> list[tuple[str, ...]]:
        return list(zip(*(table[name].to_pylist() for name in key), strict=True))

    replaced = set(keys(side))
    return pa.concat_tables(
        [side, base.filter(pa.array([k not in replaced for k in keys(base)], pa.bool_()))]
    )
