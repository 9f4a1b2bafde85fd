"""From an export to a schedule."""

from collections.abc import Iterable, Iterator, Sequence

from crewplug.api import LAYOUTS, Fault, Schedule, Source, log
from crewplug_adapters.common.notices import warn_of
from crewplug_adapters.common.rows import Row, origin, quickest_transfers, schedule_of
from crewplug_adapters.hastus import avl, files
from crewplug_adapters.hastus.avl_files import files_of
from crewplug_adapters.hastus.days import of_the_day
from crewplug_adapters.hastus.files import File, RunKey
from crewplug_adapters.hastus.mapping import SUBFOLDER, Mapping, Meaning
from crewplug_adapters.hastus.runs import Run, Runs
from crewplug_adapters.hastus.standby import on_call
from crewplug_adapters.hastus.tasks import Work
from crewplug_adapters.hastus.times import warn_of_day_long


def read(source: Source, mapping: Mapping) -> Schedule:
    if files_of(source, "crw") and not source.has(mapping.trips_file):
        return avl.read(source, mapping)
    is_nested = not source.has(mapping.trips_file) and source.has(f"{SUBFOLDER}/{mapping.trips_file}")
    folder = f"{SUBFOLDER}/" if is_nested else ""
    trips, activities = (
        File.trips(mapping).read(source, folder),
        File.activities(mapping).read(source, folder),
    )
    side_duties, side_tasks = (
        source.rows(folder + name, layout.columns) if source.has(folder + name) else []
        for name, layout in (
            (files.SIDE_DUTIES_FILE, LAYOUTS["duties"]),
            (files.SIDE_TASKS_FILE, files.SIDE_TASKS),
        )
    )
    source.raise_faults()  # matching needs every time
    mapping.warn_of_unused_places(
        {row[end] for row in (*trips, *activities) for end in ("start_place", "end_place")}
    )
    if meaningless := sorted(mapping.trip_columns.keys() & {"activity_type", "activity_name"}):
        log.warning(f"the trips file has no {' or '.join(meaningless)}, so `trip_columns` cannot name it")
    activities, trips = of_the_day((activities, trips), mapping, source)

    runs = Runs(activities, mapping, source)
    sides = _match_side_duties(side_duties, runs)
    work = Work(trips, runs, side_tasks, mapping, source)
    _check_for_lost_trips(work, bool(trips), mapping, source)
    personal = {task["task_id"] for task in work.tasks if task.get("personal")}
    in_service = {row["run"] for row in work.assignments if row["task_id"] not in personal}
    working = {row["run"] for row in work.assignments}
    duties = [sides.get(run) or _duty(run, run in working, run in in_service, mapping) for run in runs.all]
    warn_of_day_long(duties)
    _warn_of_runs_without_work(runs)
    rows = {
        "tasks": work.tasks,
        "duties": duties,
        "assignments": [row | {"duty_id": row["run"].duty_id} for row in work.assignments],
        "transfers": quickest_transfers(_travels(runs, mapping)),
        "planned_activities": [step for run in runs.all for step in _planned(run)],
        "restrictions": [
            row
            for run in runs.all
            if run in working
            for row in on_call(run.duty_id, map(_move, run.standby_time()))
        ],
    }
    if source.has("locations.csv") or source.has("locations.parquet"):  # that list need not be complete
        rows["locations"] = _locations(work.tasks, rows["duties"], rows["transfers"])
    return schedule_of(**rows)


def run_key(duty: Row) -> RunKey:
    extra = dict(duty["extra"] or ())
    return RunKey(
        extra.get(files.SCHEDULE, ""), extra.get(files.AREA, ""), extra.get(files.RUN) or duty["duty_id"]
    )


def outline(rows: Sequence[Row], mapping: Mapping) -> Row:
    """A duty's places and times, from its activities in order of time."""
    last = max(reversed(rows), key=lambda row: row["end_time"])
    return {
        "start_location": mapping.place(rows[0]["start_place"]),
        "end_location": mapping.place(last["end_place"]),
        "start": rows[0]["start_time"],
        "end": max(last["end_time"], rows[0]["start_time"]),
    }


