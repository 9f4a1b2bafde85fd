"""Writing one of crewplug's tables as a CSV or Parquet file that reads back the same."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from crewplug.inputs.files.grid import header_key
from crewplug.inputs.files.text import guarded
from crewplug.inputs.files.values import format_number
from crewplug.model.layout import Layout
from crewplug.model.times import format_time

if TYPE_CHECKING:
    import pyarrow as pa


def write_table(table: pa.Table, layout: Layout, path: Path, separator: str = ",") -> None:
    """Write Parquet or CSV, by the path's suffix. What `extra` holds becomes further columns."""
    parquet = path.suffix == ".parquet"
    guard = guarded_if_quoted if parquet else guarded
    formats: dict[str, Callable[[Any], str]] = {"time": format_time, "text": guard}
    formats["list"] = lambda items: guard("|".join(items))
    if not parquet:
        formats |= {"flag": lambda flag: str(flag).lower(), "number": format_number}
    columns = {}
    for column in layout.columns:
        values, write = table[column.name].to_pylist(), formats.get(column.kind)
        columns[column.name] = [v if v is None else write(v) for v in values] if write else values
    columns |= extras_as_columns(table["extra"].to_pylist(), columns, guard)
    if parquet:
        _write_parquet(columns, layout, path)
        return
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, delimiter=separator, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))


def guarded_if_quoted(text: str) -> str:
    """For a table that no spreadsheet opens: guard only a text whose apostrophe reading would remove."""
    return guarded(text) if text.startswith("'") else text


def extras_as_columns(
    extras: Sequence[list[tuple[str, str]] | None], taken: Iterable[str], guard: Callable[[str], str]
) -> dict[str, list[Any]]:
    """A column for each name in the cells of `extra`. A name that is `taken` gets the prefix `extra_`."""
    keys = {header_key(name) for name in taken}
    columns: dict[str, list[Any]] = {}
    for row, pairs in enumerate(extras):
        for name, value in pairs or ():
            while header_key(name) in keys:
                name = f"extra_{name}"
            if name not in columns:
                columns[name] = [None] * len(extras)
            columns[name][row] = value and guard(value)
    return {guard(name): cells for name, cells in columns.items()}


def _write_parquet(columns: dict[str, list[Any]], layout: Layout, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    native = {"flag": pa.bool_(), "number": pa.float64()}
    types = {column.name: native.get(column.kind, pa.string()) for column in layout.columns}
    arrays = {name: pa.array(values, types.get(name, pa.string())) for name, values in columns.items()}
    pq.write_table(pa.table(arrays), path)
