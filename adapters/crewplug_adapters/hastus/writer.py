"""From a result to an export. A duty that no run has changed is written back as it was read."""

from dataclasses import replace
from pathlib import Path

from crewplug.api import LAYOUTS, Result, write_table
from crewplug_adapters.common.plain_tables import PlainTables
from crewplug_adapters.common.rows import Row, grouped
from crewplug_adapters.hastus import files
from crewplug_adapters.hastus.files import File, RunKey
from crewplug_adapters.hastus.mapping import Mapping, Meaning, word_key
from crewplug_adapters.hastus.reader import lacks_signing, outline, run_key
from crewplug_adapters.hastus.trips import Trips, activity_name

_KEY_EXTRAS = (files.SCHEDULE, files.AREA, files.RUN)
_SIDE_ONLY = ("qualifications", "absent")
_SIDE_TIMES = ("repaired_start", "previous_end", "next_start")


def write(result: Result, folder: Path, mapping: Mapping) -> None:
    schedule = result.schedule
    tasks = {task["task_id"]: task for task in schedule.tasks.to_pylist()}
    duties = {duty["duty_id"]: duty for duty in schedule.duties.to_pylist()}
    assignments = schedule.assignments.select(["duty_id", "task_id", "role"]).to_pylist()
    driver = {row["task_id"]: row["duty_id"] for row in assignments if row["role"] == "drive"}
    trips = Trips(list(tasks.values()), driver, mapping)
    planned, steps = (
        grouped(filter(_is_from_hastus, schedule.planned_activities.to_pylist()), "duty_id"),
        grouped(result.activities.to_pylist(), "duty_id"),
    )

    default_schedule = _default_schedule(list(duties.values()), mapping)
    keys = {duty_id: _written_key(duty, default_schedule, mapping) for duty_id, duty in duties.items()}
    runs = {
        duty_id: {"schedule_id": key.schedule, "area": key.area, "run_id": key.number}
        for duty_id, key in keys.items()
    }
    ids = files.duty_ids(keys.values())
    working = {row["duty_id"] for row in assignments}
    activities, standby_trips, side_duties = [], [], []
    for duty_id, duty in duties.items():
        rows = [
            _row(step, step["activity"], step["name"]) | {"extra": step["extra"]}
            for step in planned[duty_id]
            if not _is_trip(step)
        ]
        rows = rows or list(_activities(duty, steps[duty_id], tasks, trips, mapping))
        site_extras = [(key, value) for key, value in duty["extra"] or () if key not in _KEY_EXTRAS]
        activities += [{"extra": site_extras} | runs[duty_id] | row for row in rows]
        standby_trips += [runs[duty_id] | _standby_trip(step) for step in planned[duty_id] if _is_trip(step)]
        if ids[keys[duty_id]] != duty_id or _needs_side_row(duty, rows, duty_id in working, mapping):
            side_duties.append(duty)

    File.activities(mapping).write(activities, folder)
    no_run = {"schedule_id": default_schedule}
    driven = [runs.get(driver.get(parts[0]["task_id"]), no_run) | trips.row(parts) for parts in trips.groups]
    File.trips(mapping).write([*driven, *standby_trips], folder)
    for side, layout, file in (
        (side_duties, LAYOUTS["duties"], files.SIDE_DUTIES_FILE),
        (trips.side_rows(), files.SIDE_TASKS, files.SIDE_TASKS_FILE),
    ):
        if side:
            write_table(layout.table(side), layout, folder / file)
    further = [
        row for row in schedule.restrictions.to_pylist() if not _is_written(row, planned[row["duty_id"]])
    ]
    schedule = replace(schedule, restrictions=LAYOUTS["restrictions"].table(further))
    PlainTables(".csv").write_side_tables(replace(result, schedule=schedule), folder)


def _default_schedule(duties: list[Row], mapping: Mapping) -> str:
    return next(filter(None, (*mapping.schedules, *(run_key(duty).schedule for duty in duties))), "crewplug")


