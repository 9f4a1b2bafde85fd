"""From records to a schedule. Knowledge of routes and stock becomes qualifications."""

from crewplug.api import Schedule, Source
from crewplug_adapters.common.corrections import corrected
from crewplug_adapters.common.rows import Row, grouped, origin, schedule_of
from crewplug_adapters.turni.layout import Layout, TurniOptions, load_layout
from crewplug_adapters.turni.records import read_records

STOCK = "turni_stock"  # a task's further column


def read(source: Source, options: TurniOptions) -> Schedule:
    return corrected(read_as_written(source, load_layout(options, source)[0]), source)


def read_as_written(source: Source, layout: Layout) -> Schedule:
    records = read_records(source, layout)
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
