"""Times that come with a date, or as a spreadsheet's fraction of a day, as times of the service day."""

import datetime
import re
from collections.abc import Collection

from crewplug.model.log import log
from crewplug.model.times import DAY, format_time, parse_time

_DATED = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:,?[ T]+(\d.*?)(?:\.0+)?)?", re.ASCII)
_FRACTION, _NUMBER = re.compile(r"\d{1,5}[.,]\d{3,}", re.ASCII), re.compile(r"\d{1,5}(?:[.,]\d+)?", re.ASCII)
_DOTTED_CLOCK = re.compile(r"\d{1,3}\.[0-5]\d", re.ASCII)
_SPREADSHEET_ZERO = datetime.date(1899, 12, 30)
_FIRST_REAL_DAY = 400  # a smaller number of days is a length of time
_NEAR_DAYS, _MOST_DAYS = 14, 40


class Calendar:
    """Day 0 is the service date, or else the earliest date in the first file that has any."""

    def __init__(self, date: datetime.date | None) -> None:
        self._zeros = [date] if date else []  # two, while 01/02 may still be either

    def plain_times(self, cells: Collection[str], file: str) -> dict[str, str]:
        """For each of a file's time cells that needs it, the same as HH:MM. Raises ValueError on doubt."""
        spelt = {cell: cell for cell in cells} | {cell: _from_days(cell) for cell in _numbers_of_days(cells)}
        dated = {cell: match for cell, text in spelt.items() if (match := _DATED.fullmatch(text))}
        for cell, days in self._days(
            {cell: match.group(1, 3, 4) for cell, match in dated.items()}, file
        ).items():
            try:
                spelt[cell] = format_time(days * DAY + parse_time(dated[cell][5] or "00:00"))
            except ValueError:
                continue  # it is reported with its row
        return {cell: text for cell, text in spelt.items() if text != cell}

    def _days(self, parts: dict[str, tuple[str, ...]], file: str) -> dict[str, int]:
        if not parts:
            return {}
        readings = []
        for dates in filter(None, (_dates(parts, is_day_first) for is_day_first in (True, False))):
            first = min(dates.values())
            # Spreadsheets show 25:10 as ten past one on the second day of their calendar.
            zeros = (
                [min(first, _SPREADSHEET_ZERO + datetime.timedelta(1))]
                if first.year <= 1900
                else self._zeros or [first]
            )
            for zero in zeros:
                offsets = {cell: (date - zero).days for cell, date in dates.items()}
                readings.append((max(map(abs, offsets.values())), zero, offsets))
        if not readings:
            raise ValueError(f"expected real dates in one order, such as 2024-03-01, not {min(parts)}")
        span, zero, best = min(readings, key=lambda reading: reading[0])
        if any(other <= _NEAR_DAYS and offsets != best for other, _, offsets in readings):
            raise ValueError(f"in {min(parts)}, day and month could be either way round; write 2024-03-01")
        if span > _MOST_DAYS:
            raise ValueError(f"has a date {span} days from the service date, {zero}; see --date")
        if zero.year > 1900:
            if not self._zeros:
                log.info(
                    "times count from the earliest date; --date names another", file=file, date=str(zero)
                )
            self._zeros = sorted({zero for _, zero, offsets in readings if offsets == best})
        return best


def _numbers_of_days(cells: Collection[str]) -> list[str]:
    """1.25 is a clock time, unless the file has longer fractions and no clock time past their days."""
    days = {cell: float(cell.replace(",", ".")) for cell in cells if _NUMBER.fullmatch(cell)}
    clocks = sorted(filter(_DOTTED_CLOCK.fullmatch, days), key=days.__getitem__)
    last = max((days[cell] for cell in days if _FRACTION.fullmatch(cell)), default=None)
    if last is None and not (clocks and len(clocks) == len(cells) and days[clocks[-1]] < 1):
        return []
    if last is not None and not (clocks and days[clocks[-1]] > last + 1):
        return list(days)
    if last is None or days[clocks[0]] <= last + 1:
        raise ValueError(f"{clocks[0]} may be a time of day or a fraction of a day; write it as HH:MM")
    return [cell for cell in days if cell not in clocks]


def _from_days(cell: str) -> str:
    seconds = round(float(cell.replace(",", ".")) * DAY)
    # A short fraction is a rounded one, and times are mostly whole minutes.
    if len(re.split("[.,]", cell + ".")[1]) < 5:
        seconds = round(seconds / 60) * 60
    days, rest = divmod(seconds, DAY)
    if days < _FIRST_REAL_DAY:
        return format_time(seconds)
    return f"{_SPREADSHEET_ZERO + datetime.timedelta(days)} {format_time(rest)}"


def _dates(parts: dict[str, tuple[str, ...]], is_day_first: bool) -> dict[str, datetime.date]:
    """Empty unless all are real dates in that order."""
    dates = {}
    for cell, (first, second, third) in parts.items():
        year, month, day = (
            (first, second, third)
            if len(first) == 4
            else (third, second, first)
            if is_day_first
            else (third, first, second)
        )
        try:
            dates[cell] = datetime.date(int(year) + 2000 * (len(year) <= 2), int(month), int(day))
        except ValueError:
            return {}
    return dates
