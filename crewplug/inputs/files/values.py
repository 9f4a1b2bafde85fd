"""What a cell can hold, and what that means in each kind of column."""

import datetime
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from crewplug.inputs.files.text import unguarded
from crewplug.model.layout import Column
from crewplug.model.times import DAY, HOUR, MINUTE, format_time, parse_time

Row = dict[str, Any]  # a row of a table, by column name

_YES = {"true", "t", "yes", "y", "1", "1.0"}  # pandas saves a column of numbers so if it has blanks
_NO = {"false", "f", "no", "n", "0", "0.0"}
# `1,000` and `1.000` are left out: they mean one in some places and a thousand in others.
_NUMBER = re.compile(
    r"\+?\d{1,6}(?:[.,](?:\d{1,2}|\d{4,}))?|0[.,]\d{3}|\d(?:[.,]\d+)?[eE][-+]?0*[0-5]", re.ASCII
)
_NUMBERS_END = 1_000_000
_EXPECTED_NUMBER = "expected a number from 0 up, such as 12 or 12.5"


@dataclass(frozen=True)
class Instant:
    """A timestamp with a zone. It `is_presumed` if the file does not say that it is in UTC."""

    utc: datetime.datetime
    zone: datetime.tzinfo
    is_presumed: bool = False


@dataclass(frozen=True)
class Unreadable:
    """A cell that cannot be read. It is a fault only if its column is used.

    In a further column, it is kept as the text `shown`.
    """

    reason: str
    shown: str


# A blank is the empty text. A time of day is its length since midnight, and a list is a tuple.
Cell = (
    str
    | bool
    | int
    | float
    | Decimal
    | datetime.timedelta
    | datetime.date
    | Instant
    | Unreadable
    | tuple["Cell", ...]
)


def reader_of(column: Column) -> Callable[[Cell], Any]:
    """The function that reads the column's filled cells. It raises a ValueError whose text is for
    the user.
    """
    readers: dict[str, Callable[[Cell], Any]] = {
        "text": _text,
        "time": _time,
        "number": _number,
        "flag": _flag,
        "list": _list,
    }

    def read(cell: Cell) -> Any:
        if isinstance(cell, Unreadable):
            raise ValueError(cell.reason)
        if column.parse:
            return column.parse(as_text(cell))
        if column.choices:
            return _choice(cell, column.choices)
        return readers[column.kind](cell)

    return read


def is_number(cell: object) -> bool:
    return type(cell) in (int, float, Decimal)


def since_midnight(time: datetime.time) -> datetime.timedelta:
    seconds = time.hour * HOUR + time.minute * MINUTE + time.second
    return datetime.timedelta(seconds=seconds, microseconds=time.microsecond)


def format_number(value: float | Decimal) -> str:
    """A number as text. It never has three decimals, which could be taken for a group of thousands."""
    digits = _digits(value)
    return digits + "0" if len(digits.partition(".")[2]) == 3 else digits


def as_text(cell: Cell) -> str:
    """A cell as a CSV file would hold it."""
    match cell:
        case str():
            return cell
        case bool():
            return str(cell).lower()
        case int() | float() | Decimal():
            return format_number(cell)
        case datetime.timedelta():
            return format_time(round(cell.total_seconds()))
        case Instant():
            return as_text(cell.utc.astimezone(cell.zone))
        case datetime.datetime() if cell.time() != datetime.time():
            return cell.isoformat(" ", "seconds")
        case datetime.date():
            return cell.isoformat()[: len("YYYY-MM-DD")]
        case Unreadable():
            return cell.shown
    return "|".join(map(as_text, cell))


def _digits(number: float | Decimal) -> str:
    """A number with no exponent and no trailing zeros, so that the id 104 is the same in every type."""
    digits = f"{Decimal(str(number)) if isinstance(number, float) else Decimal(number):f}"
    return digits.rstrip("0").removesuffix(".") if "." in digits else digits


def _text(cell: Cell) -> str:
    if isinstance(cell, float | Decimal):
        return _digits(cell)
    text = unguarded(as_text(cell))
    # Names that look alike must match: macOS stores accents apart, and web pages have no-break spaces.
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def _choice(cell: Cell, choices: tuple[str, ...]) -> str:
    if (word := _text(cell).casefold()) not in choices:
        raise ValueError(f"expected one of {', '.join(choices)}")
    return word


def _time(cell: Cell) -> int:
    if isinstance(cell, datetime.timedelta):
        if abs(cell.total_seconds()) >= 1000 * HOUR:
            raise ValueError("expected a time of less than 1,000 hours")
        return round(cell.total_seconds())
    # A bare number has no known unit. It is read as its text would be: 8.25 is 08:25, and 480 is refused.
    return parse_time(as_text(cell))


def _number(cell: Cell) -> float:
    if isinstance(cell, str):
        if not _NUMBER.fullmatch(cell):
            raise ValueError(f"{_EXPECTED_NUMBER}, with no thousands separator")
        return float(cell.replace(",", "."))
    number = math.nan
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        number = float(cell)
    elif isinstance(cell, datetime.timedelta) and cell.total_seconds() < DAY:
        number = round(cell.total_seconds()) / MINUTE
    if not 0 <= number < _NUMBERS_END:
        raise ValueError(_EXPECTED_NUMBER)
    return number


def _flag(cell: Cell) -> bool:
    if isinstance(cell, str) and cell.casefold() in _YES | _NO:
        return cell.casefold() in _YES
    if cell not in (0, 1):
        raise ValueError("expected true or false (or yes, no, 1, 0)")
    return bool(cell)


def _list(cell: Cell) -> list[str]:
    items = cell if isinstance(cell, tuple) else (cell,)
    for item in items:
        if isinstance(item, Unreadable):
            raise ValueError(item.reason)
    return [part.strip() for item in items for part in _text(item).split("|") if part.strip()]
