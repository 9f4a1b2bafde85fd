"""The changes that a file of trip updates makes."""

import datetime
from collections import Counter
from dataclasses import replace
from functools import partial

from crewplug.inputs.disruptions.current_tasks import CurrentTasks
from crewplug.inputs.disruptions.making import ChangeMaker, before_written_rows, extended, with_places
from crewplug.inputs.disruptions.realtime.dating import FeedDay
from crewplug.inputs.disruptions.realtime.extras import ExtraTrips, rescheduled
from crewplug.inputs.disruptions.realtime.feed import Feed, TripUpdate
from crewplug.inputs.disruptions.realtime.matching import TripIndex, contradictions
from crewplug.inputs.disruptions.realtime.reconciling import Reconciler
from crewplug.inputs.disruptions.realtime.retiming import Forecast, Retimer
from crewplug.inputs.disruptions.realtime.visits import Predictor
from crewplug.inputs.disruptions.trips import Call, call_rows, calls_by_trip, trips_of
from crewplug.inputs.files.values import Row
from crewplug.model.log import log
from crewplug.model.service_day import ServiceDay
from crewplug.model.tables import Schedule
from crewplug.model.times import DAY

_LONG_AGO = datetime.datetime.min.replace(tzinfo=datetime.UTC)


def with_trip_updates(schedule: Schedule, data: bytes, file: str, day: ServiceDay) -> Schedule:
    """Add the changes that a file of trip updates makes.

    Rows that add or restore tasks come before those that people wrote, which may name them. The rest come
    after.
    """
    maker = ChangeMaker("realtime", file)
    reader = _Reader(schedule, Feed(data, maker), day, maker)
    rows = reader.rows()
    maker.warn()
    counts = Counter(row["action"] for row in rows)
    log.info(
        "read trip updates",
        updates=reader.feed.count,
        applied=len(reader.updates),
        added_trips=reader.added,
        cancelled_tasks=counts["cancel"],
        retimed_tasks=counts["modify"],
    )
    ends = (row.get(end) for row in rows for end in ("from_location", "to_location"))
    places = ({"location_id": place} for place in ends if place)
    return with_places(extended(reader.schedule, changes=rows), places)


