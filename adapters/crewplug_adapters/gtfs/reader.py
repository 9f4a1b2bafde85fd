"""From a feed to a schedule. With no runs, it has bases, and so is planned from scratch."""

from collections import Counter
from collections.abc import Collection

import structlog

from crewplug.api import Fault, InputError, Schedule, Source
from crewplug_adapters.common.rows import Row, grouped
from crewplug_adapters.common.trips import cut, duties_around
from crewplug_adapters.gtfs import runcut
from crewplug_adapters.gtfs.calendar import running
from crewplug_adapters.gtfs.feed import Feed
from crewplug_adapters.gtfs.options import GtfsOptions
from crewplug_adapters.gtfs.tables import Tables
from crewplug_adapters.gtfs.vehicles import assign_vehicles

_log = structlog.get_logger()


def read(source: Source, options: GtfsOptions) -> Schedule:
    if missing := [name for name in ("trips.txt", "stop_times.txt") if not source.has(name)]:
        raise InputError(*(Fault("not found; expected this file in a GTFS feed", name) for name in missing))
    feed = Feed(tables := Tables(source, with_supplements=False), options)
    services = running(tables, Counter(row["service_id"] for row in feed.listed))
    if not (trips := feed.trips(services)):
        raise InputError(Fault("has no times for any trip of the day", "stop_times.txt"))
    if feed.untimed:
        _log.warning(
            "skipped trips with fewer than two times", count=len(feed.untimed), first=feed.untimed[0]
        )
    if has_runs := source.has(runcut.FILE):
        others = {row["trip_id"] for row in feed.listed if row["service_id"] in services} - trips.keys()
        runcut.add_runs(source, trips, services, feed.stops, others - set(feed.untimed))
    feed.mark_relief_points(trips.values(), at_terminals=not has_runs)
    assign_vehicles(trips.values(), options)
    tasks, assignments = cut(trips.values())
    _log.info(
        "read the timetable",
        trips=len(trips),
        vehicles=len({trip.vehicle for trip in trips.values()} - {None}),
    )
    bases = (
        []
        if has_runs
        else sorted(
            _overnight_places(tasks)
            if options.bases is None
            else feed.stops.named(options.bases, "gtfs.bases")
        )
    )
    return feed.schedule(
        trips.values(),
        tasks=tasks,
        assignments=assignments,
        duties=list(duties_around(tasks, assignments)),
        bases=[{"location_id": place} for place in bases],
    )


def _overnight_places(tasks: list[Row]) -> Collection[str]:
    days = [sorted(day, key=lambda task: task["start"]) for day in grouped(tasks, "vehicle").values()]
    return {place for day in days for place in (day[0]["from_location"], day[-1]["to_location"])}
