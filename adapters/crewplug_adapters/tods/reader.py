"""From run events, and as much of a feed as there is, to a schedule."""

from collections import Counter
from collections.abc import Iterator

import structlog

from crewplug.api import Fault, InputError, Schedule, Source, format_time
from crewplug_adapters.common.corrections import corrected
from crewplug_adapters.common.rows import Row, fault_at, grouped, note, origin, outline, quickest_transfers
from crewplug_adapters.common.trips import Call, Stint, Trip, cut, empty_run
from crewplug_adapters.gtfs.calendar import running
from crewplug_adapters.gtfs.feed import Feed
from crewplug_adapters.gtfs.tables import Tables
from crewplug_adapters.gtfs.vehicles import assign_vehicles
from crewplug_adapters.hastus.times import unwrap_run
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.options import TodsOptions

_log = structlog.get_logger()


def read(source: Source, options: TodsOptions) -> Schedule:
    schedule = corrected(read_as_written(source, options), source)
    if not len(schedule.duties):
        _log.warning("there are no runs, so no task has a driver", file=spec.FILE)
    return schedule


def read_as_written(source: Source, options: TodsOptions) -> Schedule:
    listed = source.rows(spec.FILE, spec.COLUMNS)
    feed = Feed(tables := Tables(source, with_supplements=True), options)
    services = _services(tables, listed, feed, options)
    events = _events([row for row in listed if row["service_id"] in services], feed, options, source)
    note("skipped events of other days or jobs", len(listed) - len(events))
    trips = feed.trips(services, {row["trip_id"] for row in events})
    note(
        "skipped trips with fewer than two times", len(set(feed.untimed) - {row["trip_id"] for row in events})
    )
    feed.mark_relief_points(trips.values(), at_terminals=False)
    rides = {word.casefold() for word in options.ride_events}
    travels = _Crewing(feed, trips, rides, source).add(events)
    source.raise_faults()
    if options.vehicles == "inferred":  # runs are cut from blocks, so those are vehicles' days
        assign_vehicles(trips.values(), options)
    tasks, assignments = cut(trips.values())
    working, shared = {row["duty_id"] for row in assignments}, {row["service_id"] for row in feed.listed}
    return feed.schedule(
        trips.values(),
        tasks=tasks,
        assignments=assignments,
        duties=[
            _duty(rows, rows[0]["duty_id"] in working, shared) for rows in grouped(events, "duty_id").values()
        ],
        transfers=quickest_transfers(travels),
        planned_activities=list(map(_planned, events)),
    )


def _services(tables: Tables, events: list[Row], feed: Feed, options: TodsOptions) -> set[str]:
    weights = Counter(row["service_id"] for row in events)
    if options.services or not (tables.has("calendar") or tables.has("calendar_dates")):
        for name in sorted(
            set(options.services) - weights.keys() - {row["service_id"] for row in feed.listed}
        ):
            raise InputError(
                Fault(f"expected one of {', '.join(sorted(weights))}", "tods.services", value=name)
            )
        return set(options.services) or running(tables, weights)
    services = running(tables, weights + Counter(row["service_id"] for row in feed.listed))
    if events and services.isdisjoint(weights):
        raise InputError(
            Fault(f"has no runs on that day; its services are {', '.join(sorted(weights))}", spec.FILE)
        )
    if idle := weights.keys() - services:
        known = {
            row["service_id"]
            for name in ("calendar", "calendar_dates")
            for row in tables.rows(name, {"service_id": idle})
        }
        for row in (row for row in events if row["service_id"] in idle - known):
            raise InputError(
                fault_at(row, "service_id", row["service_id"], "unknown; expected a service of a calendar")
            )
    return services


def _events(rows: list[Row], feed: Feed, options: TodsOptions, source: Source) -> list[Row]:
    """Each gains its duty, and a task's names for its places and times."""
    jobs, known = (
        {job.casefold() for job in options.job_types},
        {(row["job_type"] or "").casefold() for row in rows},
    )
    for job in sorted(jobs - known):
        raise InputError(Fault(f"expected one of {', '.join(sorted(known))}", "tods.job_types", value=job))
    every = grouped((row | {"run": (row["service_id"], row["run_id"])} for row in rows), "run")
    runs = {
        key: run
        for key, run in every.items()
        if not jobs or any((row["job_type"] or "").casefold() in jobs for row in run)
    }
    uses, events = Counter(run_id for _, run_id in runs), []
    for (service, run_id), run in runs.items():
        run.sort(key=lambda row: row["event_sequence"])
        unwrap_run(run)
        for row in run:
            if row["end_time"] < row["start_time"]:
                message = f"expected no earlier than the start, {format_time(row['start_time'])}"
                source.fault(fault_at(row, "end_time", format_time(row["end_time"]), message))
            places = {
                "from_location": feed.stops.place(row["start_location"]),
                "to_location": feed.stops.place(row["end_location"]),
            }
            duty_id = run_id if uses[run_id] == 1 else f"{service}-{run_id}"
            events.append(
                row | places | {"duty_id": duty_id, "start": row["start_time"], "end": row["end_time"]}
            )
    source.raise_faults()
    return events