class _Reader:
    """Matches the updates to trips. `updates` are those that apply, by trip. `schedule` gains the extra
    trips.
    """

    def __init__(self, schedule: Schedule, feed: Feed, day: ServiceDay, maker: ChangeMaker) -> None:
        self.feed, self._maker = feed, maker
        self._calls = calls_by_trip(schedule.calls)
        self._set_schedule(schedule)
        self._day = FeedDay(day, feed, self._trips, maker)
        self._places = self._places_by_stop()
        updates = self._add_extras(self._of_the_date(feed.updates))
        self.updates = self._by_trip(updates)
        self._move_copies()
        self._note_what_has_no_update()

    def rows(self) -> list[Row]:
        """The rows to append. Restorations go before people's rows, and the rest is then worked out again."""
        rows = self._rows()
        restored = [row for row in rows if row["action"] == "restore"]
        if restored and self.schedule.changes["made_from"].null_count:
            self._set_schedule(before_written_rows(self.schedule, restored))
            return self._rows()
        return rows

    def _set_schedule(self, schedule: Schedule) -> None:
        self.schedule, self._current = schedule, CurrentTasks(schedule)
        self._trips = trips_of(self._current.timetabled(), self._calls)

    def _places_by_stop(self) -> dict[str, str]:
        calls: list[Call] = [call for trip in self._trips.values() for call in trip.calls]
        names = (*self.schedule.locations["location_id"].to_pylist(), *(call.place for call in calls))
        places = {name: name for name in names} | {call.stop_id: call.place for call in calls if call.stop_id}
        stations = self.feed.stations
        return {stop: places[station] for stop, station in stations.items() if station in places} | places

    def _of_the_date(self, updates: list[TripUpdate]) -> list[TripUpdate]:
        for update in updates:
            if not self._day.is_today(update.trip.start_date):
                name = f"{update.trip} on {update.trip.start_date}"
                self._maker.note("left out updates for trips of another date", name)
        return [update for update in updates if self._day.is_today(update.trip.start_date)]

    def _add_extras(self, updates: list[TripUpdate]) -> list[TripUpdate]:
        extras = ExtraTrips(self._trips, self._current, self._places, self._day, self._maker)
        updates = extras.resolved(updates)
        self.added = len(extras.found)
        if extras.found:
            self._calls |= {name: trip.calls for name, trip in extras.found.items()}
            calls = [row for name, trip in extras.found.items() for row in call_rows(name, trip.calls)]
            schedule = with_places(extended(self.schedule, calls=calls), map(_place_of, calls))
            self._set_schedule(before_written_rows(schedule, extras.rows()))
            self._places = self._places_by_stop()
        return updates

    def _by_trip(self, updates: list[TripUpdate]) -> dict[str, TripUpdate]:
        """The one update that applies to each trip."""
        index, matches = TripIndex(self._trips), []
        for number, update in enumerate(updates):
            fitting = index.candidates(update.trip)
            if not fitting:
                self._maker.note("left out updates for unknown trips", str(update.trip))
            elif len(fitting[0]) > 1:
                self._maker.note("left out updates that fit several trips", str(update.trip))
            else:
                names = [name for (name,) in fitting]
                matches.append((index.miss(update.trip, names[0]), number, names, update))
        found: dict[str, TripUpdate] = {}
        # For a trip with a frequency, the closest update gets a departure first, and others the next closest.
        for _, _, names, update in sorted(matches):
            free = (
                name for name in names if found.get(name, update).trip.start_time == update.trip.start_time
            )
            name = next(free, names[0])
            if self._is_of(update, name, index) and self._is_usable(update, name):
                found[name] = self._newer(found[name], update, name) if name in found else update
        return found

    def _is_of(self, update: TripUpdate, name: str, index: TripIndex) -> bool:
        """Whether an update is for this trip, although some of its values may not fit.

        A trip that the feed added has no planned start, so its start is not compared.
        """
        is_added = self._is_added(name)
        wanted = update.trip._replace(start_time=None) if is_added else update.trip
        if not (wrong := contradictions(wanted, self._trips[name])):
            return True
        is_of_another = not is_added and index.means_another(wanted, name)
        self._maker.note(
            "left out updates whose other values mean another trip than their trip_id"
            if is_of_another
            else "applied updates whose other values do not fit their trip_id",
            f"{name} has {', '.join(wrong)}",
        )
        return not is_of_another

    def _is_added(self, name: str) -> bool:
        return self._current.is_added_by_feed(self._trips[name].spans[0].task["task_id"])

    def _move_copies(self) -> None:
        """Reschedule each DUPLICATED trip whose update gives a new start. Delays then count from
        that start.
        """
        shifts = {}
        for name, update in self.updates.items():
            start, planned = update.trip.start_time, self._trips[name].start
            if update.original and start is not None and start != planned and self._is_added(name):
                shifts[name] = start - planned
                self.updates[name] = replace(update, delay=update.delay or 0)
        if shifts:
            schedule = rescheduled(self.schedule, self._trips, shifts)
            self._calls = calls_by_trip(schedule.calls)
            self._set_schedule(schedule)

    def _is_usable(self, update: TripUpdate, name: str) -> bool:
        events = (
            event for stop in update.stops for event in (stop.arrival, stop.departure) if not event.time
        )
        if any(abs(delay) > DAY // 2 for delay in filter(None, (update.delay, *(e.delay for e in events)))):
            self._maker.note("left out updates with a delay of more than 12 hours", name)
            return False
        return self._day.fits(update, self._trips[name].start, self._trips[name].end)

    def _newer(self, one: TripUpdate, other: TripUpdate, name: str) -> TripUpdate:
        """Choose between two updates for one trip. A trip on a detour is meant to have two, and the detour's
        wins.
        """
        if one.is_detour != other.is_detour:
            return one if one.is_detour else other
        if one != other:
            self._maker.note("trips have several updates, of which the newest or else the last counts", name)
        return one if other.made_at and (one.made_at or _LONG_AGO) > other.made_at else other

    def _note_what_has_no_update(self) -> None:
        for detour in self.feed.detours:
            if self._day.is_today(detour.start_date):
                warning = "left out detours (trip_modifications); only their trips' updates are read"
                self._maker.note(warning, detour.trip_id)
        for name, trip in self._trips.items():
            by = {self._current.cancelled.get(part.task["task_id"]) for part in trip.spans}
            is_dropped = self.feed.is_complete and "realtime" in by and name not in self.updates
            if is_dropped and not self._day.is_past(trip.start):
                warning = (
                    "the feed no longer mentions trips that it cancelled; they stay so until a `restore`"
                )
                self._maker.note(warning, name)

    def _rows(self) -> list[Row]:
        reconciler = Reconciler(self._current, self._trips, self._maker)
        predictor = Predictor(self._places, self._day, self._maker)
        retimer = Retimer(self._current, reconciler.shared, self._maker)
        forecasts: dict[str, Forecast] = {}
        for name, update in self.updates.items():
            trip = self._trips[name]
            if update.cancels:
                forecasts[name] = {part.task["task_id"]: None for part in trip.spans}
            else:
                first = trip.spans[0].task
                has_moved = self._current.tasks[first["task_id"]]["start"] != first["start"]
                visits = predictor.visits(trip, update, has_moved)
                forecasts[name] = retimer.forecast(trip, visits, partial(self._day.is_to_come, update))
        return list(reconciler.rows(forecasts))


def _place_of(call: Row) -> Row:
    return {"location_id": call["location_id"]}
