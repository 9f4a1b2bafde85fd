"""The input's own rows, which the reader keeps in the table `kept_rows` so that the writer can write them
back.
"""

import hashlib
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from crewplug.api import Column, InputError, Schedule
from crewplug_adapters.common.rows import Row, fault_at, grouped
from crewplug_adapters.gtfs.files import WEEKDAYS, codes, optional, parse_date, whole_number
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.events import Use
from crewplug_adapters.tods.package import Package
from crewplug_adapters.tods.runs import Run

VEHICLE_ASSIGNMENTS = "vehicle_assignments.txt"


def _date(name: str) -> Column:
    return Column(name, parse=lambda text: parse_date(text).isoformat().replace("-", ""), required=False)


def _flags(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, "flag", required=False) for name in (*names, "TODS_delete"))


# The files that are written back, each with the columns that must then be in the standard's own form.
FILES: dict[str, tuple[Column, ...]] = {
    "trips_supplement.txt": (*optional("trip_id", "route_id", "service_id", "block_id"), *_flags()),
    "stop_times_supplement.txt": (
        *optional("trip_id", "stop_id"),
        whole_number("stop_sequence", required=False),
        *(Column(name, "time", required=False) for name in ("arrival_time", "departure_time")),
        *_flags(),
    ),
    "stops_supplement.txt": (*optional("stop_id"), *_flags()),
    "routes_supplement.txt": (*optional("route_id", "route_short_name"), *codes("route_type"), *_flags()),
    "calendar_supplement.txt": (
        *optional("service_id"),
        _date("start_date"),
        _date("end_date"),
        *_flags(*WEEKDAYS),
    ),
    "calendar_dates_supplement.txt": (
        *optional("service_id"),
        *codes("exception_type"),
        _date("date"),
        *_flags(),
    ),
    "vehicles.txt": optional("vehicle_id", "vehicle_label", "license_plate"),
    VEHICLE_ASSIGNMENTS: (_date("date"), *optional("service_id", "block_id", "vehicle_id")),
}
_INFERRED_VEHICLE = re.compile(r"V\d+")  # an older output gives it as the block of a feed's trip
_RUNS = "runs"  # in place of a file's name: one row for each run, followed by its events


@dataclass
class KeptRun:
    """A run as it was read. `duty_id` is None if it is no duty, and `uses` says what each event became."""

    service: str
    run_id: str
    is_shared: bool
    duty_id: str | None
    driving_jobs: list[str]
    fingerprint: str | None
    uses: list[Use]
    events: list[Row] = field(default_factory=list)

    def used_as(self, *uses: Use) -> list[Row]:
        return [event for event, use in zip(self.events, self.uses, strict=True) if use in uses]


def keep(package: Package, runs: list[Run], schedule: Schedule) -> Iterator[Row]:
    """The rows of `kept_rows`: each run followed by its events, and then the other files' rows."""
    known = fingerprints(schedule)
    for run in runs:
        jobs = (event["job_type"] for event in run.events if event["is_driving_job"] and event["job_type"])
        facts = KeptRun(
            run.service,
            run.run_id,
            package.is_shared(run.service),
            run.duty_id if run.is_duty else None,
            list(dict.fromkeys(jobs)),
            known.get(run.duty_id),
            [event.get("use", Use.ASIDE) for event in run.events],
        )
        yield _row(_RUNS, vars(facts))
        yield from (_row(spec.FILE, _event_cells(event, package)) for event in run.events)
    yield from _other_files(package)


def _event_cells(event: Row, package: Package) -> Row:
    cells = spec.cells_of(event)
    if package.is_older_output and event["trip_id"] and _INFERRED_VEHICLE.fullmatch(event["block_id"] or ""):
        del cells["block_id"]
    return cells


def _other_files(package: Package) -> Iterator[Row]:
    source = package.source
    for name in filter(source.has, FILES):
        for row in source.rows(name, FILES[name], may_be_empty=True):
            cells = spec.cells_of(row, FILES[name])
            if cells.get("trip_id") in package.own_trips or spec.OWN_ROUTE.fullmatch(
                cells.get("route_id", "")
            ):
                continue
            if name == VEHICLE_ASSIGNMENTS and source.date and row["date"] != f"{source.date:%Y%m%d}":
                continue
            if name == "routes_supplement.txt" and row["route_id"] in package.untyped_routes:
                cells["route_type"] = package.options.route_type
            yield _row(name, cells)


def _row(file: str, cells: Row) -> Row:
    return {"file": file, "cells": json.dumps(cells, ensure_ascii=False)}


def restore(schedule: Schedule) -> tuple[list[KeptRun], defaultdict[str, list[Row]]]:
    """Read `kept_rows` back, as the runs and the other files' rows by file name."""
    runs, files = [], defaultdict(list)
    for row in schedule.kept_rows.to_pylist():
        try:
            cells = dict(json.loads(row["cells"]))
            if row["file"] == _RUNS:
                runs.append(KeptRun(**cells))
            elif row["file"] == spec.FILE:
                runs[-1].events.append(cells)
            elif row["file"] in FILES:
                files[row["file"]].append(cells)
        except (ValueError, TypeError, IndexError):
            raise InputError(fault_at(row, "cells", None, "expected the row as crewplug wrote it")) from None
    return runs, files


def fingerprints(schedule: Schedule) -> dict[str, str]:
    """A hash of each duty's times and work. While it stays the same, the run's events are still true."""
    move = ("task_id", "from_location", "to_location", "start", "end")
    tasks = {task["task_id"]: list(task.values()) for task in schedule.tasks.select(move).to_pylist()}
    work = grouped(schedule.assignments.select(["duty_id", "task_id", "role"]).to_pylist(), "duty_id")
    found = {}
    for duty in schedule.duties.to_pylist():
        steps = sorted(repr((row["role"], tasks.get(row["task_id"]))) for row in work[duty["duty_id"]])
        outline = [
            duty[name]
            for name in ("start_location", "end_location", "start", "end", "repaired_start", "repaired_end")
        ]
        facts = repr((outline, bool(duty["absent"]), steps))
        found[duty["duty_id"]] = hashlib.sha256(facts.encode()).hexdigest()[:16]
    return found
