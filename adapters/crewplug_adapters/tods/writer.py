"""From a result to the day's run events, under a crew service of their own, and supplements."""

import csv
import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from crewplug.api import Result, log, write_table
from crewplug_adapters.common.corrections import write_corrections
from crewplug_adapters.common.notices import warn
from crewplug_adapters.common.plain_tables import PlainTables
from crewplug_adapters.common.rows import Row
from crewplug_adapters.gtfs.files import WEEKDAYS
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.kept import VEHICLE_ASSIGNMENTS, KeptRun, restore
from crewplug_adapters.tods.options import TodsOptions
from crewplug_adapters.tods.reader import read_as_written
from crewplug_adapters.tods.written_runs import WrittenRun, WrittenRuns
from crewplug_adapters.tods.written_trips import WrittenTrips, event_of

_EVERY_DAY = "crew"  # the service of runs that have neither a date nor a feed
_FORMULA = re.compile(r"[=@]|[-+](?!\d*\.?\d*$)")
_TIMES = ("start_time", "end_time", "arrival_time", "departure_time")

Files = dict[str, list[Row]]


def write(result: Result, folder: Path, options: TodsOptions) -> None:
    kept_runs, files = restore(result.schedule)
    trips = WrittenTrips(result.schedule)
    written = WrittenRuns(result, kept_runs, trips, options)
    service = _service(result, kept_runs, trips)
    _separate_trips(written.runs)
    files[spec.FILE] = [
        event
        | {"service_id": service if result.date or not run.kept else run.kept.service, "run_id": run.run_id}
        for run in written.runs
        for event in _numbered(run.events)
    ]
    _add_trips(files, trips, service, options.route_type)
    if result.date:
        _move_date(files, f"{result.date:%Y%m%d}", service, _old_services(result, kept_runs, trips, service))
    else:
        _cover_every_day(files, service)
    _warn_of_lost_work(result, written, trips)
    _warn_of_cells(files)

    for name, rows in files.items():
        if rows or name == spec.FILE:
            _write(folder / name, rows)
    write_table(spec.RUNS.table(map(vars, written.runs)), spec.RUNS, folder / spec.RUNS_FILE)
    # These files hold the kept rows themselves.
    PlainTables(".csv").write_side_tables(
        replace(result, schedule=replace(result.schedule, kept_rows=None)), folder
    )
    write_corrections(result.schedule, folder, lambda source: read_as_written(source, options))


def _service(result: Result, kept_runs: list[KeptRun], trips: WrittenTrips) -> str:
    """The service to write the runs under.

    With no date, it is one of the input's, since no run may work on a day when its trips do not.
    """
    if result.date:
        return f"crew-{result.date:%Y%m%d}"
    return next(iter([run.service for run in kept_runs] + trips.services), _EVERY_DAY)


def _numbered(events: list[Row]) -> list[Row]:
    numbers = {event["event_sequence"] for event in events} - {None}
    if len(numbers) == len(events):
        return events
    return [event | {"event_sequence": 10 * number} for number, event in enumerate(events, 1)]


def _separate_trips(runs: list[WrittenRun]) -> None:
    """Move events that overlap on two trips, which a delay can cause but TODS forbids."""
    shortened = []
    for run in runs:
        on_trips = [event for event in run.events if event.get("trip_id")]
        on_trips.sort(key=lambda event: (event["start_time"], event["end_time"]))
        for earlier, event in pairwise(on_trips):
            if event["start_time"] < earlier["end_time"]:
                shortened.append(f"{spec.in_words(event)} in run {run.run_id}")
                event["start_time"] = earlier["end_time"]
                event["end_time"] = max(event["end_time"], earlier["end_time"])
    warn("TODS lets no trips of a run overlap, so these begin later there", shortened, spec.FILE)


def _add_trips(files: Files, trips: WrittenTrips, service: str, route_type: int) -> None:
    # A vehicle's assignment that names no service needs its block to be under one service alone.
    barred = {row.get("block_id") for row in files[VEHICLE_ASSIGNMENTS] if "service_id" not in row}
    _number_calls(files["stop_times_supplement.txt"])
    times = list(trips.stop_time_rows())
    files["trips_supplement.txt"] += trips.trip_rows(service, barred)
    files["stop_times_supplement.txt"] += times
    files["routes_supplement.txt"] += trips.route_rows(route_type)
    places = {row["stop_id"] for row in times}
    places.update(event[f"{end}_location"] for event in files[spec.FILE] for end in ("start", "end"))
    places -= trips.stops | {row.get("stop_id") for row in files["stops_supplement.txt"]}
    files["stops_supplement.txt"] += [{"stop_id": place} for place in sorted(places)]


