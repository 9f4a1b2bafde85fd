"""A Parquet file, or a folder of parts, as a grid of typed cells."""

from __future__ import annotations

import datetime
import json
import struct
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any, Literal
from urllib.parse import unquote
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq

from crewplug.inputs.files import limits
from crewplug.inputs.files.grid import EmptyFileError, Grid
from crewplug.inputs.files.values import Cell, Instant, Unreadable
from crewplug.model.errors import Fault, InputError

Int96 = Literal["utc", "local"] | None
Columns = list[tuple[str, list[Cell]]]

_ERRORS = (pa.ArrowException, OSError, ValueError, OverflowError)
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH = datetime.datetime(1970, 1, 1)
_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
_BLANK_PARTITIONS = ("__HIVE_DEFAULT_PARTITION__", "NULL")


def read_parquet(parts: Iterable[tuple[str, bytes]], file: str, int96: Int96) -> Grid:
    """Each part comes with its path. Rows are counted through all the parts, whose columns may differ."""
    table: dict[tuple[str, int], list[Cell]] = {}  # by name, and by how often the name came before
    rows = unpacked = 0
    for path, data in parts:
        if not data and path == file:
            continue
        try:
            parquet = _open(data)
            facts = parquet.metadata
            unpacked += sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
            limits.require_within(unpacked, limits.FILE_BYTES, "bytes once unpacked", file)
            limits.require_within(rows + facts.num_rows, limits.ROWS, "rows", file)
            limits.require_within(facts.num_columns, limits.COLUMNS, "columns", path)
            columns, length = _columns(parquet, int96)
        except _ERRORS as error:
            raise InputError(Fault(f"expected a Parquet file ({error})", path)) from None
        names = [name for name, _ in columns]
        columns += [(name, [cell] * length) for name, cell in _partition(path, file) if name not in names]
        for place, (name, cells) in enumerate(columns):
            key = name, names[:place].count(name)
            if key not in table:
                table[key] = [""] * rows
            table[key] += cells
        rows += length
        for cells in table.values():
            cells += [""] * (rows - len(cells))
    if not table:
        raise EmptyFileError(file)
    return Grid(file, [name for name, _ in table], None, range(1, rows + 1), list(table.values()))


def _open(data: bytes) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(pa.BufferReader(data), coerce_int96_timestamp_unit="ms")
    except pa.ArrowNotImplementedError:
        # Polars notes types that pyarrow lacks, such as Int128. Without that note, the other columns read.
        before, key, after = data.rpartition(b"ARROW:schema")
        return pq.ParquetFile(pa.BufferReader(before + key.lower() + after), coerce_int96_timestamp_unit="ms")


def _partition(path: str, file: str) -> Iterator[tuple[str, Cell]]:
    """A folder `line=S1` holds that column's value for all the parts in it."""
    for folder in PurePosixPath(path).relative_to(file).parent.parts:
        name, is_pair, value = folder.partition("=")
        if is_pair:
            yield unquote(name), "" if value in _BLANK_PARTITIONS else unquote(value).strip()


def _columns(parquet: pq.ParquetFile, int96: Int96) -> tuple[Columns, int]:
    table = parquet.read(use_threads=False)
    stored = {column.path: column for column in parquet.schema}
    metadata = parquet.metadata.metadata or {}
    intervals = _spark_intervals(metadata)
    unnamed, columns = _pandas_indexes(metadata, len(table))
    for name, array in zip(table.column_names, table.columns, strict=True):
        if name in unnamed:
            continue
        kinds = (stored[name].physical_type, stored[name].converted_type) if name in stored else ()
        try:
            if "INT96" in kinds and not getattr(array.type, "tz", None) and int96 != "local":
                cells = _timestamps(array, datetime.UTC, is_presumed=int96 is None)
            elif "INTERVAL" in kinds:
                cells = _converted(array.to_pylist(), _interval)
            elif name in intervals and pa.types.is_int64(array.type):
                cells = _cells(array.cast(pa.duration("us")))
            else:
                cells = _cells(array)
        except (*_ERRORS, KeyError):  # a KeyError is a zone that is not known
            unreadable = Unreadable(f"holds {array.type}, which cannot be read", f"<{array.type}>")
            cells = [unreadable] * len(table)
        columns.append((name.strip(), cells))
    return columns, len(table)


