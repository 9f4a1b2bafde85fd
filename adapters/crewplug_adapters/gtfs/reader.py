"""From a GTFS feed to a schedule. A feed with no runs gives bases in place of duties, to be planned from
scratch.
"""

from collections import Counter
from collections.abc import Collection

from crewplug.api import Fault, InputError, Schedule, Source, log
from crewplug_adapters.common.notices import warn
from crewplug_adapters.common.trips import Trip, cut, duties_around, in_order
from crewplug_adapters.gtfs import has_ods_runs, ods, runcut, runs
from crewplug_adapters.gtfs.calendar import running
from crewplug_adapters.gtfs.feed import Feed
from crewplug_adapters.gtfs.files import optional
from crewplug_adapters.gtfs.options import GtfsOptions
from crewplug_adapters.gtfs.tables import Tables
from crewplug_adapters.gtfs.vehicles import assign_vehicles


def read(source: Source, options: GtfsOptions) -> Schedule:
    if missing := [name for name in ("trips.txt", "stop_times.txt") if not source.has(name)]:
        raise InputError(*(Fault("not found; expected this file in a GTFS feed", name) for name in missing))
    # If the input is TODS, choosing this adapter asks for the public timetable alone.
    tables = Tables(
        source, with_supplements=not source.has("run_events.txt"), trip_columns=optional("run_id")
    )
    feed = Feed(tables, options)
    services = running(tables, Counter(row["service_id"] for row in feed.listed if row["service_id"]))
    if not (trips := feed.trips(services)):
        raise InputError(Fault("has no times for any trip of the day", "stop_times.txt"))
    warn("skipped trips with fewer than two times", feed.untimed, "stop_times.txt")

    runs_file, ods_runs = _file_of_runs(source, feed, services), None
    if runs_file == runcut.FILE:
        runcut.add_runs(source, feed, trips, services)
    elif runs_file == ods.FILE:
        ods_runs = ods.OdsRuns(source, feed, trips, services)
    elif runs_file:
        runs.add_from_trips(source, feed.listed, trips.values())

    feed.couple(trips.values())
    feed.mark_relief_points(trips.values(), at_terminals=not runs_file)
    assign_vehicles(trips.values(), options)
    tasks, assignments = cut(trips.values())
    vehicles = {trip.vehicle for trip in trips.values()} - {None}
    log.info("read the timetable", trips=len(trips), vehicles=len(vehicles))
    if ods_runs:
        work = ods_runs.events.tables(tasks, assignments)
    else:
        work = {"tasks": tasks, "assignments": assignments, "duties": list(duties_around(tasks, assignments))}
    if runs_file and not work["duties"]:
        warn("no run works that day's services, so no task has a driver", sorted(services), runs_file)
    bases = set() if runs_file else _bases(feed, trips.values(), options)
    return feed.schedule(trips.values(), bases=[{"location_id": place} for place in sorted(bases)], **work)


def _file_of_runs(source: Source, feed: Feed, services: Collection[str]) -> str | None:
    """The file to read the runs from, or None if the feed has no runs."""
    found = {
        runcut.FILE: source.has(runcut.FILE),
        ods.FILE: has_ods_runs(source),
        "trips.txt": any(row["run_id"] for row in feed.listed if row["service_id"] in services),
    }
    if not (files := [name for name, has_runs in found.items() if has_runs]):
        return None
    unread = ["run_id in trips.txt" if name == "trips.txt" else name for name in files[1:]]
    warn("the runs are read from this file, and not from the others that have some", unread, files[0])
    return files[0]


def _bases(feed: Feed, trips: Collection[Trip], options: GtfsOptions) -> set[str]:
    if options.bases is not None:
        return feed.stops.named(options.bases, "gtfs.bases")
    starts: dict[str | None, str] = {}
    ends: dict[str | None, str] = {}
    for trip in in_order(trips):
        starts.setdefault(trip.vehicle, trip.calls[0].place)
        ends[trip.vehicle] = trip.calls[-1].place
    return {*starts.values(), *ends.values()}
