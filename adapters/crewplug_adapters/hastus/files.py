"""The files of an export, and the names that reader and writer must agree on."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from crewplug.api import Column, Layout, Source, format_time, write_table
from crewplug_adapters.common.rows import Row
from crewplug_adapters.hastus.mapping import Mapping, word_key
from crewplug_adapters.hastus.times import parse_hastus_time


class RunKey(NamedTuple):
    """What identifies a run in an export. A part that the export does not give is blank."""

    schedule: str
    area: str
    number: str


# What a duty or task remembers of the export, as further columns, so that it can be written back.
SCHEDULE, AREA, RUN = "hastus_schedule", "hastus_area", "hastus_run"
ACTIVITY, RAW_FROM, RAW_TO = "hastus_activity", "hastus_from", "hastus_to"
NAME = "hastus_name"
# A trip that is standby time is kept as a planned activity, with these further columns.
TRIP, ROUTE = "hastus_trip", "hastus_route"

SIDE_DUTIES_FILE, SIDE_TASKS_FILE = "crewplug_duties.csv", "crewplug_tasks.csv"
SIDE_TASKS = Layout(
    "crewplug_tasks",
    (
        Column("trip_id"),
        Column("start", "time"),
        Column("end", "time"),
        Column("task_id"),
        Column("requires", "list", required=False),
        Column("passenger_only", "flag", required=False),
        Column("personal", "flag", required=False),
    ),
)

_RUN = (
    Column("schedule_id", required=False, aliases=("csc_name",)),
    Column("area", required=False, aliases=("dty_crew_base",)),
    Column("run_id", aliases=("dty_number",)),
)
_MOVE = (
    Column("start_time", "time", aliases=("pce_time_start", "trp_time_start"), parse=parse_hastus_time),
    Column("end_time", "time", aliases=("pce_time_end", "trp_time_end"), parse=parse_hastus_time),
    Column("start_place", aliases=("pce_place_start", "trp_place_start")),
    Column("end_place", aliases=("pce_place_end", "trp_place_end")),
)
_TRIPS = (
    *_RUN[:2],
    replace(_RUN[2], may_be_blank=True),
    Column("block_id", may_be_blank=True, aliases=("blk_number",)),
    *_MOVE,
    Column("route_id", required=False, aliases=("trp_route",)),
    Column("trip_id", aliases=("trp_int_number", "trp_number")),
)
_ACTIVITIES = (
    *_RUN,
    *_MOVE,
    Column("activity_type", aliases=("dty_act_activity",)),
    Column("activity_name", may_be_blank=True, aliases=("dty_act_name",)),
)
_KNOWN = ("*operating_days", "dty_type", "trp_number")  # kept as further columns, and written back


@dataclass(frozen=True)
class File:
    """One of the two files. Rows go by the usual column names, whatever the site's headers are."""

    name: str
    columns: tuple[Column, ...]
    headers: dict[Any, str]

    @classmethod
    def trips(cls, mapping: Mapping) -> "File":
        return cls(mapping.trips_file, _TRIPS, mapping.columns | mapping.trip_columns)

    @classmethod
    def activities(cls, mapping: Mapping) -> "File":
        return cls(mapping.activities_file, _ACTIVITIES, mapping.columns)

    def header(self, name: str) -> str:
        return self.headers.get(name, name)

    def read(self, source: Source, folder: str) -> list[Row]:
        rows = source.rows(folder + self.name, self._site_columns(), known=_KNOWN)
        mapped = {
            column.name: self.header(column.name) for column in self.columns if column.name in self.headers
        }
        return (
            [row | {name: row[header] for name, header in mapped.items()} for row in rows] if mapped else rows
        )

    def write(self, rows: list[Row], folder: Path) -> None:
        layout = Layout(self.name, self._site_columns())
        table = layout.table({self.header(name): value for name, value in row.items()} for row in rows)
        write_table(table, layout, folder / self.name, separator=";")

    def _site_columns(self) -> tuple[Column, ...]:
        # A header that the user has named must be there, even for a column that is otherwise optional.
        return tuple(
            replace(
                c,
                name=self.headers[c.name],
                aliases=(),
                required=True,
                may_be_blank=c.may_be_blank or not c.required,
            )
            if c.name in self.headers
            else c
            for c in self.columns
        )


def duty_ids(runs: Collection[RunKey]) -> dict[RunKey, str]:
    """A duty id for each run: its number if that is unique, else with its area, else with its
    schedule too.
    """
    uses = Counter(run[first:] for run in runs for first in (2, 1))
    return {
        run: "-".join(filter(None, next((run[first:] for first in (2, 1) if uses[run[first:]] == 1), run)))
        for run in runs
    }


def deadhead_id(block_or_duty: str, start: int) -> str:
    return f"deadhead-{block_or_duty}-{format_time(start).replace(':', '')}"


def personal_id(word: str, duty_id: str, start: int) -> str:
    return f"{word_key(word)}-{duty_id}-{format_time(start).replace(':', '')}"
