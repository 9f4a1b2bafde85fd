"""The service day: the one place where a clock time or an instant becomes a time of the schedule.

A time of the schedule is the real seconds since twelve hours before noon of the service date, as in GTFS.
That is midnight, except on a day when the clocks change. The difference of two times is always a real length.
"""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from crewplug.model.times import DAY, HOUR, MINUTE, format_time

if TYPE_CHECKING:
    from crewplug.model.tables import Schedule

Span = tuple[int, int]

_EARLY = 4 * HOUR  # an earlier clock time is as likely to mean the night's end as the day's beginning
_LEAD = 3 * HOUR  # how long before the first work a morning's time still belongs to that morning


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("expected a time zone, such as Europe/Brussels") from None


@dataclass(frozen=True)
class ServiceDay:
    """`hours` runs from the first work of the schedule to the last.

    Without a date and a zone, the clocks are taken never to change. Each method that cannot place a time
    raises a ValueError whose text is for the user.
    """

    date: datetime.date | None = None
    zone: ZoneInfo | None = None
    hours: Span = (0, DAY)

    def spanning(self, schedule: Schedule) -> ServiceDay:
        tables = schedule.tasks, schedule.duties, schedule.slots
        times = [
            t for table in tables for end in ("start", "end") for t in table[end].drop_null().to_pylist()
        ]
        return replace(self, hours=(min(times), max(times))) if times else self

    def of_instant(self, moment: datetime.datetime) -> int:
        """`moment` knows its zone or offset."""
        if not (self.date and self.zone):
            lacking = (
                "a `timezone`, in locations or the config" if self.date else "the service date; see --date"
            )
            raise ValueError(f"is an instant, which needs {lacking}")
        return round(moment.timestamp() - self._origin().timestamp())

    def instant(self, time: int) -> datetime.datetime:
        """The reverse of `of_instant`."""
        return (self._origin() + datetime.timedelta(seconds=time)).astimezone(self.zone)

    def readings(self, clock: int) -> list[int]:
        """The times at which the clocks show this, counted from the service date's midnight.

        There are two in the hour that is repeated when the clocks go back, and none in the one that is
        skipped when they go forward.
        """
        if not (self.date and self.zone):
            return [clock]
        shown = datetime.datetime.combine(self.date, datetime.time()) + datetime.timedelta(seconds=clock)
        times = {self.of_instant(shown.replace(tzinfo=self.zone, fold=fold)) for fold in (0, 1)}
        return sorted(time for time in times if self.instant(time).replace(tzinfo=None) == shown)

    def of_clock(self, clock: int) -> int:
        """The one time at which the clocks show this, counted from the service date's midnight."""
        return self._only(clock, self.readings(clock))

    def after(self, start: int, clock: int) -> int:
        """The end of a span. One that reads earlier than its start is on the next day."""
        if not 0 <= clock < DAY:
            return clock
        for shown in (clock, clock + DAY):
            times = self.readings(shown)
            if later := [time for time in times if time >= start]:
                return self._only(shown, later)
            if not times and shown >= start:
                return self._only(shown, times)
        return clock

    def place(self, clock: int) -> int:
        """A time that somebody reported, which may mean the night after the service date.

        A time that is negative or past 24:00 says its day itself.
        """
        placed, _ = self.place_span(clock, None)
        assert placed is not None
        return placed

    def place_span(
        self, start: int | None, end: int | None, near: Span | None = None
    ) -> tuple[int | None, int | None]:
        """The same for a start and an end, of which one may be missing. Both go on the same day's reading.

        `near` is the task or duty that they are about, which decides before the day's hours do.
        """
        first = end if start is None else start
        if first is None:
            return None, None
        last = first if end is None else end
        if last < first and 0 <= last < DAY and (last < _EARLY or last <= first - DAY // 2):
            last += DAY * (1 + (first - last) // DAY)
        shift = self._days_later(first, last, end is not None and end >= DAY, near) * DAY
        placed = self.of_clock(first + shift) if 0 <= first < DAY else first
        if start is None or end is None:
            return (None, placed) if start is None else (placed, None)
        if not 0 <= end < DAY:
            return placed, end
        times = self.readings(last + shift)
        return placed, self._only(last + shift, [time for time in times if time >= placed] or times)

    def doubt(self, clock: int, placed: int) -> str | None:
        """What to tell the user where a morning's time was taken as written, although tonight fits too."""
        first, last = self.hours
        if 0 <= clock < DAY and placed < DAY and last < 2 * DAY:
            # Delays and overtime can carry a day a little past its planned end.
            latest = last + HOUR * (last <= DAY)
            if first <= self._about(clock + DAY) <= latest:
                return self._read_as_morning(clock)
        return None

    def doubt_of_change(self, clock: int, placed: int, end: int | None, near: Span | None) -> str | None:
        """The same for a change whose first time is `clock`, and which is about the duty or task `near`."""
        if not (0 <= clock < DAY and placed < DAY):
            return None
        tonight = self._about(clock + DAY)
        if end is not None and 0 < clock < _EARLY and tonight < end:  # as in 01:00 to 27:00
            return self._read_as_morning(clock)
        if near:
            is_close = near[0] - _LEAD <= tonight <= near[1] + _LEAD
            return self._read_as_morning(clock) if is_close and (end or placed) < near[0] else None
        # New work may prolong the day into the night.
        is_nearer_tonight = tonight - self.hours[1] < self.hours[0] - placed
        return (
            self._read_as_morning(clock)
            if clock < _EARLY and is_nearer_tonight
            else self.doubt(clock, placed)
        )

    def _read_as_morning(self, clock: int) -> str:
        tonight = format_time(self._about(clock + DAY))
        return f"{format_time(clock)} is read as this morning; for tonight, write {tonight}"

    def _days_later(self, first: int, last: int, ends_tonight: bool, near: Span | None) -> int:
        """0 if a span that begins at this clock time is on the service date, and 1 if on the day after."""
        if not 0 <= first < DAY:
            return 0
        if ends_tonight:  # whoever writes 26:00 for the end would do so for the start too
            return 0

        def fitting(span: Span) -> list[int]:
            return [
                days
                for days in (0, 1)
                if self._about(first + days * DAY) <= span[1] and span[0] <= self._about(last + days * DAY)
            ]

        if near and len(close := fitting(near)) == 1:
            return close[0]
        if near and close and first < _EARLY:
            raise self._two_readings(first, "the duty runs", near)
        if not DAY < self.hours[1] < 2 * DAY:  # no night work, or several days
            return 0
        days = fitting(self.hours)
        if first >= _EARLY:
            return int(days == [1] and first < self.hours[0] - _LEAD and not near)
        if len(days) != 1:
            raise self._two_readings(first, "the day's work runs", self.hours)
        return days[0]

    def _two_readings(self, clock: int, what: str, span: Span) -> ValueError:
        morning, tonight = (format_time(self._about(clock + days * DAY)) for days in (0, 1))
        hours = " to ".join(map(format_time, span))
        return ValueError(
            f"{format_time(clock)} could be this morning or tonight, as {what} from {hours}; "
            f"write {'+' * (morning[0] != '-')}{morning} for this morning, or {tonight} for tonight"
        )

    def _origin(self) -> datetime.datetime:
        assert self.date
        noon = datetime.datetime.combine(self.date, datetime.time(12), self.zone)
        return noon.astimezone(datetime.UTC) - datetime.timedelta(hours=12)

    def _about(self, clock: int) -> int:
        return next(iter(self.readings(clock)), clock)

    def _only(self, clock: int, times: list[int]) -> int:
        if len(times) == 1:
            return times[0]
        shown = format_time(clock % DAY)
        if not times:
            raise ValueError(f"{shown} is skipped that night, when the clocks go forward")
        first, second = (f"{'+' * (0 <= time < DAY)}{format_time(time)}" for time in times)
        minutes = (times[1] - times[0]) // MINUTE
        raise ValueError(
            f"{shown} comes twice that night, when the clocks go back; write {first} for the first, "
            f"or {second} for the one {minutes} minutes later"
        )
