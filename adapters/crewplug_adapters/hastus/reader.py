"""From an export to a schedule."""

from collections import Counter
from collections.abc import Iterator, Sequence

import structlog

from crewplug.api import LAYOUTS, Fault, InputError, Schedule, Source
from crewplug_adapters.common.rows import Row, note, quickest_transfers
from crewplug_adapters.hastus import avl, files
from crewplug_adapters.hastus.avl_records import files_of
from crewplug_adapters.hastus.files import File, RunKey
from crewplug_adapters.hastus.mapping import SUBFOLDER, Mapping, word_key
from crewplug_adapters.hastus.runs import Run, Runs
from crewplug_adapters.hastus.tasks import Work

_log = structlog.get_logger()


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
    trips, activities = (_of_the_day(rows, source) for rows in (trips, activities))
    schedule = _choose_schedule([*activities, *trips], mapping)
    trips, activities = (
        [row for row in rows if row["schedule_id"] in (schedule, None)] for rows in (trips, activities)
    )

    runs = Runs(activities, mapping, source)
    work = Work(trips, runs, side_tasks, mapping, source)
    working, sides = {row["run"] for row in work.assignments}, {run_key(row): row for row in side_duties}
    _check_for_lost_trips(runs, working, bool(trips), mapping, source)
    duties = {run: sides.get(run.key) or _duty(run, schedule, run in working, mapping) for run in runs.all}
    for row in work.assignments:
        row["duty_id"] = duties[row["run"]]["duty_id"]
    rows = {
        "tasks": work.tasks,
        "duties": list(duties.values()),
        "assignments": work.assignments,
        "transfers": quickest_transfers(_travels(runs, mapping)),
        "planned_activities": [_planned(row, duty) for run, duty in duties.items() for row in run.rows],
    }
    if source.has("locations.csv") or source.has("locations.parquet"):  # that list need not be complete
        rows["locations"] = _locations(work.tasks, rows["duties"], rows["transfers"])
    return Schedule(**{name: LAYOUTS[name].table(table) for name, table in rows.items()})


def run_key(duty: Row) -> RunKey:
    extra = dict(duty["extra"] or ())
    return extra.get(files.AREA, ""), extra.get(files.RUN) or duty["duty_id"]


def outline(rows: Sequence[Row], mapping: Mapping) -> Row:
    """A duty's places and times, from its activities in order of time."""
    last = max(reversed(rows), key=lambda row: row["end_time"])
    return {
        "start_location": mapping.place(rows[0]["start_place"]),
        "end_location": mapping.place(last["end_place"]),
        "start": rows[0]["start_time"],
        "end": max(last["end_time"], rows[0]["start_time"]),
    }


def _of_the_day(rows: list[Row], source: Source) -> list[Row]:
    """Operating days are digits, 1 for Monday. They stay a further column, and so are written back."""
    days = [
        next((cell for name, cell in row["extra"] if word_key(name).endswith("operatingdays")), "")
        for row in rows
    ]
    if not source.date:
        if len(set(days) - {""}) > 1:
            message = f"has the operating days {', '.join(sorted(set(days) - {''}))}; choose with --date"
            raise InputError(Fault(message, rows[0]["source_file"]))
        return rows
    digit = str(source.date.isoweekday())
    kept = [row for row, digits in zip(rows, days, strict=True) if digit in (digits or digit)]
    if rows and not kept:
        raise InputError(Fault(f"has nothing on {source.date:%A}s", rows[0]["source_file"]))
    note("skipped rows of other days", len(rows) - len(kept))
    return kept


def _choose_schedule(rows: list[Row], mapping: Mapping) -> str | None:
    counts = Counter(row["schedule_id"] for row in rows if row["schedule_id"])
    chosen = mapping.schedule or next(iter(counts), None)
    if counts and (chosen not in counts or (len(counts) > 1 and not mapping.schedule)):
        choices = ", ".join(f"{name} ({count:,} rows)" for name, count in sorted(counts.items()))
        message = f"expected `schedule` under [hastus] in the config to name one of: {choices}"
        column = File.activities(mapping).header("schedule_id")
        raise InputError(Fault(message, rows[0]["source_file"], None, column, mapping.schedule))
    if len(counts) > 1:
        _log.info("skipped other schedules", schedule=chosen, rows=counts.total() - counts[chosen])
    return chosen


def _check_for_lost_trips(
    runs: Runs, working: set[Run], has_trips: bool, mapping: Mapping, source: Source
) -> None:
    """A trips file that was cut short must not pass for a day with every task covered."""
    idle = [run.duty_id for run in runs.all if run not in working and _drives(run)]
    if idle and not has_trips:
        source.fault(Fault(f"has no trips; expected those that run {idle[0]} drives", mapping.trips_file))
    elif idle:
        _log.warning("runs have a piece of driving but no trips", runs=len(idle), first=idle[0])


def _drives(run: Run) -> bool:
    pieces = run.meaning("drive")
    return not run.lists_standby and not all(files.is_standby_name(row["activity_name"]) for row in pieces)


def _duty(run: Run, schedule: str | None, has_work: bool, mapping: Mapping) -> Row:
    first, (area, number) = run.rows[0], run.key
    named_standby = any(files.is_standby_name(row["activity_name"]) for row in run.meaning("drive"))
    stands_by = run.lists_standby or named_standby or run.meaning("standby")
    # A further column that is the same in all of a run's rows belongs to the duty.
    extra = {
        name: value
        for name, value in first["extra"]
        if all((name, value) in row["extra"] for row in run.rows)
    }
    extra |= {files.SCHEDULE: schedule, files.AREA: area, files.RUN: number != run.duty_id and number}
    return outline(run.rows, mapping) | {
        "duty_id": run.duty_id,
        "kind": "standby" if stands_by and not has_work else "regular",
        "extra": [(name, value) for name, value in extra.items() if value],
        "source_file": first["source_file"],
        "source_row": first["source_row"],
    }


def _planned(row: Row, duty: Row) -> Row:
    return row | {
        "duty_id": duty["duty_id"],
        "activity": row["activity_type"],
        "name": row["activity_name"],
        "from_location": row["start_place"],
        "to_location": row["end_place"],
        "start": row["start_time"],
        "end": row["end_time"],
    }


def _travels(runs: Runs, mapping: Mapping) -> Iterator[Row]:
    for row in (row for run in runs.all for row in run.meaning("travel")):
        places = {
            "from_location": mapping.place(row["start_place"]),
            "to_location": mapping.place(row["end_place"]),
        }
        yield places | {"start": row["start_time"], "end": row["end_time"]}


def _locations(*tables: list[Row]) -> list[Row]:
    names = {
        value for rows in tables for row in rows for key, value in row.items() if key.endswith("_location")
    }
    return [{"location_id": name} for name in sorted(names)]
