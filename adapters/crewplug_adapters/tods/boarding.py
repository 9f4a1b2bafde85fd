"""Putting runs on the trips that their events name."""

from collections import defaultdict
from collections.abc import Iterator

from crewplug.api import format_time
from crewplug_adapters.common.rows import Row, fault_at, grouped, origin
from crewplug_adapters.common.trips import Call, Stint, Trip
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.events import Use
from crewplug_adapters.tods.package import Package
from crewplug_adapters.tods.runs import Run
from crewplug_adapters.tods.words import EventTypes

_SLACK = 15 * 60  # by how much crew may be at work before or after their trip


class Boarding:
    """Puts the runs on the day's `trips`, and adds the trips that only events describe.

    `other_routes` are the ids of the trips that the options leave out.
    """

    def __init__(self, package: Package, runs: list[Run], types: EventTypes) -> None:
        self._package, self._types, feed = package, types, package.feed
        named = {event["trip_id"] for run in runs if run.is_duty for event in run.events} - {None}
        self.trips = feed.trips(package.services, named)
        self._listed = {row["trip_id"]: row for row in feed.listed}
        self._has_whole_feed = package.source.has("trips.txt") and package.source.has("stop_times.txt")
        self._departures = defaultdict(list)  # a trip of frequencies.txt has several
        for trip in self.trips.values():
            self._departures[trip.feed_id].append(trip)
        self.other_routes = feed.on_other_routes
        self.blocks = {trip: trip.block_id for trip in self.trips.values() if trip.block_id}
        self._warnings: dict[str, list[str]] = defaultdict(list)

    def board(self, runs: list[Run]) -> None:
        """Put these runs on their trips. Each such event gains its `use`, and the timetable's `start` and
        `end`.
        """
        events = []
        for run in runs:
            for event in (event for event in run.events if event["trip_id"]):
                is_drivers = event["is_driving_job"] or self._types.is_ride(event["event_type"])
                if is_drivers and event["trip_id"] not in self.other_routes:
                    event["duty_id"] = run.duty_id
                    events.append(event)
                else:
                    event["use"] = Use.PERSONAL_WORK
        for trip_id, rows in grouped(events, "trip_id").items():
            if trip_id not in self._departures:
                self._add_trips(trip_id, rows)
            for event in rows:
                self._board(event)
        self._package.source.raise_faults()
        for message, names in self._warnings.items():
            self._package.warn(message, names)

    def _add_trips(self, trip_id: str, events: list[Row]) -> None:
        """Make a trip that the feed has no times for from the events that name it."""
        source, listed = self._package.source, self._listed.get(trip_id)
        if not listed and self._has_whole_feed:
            source.fault(fault_at(events[0], "trip_id", trip_id, "unknown; expected a trip of trips.txt"))
        departures = list(_by_departure(events))
        for rows in departures:
            first, last = rows[0], max(rows, key=lambda row: row["end"])
            calls = [
                Call(first["from_location"], first["start"], first["start"], first["start_location"]),
                Call(last["to_location"], last["end"], last["end"], last["end_location"]),
            ]
            name = trip_id if len(departures) == 1 else f"{trip_id}@{spec.clock(first['start'])}"
            trip = Trip(name, calls, None, None, origin(first), feed_id=trip_id)
            if listed:
                trip.vehicle = trip.block_id = listed["block_id"]
                trip.line, trip.service_id = self._package.feed.line(listed), listed["service_id"]
            self.trips[name] = trip
            self._departures[trip_id].append(trip)

    def _board(self, event: Row) -> None:
        departures = self._departures[event["trip_id"]]
        spanned = [trip for trip in departures if event["start"] <= trip.start and trip.end <= event["end"]]
        if len(spanned) > 1 and spanned[0].end <= spanned[1].start:
            stretches = [(trip, trip.calls[0], trip.calls[-1]) for trip in spanned]
        else:
            trip = min(departures, key=lambda trip: _miss(trip, event))
            stretches = [(trip, *self._stretch(trip, event))]
        is_ride = self._types.is_ride(event["event_type"])
        event["use"] = Use.RIDE if is_ride else Use.DRIVE
        for trip, joins, leaves in stretches:
            self._check(trip, event)
            if not is_ride and _is_driven(trip, joins, leaves, event["duty_id"]):
                event["use"] = Use.SECOND_CREW
                self._note_warning(
                    "a stretch has one driver, so these further crews are read as riding", event
                )
            trip.vehicle = trip.vehicle or event["block_id"]
            if event["block_id"]:
                self.blocks.setdefault(trip, event["block_id"])
            trip.stints.append(Stint(event["duty_id"], joins, leaves, origin(event), is_ride))
        event["start"], event["end"] = stretches[0][1].departure, stretches[-1][2].arrival

    def _stretch(self, trip: Trip, event: Row) -> tuple[Call, Call]:
        joins, leaves = self._call(trip, event, "start"), self._call(trip, event, "end")
        if trip.calls.index(joins) >= trip.calls.index(leaves):
            self._note_warning("these events cover no part of their trips", event)
        elif max(abs(joins.departure - event["start"]), abs(leaves.arrival - event["end"])) > _SLACK:
            self._note_warning(
                "these events are far from their trips' times, and the timetable's are taken", event
            )
        return joins, leaves

    def _call(self, trip: Trip, event: Row, end: str) -> Call:
        """The call at which an event starts or ends. `end` is "start" or "end"."""
        terminal = trip.calls[0 if end == "start" else -1]
        place, flag = event["from_location" if end == "start" else "to_location"], event[f"{end}_mid_trip"]
        there = [call for call in trip.calls if call.place == place]
        spans_the_trip = event["start"] <= trip.start and trip.end <= event["end"]
        if flag == spec.AT_ITS_END or (flag != spec.MID_TRIP and (spans_the_trip or there == [terminal])):
            if place != terminal.place:
                self._note_warning(
                    "these events are read to their trips' ends, although they name other stops", event
                )
            return terminal
        if flag == spec.MID_TRIP and len(there) == 1 and trip.calls[0].sequence:
            return there[0]
        if not there and trip.calls[0].sequence:
            self._note_warning("these events begin or end where their trips do not call", event)
        return trip.call_at(place, event[end])

    def _check(self, trip: Trip, event: Row) -> None:
        if trip.block_id and event["block_id"] and event["block_id"] != trip.block_id:
            self._note_warning(
                "these events have another block_id than their trips, and the trip's is taken", event
            )
        if self._package.is_dated and trip.service_id and trip.service_id not in self._package.services:
            self._note_warning(
                "these events' trips are read, although their services do not run that day", event
            )

    def _note_warning(self, message: str, event: Row) -> None:
        self._warnings[message].append(
            f"{event['trip_id']} in run {event['run_id']} at {format_time(event['start_time'])}"
        )


