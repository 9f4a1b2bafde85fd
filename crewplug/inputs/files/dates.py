"""Turning cells that have a date, such as `2024-03-02 00:20`, into times of the service day."""

import datetime
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo

from crewplug.inputs.files.grid import Grid
from crewplug.inputs.files.serials import EPOCH_1900, AmbiguousCellError, serial_times
from crewplug.inputs.files.values import Cell, Instant, Unreadable, as_text, since_midnight
from crewplug.model.log import log
from crewplug.model.service_day import ServiceDay, zone_named
from crewplug.model.tables import Schedule
from crewplug.model.times import parse_time

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATED = re.compile(
    rf"(\d{{1,4}})([-/.]| (?=[a-z]))(\d{{1,2}}|{'|'.join(_MONTHS)})\2(\d{{1,4}})"
    r"(?:,?[ T]+(?P<clock>\d{1,3}[:.]\d\d(?:[:.]\d\d)?)(?P<fraction>[.,]\d+)?(?P<half> ?[ap]\.?m\.?)?"
    r" *(?P<offset>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?)?",
    re.ASCII | re.IGNORECASE,
)
_NEAR_DAYS, _MOST_DAYS = 14, 40
# The days on which databases and libraries put a time that has no date.
_EPOCHS = (datetime.date(1899, 12, 30), datetime.date(1900, 1, 1), datetime.date(1970, 1, 1))
_SPREADSHEETS_DAY_ZERO = datetime.date(1899, 12, 31)  # so they show 25:10 as ten past one on 1 January 1900
_UTC_NAMES = ("UTC", "Etc/UTC", "GMT", "Etc/GMT", "Zulu")

Moments = dict[Cell, datetime.datetime]


class _Interpretation(NamedTuple):
    """One way to read a file's dates: an order of day and month, and a choice of the service date."""

    moments: Moments
    service_date: datetime.date

    @property
    def days(self) -> dict[Cell, int]:
        return {cell: (moment.date() - self.service_date).days for cell, moment in self.moments.items()}

    @property
    def span(self) -> int:
        return max(map(abs, self.days.values()))


