"""Times that wrap at midnight with no mark, so that 00:20 stands for 24:20."""

from collections.abc import Sequence

from crewplug_adapters.common.rows import Row

DAY = 86400
HALF_DAY = DAY // 2


def crosses_midnight(row: Row) -> bool:
    """Whether a row ends on the next day, as 23:40 to 00:20 does. 10:00 to 09:00 is taken for a mistake."""
    return bool(0 <= row["end_time"] < row["start_time"] - HALF_DAY and row["start_time"] < DAY)


def move_to_next_day(row: Row) -> None:
    row["start_time"] += DAY
    row["end_time"] += DAY


def unwrap_run(rows: Sequence[Row]) -> bool:
    """Move the rows of a run that are after midnight to 24:00 and later. Returns whether the run has any.

    A run passes midnight if one of its rows does, or if it has a gap of over 12 hours on the clock and its
    evening is listed first. The rows that move are those before its longest gap on the clock.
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
    wraps = bool(crossing) or (longest > HALF_DAY and resumes <= rows[0]["start_time"] < DAY)
    for row in rows:
        if wraps and row["start_time"] < resumes:
            move_to_next_day(row)
    return wraps