class _Crewing:
    """Puts runs on trips, and adds the trips that only events tell of."""

    def __init__(self, feed: Feed, trips: dict[str, Trip], rides: set[str], source: Source) -> None:
        self._feed, self._trips, self._rides, self._source = feed, trips, rides, source

    def add(self, events: list[Row]) -> list[Row]:
        """Returns the events in which crew travel with no trip."""
        on_trips, listed = grouped(events, "trip_id"), {row["trip_id"]: row for row in self._feed.listed}
        others = on_trips.pop(None, [])
        is_whole_feed = self._source.has("trips.txt") and self._source.has("stop_times.txt")
        for trip_id, rows in on_trips.items():
            if trip_id in self._trips:
                self._board(self._trips[trip_id], rows)
            elif trip_id in listed and trip_id not in self._feed.untimed:
                note("skipped events on other routes", len(rows), trip=trip_id)
            elif trip_id not in listed and is_whole_feed:
                self._source.fault(
                    fault_at(rows[0], "trip_id", trip_id, "unknown; expected a trip of trips.txt")
                )
            else:
                self._trips[trip_id] = trip = _from_events(rows)
                trip.vehicle = trip.vehicle or listed.get(trip_id, {}).get("block_id")
                trip.line = self._feed.line(listed[trip_id]) if trip_id in listed else None
                self._board(trip, rows)
        return list(self._travels(others))

    def _board(self, trip: Trip, rows: list[Row]) -> None:
        trip.vehicle = next(filter(None, (row["block_id"] for row in rows)), trip.vehicle)
        for row in rows:
            joins = (
                trip.calls[0]
                if row["start_mid_trip"] == spec.AT_ITS_END
                else trip.call_at(row["from_location"], row["start"])
            )
            leaves = (
                trip.calls[-1]
                if row["end_mid_trip"] == spec.AT_ITS_END
                else trip.call_at(row["to_location"], row["end"])
            )
            if row["start"] <= trip.start and row["end"] >= trip.end:
                joins, leaves = trip.calls[0], trip.calls[-1]
            if trip.calls.index(joins) >= trip.calls.index(leaves):
                _log.warning("an event covers no part of its trip", run=row["run_id"], trip=trip.id)
            trip.stints.append(Stint(row["duty_id"], joins, leaves, origin(row), self._is_ride(row)))

    def _travels(self, rows: list[Row]) -> Iterator[Row]:
        for row in (row for row in rows if row["from_location"] != row["to_location"]):
            if not row["block_id"] or self._is_ride(row):
                yield row
                continue
            name = f"deadhead-{row['block_id']}-{format_time(row['start']).replace(':', '')}"
            trip = self._trips.setdefault(name, empty_run(name, row["block_id"], row))
            trip.stints.append(Stint(row["duty_id"], trip.calls[0], trip.calls[-1], origin(row)))

    def _is_ride(self, row: Row) -> bool:
        return row["event_type"].casefold() in self._rides


def _from_events(rows: list[Row]) -> Trip:
    first, last = min(rows, key=lambda row: row["start"]), max(rows, key=lambda row: row["end"])
    calls = [
        Call(first["from_location"], first["start"], first["start"]),
        Call(last["to_location"], last["end"], last["end"]),
    ]
    return Trip(first["trip_id"], calls, first["block_id"], None, origin(first))


def _duty(events: list[Row], has_work: bool, shared: set[str]) -> Row:
    first, service = events[0], events[0]["service_id"]
    extra = {
        spec.SHARED_SERVICE if service in shared else spec.CREW_SERVICE: service,
        spec.RUN: first["run_id"],
    }
    is_regular = has_work or first["event_type"] == spec.DAY_OFF
    return outline(events) | {
        "duty_id": first["duty_id"],
        "kind": "regular" if is_regular else "standby",
        "extra": list(extra.items()),
    }


def _planned(event: Row) -> Row:
    kept = [(spec.PREFIX + name, event[name] or "") for name in spec.KEPT]
    places = {"from_location": event["start_location"], "to_location": event["end_location"]}
    return event | places | {"activity": event["event_type"], "name": event["trip_id"], "extra": kept}
