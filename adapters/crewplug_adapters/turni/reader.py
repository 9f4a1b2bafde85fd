"""From records to a schedule. Knowledge of routes and stock becomes qualifications."""

import glob

from crewplug.api import Schedule, Source, log
from crewplug_adapters.common.corrections import corrected
from crewplug_adapters.common.notices import warn_of
from crewplug_adapters.common.rows import Row, grouped, origin, schedule_of
from crewplug_adapters.turni.layout import COPY, Kind, Layout, TurniOptions, load_layout
from crewplug_adapters.turni.records import read_records

STOCK = "turni_stock"  # a task's further column


def read(source: Source, options: TurniOptions) -> Schedule:
    layout, _ = load_layout(options, source)
    if options.layout:
        source.pass_over(glob.escape(options.layout.name))
        if source.has(COPY) and options.layout.is_file() and load_layout(options)[0] != layout:
            log.warning(f"the input is read by its own {COPY}, and not by {options.layout}")
    records = read_records(source, layout)
    _warn_of_unused_knowledge(records, layout)
    schedule = corrected(_schedule(records), source)
    # An output of crewplug's has its network in side tables, so its own file for that may well be empty.
    expected = ("task", "duty", "duty_task") if source.has("uncovered.csv") else layout.records
    filled = {record.file for kind, record in layout.records.items() if records[kind]}
    for file in sorted({record.file for kind, record in layout.records.items() if kind in expected} - filled):
        log.warning(f"{file} holds no records")
    return schedule


def read_as_written(source: Source, layout: Layout) -> Schedule:
    return _schedule(read_records(source, layout))


def _warn_of_unused_knowledge(records: dict[Kind, list[Row]], layout: Layout) -> None:
    """Warn of knowledge that has no effect. A misspelt base would silently take it from its drivers."""
    places = {row["base"] for row in records["duty"]} | {row["id"] for row in records["relief_point"]}
    for base, rows in grouped(records["knowledge"], "base").items():
        if base not in places:
            warn_of(f"nobody holds the knowledge of {base!r}, which is no base or relief point", rows)
    for kind, rows in grouped(records["knowledge"], "kind").items():
        if kind not in layout.records["task"].fields:
            warn_of(f"no task requires {kind} knowledge, since the layout gives tasks no {kind}", rows)


def _schedule(records: dict[Kind, list[Row]]) -> Schedule:
    held = {
        base: [f"{row['kind']}:{row['value']}" for row in rows]
        for base, rows in grouped(records["knowledge"], "base").items()
    }
    # Where no base's knowledge of some kind is listed, every driver has it.
    checked = sorted({row["kind"] for row in records["knowledge"]})
    bases = [] if records["duty"] else [row for row in records["relief_point"] if row["base"]]
    return schedule_of(
        tasks=[_task(row, checked) for row in records["task"]],
        duties=[_duty(row, held.get(row["base"])) for row in records["duty"]],
        assignments=[
            {"duty_id": row["duty"], "task_id": row["task"], "role": "ride" if row["passenger"] else "drive"}
            | origin(row)
            for row in records["duty_task"]
        ],
        locations=[
            {"location_id": row["id"], "name": row["name"], "canteen": row["canteen"]} | origin(row)
            for row in records["relief_point"]
        ],
        transfers=[
            {"from_location": row["from"], "to_location": row["to"], "minutes": row["minutes"]} | origin(row)
            for row in records["transfer"]
        ],
        bases=[
            {"location_id": row["id"], "qualifications": held.get(row["id"])} | origin(row) for row in bases
        ],
    )


def _task(row: Row, checked: list[str]) -> Row:
    names = {
        "task_id": row["id"],
        "from_location": row["from"],
        "to_location": row["to"],
        "vehicle": row["train"],
        "line": row["route"],
    }
    return (
        row
        | names
        | {
            "requires": [f"{kind}:{row[kind]}" for kind in checked if row[kind]] or None,
            "extra": [(STOCK, row["stock"])] if row["stock"] else None,
        }
    )


def _duty(row: Row, held: list[str] | None) -> Row:
    places = {"start_location": row["base"], "end_location": row["end_base"] or row["base"]}
    return row | places | {"duty_id": row["id"], "kind": row["kind"] or "regular", "qualifications": held}
