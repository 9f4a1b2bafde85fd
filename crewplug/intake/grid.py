"""A CSV or Parquet file as a header and rows of text."""

import csv
import datetime
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any, NamedTuple

from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.times import HOUR, MINUTE, format_time

_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 30


class Grid(NamedTuple):
    header: list[str]
    header_row: int | None
    rows: list[tuple[int, list[str]]]


def header_key(name: str) -> str:
    """`Task ID`, `task-id` and `task_id` are one header."""
    return re.sub(r"[\W_]+", "", name).casefold()


def read_delimited(text: str, file: str, known: Collection[str]) -> Grid:
    """The header is the first row, under whichever separator, that holds the most `known` header keys."""
    best, separator, titles = 0, ",", 0
    for candidate in _SEPARATORS:
        for index, (_, cells) in enumerate(_top_rows(text, file, candidate)):
            score = len({header_key(cell) for cell in cells} & set(known))
            if score > best:
                best, separator, titles = score, candidate, index
    rows = list(_rows(text, file, separator))
    if not rows:
        raise InputError(Fault("is empty; expected a header row", file))
    if titles:
        log.info("skipped rows above the header", file=file, rows=titles)
    header_row, header = rows[titles]
    return Grid(header, header_row, rows[titles + 1 :])


def _top_rows(text: str, file: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    try:
        yield from islice(_rows(text, file, separator), _MOST_TITLE_ROWS)
    except InputError:
        return  # quotes that make no sense under this separator may do so under another


def _rows(text: str, file: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if '" ' in text:  # padding after a closing quote, which the strict reader would refuse
        text = re.sub(rf'(?<![^{separator}\n]) *+("(?:[^"]++|"")*+") *', r"\1", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Fault(f"expected CSV with matching quotes ({error})", file, line)) from None


def read_parquet(data: bytes, file: str) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(pa.BufferReader(data)).read()
        columns = [[_as_text(cell) for cell in column.to_pylist()] for column in table.columns]
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(Fault(f"expected a Parquet file ({error})", file)) from None
    return Grid(table.column_names, None, list(enumerate(map(list, zip(*columns, strict=True)), start=1)))


def format_number(value: float) -> str:
    """Never with three decimals, which a reader could take for a group of thousands."""
    text = repr(value).removesuffix(".0")
    return text + "0" if len(text.partition(".")[2]) == 3 else text


def _as_text(cell: Any) -> str:
    match cell:
        case None:
            return ""
        case bool():
            return str(cell).lower()
        case float() if cell != cell:  # pandas writes a blank as NaN
            return ""
        case float():
            return format_number(cell)
        case datetime.timedelta():
            return format_time(round(cell.total_seconds()))
        case datetime.time():
            return format_time(cell.hour * HOUR + cell.minute * MINUTE + cell.second)
        case bytes():
            return cell.decode().strip()
        case list():
            return "|".join(map(_as_text, cell))
    return str(cell).strip()
