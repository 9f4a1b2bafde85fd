"""Arrow arrays and Python values as cells. Parquet files and tables in memory both come this way."""

from __future__ import annotations

import datetime
import json
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa

from crewplug.inputs.files.values import Cell, Instant, Unreadable

NamedColumn = tuple[str, list[Cell]]
Metadata = Mapping[bytes, bytes]

ARROW_ERRORS = (pa.ArrowException, OSError, ValueError, OverflowError)
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH = datetime.datetime(1970, 1, 1)


def columns_of(
    table: pa.Table, metadata: Metadata, convert: Callable[[str, pa.ChunkedArray], list[Cell]] | None = None
) -> Iterator[NamedColumn]:
    """Each column's name and cells. `convert` replaces `cells_of`, and is also given the column's name.

    If the table came from pandas, its `metadata` says which columns were the index. A named index counts as
    a column, and an unnamed one is left out.
    """
    unnamed, ranges = _pandas_indexes(metadata, len(table))
    yield from ranges
    for name, array in zip(table.column_names, table.columns, strict=True):
        if name in unnamed:
            continue
        try:
            cells = convert(name, array) if convert else cells_of(array)
        except (*ARROW_ERRORS, KeyError, TypeError):  # a zone that is not known, or a type of a library's own
            cells = [unreadable_type(array.type, f"<{array.type}>")] * len(table)
        yield name.strip(), cells


def unreadable_type(kind: object, shown: str) -> Unreadable:
    return Unreadable(f"holds {kind}, which cannot be read", shown)


def unreadable_time(value: object) -> Unreadable:
    """For a time that Python's own types cannot hold."""
    return Unreadable("expected a time, not one so far from today", str(value))


def cells_of(array: pa.ChunkedArray) -> list[Cell]:
    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        return [cell for chunk in array.chunks for cell in _decoded_dictionary(chunk)]
    if types.is_timestamp(kind):
        return timestamps(array, _zone(kind.tz) if kind.tz else None)
    if types.is_time(kind) or types.is_duration(kind):
        return converted(_ticks(array), lambda ticks: _duration(ticks, kind.unit))
    if types.is_interval(kind):
        return converted(
            array.to_pylist(), lambda span: interval(span.months, span.days, span.nanoseconds, "ns")
        )
    if types.is_date32(kind):
        return converted(_ticks(array), lambda days: _EPOCH.date() + datetime.timedelta(days))
    if types.is_float32(kind):  # by its shortest digits, since 7.1 would else become 7.099999904632568
        return cells_of(array.cast(pa.string()).cast(pa.float64()))
    if types.is_nested(kind):
        return list(map(cell_of, array.to_pylist()))
    return converted(array.to_pylist(), cell_of)


def converted(values: list[Any], convert: Callable[[Any], Cell]) -> list[Cell]:
    """Convert each distinct value once. A null becomes a blank."""
    cells: dict[Any, Cell] = {None: ""}
    for value in set(values) - {None}:
        try:
            cells[value] = convert(value)
        except OverflowError:
            cells[value] = unreadable_time(value)
    return list(map(cells.__getitem__, values))


def timestamps(array: pa.ChunkedArray, zone: datetime.tzinfo | None, is_presumed: bool = False) -> list[Cell]:
    """With a `zone`, the array holds instants. Without one, it holds what the local clocks showed."""

    def moment(ticks: int) -> Cell:
        shown = _EPOCH + _duration(ticks, array.type.unit)
        if zone is None:
            return shown
        utc = shown.replace(tzinfo=datetime.UTC)
        utc.astimezone(zone)  # so that an overflow is raised here, where it is caught
        return Instant(utc, zone, is_presumed)

    return converted(_ticks(array), moment)


def interval(months: int, days: int, ticks: int, unit: str) -> Cell:
    """An SQL interval as a duration."""
    if months:
        return Unreadable("expected a length of time with no months", f"{months} months")
    return datetime.timedelta(days) + _duration(ticks, unit)


def cell_of(value: Any) -> Cell:
    """The cell for a value as `to_pylist` gives it."""
    match value:
        case None | []:
            return ""
        case str():
            return value.strip()
        case float() if value != value:  # pandas writes a blank as NaN
            return ""
        case bytes():
            return _decoded_text(value)
        case list() | tuple():
            return tuple(item for item in map(cell_of, value) if item != "") or ""
        case dict():
            return Unreadable("expected one value, not a record", json.dumps(value, default=str))
        case uuid.UUID() | datetime.time():
            return str(value)
    cell: Cell = value
    return cell


def _pandas_indexes(metadata: Metadata, length: int) -> tuple[set[str], list[NamedColumn]]:
    """The columns that hold an unnamed index, and the named indexes that pandas stores only as a range."""
    unnamed: set[str] = set()
    ranges: list[NamedColumn] = []
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        for index in json.loads(metadata[b"pandas"])["index_columns"]:
            if isinstance(index, str):
                unnamed.update([index] if index.startswith("__index_level_") else [])
            elif index["name"] and len(ids := range(index["start"], index["stop"], index["step"])) == length:
                ranges.append((str(index["name"]), list(ids)))
    return unnamed, ranges


def _decoded_dictionary(chunk: pa.DictionaryArray) -> list[Cell]:
    """Arrow's own decoding lacks the string views that Polars uses for its categories."""
    cells = cells_of(pa.chunked_array([chunk.dictionary]))
    return ["" if index is None else cells[index] for index in chunk.indices.to_pylist()]


def _ticks(array: pa.ChunkedArray) -> list[int | None]:
    """The stored numbers. Python's own types hold no nanoseconds, and no time of day from 24:00 on."""
    whole = pa.int32() if array.type.bit_width == 32 else pa.int64()
    return [ticks for chunk in array.chunks for ticks in chunk.view(whole).to_pylist()]


def _duration(ticks: int, unit: str) -> datetime.timedelta:
    return datetime.timedelta(seconds=(ticks + _PER_SECOND[unit] // 2) // _PER_SECOND[unit])


def _zone(name: str) -> datetime.tzinfo:
    """Arrow gives either a zone's name or an offset such as +01:00."""
    if name.startswith(("+", "-")):
        return datetime.datetime.strptime(name, "%z").tzinfo or datetime.UTC
    return ZoneInfo(name)


def _decoded_text(data: bytes) -> Cell:
    """Older writers store text as plain bytes."""
    with suppress(UnicodeDecodeError):
        if "\0" not in (text := data.decode()):
            return text.strip()
    return Unreadable("expected text, found binary data", data.hex())