def _number_calls(rows: list[Row]) -> None:
    """Give a `stop_sequence` to the calls that were read without one, in the order of their rows."""
    counts: Counter[str] = Counter()
    for row in rows:
        counts[row["trip_id"]] += 1
        row.setdefault("stop_sequence", counts[row["trip_id"]])


def _old_services(result: Result, kept_runs: list[KeptRun], trips: WrittenTrips, service: str) -> set[str]:
    """The crew services to remove from the date. One under which trips run too must stay, or they
    would go.
    """
    old = {run.service for run in kept_runs}
    shared = {run.service for run in kept_runs if run.is_shared}
    for pairs in result.schedule.duties["extra"].to_pylist():
        old.update(name for key, name in pairs or () if key == spec.CREW_SERVICE)
        shared.update(name for key, name in pairs or () if key == spec.SHARED_SERVICE)
    shared = (shared | old.intersection(trips.services)) - {service}
    if shared:
        log.warning(
            "the old runs stay in force on that date, since trips share their service",
            services=sorted(shared),
        )
    return old - shared - {service}


def _move_date(files: Files, date: str, service: str, old: set[str]) -> None:
    """Add the new service on the date, and remove the old ones from it."""
    kinds = {service: 1} | dict.fromkeys(sorted(old), 2)
    name = "calendar_dates_supplement.txt"
    files[name] = [
        row for row in files[name] if not (row.get("service_id") in kinds and row.get("date") == date)
    ]
    files[name] += [{"service_id": key, "date": date, "exception_type": kind} for key, kind in kinds.items()]


def _cover_every_day(files: Files, service: str) -> None:
    log.warning("with no --date, the TODS runs are written for every day", service=service)
    weeks = files["calendar_supplement.txt"]
    if service == _EVERY_DAY and not any(row.get("service_id") == service for row in weeks):
        span = {"start_date": "20000101", "end_date": "20991231"}
        weeks.append({"service_id": service} | dict.fromkeys(WEEKDAYS, 1) | span)


def _warn_of_lost_work(result: Result, written: WrittenRuns, trips: WrittenTrips) -> None:
    unstaffed = (
        spec.in_words(event | {"start_time": task["start"], "end_time": task["end"]})
        for task in result.uncovered.to_pylist()
        if (event := event_of(task))
    )
    warn("this work has nobody to do it, and is in no run", unstaffed, spec.FILE)
    warn("these events of changed or absent runs are left out", written.dropped, spec.FILE)
    cancelled = {
        trips.trip_id(task["trip_id"] or task["task_id"])
        for task in result.schedule.cancelled_tasks.to_pylist()
    } - {trips.trip_id(task["trip"]) for task in trips.tasks.values() if task["trip"]}
    idle = (
        f"{spec.in_words(event)} in run {run.run_id}"
        for run in written.runs
        for event in run.events
        if event.get("trip_id") in cancelled
    )
    warn("these events of other jobs stay, although their trips are cancelled", idle, spec.FILE)


def _warn_of_cells(files: Files) -> None:
    cells = (pair for rows in files.values() for row in rows for pair in row.items())
    if any(name in _TIMES and isinstance(cell, int) and cell < 0 for name, cell in cells):
        log.warning(
            "TODS has no times before 00:00, so they are written as 00:00; the side tables hold the true ones"
        )
    for name, rows in files.items():
        texts = {text for row in rows for pair in row.items() for text in pair if isinstance(text, str)}
        message = "a spreadsheet would run these texts as formulas, but escaping them would change an id"
        warn(message, sorted(filter(_FORMULA.match, texts)), name)


def _write(path: Path, rows: list[Row]) -> None:
    standard = [column.name for column in spec.COLUMNS] if path.name == spec.FILE else []
    header = dict.fromkeys([*standard, *(name for row in rows for name in row)])
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([_text(name, row.get(name)) for name in header] for row in rows)


def _text(name: str, cell: object) -> object:
    if isinstance(cell, bool):
        return None if name == "TODS_delete" and not cell else int(cell)
    return spec.clock(cell) if name in _TIMES and isinstance(cell, int) else cell
