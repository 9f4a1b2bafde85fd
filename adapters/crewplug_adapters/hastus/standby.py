"""Standby time, which HASTUS writes as an activity, as a block or as a trip. It is no task, and no break."""

import re
from collections.abc import Iterable
from functools import lru_cache

from crewplug_adapters.common.notices import warn_of
from crewplug_adapters.common.rows import Row, origin
from crewplug_adapters.hastus.mapping import Mapping

_LONGEST_PULL = 15 * 60  # a longer trip that ends where it began is taken for a loop in service


def is_standby_trip(route: str | None, block: str | None, *, moves: bool) -> bool:
    """Whether a trip is standby time, by its route or block. `moves` says that it goes somewhere.

    `RAD-Express` may as well be a real route, so a trip on it that moves needs a driver.
    """
    if route and moves:
        return route.casefold() in ("wad", "rad")
    return is_standby_name(route or block)


@lru_cache(maxsize=4096)
def is_standby_name(name: str | None) -> bool:
    """Whether a name is like `wad`, `rad-12` or `C wad-12` with a garage letter. `Radial` and
    `Brad` are not.
    """
    return bool(name and re.match(r"(?:wad|rad)(?![a-z])|[a-z] ?(?:wad|rad)[- ]?\d", name, re.IGNORECASE))


def goes_somewhere(row: Row, mapping: Mapping) -> bool:
    return mapping.place(row["start_place"]) != mapping.place(row["end_place"])


def is_nominal_pull(row: Row, mapping: Mapping) -> bool:
    """Whether this is a pull-out or pull-in that takes no time or goes nowhere, as a standby's block has."""
    length = row["end_time"] - row["start_time"]
    may_be_loop = length > _LONGEST_PULL and not _is_out_of_service(row)
    return not length or not (goes_somewhere(row, mapping) or may_be_loop)


def _is_out_of_service(row: Row) -> bool:
    return not row.get("route_id") or bool(
        re.match(r"pull[\W_]*(?:out|in|back)?$", row["route_id"].casefold())
    )


def standby_trips(trips: list[Row], mapping: Mapping) -> list[Row]:
    """Of the trips of one run on one block, those that are standby time."""
    waiting = [
        trip
        for trip in trips
        if is_standby_trip(trip["route_id"], trip["block_id"], moves=goes_somewhere(trip, mapping))
    ]
    only_waits = all(trip in waiting or is_nominal_pull(trip, mapping) for trip in trips)
    return trips if only_waits and (waiting or is_standby_name(trips[0]["block_id"])) else waiting


def may_be_in_service(trip: Row, mapping: Mapping) -> bool:
    """For a trip that is read as standby time: whether something about it speaks against that."""
    route, takes_time = trip["route_id"], trip["start_time"] < trip["end_time"]
    if goes_somewhere(trip, mapping):
        return takes_time or not _is_out_of_service(trip)
    return takes_time and not (_is_out_of_service(trip) or is_plain_standby_name(route))


def is_plain_standby_name(name: str) -> bool:
    """Whether a name is like `wad` or `C rad-12`. `Rad 2` and `RAD-Express` are not, as they may be
    routes.
    """
    return bool(re.fullmatch(r"(?:[a-z] ?)?(?:wad|rad)(?:-?\d+)?", name, re.IGNORECASE))


def warn_of_doubtful(as_standby: list[Row], as_tasks: list[Row]) -> None:
    """Warn of trips whose names say standby and whose movements say service."""
    for what, trips in (
        ("trips are read as standby time and get no driver, although they may be in service", as_standby),
        ("trips on routes named like standby time go somewhere, so they are read as tasks", as_tasks),
    ):
        warn_of(what, trips, first=trips and trips[0]["trip_id"])


def on_call(duty_id: str, spans: Iterable[Row]) -> list[Row]:
    """A duty's spans of standby time as rows of `restrictions`."""
    return [
        {"duty_id": duty_id, "restriction": "standby", "start": span["start"], "end": span["end"]}
        | origin(span)
        for span in spans
        if span["start"] < span["end"]
    ]
