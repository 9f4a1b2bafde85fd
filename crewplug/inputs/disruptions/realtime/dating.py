"""Deciding whether an update is for the service day, and turning its instants into times of that day."""

import datetime
from dataclasses import replace
from zoneinfo import ZoneInfo

from crewplug.inputs.disruptions.making import ChangeMaker
from crewplug.inputs.disruptions.realtime.feed import Event, Feed, TripUpdate
from crewplug.inputs.disruptions.trips import Trip
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.service_day import ServiceDay
from crewplug.model.times import DAY, HOUR

_REPORTING_MARGIN = 2 * HOUR  # a feed may report on a trip this long before and after it runs
_WIDEST_OFFSET = 14 * HOUR  # of any time zone


class FeedDay:
    """The service day as a feed sees it. With no service date, the date is taken from the feed."""

    def __init__(self, day: ServiceDay, feed: Feed, trips: dict[str, Trip], maker: ChangeMaker) -> None:
        self._day, self._made_at, self._maker = day, feed.made_at, maker
        if not day.date and (date := self._date_of(feed, trips)):
            self._day = replace(day, date=date)
            log.warning(
                f"the updates are of {date}, but no service date is known to check that by; see --date",
                file=maker.file,
            )

    def time(self, instant: datetime.datetime) -> int:
        try:
            return self._day.of_instant(instant)
        except ValueError as error:
            value = f"{instant.timestamp():.0f}"
            raise InputError(Fault(str(error), self._maker.file, column="time", value=value)) from None

    def delay(self, event: Event, planned: int) -> int | None:
        """An event's delay in seconds. As the specification says, its time wins over its delay, if the zone
        is known.
        """
        if event.time and (self._day.zone or event.delay is None):
            return self.time(event.time) - planned
        return event.delay

    def is_today(self, date: datetime.date | None) -> bool:
        return date in (None, self._day.date) or not self._day.date

    def is_past(self, time: int) -> bool:
        """Whether this time had passed when the feed was made."""
        return bool(self._made_at and self._day.date and time <= self._roughly(self._made_at))

    def is_to_come(self, update: TripUpdate, time: int) -> bool:
        """Whether a timestamp shows that the update is from before this time."""
        made_at, slack = self._made_at or update.made_at, 0 if self._day.zone else _WIDEST_OFFSET
        return bool(made_at and self._day.date and self._roughly(made_at) + slack < time)

    def fits(self, update: TripUpdate, start: int, end: int) -> bool:
        """Whether the update is of today's run of a trip with these times. If not, that is noted."""
        if not self._day.date:
            return True
        slack = 0 if self._day.zone else _WIDEST_OFFSET
        instants = list(update.instants())
        for instant in instants:
            if not start - DAY // 2 - slack < self._roughly(instant) < end + DAY // 2 + slack:
                self._note(update, "whose times are of", instant)
                return False
        made_at = self._made_at or update.made_at
        if instants or update.trip.start_date or not made_at:
            return True
        earliest = max(min(0, start - _REPORTING_MARGIN), end + _REPORTING_MARGIN - DAY)
        latest = min(max(DAY, end + _REPORTING_MARGIN), start - _REPORTING_MARGIN + DAY)
        if not min(earliest, start) - slack <= self._roughly(made_at) <= max(latest, end) + slack:
            self._note(update, "with no start_date, as the file is of", made_at)
            return False
        return True

    def fits_an_extra(self, update: TripUpdate, start: int) -> bool:
        """Whether a trip that is in no timetable starts on the service day or in its night."""
        first, last = self._day.hours
        margin = DAY // 2 if update.trip.start_date else _REPORTING_MARGIN
        if min(0, first) - margin <= start <= max(DAY, last) + margin:
            return True
        self._note(update, "whose times are of", self._day.instant(start))
        return False

    def _note(self, update: TripUpdate, why: str, instant: datetime.datetime) -> None:
        date = instant.astimezone(self._day.zone or datetime.UTC).date()
        warning = f"left out updates {why} {date}, and so not of their trips on {self._day.date}"
        self._maker.note(warning, str(update.trip))

    def _roughly(self, instant: datetime.datetime) -> int:
        """An instant as a time of the day. It is taken in UTC if no zone is known."""
        return (self._day if self._day.zone else replace(self._day, zone=ZoneInfo("UTC"))).of_instant(instant)

    def _date_of(self, feed: Feed, trips: dict[str, Trip]) -> datetime.date | None:
        """The date that the feed's updates are for."""
        dates = sorted({update.trip.start_date for update in feed.updates if update.trip.start_date})
        if len(dates) > 1:
            listed = ", ".join(map(str, dates))
            raise InputError(Fault(f"holds updates for {listed}; choose with --date", self._maker.file))
        if dates:
            return dates[0]
        zone = self._day.zone or datetime.UTC
        for update in sorted(feed.updates, key=lambda update: update.trip.trip_id not in trips):
            if instant := next(update.instants(), None):
                trip = trips.get(update.trip.trip_id)
                since_noon = datetime.timedelta(seconds=trip.start - DAY // 2 if trip else 0)
                return (instant - since_noon).astimezone(zone).date()
        return None