def _pandas_indexes(metadata: dict[bytes, bytes], length: int) -> tuple[set[str], Columns]:
    """The columns that only number pandas' rows, and the named indexes that it keeps as a mere range."""
    unnamed: set[str] = set()
    ranges: Columns = []
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        for index in json.loads(metadata[b"pandas"])["index_columns"]:
            if isinstance(index, str):
                unnamed.update([index] if index.startswith("__index_level_") else [])
            elif index["name"] and len(ids := range(index["start"], index["stop"], index["step"])) == length:
                ranges.append((str(index["name"]), list(ids)))
    return unnamed, ranges


def _spark_intervals(metadata: dict[bytes, bytes]) -> set[str]:
    """Spark stores a length of time as plain microseconds, and says so only in its own schema."""
    with suppress(KeyError, TypeError, ValueError):
        kinds = tuple(f"interval {unit}" for unit in ("day", "hour", "minute", "second"))
        fields = json.loads(metadata[_SPARK_SCHEMA])["fields"]
        return {field["name"] for field in fields if str(field["type"]).startswith(kinds)}
    return set()


def _cells(array: pa.ChunkedArray) -> list[Cell]:
    kind, types = array.type, pa.types
    if types.is_dictionary(kind):
        return _cells(
            pa.chunked_array([chunk.dictionary_decode() for chunk in array.chunks], kind.value_type)
        )
    if types.is_timestamp(kind):
        return _timestamps(array, _zone(kind.tz) if kind.tz else None)
    if types.is_time(kind) or types.is_duration(kind):
        return _converted(_ticks(array), lambda ticks: _length(ticks, kind.unit))
    if types.is_date32(kind):
        return _converted(_ticks(array), lambda days: _EPOCH.date() + datetime.timedelta(days))
    if types.is_float32(kind):  # by its shortest digits, since 7.1 would else become 7.099999904632568
        return _cells(array.cast(pa.string()).cast(pa.float64()))
    if types.is_nested(kind):
        return list(map(_cell, array.to_pylist()))
    return _converted(array.to_pylist(), _cell)


def _converted(values: list[Any], convert: Callable[[Any], Cell]) -> list[Cell]:
    cells: dict[Any, Cell] = {None: ""}
    for value in set(values) - {None}:
        try:
            cells[value] = convert(value)
        except OverflowError:
            cells[value] = Unreadable("expected a time, not one so far from today", str(value))
    return list(map(cells.__getitem__, values))


def _ticks(array: pa.ChunkedArray) -> list[int | None]:
    """The stored numbers. Python's own types hold no nanoseconds, and no time of day from 24:00 on."""
    whole = pa.int32() if array.type.bit_width == 32 else pa.int64()
    return [ticks for chunk in array.chunks for ticks in chunk.view(whole).to_pylist()]


def _length(ticks: int, unit: str) -> datetime.timedelta:
    return datetime.timedelta(seconds=(ticks + _PER_SECOND[unit] // 2) // _PER_SECOND[unit])


def _timestamps(
    array: pa.ChunkedArray, zone: datetime.tzinfo | None, is_presumed: bool = False
) -> list[Cell]:
    def moment(ticks: int) -> Cell:
        shown = _EPOCH + _length(ticks, array.type.unit)
        if zone is None:
            return shown
        utc = shown.replace(tzinfo=datetime.UTC)
        utc.astimezone(zone)  # it overflows here, or never
        return Instant(utc, zone, is_presumed)

    return _converted(_ticks(array), moment)


def _zone(name: str) -> datetime.tzinfo:
    """Arrow names a zone, or gives an offset."""
    if name.startswith(("+", "-")):
        return datetime.datetime.strptime(name, "%z").tzinfo or datetime.UTC
    return ZoneInfo(name)


def _interval(data: bytes) -> Cell:
    months, days, milliseconds = struct.unpack("<iii", data)
    if months:
        return Unreadable("expected a length of time with no months", f"{months} months")
    return datetime.timedelta(days) + _length(milliseconds, "ms")


def _cell(value: Any) -> Cell:
    match value:
        case None | []:
            return ""
        case str():
            return value.strip()
        case float() if value != value:  # pandas writes a blank as NaN
            return ""
        case bytes():
            return _decoded(value)
        case list() | tuple():
            return tuple(item for item in map(_cell, value) if item != "") or ""
        case dict():
            return Unreadable("expected one value, not a record", json.dumps(value, default=str))
        case uuid.UUID() | datetime.time():
            return str(value)
    cell: Cell = value
    return cell


def _decoded(data: bytes) -> Cell:
    """Older writers store text as plain bytes."""
    with suppress(UnicodeDecodeError):
        if "\0" not in (text := data.decode()):
            return text.strip()
    return Unreadable("expected text, found binary data", data.hex())
