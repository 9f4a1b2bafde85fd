"""Ids that were saved as decimals, as pandas saves a column of numbers that has blanks."""

import re
from collections.abc import Collection
from dataclasses import replace

from crewplug.model.tables import DUTY_ACTIONS, LAYOUTS, Schedule

_DECIMAL = re.compile(r"(\d+)[.,]0+", re.ASCII)
_PLACE = [("locations", "location_id"), ("tasks", "from_location"), ("tasks", "to_location")]
_TASK = [(table, column) for table in ("tasks", "cancelled_tasks") for column in ("task_id", "trip_id")]
_DUTY = [("duties", "duty_id"), ("absent_duties", "duty_id")]
# Each column that refers to an id, with the columns that define such ids.
_REFERENCES = {
    ("assignments", "duty_id"): _DUTY,
    ("assignments", "task_id"): _TASK,
    ("changes", "duty_id"): [*_DUTY, ("changes", "id")],
    ("changes", "vehicle"): [("tasks", "vehicle")],
    ("changes", "line"): [("tasks", "line")],
    **{
        (table, end): _PLACE for table in ("changes", "transfers") for end in ("from_location", "to_location")
    },
    **{("duties", end): _PLACE for end in ("start_location", "end_location")},
}


def without_decimal_ids(schedule: Schedule) -> Schedule:
    """Read an unknown id `104.0` as the known `104`. Nothing else is guessed, so `007` is still not `7`."""
    if decimals := _decimals(schedule, "changes", "id"):
        schedule = _with_plain_targets(schedule, decimals)
    for (table, column), definitions in _REFERENCES.items():
        if decimals := _decimals(schedule, table, column):
            known = _ids(schedule, definitions)
            rows = getattr(schedule, table).to_pylist()
            rows = [row | {column: _meant(row[column], decimals, known)} for row in rows]
            schedule = replace(schedule, **{table: LAYOUTS[table].table(rows)})
    return schedule


def _with_plain_targets(schedule: Schedule, decimals: dict[str, str]) -> Schedule:
    """Correct the column `id` of `changes`.

    The id of a new task or standby keeps its decimal only if some of the schedule's own ids have one.
    """
    rows = schedule.changes.to_pylist()
    known = {True: _ids(schedule, _DUTY), False: _ids(schedule, _TASK)}  # by whether it is a duty
    for is_duty, adding in ((True, "standby"), (False, "add")):
        if not any(name and _DECIMAL.fullmatch(name) for name in known[is_duty]):
            known[is_duty] |= {decimals.get(row["id"], row["id"]) for row in rows if row["action"] == adding}
    for row in rows:
        row["id"] = _meant(row["id"], decimals, known[row["action"] in DUTY_ACTIONS])
    return replace(schedule, changes=LAYOUTS["changes"].table(rows))


def _decimals(schedule: Schedule, table: str, column: str) -> dict[str, str]:
    """The column's ids that look like `104.0`, each with its plain form."""
    names = getattr(schedule, table)[column].to_pylist()
    return {name: match[1] for name in set(names) if name and (match := _DECIMAL.fullmatch(name))}


def _ids(schedule: Schedule, columns: list[tuple[str, str]]) -> set[str]:
    return {name for table, column in columns for name in getattr(schedule, table)[column].to_pylist()}


def _meant(name: str, decimals: dict[str, str], known: Collection[str]) -> str:
    return decimals[name] if name not in known and name in decimals and decimals[name] in known else name
