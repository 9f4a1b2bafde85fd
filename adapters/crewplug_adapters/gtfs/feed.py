"""One day of a feed, as trips."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import structlog

from crewplug.api import Fault, InputError, Schedule, format_time
from crewplug_adapters.common.rows import Row, fault_at, grouped, note, origin, schedule_of
from crewplug_adapters.common.trips import Call, Trip
from crewplug_adapters.gtfs.options import FeedOptions
from crewplug_adapters.gtfs.stops import Stops
from crewplug_adapters.gtfs.tables import AllBut, Tables

_log = structlog.get_logger()

_DAY = 86400
_MOST_REPEATS = 5000  # of one trip, by its frequency


class Feed:
    """`listed` is every day's rows of trips.txt."""

    def __init__(self, tables: Tables, options: FeedOptions) -> None:
        self._tables, self._options, self._source = tables, options, tables.source
        self.listed, self.stops = tables.rows("trips"), Stops(tables)
        self.untimed: list[str] = []  # trips of the day that have fewer than two times
        self._routes = {row["route_id"]: row for row in tables.rows("routes")}
        for first, *repeats in grouped(self.listed, "trip_id").values():
            for row in repeats:
                self._source.fault(
                    fault_at(
                        row,
                        "trip_id",
                        row["trip_id"],
                        f"expected once, but is a repeat of row {first['source_row']}",
                    )
                )
        self._source.raise_faults()

    def trips(self, services: Collection[str], also: Collection[str] = ()) -> dict[str, Trip]:
        """Those of these services, and those that are named, if they have times."""
        today = [row for row in self.listed if row["service_id"] in services or row["trip_id"] in also]
        note("skipped trips of other days", len(self.listed) - len(today))
        chosen = {row["trip_id"]: row for row in self._on_chosen_routes(today)}
        wanted = {
            "trip_id": AllBut({row["trip_id"] for row in self.listed} - chosen.keys() | self._tables.deleted)
        }
        times = grouped(self._tables.rows("stop_times", wanted), "trip_id")
        repeats = grouped(self._tables.rows("frequencies", wanted), "trip_id")
        self._source.raise_faults()
        if strays := [
            rows[0] for found in (times, repeats) for name, rows in found.items() if name not in chosen
        ]:
            _log.warning(
                "skipped the times of trips that trips.txt lacks",
                count=len(strays),
                first=strays[0]["trip_id"],
            )
        trips: list[Trip] = []
        for trip_id, row in chosen.items():
            if len(calls := self._calls(times[trip_id])) > 1:
                trip = Trip(trip_id, calls, row["block_id"], self.line(row), origin(row))
                trips += self._repeated(trip, repeats[trip_id]) if trip_id in repeats else [trip]
        self._source.raise_faults()
        self.untimed = sorted(chosen.keys() - {trip.id for trip in trips} - repeats.keys())
        note(
            "skipped calls that have no time",
            sum(
                row["arrival_time"] is row["departure_time"] is None
                for rows in times.values()
                for row in rows
            ),
        )
        return {trip.id: trip for trip in trips}

    def line(self, trip: Row) -> str | None:
        name: str | None = self._routes.get(trip["route_id"], {}).get("route_short_name") or trip["route_id"]
        return name

    def mark_relief_points(self, trips: Collection[Trip], at_terminals: bool) -> None:
        names = self._options.relief_points
        places = self.stops.named(names or (), "relief_points")
        if names is None and at_terminals:
            # Else crew whose train ends there could not board the trains that pass.
            places = {trip.calls[end].place for trip in trips for end in (0, -1)}
        for trip in trips:
            trip.relief_calls = {call for call in trip.calls if call.place in places}

    def schedule(self, trips: Collection[Trip], **tables: list[Row]) -> Schedule:
        calls = [
            {
                "trip_id": trip.id,
                "location_id": call.place,
                "arrival": call.arrival,
                "departure": call.departure,
            }
            | {"stop_id": call.stop_id, "stop_sequence": call.sequence}
            for trip in trips
            if any(call.stop_id for call in trip.calls)
            for call in trip.calls
        ]
        places = {call.place for trip in trips for call in trip.calls}
        places.update(row["location_id"] for row in tables.get("bases", ()))
        places.update(row[key] for row in tables["duties"] for key in ("start_location", "end_location"))
        places.update(
            row[key] for row in tables.get("transfers", ()) for key in ("from_location", "to_location")
        )
        return schedule_of(calls=calls, locations=self.stops.locations(places), **tables)

    def _on_chosen_routes(self, trips: list[Row]) -> list[Row]:
        chosen = trips
        for option, columns in (
            ("routes", ("route_id", "route_short_name")),
            ("route_types", ("route_type",)),
        ):
            if wanted := set(getattr(self._options, option)):
                known = {row[column] for row in self._routes.values() for column in columns} - {None}
                for name in sorted(wanted - known):
                    raise InputError(
                        Fault(f"expected one of {', '.join(sorted(known)[:20])}", option, value=name)
                    )
                routes = {
                    key for key, row in self._routes.items() if wanted.intersection(map(row.get, columns))
                }
                chosen = [row for row in chosen if row["route_id"] in routes]
        note("skipped trips of other routes", len(trips) - len(chosen))
        return chosen

    def _calls(self, rows: list[Row]) -> list[Call]:
        calls: list[Call] = []
        if 0 < len(unnumbered := [row for row in rows if row["stop_sequence"] is None]) < len(rows):
            self._source.fault(
                fault_at(
                    unnumbered[0], "stop_sequence", "", "expected a value, as the trip's other calls have"
                )
            )
        for row in sorted(rows, key=lambda row: row["stop_sequence"] or 0):
            times = [time for time in (row["arrival_time"], row["departure_time"]) if time is not None]
            if not (times and row["stop_id"]):
                continue
            before = calls[-1].departure if calls else times[0]
            arrival = times[0] + _DAY * (times[0] < before - _DAY // 2)  # written by the clock
            departure = times[-1] + _DAY * (times[-1] < arrival - _DAY // 2)
            if not before <= arrival <= departure:
                message = f"expected no earlier than the time before it, {format_time(max(before, arrival))}"
                self._source.fault(
                    fault_at(
                        row, "arrival_time/departure_time", format_time(min(arrival, departure)), message
                    )
                )
            if row["stop_id"] not in self.stops.rows and self._source.has("stops.txt"):
                self._source.fault(
                    fault_at(row, "stop_id", row["stop_id"], "unknown; expected a stop of stops.txt")
                )
            sequence = None if row["stop_sequence"] is None else str(row["stop_sequence"])
            calls.append(Call(self.stops.place(row["stop_id"]), arrival, departure, row["stop_id"], sequence))
        return calls

    def _repeated(self, trip: Trip, spans: list[Row]) -> Iterator[Trip]:
        for span in spans:
            starts = range(span["start_time"], span["end_time"], span["headway_secs"] or 1)
            if len(starts) > _MOST_REPEATS or not span["headway_secs"]:
                message = f"expected a headway above 0 that gives at most {_MOST_REPEATS} trips"
                raise InputError(fault_at(span, "headway_secs", str(span["headway_secs"]), message))
            for start in starts:
                shift = start - trip.start
                calls = [
                    replace(call, arrival=call.arrival + shift, departure=call.departure + shift)
                    for call in trip.calls
                ]
                yield Trip(
                    f"{trip.id}@{format_time(start - start % 60)}:{start % 60:02}",
                    calls,
                    None,
                    trip.line,
                    trip.origin,
                )