def _written_key(duty: Row, default_schedule: str, mapping: Mapping) -> RunKey:
    """The key to write a duty under. It keeps its schedule, unless the mapping would not read that back."""
    key = run_key(duty)
    is_read = key.schedule in mapping.schedules if mapping.schedules else key.schedule
    return key if is_read else key._replace(schedule=default_schedule)


def _is_written(restriction: Row, planned: list[Row]) -> bool:
    """Whether it is standby time that the two files show, so that a side table would repeat it."""
    from_export = any(step["source_file"] == restriction["source_file"] for step in planned)
    return restriction["restriction"] == "standby" and (from_export or not planned)


def _is_trip(step: Row) -> bool:
    return files.TRIP in dict(step["extra"] or ())


def _standby_trip(step: Row) -> Row:
    extra = dict(step["extra"])
    names = {"block_id": step["name"], "trip_id": extra.pop(files.TRIP), "route_id": extra.pop(files.ROUTE)}
    return _row(step, step["activity"], None) | names | {"extra": list(extra.items())}


def _is_from_hastus(step: Row) -> bool:
    return not any(name.startswith("tods_") for name, _ in step["extra"] or ())


def _row(step: Row, word: str, name: str | None) -> Row:
    return {
        "start_time": step["start"],
        "end_time": step["end"],
        "start_place": step["from_location"],
        "end_place": step["to_location"],
        "activity_type": word,
        "activity_name": name,
    }


def _activities(
    duty: Row, steps: list[Row], tasks: dict[str, Row], trips: Trips, mapping: Mapping
) -> list[Row]:
    if not steps:
        word = mapping.word("day-off" if duty["kind"] == "regular" else "standby")
        return [
            _row(
                duty | {"from_location": duty["start_location"], "to_location": duty["end_location"]},
                word,
                word,
            )
        ]
    rows: list[Row] = []
    piece: Row = {}
    before: Row | None = None  # the task just driven
    for step in steps:
        if step["activity"] != "drive":
            meaning: Meaning = "travel" if step["activity"] == "transfer" else step["activity"]
            rows.append(_row(step, mapping.word(meaning), step["task_id"] or mapping.word(meaning)))
            before = None
            continue
        task = tasks[step["task_id"]]
        move = _row(step, mapping.word("drive"), task["vehicle"])
        move["start_place"], move["end_place"] = trips.places(task)
        if trips.is_personal_activity(task):
            word = trips.word(task, "personal")
            rows.append(move | {"activity_type": word, "activity_name": activity_name(task)})
            before = None
            continue
        if before and _continues(before, task, trips):
            piece["end_time"], piece["end_place"] = move["end_time"], move["end_place"]
        else:
            rows.append(piece := dict(move))
        if trips.is_deadhead(task):
            word = trips.word(task, "deadhead")
            rows.append(move | {"activity_type": word, "activity_name": word})
        before = task
    return rows


def _continues(before: Row, task: Row, trips: Trips) -> bool:
    """Whether a task extends the piece before it.

    A piece ends at a relief point even if its driver stays on, since the relief point would otherwise be
    lost.
    """
    at_relief = before["task_id"] in trips.relieved or task["task_id"] in trips.relieving
    in_order = before["to_location"] == task["from_location"] and before["end"] <= task["start"]
    return bool(task["vehicle"] == before["vehicle"] and in_order and not at_relief)


def _needs_side_row(duty: Row, rows: list[Row], has_work: bool, mapping: Mapping) -> bool:
    """Whether the activities alone would read back as another duty."""
    if any(duty[name] for name in _SIDE_ONLY) or any(duty[name] is not None for name in _SIDE_TIMES):
        return True
    meanings = mapping.meanings()
    is_bare = has_work and lacks_signing(meanings.get(word_key(row["activity_type"])) for row in rows)
    if is_bare != bool(duty["bare_times"]):
        return True
    in_order = sorted(rows, key=lambda row: (row["start_time"], row["end_time"]))
    differs = any(duty[name] != value for name, value in outline(in_order, mapping).items())
    return differs or duty["kind"] not in (("regular",) if has_work else ("regular", "standby"))
