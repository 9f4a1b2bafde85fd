"""HASTUS's notations for a time, and reports that wrap at midnight with no mark."""

import re
from collections.abc import Iterable, Sequence

from crewplug.api import format_time, parse_time
from crewplug_adapters.common.rows import Row, warn_of

DAY = 86400
EARLY = 4 * 3600  # an earlier time with no mark may as well be the end of the night
_HALF_DAY = DAY // 2
_LONGEST_DUTY = 18 * 3600

_PLAIN = re.compile(r"(-?\d{1,2})h?([0-5]\d)", re.ASCII | re.IGNORECASE)
_MARKED = re.compile(r"(0?\d|1[0-2]):?([0-5]\d)\s*([apxb])", re.ASCII | re.IGNORECASE)
_DAY_BEFORE = re.compile(r"([01]?\d|2[0-3])'([0-5]\d)", re.ASCII)
_HALF_DAYS = {"b": -1, "a": 0, "p": 1, "x": 2}  # the evening before, a.m., p.m., after midnight


def parse_hastus_time(text: str) -> int:
    if match := _PLAIN.fullmatch(text):
        return parse_time(f"{match[1]}:{match[2]}")
    if match := _MARKED.fullmatch(text):
        return parse_time(f"{int(match[1]) % 12}:{match[2]}") + _HALF_DAYS[match[3].lower()] * _HALF_DAY
    if match := _DAY_BEFORE.fullmatch(text):
        return parse_time(f"{match[1]}:{match[2]}") - DAY
    try:
        return parse_time(text)
    except ValueError:
        raise ValueError("expected a time such as 25:10, 2510, 545a, 1130p, 1201x, 1159b or 23'59") from None


def crosses_midnight(row: Row) -> bool:
    """23:40 to 00:20 does. 10:00 to 09:00 would last most of a day, and is taken for a mistake."""
    return bool(0 <= row["end_time"] < row["start_time"] - _HALF_DAY and row["start_time"] < DAY)


def after(before: int, time: int) -> int:
    """A time that follows another, and that is on the next day if it reads over half a day earlier."""
    return time + DAY * (0 <= time < before - _HALF_DAY)


def move_to_next_day(row: Row) -> None:
    row["start_time"] += DAY
    row["end_time"] += DAY


def unwrap_run(rows: Sequence[Row]) -> bool:
    """Move the part of a run that a report shows after midnight to 24:00 and later. True if there is one.

    That part lies before the run's longest gap on the clock. It shows either in a row that crosses
    midnight, or in a gap of over half a day with the evening listed first.
    """
    crossing = [row for row in rows if crosses_midnight(row)]
    by_clock = sorted(rows, key=lambda row: row["start_time"])
    busy_until = crossing[0]["end_time"] if crossing else by_clock[0]["start_time"]
    longest, resumes = 0, by_clock[0]["start_time"]
    for row in by_clock:
        if row["start_time"] - busy_until > longest:
            longest, resumes = row["start_time"] - busy_until, row["start_time"]
        busy_until = max(busy_until, row["start_time"], row["end_time"])
    for row in crossing:
        row["end_time"] += DAY
    wraps = bool(crossing) or (longest > _HALF_DAY and resumes <= rows[0]["start_time"] < DAY)
    for row in rows:
        if wraps and row["start_time"] < resumes:
            move_to_next_day(row)
    return wraps


def warn_of_day_long(duties: Iterable[Row]) -> None:
    """A report in order of the clock lists the end of a night's work first, so that no wrap shows."""
    for duty in duties:
        if duty["end"] - duty["start"] > _LONGEST_DUTY and duty["start"] < EARLY:
            start, end = format_time(duty["start"]), format_time(duty["end"])
            warn_of(
                f"run {duty['duty_id']} is read as lasting from {start} to {end}; "
                "if it is night work, write 24:20 for 00:20",
                [duty],
            )
