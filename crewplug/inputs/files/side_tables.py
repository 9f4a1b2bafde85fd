"""The tables that may lie beside any format's files, and add to what its adapter reads."""

from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from crewplug.inputs.files.folders import is_parquet_folder
from crewplug.inputs.files.opened import OpenInput
from crewplug.model.errors import Fault
from crewplug.model.layout import Layout
from crewplug.model.log import log
from crewplug.model.planning.tables import BASES, PLANNING_LAYOUTS
from crewplug.model.tables import CALLS, CARRIED_LAYOUTS, CHANGES, LOCATIONS, TRANSFERS, Schedule


def add_side_tables(schedule: Schedule, opened: OpenInput, with_changes: bool = True) -> Schedule:
    """Add the side tables that the adapter has not read itself.

    Where one repeats a place or a transfer, its filled cells win. Its bases or calls replace the adapter's.
    """
    sides = {
        layout.name: _side_table(opened, layout)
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


def named_changes(opened: OpenInput, path: Path) -> pa.Table:
    """Read the file that the setting `changes` names, in place of the input's own changes."""
    if not (path.is_file() or is_parquet_folder(path)):
        opened.faults.append(Fault("not found; expected a file of changes", str(path)))
        return CHANGES.table()
    skip_own_changes(opened, path)
    other = opened.open_another(path)
    table = changes_in(other, path)
    opened.take_over_from(other)
    return table


def skip_own_changes(opened: OpenInput, replacement: Path | str) -> None:
    """Warn that the input's own changes are not applied. `replacement` is a file, or says what else it is."""
    for name in filter(opened.has, _file_names(CHANGES)):
        own = opened.mark_as_read(name)
        if isinstance(replacement, str) or (opened.path.root / own).resolve() != replacement.resolve():
            log.warning(f"{replacement} replaces the input's own changes", ignored=own)


def changes_in(opened: OpenInput, path: Path) -> pa.Table:
    """Read an opened file of changes. In a workbook, the sheet is named `changes` or like the file."""
    has_sheet = opened.named_workbook and opened.sheet("changes.csv") and not opened.sheet(f"{path.stem}.csv")
    return opened.table("changes.csv" if has_sheet else path.name, CHANGES)


def lists_places(opened: OpenInput) -> bool:
    """Whether the user gave a list of places, so that any other place is a mistake."""
    names = _file_names(LOCATIONS)
    return any(opened.has(name) and opened.path.root / name not in opened.usage.empty for name in names)


def _file_names(layout: Layout) -> tuple[str, str]:
    return f"{layout.name}.csv", f"{layout.name}.parquet"


def _side_table(opened: OpenInput, layout: Layout) -> pa.Table:
    names = _file_names(layout)
    if not opened.tables_asked_for.isdisjoint(names):
        return layout.table()
    return next((opened.table(name, layout) for name in names if opened.has(name)), layout.table())


def _override(base: pa.Table, side: pa.Table, key: list[str]) -> pa.Table:
    """Merge a side table into the adapter's table by `key`. A blank cell keeps what the adapter read."""
    if not (len(base) and len(side)):
        return side if len(side) else base
    read = {tuple(row[name] for name in key): row for row in base.to_pylist()}
    # A side table may be large, so only the rows that repeat one of the adapter's are converted to dicts.
    pieces, start = [], 0
    for place, cells in enumerate(zip(*(side[name].to_pylist() for name in key), strict=True)):
        if cells in read:
            (row,) = side.slice(place, 1).to_pylist()
            merged = read.pop(cells) | {name: cell for name, cell in row.items() if cell not in (None, [])}
            pieces += [side.slice(start, place - start), pa.Table.from_pylist([merged], schema=base.schema)]
            start = place + 1
    rest = pa.Table.from_pylist(list(read.values()), schema=base.schema)
    return pa.concat_tables([*pieces, side.slice(start), rest]).combine_chunks()
