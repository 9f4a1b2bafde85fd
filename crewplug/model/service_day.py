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
_NEAR = 6 * HOUR  # how far a change's time may lie from its own task or duty, and take its day from it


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

    def place(self, clock: int, near: Span | None = None) -> int:
        """A time that somebody reported, which may mean the night after the service date.

        `near` is the task or duty that it is about. A time that is negative or past 24:00 says its day.
        """
        if not 0 <= clock < DAY:
            return clock
        if near and near[1] < 2 * DAY:
            margin = 0 if near[1] - near[0] > DAY - 2 * _NEAR else _NEAR
            if len(close := self._fitting(clock, near[0] - margin, near[1] + margin)) == 1:
                return self.of_clock(close[0])
        if not DAY < self.hours[1] < 2 * DAY:  # no night work, or several days
            return self.of_clock(clock)
        fitting = self._fitting(clock, *self.hours)
        if clock >= _EARLY:
            is_tonight = fitting == [clock + DAY] and clock < self.hours[0] - _LEAD
            return self.of_clock(clock + DAY * is_tonight)
        if len(fitting) == 1:
            return self.of_clock(fitting[0])
        first, last = map(format_time, self.hours)
        raise ValueError(
            f"could be this morning or tonight, as the day's work runs from {first} to {last}; write "
            f"+{format_time(clock)} for this morning, or {format_time(self._about(clock + DAY))} for tonight"
        )

    def doubt(self, clock: int, placed: int) -> str | None:
        """What to tell the user where `place` took a morning's time as written, although tonight fits too."""
        first, last = self.hours
        tonight = self._about(clock + DAY)
        if _EARLY <= clock < DAY and placed < DAY and first <= tonight <= last < 2 * DAY:
            return f"{format_time(clock)} is read as this morning; for tonight, write {format_time(tonight)}"
        return None

    def _origin(self) -> datetime.datetime:
        assert self.date
        noon = datetime.datetime.combine(self.date, datetime.time(12), self.zone)
        return noon.astimezone(datetime.UTC) - datetime.timedelta(hours=12)

    def _fitting(self, clock: int, first: int, last: int) -> list[int]:
        """Of the clock time today and tomorrow, those that lie in the span."""
        return [
            shown
            for shown in (clock, clock + DAY)
            if any(first <= time <= last for time in self.readings(shown) or [shown])
        ]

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
