"""An Arrow table, or a pandas or Polars frame, as a grid of typed cells.

Neither pandas nor Polars is imported here. A caller who passes one of their frames has imported it already.
"""

import datetime
import re
import sys
from collections.abc import Iterator
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from crewplug.inputs.files import arrow, limits
from crewplug.inputs.files.arrow import NamedColumn
from crewplug.inputs.files.cells import is_row_numbers
from crewplug.inputs.files.grid import Grid
from crewplug.inputs.files.values import Cell, Instant, Unreadable, since_midnight
from crewplug.model.errors import Fault, InputError, describe_error

# What the CSV readers of pandas and DuckDB call a first column that has no header.
_NO_HEADER = re.compile(r"Unnamed: 0|column0+")


def read_frame(frame: Any, name: str) -> Grid:
    """`name` stands for the file in faults. Rows are numbered by position from 1, as in a Parquet file."""
    try:
        columns = list(_columns(frame, name))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a lazy frame or a query runs only now, and may fail in its library's own way
        raise InputError(Fault(f"cannot be read as a table ({describe_error(error)})", name)) from error
    header, cells = [header for header, _ in columns], [cells for _, cells in columns]
    if columns and _NO_HEADER.fullmatch(header[0]) and is_row_numbers(cells[0]):
        header[0] = ""
    return Grid(name, header, None, range(1, len(cells[0]) + 1 if cells else 1), cells)


def _columns(frame: Any, name: str) -> Iterator[NamedColumn]:
    if _is_a(frame, "polars", "LazyFrame"):
        frame = frame.collect()
    if _is_a(frame, "pandas", "DataFrame"):
        convert = _pandas_columns
    elif _is_a(frame, "polars", "DataFrame"):
        convert = _polars_columns
    else:
        frame, convert = _as_arrow(frame, name), _arrow_columns
    rows, columns = frame.shape
    limits.require_within(rows, limits.ROWS, "rows", name)
    limits.require_within(columns, limits.COLUMNS, "columns", name)
    return convert(frame)


def _is_a(value: object, module: str, class_name: str) -> bool:
    return isinstance(value, getattr(sys.modules.get(module), class_name, ()))


def _as_arrow(value: Any, name: str) -> pa.Table:
    if isinstance(value, pa.Table):
        return value
    if not hasattr(type(value), "__arrow_c_stream__") or _is_one_column(value):
        message = f"expected an Arrow, pandas or Polars table, not {type(value).__name__}"
        if isinstance(value, list | dict):
            message += f"; pyarrow.Table.from_py{'list' if isinstance(value, list) else 'dict'}() makes one"
        raise InputError(Fault(message, name))
    return pa.RecordBatchReader.from_stream(value).read_all()


def _is_one_column(value: object) -> bool:
    is_series = _is_a(value, "pandas", "Series") or _is_a(value, "polars", "Series")
    return is_series or isinstance(value, pa.ChunkedArray)


def _arrow_columns(frame: Any) -> Iterator[NamedColumn]:
    return arrow.columns_of(frame, frame.schema.metadata or {})


def _pandas_columns(frame: Any) -> Iterator[NamedColumn]:
    """A named index counts as a column, unless there is a column of that name too."""
    for level, name in enumerate(frame.index.names):
        if name is not None and name not in list(frame.columns):
            yield str(name).strip(), _pandas_cells(frame.index.get_level_values(level))
    for name, series in frame.items():
        yield str(name).strip(), _pandas_cells(series)


def _pandas_cells(series: Any) -> list[Cell]:
    # Arrow would give a column of objects one type: next to a date, a timestamp would lose its time.
    if series.dtype != object:
        try:
            array = pa.array(series, from_pandas=True)
            if not isinstance(array.type, pa.ExtensionType):  # a period would be read as its number
                return arrow.cells_of(
                    array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])
                )
        except (*arrow.ARROW_ERRORS, KeyError, TypeError):
            pass  # such as categories of mixed types
    values = zip(series.tolist(), series.isna().tolist(), strict=True)
    return ["" if is_blank else _cell_of_object(value) for value, is_blank in values]


def _polars_columns(frame: Any) -> Iterator[NamedColumn]:
    """One at a time, since a single type that Arrow lacks, such as Int128, would fail the whole frame."""
    for series in frame.get_columns():
        yield series.name.strip(), _polars_cells(series)


def _polars_cells(series: Any) -> list[Cell]:
    if not _is_a(series.dtype, "polars", "Object"):  # Arrow would be given the objects' addresses
        try:
            return arrow.cells_of(pa.chunked_array(series))
        except (*arrow.ARROW_ERRORS, KeyError, TypeError):
            pass
    return list(map(_cell_of_object, series.to_list()))


def _cell_of_object(value: Any) -> Cell:
    """The cell for a value from a column that may mix types."""
    match value := _without_numpy(value):
        case bool():  # as a word, since Python takes True and a 1 in the same column for one value
            return str(value).lower()
        case Decimal() if value.is_nan():
            return ""
        case list() | tuple() | set() | frozenset():
            items = value if isinstance(value, list | tuple) else sorted(value, key=str)
            return tuple(cell for cell in map(_cell_of_object, items) if cell != "") or ""
        case datetime.datetime():
            return _timestamp(value)
        case datetime.time(tzinfo=None):
            return since_midnight(value)
        case datetime.timedelta():  # pandas' own subclass may hold nanoseconds
            return datetime.timedelta(seconds=round(value.total_seconds()))
    cell = arrow.cell_of(value)
    if isinstance(cell, str | int | float | Decimal | datetime.date | Unreadable):
        return cell
    return arrow.unreadable_type(type(value).__name__, str(value))


def _without_numpy(value: Any) -> Any:
    if isinstance(value, np.datetime64 | np.timedelta64):  # in nanoseconds, `tolist` gives a bare number
        return value.astype(f"{value.dtype.kind}8[us]").tolist()
    if isinstance(value, np.floating):  # by its shortest digits, as for a column of them
        return float(str(value))
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value


def _timestamp(moment: datetime.datetime) -> Cell:
    """A plain `datetime`, not pandas' subclass, and to the nearest second."""
    plain = datetime.datetime.combine(moment.date(), moment.timetz())
    try:
        shown = plain.astimezone(datetime.UTC) if plain.tzinfo else plain
        shown = (shown + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
    except OverflowError:
        return arrow.unreadable_time(moment)
    return Instant(shown, _standard_zone(plain)) if plain.tzinfo else shown


def _standard_zone(moment: datetime.datetime) -> datetime.tzinfo:
    """The zone as the standard library has it. A zone with no name, as from dateutil, gives its offset."""
    if name := getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None):
        return ZoneInfo(name)
    return datetime.timezone(moment.utcoffset() or datetime.timedelta())