class Calendar:
    """The service date and time zone of a run, as far as its inputs have shown them.

    It turns dated cells into times of that day. The service date is the one that was given, or else the
    earliest date in the first file that has any.
    """

    def __init__(self, date: datetime.date | None, look_up_zone: Callable[[], ZoneInfo | None]) -> None:
        self.zone: ZoneInfo | None = None
        self.lacked_zone = False  # some dated cell was placed before any zone was known
        self._service_dates = [date] if date else []  # two, while a date such as 01/02 is still ambiguous
        self._look_up_zone: Callable[[], ZoneInfo | None] | None = look_up_zone
        self._offset: datetime.timezone | None = None  # stands in for the zone where none is known
        self._dated: set[Cell] = set()
        self._warnings: set[tuple[str, str]] = set()

    @property
    def date(self) -> datetime.date | None:
        return self._service_dates[0] if len(self._service_dates) == 1 else None

    def learn_zone(self, schedule: Schedule) -> None:
        """Take the zone from `locations`, if none is known yet. A bad name is reported later."""
        if self.zone is None and (
            name := next(filter(None, schedule.locations["timezone"].to_pylist()), None)
        ):
            with suppress(ValueError):
                self.zone = zone_named(name)

    def says_its_day(self, cell: Cell) -> bool:
        """Whether a time cell had a date or a leading plus, and so cannot be meant for another day."""
        return cell in self._dated or (isinstance(cell, str) and cell.startswith("+"))

    def place(
        self, of_the_day: set[Cell], others: set[Cell], grid: Grid, any_day: bool = False
    ) -> dict[Cell, Cell]:
        """The time of the service day for each time cell that has a date or is a number of days.

        Only the cells `of_the_day` tell the service date. With `any_day`, dates may lie far from it.
        """
        cells = of_the_day | others
        placed = serial_times(cells, grid.epoch)
        dated = {cell: value for cell in cells if _has_date(value := placed.get(cell, cell))}
        if not dated:
            return placed
        self._find_zone(dated.values(), grid.file)
        orders = [self._local(moments, grid.file, of_the_day) for moments in _in_each_order(dated)]
        if epoch := _epoch(orders[0], dated):
            return placed | {cell: _since(epoch, moment) for cell, moment in orders[0].items()}
        if not self._service_dates and of_the_day.isdisjoint(dated):
            self._warn(
                "times are read without their dates, as the service date is not known; see --date", grid.file
            )
            return placed | {cell: since_midnight(moment.time()) for cell, moment in orders[0].items()}
        moments = self._nearest(orders, of_the_day, grid.file, any_day)
        self._dated.update(moments)
        self.lacked_zone |= self.zone is None
        return placed | self._on_the_day(moments)

    def _find_zone(self, values: Collection[Cell], file: str) -> None:
        """Look for a zone if none is known: first in `locations`, and then on the timestamps themselves."""
        if self.zone is None and self._look_up_zone:
            self.zone, self._look_up_zone = self._look_up_zone(), None
        instants = [value for value in values if isinstance(value, Instant)]
        if self.zone is None:
            named = {instant.zone for instant in instants if isinstance(instant.zone, ZoneInfo)}
            self.zone = min((zone for zone in named if zone.key not in _UTC_NAMES), key=str, default=None)
        if any(instant.is_presumed for instant in instants):
            self._warn(
                "INT96 timestamps are read as instants in UTC, as Spark writes them; "
                'set int96 = "utc" if that is right, or "local" if they are local times',
                file,
            )

    def _local(self, moments: Moments, file: str, of_the_day: set[Cell]) -> Moments:
        """Convert instants to local time. With no zone, the offset of the earliest instant is used."""
        instants = {cell: moment for cell, moment in moments.items() if moment.tzinfo}
        if not instants or self.zone:
            return moments | {cell: moment.astimezone(self.zone) for cell, moment in instants.items()}
        if self._offset is None:
            first = min(instants, key=lambda cell: instants[cell].timestamp())
            if of_the_day.isdisjoint(instants):
                raise AmbiguousCellError(
                    "is an instant, which needs a `timezone`, in locations or the config", first
                )
            self._offset = datetime.timezone(instants[first].utcoffset() or datetime.timedelta())
        self._warn(
            f"times are instants, and are read in {self._offset} as no time zone is known; "
            "set `timezone`, in locations or the config",
            file,
        )
        shown = {cell: moment.astimezone(self._offset) for cell, moment in instants.items()}
        return moments | {cell: moment.replace(tzinfo=None) for cell, moment in shown.items()}

    def _nearest(self, orders: list[Moments], of_the_day: set[Cell], file: str, any_day: bool) -> Moments:
        """Choose the order of day and month that keeps the dates nearest to the service date."""
        readings = [
            _Interpretation(moments, service_date)
            for moments in orders
            for service_date in self._service_dates
            or [min(moments[cell].date() for cell in of_the_day & moments.keys())]
        ]
        best = min(readings, key=lambda reading: reading.span)
        days = best.days
        farthest = max(days, key=lambda cell: (abs(days[cell]), as_text(cell)))
        if any(other.span <= _NEAR_DAYS and other.days != days for other in readings):
            raise AmbiguousCellError("day and month could be either way round; write 2024-03-01", farthest)
        if best.span > _MOST_DAYS and not any_day:
            raise AmbiguousCellError(
                f"has a date {best.span} days from the service date, {best.service_date}; see --date",
                farthest,
            )
        if not self._service_dates:
            log.info(
                "times count from the earliest date; --date names another",
                file=file,
                date=str(best.service_date),
            )
        alike = [reading for reading in readings if reading.days == days]
        if len({reading.service_date for reading in alike}) > 1 and any(map(self._has_clock_change, alike)):
            raise AmbiguousCellError("day and month could be either way round; see --date", farthest)
        self._service_dates = sorted(
            {best.service_date, *(reading.service_date for reading in alike)}, key=best.service_date.__ne__
        )
        return best.moments

    def _has_clock_change(self, reading: _Interpretation) -> bool:
        noon = datetime.datetime.combine(reading.service_date, datetime.time(12))
        moments = (noon, *reading.moments.values())
        return len({moment.replace(tzinfo=self.zone).utcoffset() for moment in moments}) > 1

    def _on_the_day(self, moments: Moments) -> dict[Cell, Cell]:
        day = ServiceDay(self._service_dates[0], self.zone)
        times: dict[Cell, Cell] = {}
        for cell, moment in moments.items():
            try:
                times[cell] = datetime.timedelta(seconds=_time_of(moment, day))
            except ValueError as error:
                times[cell] = Unreadable(str(error), as_text(cell))
        return times

    def _warn(self, message: str, file: str) -> None:
        if (message, file) not in self._warnings:
            self._warnings.add((message, file))
            log.warning(message, file=file)


def is_dated(text: str) -> bool:
    return _DATED.fullmatch(text.strip()) is not None


