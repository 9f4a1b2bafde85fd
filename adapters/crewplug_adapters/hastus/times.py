"""HASTUS's notations for a time, and reports that wrap at midnight with no mark."""

import re
from collections.abc import Sequence
from typing import Any

from crewplug.api import parse_time

DAY = 86400
_HALF_DAY = DAY // 2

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


def crosses_midnight(row: dict[str, Any]) -> bool:
    """23:40 to 00:20 does. 10:00 to 09:00 would last most of a day, and is taken for a mistake."""
    return bool(0 <= row["end_time"] < row["start_time"] - _HALF_DAY and row["start_time"] < DAY)


def move_to_next_day(row: dict[str, Any]) -> None:
    row["start_time"] += DAY
    row["end_time"] += DAY


def unwrap_run(rows: Sequence[dict[str, Any]]) -> None:
    """Move the part of a run that a report shows after midnight to 24:00 and later.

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
    if crossing or (longest > _HALF_DAY and resumes <= rows[0]["start_time"] < DAY):
        for row in rows:
            if row["start_time"] < resumes:
                move_to_next_day(row)
