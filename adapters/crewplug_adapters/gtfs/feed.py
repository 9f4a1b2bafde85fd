"""One day of a feed, as trips."""

from collections.abc import Collection
from dataclasses import replace

import pyarrow as pa

from crewplug.api import Schedule
from crewplug_adapters.common.notices import note, warn
from crewplug_adapters.common.rows import Row, fault_at, grouped, origin, schedule_of
from crewplug_adapters.common.trips import Call, Trip
from crewplug_adapters.gtfs import calendar, coupling, frequencies, transfers, vehicles
from crewplug_adapters.gtfs.options import FeedOptions
from crewplug_adapters.gtfs.routes import Routes
from crewplug_adapters.gtfs.stop_times import StopTimes
from crewplug_adapters.gtfs.stops import Stops
from crewplug_adapters.gtfs.tables import AllBut, Tables


class Feed:
    """Builds the day's trips, and then the schedule. `listed` has the rows of trips.txt for every day."""

    def __init__(self, tables: Tables, options: FeedOptions) -> None:
        self._tables, self._options, self._source = tables, options, tables.source
        self._routes = Routes(tables, options)
        self.stops = Stops(tables, self._routes.zone())
        self.untimed: list[str] = []  # trips of the day that have fewer than two times
        self.on_other_routes: set[str] = set()  # trips of the day that the options leave out
        rows, deleted_routes = tables.rows("trips"), tables.deleted_keys["routes"]
        tables.deleted.update(row["trip_id"] for row in rows if row["route_id"] in deleted_routes)
        self.listed = [row for row in rows if row["route_id"] not in deleted_routes]
        note("skipped trips of deleted routes", len(rows) - len(self.listed))
        for first, *repeats in grouped(self.listed, "trip_id").values():
            for row in repeats:
                message = f"expected once, but is a repeat of row {first['source_row']}"
                self._source.fault(fault_at(row, "trip_id", row["trip_id"], message))
        self._source.raise_faults()

    def trips(self, services: Collection[str], also: Collection[str] = ()) -> dict[str, Trip]:
        """The trips of these services, and those named in `also`, by id. Trips with no times are left out."""
        today = self._trips_of_the_day(services, also)
        chosen = {row["trip_id"]: row for row in self._routes.chosen(today)}
        self.on_other_routes = {row["trip_id"] for row in today} - chosen.keys()
        known = {row["trip_id"] for row in self.listed} | self._tables.deleted
        wanted = {"trip_id": AllBut(known - chosen.keys())}
        times = grouped(self._tables.rows("stop_times", wanted), "trip_id")
        spans = grouped(self._tables.rows("frequencies", wanted), "trip_id")
        connections = self._tables.rows("transfers")
        self._source.raise_faults()
        for found, file in ((times, "stop_times.txt"), (spans, "frequencies.txt")):
            strays = (name for name in found if name not in chosen)
            warn("skipped the times of trips that trips.txt lacks", strays, file)
        stop_times = StopTimes(self._tables, self.stops)
        timed = [
            self._trip(row, calls)
            for trip_id, row in chosen.items()
            if (calls := stop_times.calls(trip_id, times[trip_id]))
        ]
        self._source.raise_faults()
        stop_times.report()
        self.untimed = sorted(chosen.keys() - {trip.id for trip in timed})
        trips = frequencies.repeated(timed, spans)
        vehicles.follow_blocks_and_links(trips, transfers.linked_trips(connections, trips, known))
        return {trip.id: trip for trip in trips}

    def of_the_day(self, rows: list[Row], services: Collection[str], file: str) -> list[Row]:
        """The rows of another file whose service runs. `services` are the trips' services that run."""
        own = {row["service_id"] for row in rows} - {row["service_id"] for row in self.listed}
        running = calendar.running_without_trips(self._tables, own, file).union(services)
        return [row for row in rows if row["service_id"] in running]

    def line(self, trip: Row) -> str | None:
        return self._routes.line(trip["route_id"])

    def couple(self, trips: Collection[Trip]) -> None:
        """Find coupled trains. The runs must be on their trips first, since a portion with its own driver
        stays apart.
        """
        if self._options.coupled_trains:
            coupling.couple(trips, self._routes)

    def mark_relief_points(self, trips: Collection[Trip], at_terminals: bool) -> None:
        """Mark the calls at which trips are cut into tasks.

        A place in `relief_points` cuts every trip that has a call there. Otherwise, with `at_terminals`, a
        place where some trip begins or ends cuts the trips that stop there.
        """
        if (names := self._options.relief_points) is not None:
            places = self.stops.named(names, "relief_points")
            for trip in trips:
                trip.relief_calls.update(call for call in trip.calls if call.place in places)
        elif at_terminals:
            # Else crew whose train ends there could not board the trains that pass.
            places = {
                call.place for trip in trips for call in (trip.calls[0], trip.calls[-1], *trip.relief_calls)
            }
            for trip in trips:
                trip.relief_calls.update(
                    call
                    for call in trip.calls
                    if call.place in places and not (call.passes or call.is_estimated)
                )

    def schedule(self, trips: Collection[Trip], **tables: list[Row]) -> Schedule:
        if not self._source.has("transfers.csv"):
            ends = {task[key] for task in tables["tasks"] for key in ("from_location", "to_location")}
            transfers.report_walks(self._tables.rows("transfers"), self.stops, ends)
        places = {call.place for trip in trips for call in trip.calls}
        places.update(row["location_id"] for row in tables.get("bases", ()))
        places.update(row[key] for row in tables["duties"] for key in ("start_location", "end_location"))
        for row in (*tables["tasks"], *tables.get("transfers", ())):
            places.update((row["from_location"], row["to_location"]))
        schedule = schedule_of(locations=self.stops.locations(places), **tables)
        in_the_feed = [trip for trip in trips if trip.feed_id or any(call.stop_id for call in trip.calls)]
        return replace(schedule, calls=_calls_table(in_the_feed))

    def _trips_of_the_day(self, services: Collection[str], also: Collection[str]) -> list[Row]:
        today = [row for row in self.listed if row["service_id"] in services or row["trip_id"] in also]
        note("skipped trips of other days", len(self.listed) - len(today))
        idle = {row["service_id"] for row in self.listed if row["service_id"]}.difference(services)
        undefined = sorted(calendar.undefined(self._tables, idle))
        warn("skipped the trips of services that are in no calendar", undefined, "trips.txt")
        return today

    def _trip(self, row: Row, calls: list[Call]) -> Trip:
        return Trip(
            row["trip_id"],
            calls,
            row["block_id"],
            self.line(row),
            origin(row),
            feed_id=row["trip_id"],
            service_id=row["service_id"],
            block_id=row["block_id"],
            route_id=row["route_id"],
            direction_id=row["direction_id"],
            short_name=row["trip_short_name"],
        )


