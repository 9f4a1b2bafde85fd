"""The tables that may lie beside any format's files, and add to what its adapter reads."""

from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from crewplug.inputs.files.source import Source, is_parquet_folder
from crewplug.model.errors import Fault
from crewplug.model.layout import Layout
from crewplug.model.log import log
from crewplug.model.planning.tables import BASES, PLANNING_LAYOUTS
from crewplug.model.tables import CALLS, CARRIED_LAYOUTS, CHANGES, LOCATIONS, TRANSFERS, Schedule


def add_side_tables(schedule: Schedule, source: Source, with_changes: bool = True) -> Schedule:
    """A side table wins where it repeats a place or a transfer. Its bases or calls replace the adapter's."""
    sides = {
        layout.name: _side_table(source, layout)
        for layout in (
            LOCATIONS,
            TRANSFERS,
            CALLS,
            *PLANNING_LAYOUTS,
            *CARRIED_LAYOUTS,
            *[CHANGES] * with_changes,
        )
    }
    tables = {name: pa.concat_tables([getattr(schedule, name), side]) for name, side in sides.items()}
    tables |= {layout.name: sides[layout.name] for layout in (BASES, CALLS) if len(sides[layout.name])}
    tables["locations"] = _override(schedule.locations, sides["locations"], ["location_id"])
    tables["transfers"] = _override(schedule.transfers, sides["transfers"], ["from_location", "to_location"])
    return replace(schedule, **tables)


def named_changes(source: Source, path: Path) -> pa.Table:
    if not (path.is_file() or is_parquet_folder(path)):
        source.fault(Fault("not found; expected a file of changes", str(path)))
        return CHANGES.table()
    for name in filter(source.has, _file_names(CHANGES)):
        own = source._set_aside(name)
        if (source._root / own).resolve() != path.resolve():
            log.warning(f"{path} replaces the input's own changes", ignored=own)
    other = source._beside(path)
    table = changes_in(other, path)
    source._absorb(other)
    return table


def changes_in(source: Source, path: Path) -> pa.Table:
    """`source` is that file. A workbook may name its sheet for the table, and not only for the file."""
    has_sheet = (
        source._named_workbook and source._sheet("changes.csv") and not source._sheet(f"{path.stem}.csv")
    )
    return source.table("changes.csv" if has_sheet else path.name, CHANGES)


def lists_places(source: Source) -> bool:
    """Whether the user gave a list of places, so that any other place is a mistake."""
    names = _file_names(LOCATIONS)
    return any(source.has(name) and source._root / name not in source._usage.empty for name in names)


def _file_names(layout: Layout) -> tuple[str, str]:
    return f"{layout.name}.csv", f"{layout.name}.parquet"


def _side_table(source: Source, layout: Layout) -> pa.Table:
    names = _file_names(layout)
    if not source._tables.isdisjoint(names):
        return layout.table()
    return next((source.table(name, layout) for name in names if source.has(name)), layout.table())


def _override(base: pa.Table, side: pa.Table, key: list[str]) -> pa.Table:
    """A side row's blank cell keeps what the adapter read."""
    if not (len(base) and len(side)):
        return side if len(side) else base
    read = {tuple(row[name] for name in key): row for row in base.to_pylist()}
    # A side table may be large, so only its rows that repeat one of the adapter's become Python's.
    pieces, start = [], 0
    for place, cells in enumerate(zip(*(side[name].to_pylist() for name in key), strict=True)):
        if cells in read:
            (row,) = side.slice(place, 1).to_pylist()
            merged = read.pop(cells) | {name: cell for name, cell in row.items() if cell not in (None, [])}
            pieces += [side.slice(start, place - start), pa.Table.from_pylist([merged], schema=base.schema)]
            start = place + 1
    rest = pa.Table.from_pylist(list(read.values()), schema=base.schema)
    return pa.concat_tables([*pieces, side.slice(start), rest]).combine_chunks()
