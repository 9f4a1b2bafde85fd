"""The part of `transfers` that a day's work can use."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from crewplug.model.tables import Schedule
from crewplug.model.times import to_seconds

if TYPE_CHECKING:
    import pyarrow as pa


def places_in_use(schedule: Schedule) -> frozenset[str]:
    """The places where a task, a time-slot or a duty starts or ends, and the crew bases."""
    ends = ("from_location", "to_location")
    columns = [
        *(table[end] for table in (schedule.tasks, schedule.slots) for end in ends),
        *(schedule.duties[end] for end in ("start_location", "end_location")),
        schedule.bases["location_id"],
    ]
    return frozenset(place for column in columns for place in set(column.to_pylist()) if place is not None)


def read_transfers(table: pa.Table, among: Collection[str] | None = None) -> dict[tuple[str, str], int]:
    """The seconds that each transfer takes, by origin and destination.

    With `among`, only the transfers between those places are read. A table of all pairs can be very long.
    """
    import pyarrow as pa
    import pyarrow.compute as pc

    table = table.select(["from_location", "to_location", "minutes"])
    if among is not None and len(table):
        places = pa.array(among, table["from_location"].type)
        table = table.filter(pc.and_(*(pc.is_in(ends, places) for ends in table.columns[:2])))
    rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
    return {(origin, destination): to_seconds(minutes) for origin, destination, minutes in rows}