def _calls_table(trips: list[Trip]) -> pa.Table:
    """The table `calls`. It is built by column, since a national feed has some hundred thousand
    calls a day.
    """
    calls = [call for trip in trips for call in trip.calls]
    columns: dict[str, list[object]] = {
        "trip_id": [trip.id for trip in trips for _ in trip.calls],
        "location_id": [call.place for call in calls],
        "arrival": [call.arrival for call in calls],
        "departure": [call.departure for call in calls],
        "stop_id": [call.stop_id for call in calls],
        "stop_sequence": [call.sequence for call in calls],
        "passes": [call.passes or None for call in calls],
        "coupled_to": [call.coupled_to for call in calls],
    }
    first_call = 0
    for trip in trips:
        for name, value in _about(trip).items():
            if name not in columns:
                columns[name] = [None] * len(calls)
            columns[name][first_call] = value
        first_call += len(trip.calls)
    return pa.table(columns)


def _about(trip: Trip) -> Row:
    """What the first call of a trip says about the whole trip."""
    return {
        "feed_trip_id": trip.feed_id,
        "service_id": trip.service_id,
        "block_id": trip.block_id,
        "route_id": trip.route_id,
        "direction_id": trip.direction_id,
        "headway": trip.headway and trip.headway / 60,
    }