def _miss(trip: Trip, event: Row) -> int:
    """How far the event starts from the trip's time at that place."""
    calls = [call for call in trip.calls[:-1] if call.place == event["from_location"]]
    if event["start_mid_trip"] == spec.AT_ITS_END or not calls:
        calls = trip.calls[:1]
    return min(abs(call.departure - int(event["start"])) for call in calls)


def _is_driven(trip: Trip, joins: Call, leaves: Call, duty_id: str) -> bool:
    """Whether another duty drives some of this stretch."""
    index = trip.calls.index
    return any(
        max(index(joins), index(stint.joins)) < min(index(leaves), index(stint.leaves))
        for stint in trip.stints
        if not stint.rides and stint.duty_id != duty_id
    )


def _by_departure(events: list[Row]) -> Iterator[list[Row]]:
    """Group a trip's events by departure. If it leaves its first stop again after arriving, it has
    several.
    """
    first, *rest = sorted(events, key=lambda event: event["start"])
    rows = [first]
    for event in rest:
        leaves_again = (
            event["from_location"] == first["from_location"] and event["start_mid_trip"] != spec.MID_TRIP
        )
        if leaves_again and rows[0]["start"] < event["start"] >= max(row["end"] for row in rows):
            yield rows
            rows = []
        rows.append(event)
    yield rows
