"""Checks across rows and tables. A null is a cell that was already found at fault, so it is let through."""

from collections.abc import Iterator
from typing import NamedTuple

from crewplug.model.errors import Fault
from crewplug.model.tables import Schedule
from crewplug.store.workspace import connect, numbered

_CLOCK = """
    CREATE MACRO clock(seconds) AS
        CASE WHEN seconds < 0 THEN '-' ELSE '' END
        || printf('%02d:%02d', abs(seconds) // 3600, abs(seconds) // 60 % 60)
        || CASE WHEN seconds % 60 <> 0 THEN printf(':%02d', abs(seconds) % 60) ELSE '' END
"""


class _Check(NamedTuple):
    """Each row `r` of `rows` is a fault in the first of `tables`. `value` and `message` are SQL."""

    tables: tuple[str, ...]
    column: str
    value: str
    message: str
    rows: str


def _unique(table: str, *key: str) -> _Check:
    columns, present = ", ".join(key), " AND ".join(f"{name} IS NOT NULL" for name in key)
    return _Check(
        (table,),
        "/".join(key),
        f"concat_ws('/', {columns})",
        "concat('expected once, but is a repeat', ' of ' || first_file || ', row ' || first_row)",
        f"""(SELECT *, first(source_file) OVER same AS first_file, first(source_row) OVER same AS first_row
             FROM {table} WHERE {present} WINDOW same AS (PARTITION BY {columns} ORDER BY seq)
             QUALIFY row_number() OVER same > 1) r""",
    )


def _known(table: str, column: str, target: str, key: str) -> _Check:
    return _Check(
        (table, target),
        column,
        f"r.{column}",
        f"'unknown; expected a {key} from {target}'",
        f"{table} r ANTI JOIN {target} k ON k.{key} = r.{column} WHERE r.{column} IS NOT NULL",
    )


def _ends_after_start(table: str, start: str = "start", end: str = "end") -> _Check:
    return _Check(
        (table,),
        end,
        f'clock("{end}")',
        f"'expected no earlier than the start, ' || clock({start})"
        " || '; after midnight, write 24:20 for 00:20'",
        f'{table} r WHERE "{end}" < {start}',
    )


_TWO_DRIVERS = _Check(
    ("assignments",),
    "task_id",
    "task_id",
    "'expected one driver, but duty ' || driver || ' drives it too; one of them may ride'",
    """(SELECT *, first(duty_id) OVER (PARTITION BY task_id ORDER BY seq) AS driver
        FROM assignments WHERE role = 'drive' AND task_id IS NOT NULL) r WHERE driver <> duty_id""",
)
_DRIVEN_SERVICE = _Check(
    ("assignments", "tasks"),
    "role",
    "role",
    "'expected ride, since task ' || task_id || ' is passenger_only'",
    "assignments r SEMI JOIN (FROM tasks WHERE passenger_only) t USING (task_id) WHERE role = 'drive'",
)
_PLACES = tuple(
    _known(table, column, "locations", "location_id")
    for table in ("tasks", "duties", "transfers", "changes", "slots")
    for column in (
        ("start_location", "end_location") if table == "duties" else ("from_location", "to_location")
    )
)


def _checks(places_listed: bool) -> Iterator[_Check]:
    yield _unique("tasks", "task_id")
    yield _unique("duties", "duty_id")
    yield _unique("assignments", "duty_id", "task_id")
    yield _unique("locations", "location_id")
    yield _unique("transfers", "from_location", "to_location")
    yield _known("assignments", "duty_id", "duties", "duty_id")
    yield _known("assignments", "task_id", "tasks", "task_id")
    yield _ends_after_start("tasks")
    yield _ends_after_start("duties")
    yield _ends_after_start("duties", "repaired_start", "repaired_end")
    yield _TWO_DRIVERS
    yield _DRIVEN_SERVICE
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
        stops = "(SELECT * REPLACE (unnest(route) AS route) FROM demands)"
        yield _known(stops, "route", "locations", "location_id")._replace(tables=("demands", "locations"))


def find_faults(schedule: Schedule, places_listed: bool) -> list[Fault]:
    """The changes are checked as they are applied, but for their places."""
    checks = [check for check in _checks(places_listed) if len(getattr(schedule, check.tables[0]))]
    if not checks:
        return []
    query = " UNION ALL ".join(
        f"(SELECT {message}, r.source_file, r.source_row, '{column}', {value} FROM {rows})"
        for _, column, value, message, rows in checks
    )
    with connect() as db:
        for name in {name for check in checks for name in check.tables}:
            db.from_arrow(numbered(getattr(schedule, name))).create(name)
        db.execute(_CLOCK)
        return [Fault(*row) for row in db.sql(f"FROM ({query}) ORDER BY ALL").fetchall()]
