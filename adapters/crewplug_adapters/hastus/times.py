"""HASTUS's notations for a time, and reports that wrap at midnight with no mark."""

import re
from collections.abc import Iterable

from crewplug.api import format_time, parse_time
from crewplug_adapters.common.midnight import DAY, HALF_DAY
from crewplug_adapters.common.notices import warn_of
from crewplug_adapters.common.rows import Row

EARLY = 4 * 3600  # an earlier time with no mark may as well be the end of the night
_LONGEST_DUTY = 18 * 3600

_PLAIN = re.compile(r"(-?\d{1,2})h?([0-5]\d)", re.ASCII | re.IGNORECASE)
_MARKED = re.compile(r"(0?\d|1[0-2]):?([0-5]\d)\s*([apxb])", re.ASCII | re.IGNORECASE)
_DAY_BEFORE = re.compile(r"([01]?\d|2[0-3])'([0-5]\d)", re.ASCII)
_HALF_DAYS = {"b": -1, "a": 0, "p": 1, "x": 2}  # the evening before, a.m., p.m., after midnight


def parse_hastus_time(text: str) -> int:
    if match := _PLAIN.fullmatch(text):
        return parse_time(f"{match[1]}:{match[2]}")
    if match := _MARKED.fullmatch(text):
        return parse_time(f"{int(match[1]) % 12}:{match[2]}") + _HALF_DAYS[match[3].lower()] * HALF_DAY
    if match := _DAY_BEFORE.fullmatch(text):
        return parse_time(f"{match[1]}:{match[2]}") - DAY
    try:
        return parse_time(text)
    except ValueError:
        raise ValueError("expected a time such as 25:10, 2510, 545a, 1130p, 1201x, 1159b or 23'59") from None


def after(before: int, time: int) -> int:
    """A time that follows another, and that is on the next day if it reads over half a day earlier."""
    return time + DAY * (0 <= time < before - HALF_DAY)


def warn_of_day_long(duties: Iterable[Row]) -> None:
    """Warn of duties that seem to last all day.

    They may be night work from a report that is sorted by the clock, in which the hours after midnight come
    first.
    """
    for duty in duties:
        if duty["end"] - duty["start"] > _LONGEST_DUTY and duty["start"] < EARLY:
            start, end = format_time(duty["start"]), format_time(duty["end"])
            warn_of(
                f"run {duty['duty_id']} is read as lasting from {start} to {end}; "
                "if it is night work, write 24:20 for 00:20",
                [duty],
            )