def lacks_signing(meanings: Iterable[Meaning | None]) -> bool:
    """Whether a run has no sign-on or no sign-off, as in many exports. Its times are then those of
    its work.
    """
    return not {"sign-on", "sign-off"} <= set(meanings)


def _match_side_duties(rows: list[Row], runs: Runs) -> dict[Run, Row]:
    """The row of `crewplug_duties.csv` for each run that has one. The run takes its duty id from it."""
    sides, unused = {}, []
    for row in rows:
        key = run_key(row)
        found = [
            run for run in runs.matching(key) if (run.key.area, run.key.number) == (key.area, key.number)
        ]
        if len(found) == 1:
            sides[found[0]], found[0].duty_id = row, row["duty_id"]
        else:
            unused.append(row)
    warn_of("skipped rows that fit no run; they may be of an earlier export", unused)
    return sides


def _check_for_lost_trips(work: Work, has_trips: bool, mapping: Mapping, source: Source) -> None:
    """Report pieces with no trips. A trips file that was cut short must not pass for a fully covered day."""
    lacking = {run: rows for run, rows in work.empty_pieces.items() if rows}
    working = {row["run"] for row in work.assignments}
    idle = [run.duty_id for run in lacking if run not in working]
    if idle and not has_trips:
        source.fault(Fault(f"has no trips; expected those that run {idle[0]} drives", mapping.trips_file))
    elif idle:
        log.warning("runs have a piece of driving but no trips", runs=len(idle), first=idle[0])
    pieces = [row for run, rows in lacking.items() if run in working for row in rows]
    warn_of("pieces of driving hold no trip, so their drivers count as free then", pieces)


def _warn_of_runs_without_work(runs: Runs) -> None:
    """Warn of runs with nothing to do. A typo in one row's run or area makes such a run, with no
    real driver.
    """
    incidental = ("sign-on", "sign-off", "break", "travel")
    idle = [run for run in runs.all if all(row["meaning"] in incidental for row in run.rows)]
    warn_of(
        "runs have neither work nor standby time, so their drivers count as free",
        [run.rows[0] for run in idle],
        first=idle and idle[0].duty_id,
    )


def _duty(run: Run, has_work: bool, in_service: bool, mapping: Mapping) -> Row:
    first, (schedule, area, number) = run.rows[0], run.key
    # A further column that is the same in all of a run's rows belongs to the duty.
    extra = {
        name: value
        for name, value in first["extra"]
        if all((name, value) in row["extra"] for row in run.rows)
    }
    extra |= {files.SCHEDULE: schedule, files.AREA: area, files.RUN: number != run.duty_id and number}
    return outline(run.rows, mapping) | {
        "duty_id": run.duty_id,
        "kind": "standby" if run.standby_time() and not in_service else "regular",
        "bare_times": (has_work and lacks_signing(row["meaning"] for row in run.rows)) or None,
        "extra": [(name, value) for name, value in extra.items() if value],
        "source_file": first["source_file"],
        "source_row": first["source_row"],
    }


def _move(row: Row) -> Row:
    places = {"from_location": row["start_place"], "to_location": row["end_place"]}
    return places | {"start": row["start_time"], "end": row["end_time"]} | origin(row)


def _planned(run: Run) -> Iterator[Row]:
    for row in run.rows:
        names = {"activity": row["activity_type"], "name": row["activity_name"], "extra": row["extra"]}
        yield _move(row) | names | {"duty_id": run.duty_id}
    for trip in run.standby_trips:
        extra = [*trip["extra"], (files.TRIP, trip["trip_id"]), (files.ROUTE, trip["route_id"] or "")]
        names = {"activity": "standby", "name": trip["block_id"], "extra": extra}
        yield _move(trip) | names | {"duty_id": run.duty_id}


def _travels(runs: Runs, mapping: Mapping) -> Iterator[Row]:
    for move in (_move(row) for run in runs.all for row in run.meaning("travel")):
        yield move | {end: mapping.place(move[end]) for end in ("from_location", "to_location")}


def _locations(*tables: list[Row]) -> list[Row]:
    ends = ("from_location", "to_location", "start_location", "end_location")
    names = {row[end] for rows in tables for row in rows for end in ends if end in row}
    return [{"location_id": name} for name in sorted(names)]
