"""Checks across rows and tables. A null is a cell that was already found at fault, so it is let through."""

from collections.abc import Iterator
from typing import NamedTuple

import duckdb

from crewplug.model.errors import Fault
from crewplug.model.times import NEVER


class _Check(NamedTuple):
    """Each row `r` of `rows` is a fault. `value` and `message` are SQL."""

    column: str
    value: str
    message: str
    rows: str


def _unique(table: str, *key: str) -> _Check:
    columns, present = ", ".join(key), " AND ".join(f"{name} IS NOT NULL" for name in key)
    return _Check(
        "/".join(key),
        f"concat_ws('/', {columns})",
        "concat('expected once, but is a repeat', ' of ' || first_file || ', row ' || first_row)",
        f"""(SELECT *, first(source_file) OVER same AS first_file, first(source_row) OVER same AS first_row
             FROM {table} WHERE {present} WINDOW same AS (PARTITION BY {columns} ORDER BY seq)
             QUALIFY row_number() OVER same > 1) r""",
    )


def _known(table: str, column: str, target: str, key: str, when: str = "true") -> _Check:
    name = target.removeprefix("all_")
    return _Check(
        column,
        f"r.{column}",
        f"'unknown; expected a {key} from {name}'",
        f"{table} r ANTI JOIN {target} k ON k.{key} = r.{column} WHERE r.{column} IS NOT NULL AND {when}",
    )


def _ends_after_start(table: str, start: str = "start", end: str = "end") -> _Check:
    return _Check(
        end,
        f'clock("{end}")',
        f"'expected no earlier than the start, ' || clock({start})"
        " || '; after midnight, write 24:20 for 00:20'",
        f'{table} r WHERE "{end}" < {start}',
    )


def _overlaps(now: int) -> _Check:
    # A delay can leave two past tasks overlapping, and that output must be a valid input.
    return _Check(
        "task_id",
        "task_id",
        "printf('starts at %s, but duty %s is on %s until %s; expected no overlap',"
        " clock(start), duty_id, busy_with, clock(busy_until))",
        f"""(SELECT a.*, t.start, max(t."end") OVER earlier AS busy_until,
                    arg_max(t.task_id, t."end") OVER earlier AS busy_with
             FROM assignments a JOIN tasks t USING (task_id)
             WINDOW earlier AS (PARTITION BY duty_id ORDER BY t.start, t."end", t.seq
                                ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)) r
            WHERE start < busy_until AND start >= {now:d} AND busy_with <> task_id""",
    )


_TWO_DRIVERS = _Check(
    "task_id",
    "task_id",
    "'expected one driver, but duty ' || driver || ' drives it too; one of them may ride'",
    """(SELECT *, first(duty_id) OVER (PARTITION BY task_id ORDER BY seq) AS driver
        FROM assignments WHERE role = 'drive' AND task_id IS NOT NULL) r WHERE driver <> duty_id""",
)
_DRIVEN_SERVICE = _Check(
    "role",
    "role",
    "'expected ride, since task ' || task_id || ' is passenger_only'",
    "assignments r SEMI JOIN (FROM tasks WHERE passenger_only) t USING (task_id) WHERE role = 'drive'",
)
_CHANGES = (
    _known("changes", "id", "duties", "duty_id", "action = 'absent'"),
    _known(
        "changes",
        "id",
        "all_tasks",
        "task_id",
        "action = 'cancel' AND r.seq NOT IN (SELECT seq FROM cancellations)",
    ),
    _Check(
        "id",
        "id",
        """coalesce((SELECT 'is a trip; expected one of its tasks: ' || string_agg(task_id, ', ' ORDER BY seq)
                     FROM tasks WHERE trip_id = r.id), 'unknown; expected a task_id from tasks')""",
        "changes r ANTI JOIN all_tasks t ON t.task_id = r.id WHERE action = 'modify' AND id IS NOT NULL",
    ),
    _Check(
        "id",
        "id",
        "'was cancelled in an earlier row; expected a task that still runs'",
        "changes r SEMI JOIN cancellations c ON c.task_id = r.id AND c.seq < r.seq WHERE action = 'modify'",
    ),
    _Check(
        "from_location/to_location/start/end",
        "NULL",
        "'expected all four for a task to add'",
        """changes r WHERE action = 'add'
           AND (from_location IS NULL OR to_location IS NULL OR start IS NULL OR "end" IS NULL)""",
    ),
    _Check(
        "start/end",
        """clock(t.start) || '-' || clock(t."end")""",
        "'expected task ' || task_id || ' to end no earlier than it starts'",
        """modifications r JOIN current_tasks t USING (task_id)
           WHERE t."end" < t.start AND coalesce(r.start, r."end") IS NOT NULL""",
    ),
)
_PLACES = tuple(
    _known(table, column, "locations", "location_id")
    for table in ("tasks", "duties", "transfers", "changes", "slots")
    for column in (
        ("start_location", "end_location") if table == "duties" else ("from_location", "to_location")
    )
)


def _checks(now: int, places_listed: bool) -> Iterator[_Check]:
    yield _unique("all_tasks", "task_id")
    yield _unique("duties", "duty_id")
    yield _unique("assignments", "duty_id", "task_id")
    yield _unique("locations", "location_id")
    yield _unique("transfers", "from_location", "to_location")
    yield _known("assignments", "duty_id", "duties", "duty_id")
    yield _known("assignments", "task_id", "tasks", "task_id")
    yield _ends_after_start("all_tasks")
    yield _ends_after_start("duties")
    yield _ends_after_start("duties", "repaired_start", "repaired_end")
    yield _overlaps(now)
    yield _TWO_DRIVERS
    yield _DRIVEN_SERVICE
    yield from _CHANGES
    yield from _planning_checks(places_listed)
    if places_listed:
        yield from _PLACES


def _planning_checks(places_listed: bool) -> Iterator[_Check]:
    yield _unique("bases", "location_id")
    yield _unique("demands", "demand_id")
    yield _unique("slots", "slot_id")
    yield _unique("engines", "engine_type")
    yield _known("rule_sets", "base", "bases", "location_id")
    yield _ends_after_start("demands")
    if places_listed:
        yield _known("bases", "location_id", "locations", "location_id")
        yield _known(
            "(SELECT * REPLACE (unnest(route) AS route) FROM demands)", "route", "locations", "location_id"
        )


def find_faults(db: duckdb.DuckDBPyConnection, now: int | None, places_listed: bool) -> list[Fault]:
    query = " UNION ALL ".join(
        f"(SELECT {message}, r.source_file, r.source_row, '{column}', {value} FROM {rows})"
        for column, value, message, rows in _checks(NEVER if now is None else now, places_listed)
    )
    return [Fault(*row) for row in db.sql(f"FROM ({query}) ORDER BY ALL").fetchall()]
