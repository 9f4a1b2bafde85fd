"""Standby time, which HASTUS writes as an activity, as a block or as a trip. It is no task, and no break."""

import re
from collections.abc import Iterable
from functools import lru_cache

from crewplug_adapters.common.rows import Row, origin


def is_standby_trip(route: str | None, block: str | None) -> bool:
    return is_standby_name(route or block)


@lru_cache(maxsize=4096)
def is_standby_name(name: str | None) -> bool:
    """`wad`, `rad-12` or `C wad-12`, with a garage letter; but not `Radial` or `Brad`."""
    return bool(name and re.match(r"(?:wad|rad)(?![a-z])|[a-z] ?(?:wad|rad)[- ]?\d", name, re.IGNORECASE))


def is_formality(row: Row) -> bool:
    """A pull-out or pull-in that takes no time or goes nowhere. Even a standby's block has them."""
    is_out_of_service = (row.get("route_id") or "pull").casefold() == "pull"
    return is_out_of_service and (
        row["start_time"] == row["end_time"] or row["start_place"] == row["end_place"]
    )


def standby_trips(trips: list[Row]) -> list[Row]:
    """Of the trips of one run on one block, those that are standby time."""
    waiting = [trip for trip in trips if is_standby_trip(trip["route_id"], trip["block_id"])]
    only_waits = all(trip in waiting or is_formality(trip) for trip in trips)
    return trips if only_waits and (waiting or is_standby_name(trips[0]["block_id"])) else waiting


def on_call(duty_id: str, spans: Iterable[Row]) -> list[Row]:
    """As rows of `restrictions`."""
    return [
        {"duty_id": duty_id, "restriction": "standby", "start": span["start"], "end": span["end"]}
        | origin(span)
        for span in spans
        if span["start"] < span["end"]
    ]
