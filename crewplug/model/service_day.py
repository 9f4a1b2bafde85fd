"""The service day: the one place where a clock time or an instant becomes a time of the schedule.

A time of the schedule is the real seconds since twelve hours before noon of the service date, as in GTFS.
That is midnight, except on a day when the clocks change. The difference of two times is always a real length.

A clock time is what the clocks show, as seconds from the service date's midnight. The argument `clock` is
always one. To *place* a clock time is to decide which time of the schedule it means: somebody who reports
"02:00" may mean this morning or tonight.

An end that reads earlier than its start is treated in two ways:

    Span              `after`             `place_span`
    22:00 to 02:00    ends the next day   ends the next day
    10:00 to 09:00    ends the next day   still ends before it starts, for the caller to refuse

`after` is for a closed line, which may well stay closed for most of a day. `place_span` is for a task or an
absence, where so long a span is more likely to be a typing mistake.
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

# A clock time before this is as likely to mean tonight as this morning.
_SMALL_HOURS = 4 * HOUR
# A time that is at most this far from some work is taken to be about that work.
_NEAR_WORK = 3 * HOUR


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("expected a time zone, such as Europe/Brussels") from None


def _ends_next_day(start: int, end: int) -> bool:
    """Whether an end that reads earlier than its start is on the next day, rather than a mistake.

    It is if it lies in the small hours, or at least twelve hours before the start.
    """
    return end < start and 0 <= end < DAY and (end < _SMALL_HOURS or end <= start - DAY // 2)


@dataclass(frozen=True)
class ServiceDay:
    """A service date and its time zone. `hours` runs from the first work of the schedule to the last.

    Without a date and a zone, the clocks are taken never to change. Each method that cannot place a time
    raises a ValueError whose text is for the user.
    """

    date: datetime.date | None = None
    zone: ZoneInfo | None = None
    hours: Span = (0, DAY)

    def spanning(self, schedule: Schedule) -> ServiceDay:
        """The same day, with `hours` taken from the schedule."""
        tables = schedule.tasks, schedule.duties, schedule.slots
        times = [
            t for table in tables for end in ("start", "end") for t in table[end].drop_null().to_pylist()
        ]
        return replace(self, hours=(min(times), max(times))) if times else self

    def of_instant(self, moment: datetime.datetime) -> int:
        """The time of the schedule at an instant. `moment` must know its zone or offset."""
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
        """The first time from `start` on at which the clocks show `clock`, today or tomorrow.

        Unlike `place_span`, this puts every end that reads earlier than its start on the next day. A `clock`
        that is negative or from 24:00 on is returned as it is.
        """
        if not 0 <= clock < DAY:
            return clock
        for shown in (clock, clock + DAY):
            times = self.readings(shown)
            if later := [time for time in times if time >= start]:
                return self._only(shown, later)
            if not times and shown >= start:  # the clocks skip it, which `_only` reports
                return self._only(shown, times)
        return clock

    def place(self, clock: int) -> int:
        """Place a time that somebody reported, which may mean the night after the service date.

        A time that is negative or from 24:00 on leaves no doubt, and is returned as it is.
        """
        placed, _ = self.place_span(clock, None)
        assert placed is not None
        return placed

    def place_span(
        self, start: int | None, end: int | None, near: Span | None = None
    ) -> tuple[int | None, int | None]:
        """Place a reported start and end together. Either may be missing.

        `near` is the span of the task or duty that they are about. If just one day fits it, that day is
        taken. Otherwise the day's `hours` decide. Unlike `after`, this puts an end that reads earlier than
        its start on the next day only where that is plausible: see `_ends_next_day`.
        """
        first = end if start is None else start
        if first is None:
            return None, None
        last = first if end is None else end
        if _ends_next_day(first, last):
            last += DAY * (1 + (first - last) // DAY)
        # Whoever writes 26:00 for the end would write tonight's start in that way too.
        end_is_explicit = end is not None and end >= DAY
        shift = 0 if end_is_explicit else self._days_later(first, last, near) * DAY
        placed = self.of_clock(first + shift) if 0 <= first < DAY else first
        if start is None or end is None:
            return (None, placed) if start is None else (placed, None)
        if not 0 <= end < DAY:
            return placed, end
        times = self.readings(last + shift)
        after_start = [time for time in times if time >= placed]
        return placed, self._only(last + shift, after_start or times)

    def doubt(self, clock: int, placed: int) -> str | None:
        """A warning for the user if `clock` was placed this morning although tonight fits too, or None."""
        first, last = self.hours
        if 0 <= clock < DAY and placed < DAY and last < 2 * DAY:
            # Delays and overtime can carry a day a little past its planned end.
            latest = last + HOUR if last <= DAY else last
            if first <= self._first_reading(clock + DAY) <= latest:
                return self._morning_warning(clock)
        return None

    def doubt_of_change(self, clock: int, placed: int, end: int | None, near: Span | None) -> str | None:
        """The same warning for a change whose first time is `clock`, and which is about the span `near`."""
        if not (0 <= clock < DAY and placed < DAY):
            return None
        tonight = self._first_reading(clock + DAY)
        if end is not None and 0 < clock < _SMALL_HOURS and tonight < end:  # as in 01:00 to 27:00
            return self._morning_warning(clock)
        if near:
            is_close = near[0] - _NEAR_WORK <= tonight <= near[1] + _NEAR_WORK
            return self._morning_warning(clock) if is_close and (end or placed) < near[0] else None
        # New work may prolong the day into the night.
        is_nearer_tonight = tonight - self.hours[1] < self.hours[0] - placed
        if clock < _SMALL_HOURS and is_nearer_tonight:
            return self._morning_warning(clock)
        return self.doubt(clock, placed)

    def _morning_warning(self, clock: int) -> str:
        tonight = format_time(self._first_reading(clock + DAY))
        return f"{format_time(clock)} is read as this morning; for tonight, write {tonight}"

    def _days_later(self, first: int, last: int, near: Span | None) -> int:
        """0 if a span that begins at this clock time is on the service date, and 1 if on the day after."""
        if not 0 <= first < DAY:
            return 0

        def fitting(span: Span) -> list[int]:
            """The days on which the reported times would meet this span."""
            return [
                days
                for days in (0, 1)
                if self._first_reading(first + days * DAY) <= span[1]
                and span[0] <= self._first_reading(last + days * DAY)
            ]

        if near:
            days = fitting(near)
            if len(days) == 1:
                return days[0]
            if days and first < _SMALL_HOURS:
                raise self._ambiguity(first, "the duty runs", near)
        if not DAY < self.hours[1] < 2 * DAY:  # no night work, or several days
            return 0
        days = fitting(self.hours)
        if first >= _SMALL_HOURS:
            is_long_before_work = first < self.hours[0] - _NEAR_WORK
            return 1 if days == [1] and is_long_before_work and not near else 0
        if len(days) != 1:
            raise self._ambiguity(first, "the day's work runs", self.hours)
        return days[0]

    def _ambiguity(self, clock: int, what: str, span: Span) -> ValueError:
        morning, tonight = (format_time(self._first_reading(clock + days * DAY)) for days in (0, 1))
        hours = " to ".join(map(format_time, span))
        return ValueError(
            f"{format_time(clock)} could be this morning or tonight, as {what} from {hours}; "
            f"write {'+' * (morning[0] != '-')}{morning} for this morning, or {tonight} for tonight"
        )

    def _origin(self) -> datetime.datetime:
        """The instant of time 0."""
        assert self.date
        noon = datetime.datetime.combine(self.date, datetime.time(12), self.zone)
        return noon.astimezone(datetime.UTC) - datetime.timedelta(hours=12)

    def _first_reading(self, clock: int) -> int:
        """Like `of_clock`, but it never fails, and so may be an hour out when the clocks change."""
        return next(iter(self.readings(clock)), clock)

    def _only(self, clock: int, times: list[int]) -> int:
        """The one reading in `times`. Raises ValueError if the clocks skip this time or show it twice."""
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
