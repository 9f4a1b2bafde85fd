"""`run_events.txt`, and what reader and writer must agree on."""

import re
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum

from crewplug.api import Column, Layout, format_time
from crewplug_adapters.common.rows import Row
from crewplug_adapters.gtfs.files import one_of, optional, whole_number

FILE = "run_events.txt"
COLUMNS = (
    Column("service_id"),
    Column("run_id"),
    whole_number("event_sequence"),
    *optional("piece_id", "block_id", "job_type"),
    Column("event_type"),
    *optional("trip_id"),
    *(
        column
        for end in ("start", "end")
        for column in (
            Column(f"{end}_location"),
            Column(f"{end}_time", "time"),
            replace(one_of(f"{end}_mid_trip", "0", "1", "2"), required=False),
        )
    ),
)
MID_TRIP, AT_ITS_END = "1", "2"
DAY_OFF = "Day off"

# What a duty remembers, as further columns: its run, and its service unless trips run under that too.
RUN, CREW_SERVICE, SHARED_SERVICE = "tods_run", "tods_service", "tods_shared_service"
# A task that was made from an event with no trip keeps the event's cells under this prefix.
PREFIX = "tods_"

# The service and the routes that the writer makes up.
OWN_SERVICE = re.compile(r"crew(-\d{8})?")
OWN_ROUTE = re.compile(r"crewplug(-.*)?", re.DOTALL)

# An output lists which runs are duties, since it has no feed from which to work that out again.
RUNS_FILE = "crewplug_runs.csv"
RUNS = Layout(
    "runs", (Column("run_id"), Column("is_duty", "flag"), Column("driving_jobs", "list", required=False))
)


class Use(StrEnum):
    """What the reader made of an event."""

    DRIVE = "drive"
    SECOND_CREW = "second crew"  # on a stretch that another run drives
    RIDE = "ride"
    VEHICLE_WORK = "vehicle work"  # a task that any driver may take
    PERSONAL_WORK = "personal work"
    TRAVEL = "travel"
    ROUTINE = "routine"  # signing on or off, resting or waiting; a changed duty gets new ones
    ASIDE = "aside"  # no part of the plan, but written back where it fits


ON_TRIPS = (Use.DRIVE, Use.SECOND_CREW, Use.RIDE)


def cells_of(row: Row, columns: Sequence[Column] = COLUMNS) -> Row:
    """The filled cells of a row as it was read, its further columns included."""
    cells = {column.name: row[column.name] for column in columns} | dict(row["extra"])
    return {name: cell for name, cell in cells.items() if cell is not None}


def clock(time: int) -> str:
    """A time as HH:MM:SS. TODS has no negative times, so those become 00:00:00."""
    minutes, seconds = divmod(max(0, time), 60)
    return f"{format_time(60 * minutes)}:{seconds:02}"


def run_in_words(run_id: str, events: list[Row]) -> str:
    """A run for a message, such as `run 7 (Sign-in + Rest day)`."""
    return f"run {run_id} ({' + '.join(dict.fromkeys(event['event_type'] for event in events))})"


def in_words(event: Row) -> str:
    """An event for a message, such as `Vehicle check of b2 08:45-09:05`."""
    subject = event.get("trip_id") or event.get("block_id")
    span = f"{format_time(event['start_time'])}-{format_time(event['end_time'])}"
    return f"{event['event_type']} of {subject} {span}" if subject else f"{event['event_type']} {span}"
