"""An adapter for a roster in one CSV file, with a row for each task and its driver."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pydantic import Field

from crewplug.api import LAYOUTS, Adapter, Column, Options, Schedule, Source, hookimpl

# The columns to read. The file's header may call each by its name or by an alias.
COLUMNS = (
    Column("duty_id", aliases=("driver",), may_be_blank=True),
    Column("task_id", aliases=("trip",)),
    Column("from_location", aliases=("from",)),
    Column("to_location", aliases=("to",)),
    Column("start", "time", aliases=("departs",)),
    Column("end", "time", aliases=("arrives",)),
    Column("vehicle", required=False),
)


class Settings(Options):
    """The options that users set under [my-plugin] in crewplug.toml."""

    file: str = "my-plugin.csv"
    """The name of the roster's file in the input."""
    margin: int = Field(default=15, ge=0)
    """Minutes from a duty's start to its first task, and from its last task to its end."""


def read(source: Source, options: Settings) -> Schedule:
    rows = source.rows(options.file, COLUMNS)
    source.raise_faults()  # a faulty cell reads as None, so stop before computing with one
    driven = [row for row in rows if row["duty_id"]]
    work = defaultdict(list)
    for row in sorted(driven, key=lambda row: row["start"]):
        work[row["duty_id"]].append(row)
    # A row's further columns, in "extra", stay with the task and are left out of the assignment.
    return Schedule(
        tasks=LAYOUTS["tasks"].table(rows),
        duties=LAYOUTS["duties"].table(_duty(tasks, options.margin * 60) for tasks in work.values()),
        assignments=LAYOUTS["assignments"].table(row | {"role": "drive", "extra": None} for row in driven),
    )


def _duty(tasks: list[dict[str, Any]], margin: int) -> dict[str, Any]:
    """The duty around a driver's tasks. Times and `margin` are in seconds."""
    first, last = tasks[0], tasks[-1]
    return {key: first[key] for key in ("duty_id", "source_file", "source_row")} | {
        "kind": "regular",
        "start_location": first["from_location"],
        "end_location": last["to_location"],
        "start": first["start"] - margin,
        "end": last["end"] + margin,
    }


ADAPTER = Adapter(
    "my-plugin",
    "a roster in one CSV file",
    api_version=1,
    read=read,
    detect=lambda source, options: source.has(options.file),
    options=Settings,
)


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    yield ADAPTER
