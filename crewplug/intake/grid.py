"""A CSV or Parquet file, or a sheet, as a header and rows of text."""

import csv
import datetime
import io
import re
from collections.abc import Callable, Collection, Container, Iterator
from itertools import islice
from typing import Any, NamedTuple

from crewplug.intake import limits
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.times import HOUR, MINUTE, format_time

_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 30
_LETTERS_TO_PROBE = 2 * limits.LINE_LETTERS

Rows = list[tuple[int, list[str]]]  # each with its line


class Wanted(NamedTuple):
    key: str
    values: Container[str]


class Grid(NamedTuple):
    header: list[str]
    header_row: int | None
    rows: Rows

    def where(self, wanted: Wanted | None) -> "Grid":
        is_wanted = _keeper(self.header, wanted)
        return self._replace(rows=[row for row in self.rows if is_wanted(row[1])])


def header_key(name: str) -> str:
    """`Task ID`, `task-id` and `task_id` are one header."""
    return re.sub(r"[\W_]+", "", name).casefold()


def read_delimited(text: str, file: str, known: Collection[str], wanted: Wanted | None = None) -> Grid:
    """The header is the first row, under whichever separator, that holds the most `known` header keys."""
    tops = {
        separator: list(_top_rows(text[:_LETTERS_TO_PROBE], file, separator)) for separator in _SEPARATORS
    }
    separator = max(tops, key=lambda separator: max(_scores(tops[separator], known), default=0))
    top = under_header(tops[separator] or list(_rows(text, file, separator)), file, known)
    if wanted and wanted.key in (keys := list(map(header_key, top.header))) and '"' not in text:
        return top._replace(
            rows=_plain_rows(text, separator, top.header_row or 0, keys.index(wanted.key), wanted)
        )
    is_wanted = _keeper(top.header, wanted)
    return top._replace(rows=list(_rows(text, file, separator, top.header_row or 0, is_wanted)))


def under_header(rows: Rows, file: str, known: Collection[str]) -> Grid:
    if not rows:
        raise InputError(Fault("is empty; expected a header row", file))
    scores = _scores(rows[:_MOST_TITLE_ROWS], known)
    if titles := scores.index(max(scores)):
        log.info("skipped rows above the header", file=file, rows=titles)
    header_row, header = rows[titles]
    limits.require_within(len(header), limits.COLUMNS, "columns", file, header_row)
    return Grid(header, header_row, rows[titles + 1 :])


def _scores(rows: Rows, known: Collection[str]) -> list[int]:
    return [len({header_key(cell) for cell in cells}.intersection(known)) for _, cells in rows]


def _keeper(header: list[str], wanted: Wanted | None) -> Callable[[list[str]], bool]:
    """A row too short to hold the column is kept, so that it is reported."""
    keys = list(map(header_key, header))
    if not wanted or wanted.key not in keys:
        return lambda cells: True
    index, values = keys.index(wanted.key), wanted.values
    return lambda cells: len(cells) <= index or not (cell := cells[index].strip()) or cell in values


def _plain_rows(text: str, separator: str, after: int, index: int, wanted: Wanted) -> Rows:
    """With no quotes, an unwanted line need not be split whole. A national feed has mostly such lines."""
    values = wanted.values
    kept = (
        (number, list(map(str.strip, line.split(separator))))
        for number, line in enumerate(text.split("\n")[after:], after + 1)
        if len(head := line.split(separator, index + 1)) <= index
        or not (cell := head[index].strip())
        or cell in values
    )
    return [row for row in kept if any(row[1])]


def _top_rows(text: str, file: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    try:
        yield from islice(_rows(text, file, separator), _MOST_TITLE_ROWS)
    except InputError:
        return  # quotes that make no sense under this separator may do so under another


def _rows(
    text: str,
    file: str,
    separator: str,
    after: int = 0,
    is_wanted: Callable[[list[str]], bool] = lambda cells: True,
) -> Iterator[tuple[int, list[str]]]:
    if '" ' in text:  # padding after a closing quote, which the strict reader would refuse
        text = re.sub(rf'(?<![^{separator}\n]) *+("(?:[^"]++|"")*+") *', r"\1", text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for raw in reader:
            if line > after and is_wanted(raw) and any(cells := [cell.strip() for cell in raw]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Fault(f"expected CSV with matching quotes ({error})", file, line)) from None


def read_parquet(data: bytes, file: str) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        parquet = pq.ParquetFile(pa.BufferReader(data))
        facts = parquet.metadata
        limits.require_within(facts.num_rows, limits.ROWS, "rows", file)
        limits.require_within(facts.num_columns, limits.COLUMNS, "columns", file)
        unpacked = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
        limits.require_within(unpacked, limits.FILE_BYTES, "bytes once unpacked", file)
        table = parquet.read()
        columns = [[as_text(cell) for cell in column.to_pylist()] for column in table.columns]
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(Fault(f"expected a Parquet file ({error})", file)) from None
    return Grid(table.column_names, None, list(enumerate(map(list, zip(*columns, strict=True)), start=1)))


def format_number(value: float) -> str:
    """Never with three decimals, which a reader could take for a group of thousands."""
    text = repr(value).removesuffix(".0")
    return text + "0" if len(text.partition(".")[2]) == 3 else text


def as_text(cell: Any) -> str:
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
            return format_time(
                cell.hour * HOUR + cell.minute * MINUTE + round(cell.second + cell.microsecond / 1e6)
            )
        case datetime.datetime():
            return (cell + datetime.timedelta(seconds=0.5)).strftime("%Y-%m-%d %H:%M:%S")
        case bytes():
            return cell.decode().strip()
        case list():
            return "|".join(map(as_text, cell))
    return str(cell).strip()
