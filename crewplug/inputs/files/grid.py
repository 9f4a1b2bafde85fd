"""The `Grid`, which is a table of raw cells, and how to find one in the rows of a CSV file or a sheet."""

import csv
import datetime
import io
import re
from collections.abc import Callable, Collection, Container, Iterator, Sequence
from itertools import compress, islice
from typing import Any, NamedTuple

from crewplug.inputs.files import limits
from crewplug.inputs.files.values import Cell, as_text
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log

_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 30
_CHARACTERS_TO_PROBE = 2 * limits.LINE_CHARACTERS

Rows = list[tuple[int, list[Any]]]  # each row's line number, and its cells


class EmptyFileError(InputError):
    """A file has not even a header. That is allowed for an optional table."""

    def __init__(self, file: str) -> None:
        super().__init__(Fault("is empty; expected a header row", file))


class Wanted(NamedTuple):
    """A filter on rows: it keeps those whose cell under the header `key` is blank or among `values`."""

    key: str
    values: Container[str]


class Grid(NamedTuple):
    """A table of raw cells, by column.

    `lines` are the numbers of its rows, for messages. `strays` are the values beyond the last column, each
    with its line.
    """

    file: str
    header: list[str]
    header_row: int | None
    lines: Sequence[int]
    columns: Sequence[Sequence[Cell]]
    strays: Sequence[tuple[int, Cell]] = ()
    epoch: datetime.datetime | None = None  # in a workbook, the moment from which it counts days

    def where(self, wanted: Wanted | None) -> "Grid":
        keys = list(map(header_key, self.header))
        if not wanted or wanted.key not in keys:
            return self
        kept = [cell == "" or as_text(cell) in wanted.values for cell in self.columns[keys.index(wanted.key)]]
        return self._replace(
            lines=list(compress(self.lines, kept)),
            columns=[list(compress(cells, kept)) for cells in self.columns],
        )


def header_key(name: str) -> str:
    """The form in which headers are compared, so that `Task ID`, `task-id` and `task_id` are the same."""
    return re.sub(r"[\W_]+", "", name).casefold()


def read_delimited(text: str, file: str, known: Collection[str], wanted: Wanted | None = None) -> Grid:
    """Read CSV text whose separator is not known.

    The header is the first row that holds the most `known` header keys, under whichever separator.
    """
    tops = {
        separator: list(_top_rows(text[:_CHARACTERS_TO_PROBE], file, separator)) for separator in _SEPARATORS
    }
    separator = max(tops, key=lambda separator: max(_scores(tops[separator], known), default=0))
    header_row, header = _header(tops[separator] or list(_rows(text, file, separator)), file, known)
    if wanted and wanted.key in (keys := list(map(header_key, header))) and '"' not in text:
        rows = _plain_rows(text, separator, header_row, keys.index(wanted.key), wanted)
    else:
        rows = list(_rows(text, file, separator, header_row, _row_filter(header, wanted)))
    return _by_column(file, header, header_row, rows)


def under_header(rows: Rows, file: str, known: Collection[str]) -> Grid:
    """The grid in a sheet's rows. Any title rows above the header are skipped."""
    header_row, header = _header(rows, file, known)
    return _by_column(file, header, header_row, [row for row in rows if row[0] > header_row])


def _header(rows: Rows, file: str, known: Collection[str]) -> tuple[int, list[str]]:
    if not rows:
        raise EmptyFileError(file)
    scores = _scores(rows[:_MOST_TITLE_ROWS], known)
    if titles := scores.index(max(scores)):
        log.info("skipped rows above the header", file=file, rows=titles)
    line, cells = rows[titles]
    limits.require_within(len(cells), limits.COLUMNS, "columns", file, line)
    return line, list(map(as_text, cells))


def _by_column(file: str, header: list[str], header_row: int, rows: Rows) -> Grid:
    width, strays = len(header), []
    for line, cells in rows:
        if len(cells) != width:
            strays += [(line, cell) for cell in cells[width:] if cell != ""][:1]
            cells += [""] * (width - len(cells))
    columns = [[cells[index] for _, cells in rows] for index in range(width)]
    return Grid(file, header, header_row, [line for line, _ in rows], columns, strays)


def _scores(rows: Rows, known: Collection[str]) -> list[int]:
    """How many known headers each row holds."""
    return [len({header_key(as_text(cell)) for cell in cells}.intersection(known)) for _, cells in rows]


def _row_filter(header: list[str], wanted: Wanted | None) -> Callable[[list[str]], bool]:
    """The test for a wanted row. A row too short to hold the column is kept, so that it is reported."""
    keys = list(map(header_key, header))
    if not wanted or wanted.key not in keys:
        return lambda cells: True
    index, values = keys.index(wanted.key), wanted.values
    return lambda cells: len(cells) <= index or not (cell := cells[index].strip()) or cell in values


def _plain_rows(text: str, separator: str, after: int, index: int, wanted: Wanted) -> Rows:
    """The wanted rows of a text with no quotes.

    This is faster than the CSV reader, since an unwanted line need not be split whole. A national feed has
    mostly such lines.
    """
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
            if line > after and is_wanted(raw) and any(cells := list(map(str.strip, raw))):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Fault(f"expected CSV with matching quotes ({error})", file, line)) from None