def dates_of(text: str, zone: ZoneInfo | None) -> set[datetime.date]:
    """Each date that a cell can mean. It may also be written as in GTFS, or as a spreadsheet's day number."""
    if number := re.fullmatch(r"(?:(\d{4})(\d\d)(\d\d)|(\d{5}))(?:\.0+)?", text, re.ASCII):
        if number[4]:
            return {(EPOCH_1900 + datetime.timedelta(int(number[4]))).date()}
        text = "-".join(number.group(1, 2, 3))
    dates = set()
    if match := _DATED.fullmatch(text):
        for is_day_first in (True,) if match[2] == "." else (True, False):
            with suppress(ValueError, OverflowError):
                moment = _parse_dated(text, is_day_first)
                # Midnight in any zone is a date that was stored as an instant.
                is_elsewhere = zone and moment.tzinfo and moment.time() != datetime.time()
                dates.add((moment.astimezone(zone) if is_elsewhere else moment).date())
    return dates


def place_dated(text: str, day: ServiceDay) -> int | None:
    """The time of a text such as `2026-10-25T02:30+01:00`, or None if it has no date.

    Raises a ValueError whose text is for the user.
    """
    if not is_dated(text):
        return None
    if not (date := day.date):
        raise ValueError("has a date, which needs the service date; see --date")
    moments = [order[text] for order in _in_each_order({text: text.strip()})]
    moment = min(moments, key=lambda moment: abs(moment.date() - date))
    if (days := abs(moment.date() - date).days) > _MOST_DAYS:
        raise ValueError(f"has a date {days} days from the service date, {date}; see --date")
    return _time_of(moment, day)


def _time_of(moment: datetime.datetime, day: ServiceDay) -> int:
    if moment.tzinfo:
        return day.of_instant(moment)
    assert day.date
    return day.of_clock(round(_since(day.date, moment).total_seconds()))


def _since(date: datetime.date, moment: datetime.datetime) -> datetime.timedelta:
    return moment.replace(tzinfo=None) - datetime.datetime.combine(date, datetime.time())


def _has_date(value: Cell) -> bool:
    return is_dated(value) if isinstance(value, str) else isinstance(value, datetime.date | Instant)


def _epoch(moments: Moments, dated: Mapping[Cell, Cell]) -> datetime.date | None:
    """The day that stands for "no date", such as 1970-01-01, if the cells' dates are only that."""
    first = min(moment.date() for moment in moments.values())
    if first.year == 1900 and all(isinstance(value, str) for value in dated.values()):
        return _SPREADSHEETS_DAY_ZERO
    if first == _SPREADSHEETS_DAY_ZERO:
        return first
    return next((epoch for epoch in _EPOCHS if 0 <= (first - epoch).days <= 1), None)


def _in_each_order(dated: Mapping[Cell, Cell]) -> list[Moments]:
    """Parse the cells with the day first, and with the month first. Keep each order in which all
    are valid.
    """
    orders: list[Moments] = []
    invalid: list[set[Cell]] = []
    for is_day_first in (True, False):
        moments: Moments = {}
        for cell, value in dated.items():
            with suppress(ValueError, OverflowError):
                moments[cell] = _moment(value, is_day_first)
        if len(moments) < len(dated):
            invalid.append(dated.keys() - moments.keys())
        elif moments not in orders:
            orders.append(moments)
    if not orders:
        fewest = min(invalid, key=len)
        cell = min(fewest, key=as_text)
        raise AmbiguousCellError(
            "expected real dates in one order, such as 2024-03-01, with a time as HH:MM", cell
        )
    return orders


def _moment(value: Cell, is_day_first: bool) -> datetime.datetime:
    if isinstance(value, Instant):
        moment = value.utc.astimezone(value.zone)
    elif isinstance(value, datetime.datetime):
        moment = value
    elif isinstance(value, datetime.date):
        moment = datetime.datetime.combine(value, datetime.time())
    else:
        moment = _parse_dated(as_text(value), is_day_first)
    if not datetime.MINYEAR < moment.year < datetime.MAXYEAR:  # databases write these for "never"
        raise ValueError
    return moment


def _parse_dated(text: str, is_day_first: bool) -> datetime.datetime:
    match = _DATED.fullmatch(text)
    assert match
    first, second, third = match.group(1, 3, 4)
    if is_named := second.isalpha():
        second = str(_MONTHS.index(second.lower()) + 1)
    if len(first) == 4:
        year, month, day = first, second, third
    elif is_day_first or is_named:
        year, month, day = third, second, first
    else:
        year, month, day = third, first, second
    midnight = datetime.datetime(int(year) + 2000 * (len(year) <= 2), int(month), int(day))
    seconds = parse_time((match["clock"] or "00:00") + (match["half"] or ""))
    fraction = float((match["fraction"] or "0").replace(",", "."))
    moment = midnight + datetime.timedelta(seconds=seconds + round(fraction))
    if not match["offset"]:
        return moment
    offset = datetime.timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    return moment.replace(tzinfo=datetime.timezone(-offset if match["sign"] == "-" else offset))
