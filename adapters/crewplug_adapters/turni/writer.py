"""From a result to records. A duty has its repaired times there, and its planned ones in a side table."""

from collections.abc import Iterator
from pathlib import Path

from crewplug.api import Result
from crewplug_adapters.common.corrections import write_corrections
from crewplug_adapters.common.plain_tables import PlainTables
from crewplug_adapters.common.rows import Row, grouped
from crewplug_adapters.turni.layout import COPY, Kind, Layout, TurniOptions, load_layout
from crewplug_adapters.turni.reader import STOCK, read_as_written
from crewplug_adapters.turni.records import IdShortener, write_records

_PLACES: tuple[tuple[Kind, str], ...] = (
    ("relief_point", "id"),
    ("knowledge", "base"),
    ("duty", "base"),
    ("duty", "end_base"),
    ("task", "from"),
    ("task", "to"),
    ("transfer", "from"),
    ("transfer", "to"),
)
_TASKS: tuple[tuple[Kind, str], ...] = (("task", "id"), ("duty_task", "task"))


def write(result: Result, folder: Path, options: TurniOptions) -> None:
    layout, text = load_layout(options)
    write_records(layout, (*_network(result, layout), *_work(result, layout)), folder)
    if options.layout:
        (folder / COPY).write_text(text, encoding="utf-8")
    write_corrections(result.schedule, folder, lambda source: read_as_written(source, layout))
    PlainTables(".csv").write_side_tables(result, folder)


def _network(result: Result, layout: Layout) -> Iterator[tuple[Kind, Row]]:
    """The records of places, transfers and knowledge.

    A place whose id is too long is left out with its transfers, since the side tables hold them all.
    """
    schedule, shorten = result.schedule, IdShortener(layout)
    crews = grouped(
        [
            *schedule.duties.to_pylist(),
            *(row | {"start_location": row["location_id"]} for row in schedule.bases.to_pylist()),
        ],
        "start_location",
    )
    for row in schedule.locations.to_pylist():
        if (place := row["location_id"]) == shorten(place, *_PLACES):
            yield "relief_point", row | {"id": place, "base": place in crews}
    for row in schedule.transfers.to_pylist():
        if all(row[end] == shorten(row[end], *_PLACES) for end in ("from_location", "to_location")):
            yield (
                "transfer",
                {"from": row["from_location"], "to": row["to_location"], "minutes": round(row["minutes"])},
            )
    for base, rows in crews.items():
        for name in sorted(set.intersection(*(set(row["qualifications"] or ()) for row in rows))):
            kind, _, value = name.partition(":")
            if kind in ("route", "stock") and value:
                yield (
                    "knowledge",
                    {
                        "base": shorten(base, *_PLACES),
                        "kind": kind,
                        "value": shorten(value, ("knowledge", "value")),
                    },
                )


def _work(result: Result, layout: Layout) -> Iterator[tuple[Kind, Row]]:
    schedule, shorten = result.schedule, IdShortener(layout)
    for task in schedule.tasks.to_pylist():
        names = {
            "train": task["vehicle"],
            "route": task["line"],
            "stock": dict(task["extra"] or ()).get(STOCK),
        }
        places = {end: shorten(task[f"{end}_location"], *_PLACES) for end in ("from", "to")}
        yield (
            "task",
            task
            | places
            | {name: shorten(text, ("task", name)) for name, text in names.items()}
            | {"id": shorten(task["task_id"], *_TASKS)},
        )
    steps = grouped((step for step in result.activities.to_pylist() if step["task_id"]), "duty_id")
    for duty in schedule.duties.to_pylist():
        name = shorten(duty["duty_id"], ("duty", "id"), ("duty_task", "duty"))
        times = {
            end: duty[end] if duty[f"repaired_{end}"] is None else duty[f"repaired_{end}"]
            for end in ("start", "end")
        }
        yield (
            "duty",
            times
            | {
                "id": name,
                "kind": duty["kind"],
                "base": shorten(duty["start_location"], *_PLACES),
                "end_base": shorten(duty["end_location"], *_PLACES),
            },
        )
        for step in steps[duty["duty_id"]]:
            yield (
                "duty_task",
                {
                    "duty": name,
                    "task": shorten(step["task_id"], *_TASKS),
                    "passenger": step["activity"] == "ride",
                },
            )
