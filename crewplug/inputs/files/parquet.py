"""A Parquet file, or a folder of parts, as a grid of typed cells."""

from __future__ import annotations

import datetime
import json
import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Literal
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from crewplug.inputs.files import arrow, limits
from crewplug.inputs.files.grid import EmptyFileError, Grid
from crewplug.inputs.files.values import Cell
from crewplug.model.errors import Fault, InputError

Int96 = Literal["utc", "local"] | None

_SPARK_SCHEMA = b"org.apache.spark.sql.parquet.row.metadata"
_BLANK_PARTITIONS = ("__HIVE_DEFAULT_PARTITION__", "NULL")


def read_parquet(parts: Iterable[tuple[str, bytes]], file: str, int96: Int96) -> Grid:
    """Join the parts, each given as its path and its bytes, into one grid. Their columns may differ."""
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
        except arrow.ARROW_ERRORS as error:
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


def _columns(parquet: pq.ParquetFile, int96: Int96) -> tuple[list[arrow.NamedColumn], int]:
    """The columns of one part, and its number of rows."""
    table = parquet.read(use_threads=False)
    stored = {column.path: column for column in parquet.schema}
    metadata = parquet.metadata.metadata or {}
    intervals = _spark_intervals(metadata)

    def convert(name: str, array: pa.ChunkedArray) -> list[Cell]:
        kinds = (stored[name].physical_type, stored[name].converted_type) if name in stored else ()
        if "INT96" in kinds and not getattr(array.type, "tz", None) and int96 != "local":
            return arrow.timestamps(array, datetime.UTC, is_presumed=int96 is None)
        if "INTERVAL" in kinds:
            return arrow.converted(array.to_pylist(), _interval)
        if name in intervals and pa.types.is_int64(array.type):
            return arrow.cells_of(array.cast(pa.duration("us")))
        return arrow.cells_of(array)

    return list(arrow.columns_of(table, metadata, convert)), len(table)


def _spark_intervals(metadata: dict[bytes, bytes]) -> set[str]:
    """The columns of durations. Spark stores them as plain microseconds, and says so only in its schema."""
    with suppress(KeyError, TypeError, ValueError):
        kinds = tuple(f"interval {unit}" for unit in ("day", "hour", "minute", "second"))
        fields = json.loads(metadata[_SPARK_SCHEMA])["fields"]
        return {field["name"] for field in fields if str(field["type"]).startswith(kinds)}
    return set()


def _interval(data: bytes) -> Cell:
    months, days, milliseconds = struct.unpack("<iii", data)
    return arrow.interval(months, days, milliseconds, "ms")
