"""`runcut.txt`: each piece of a run, by its first and last trip and stop."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import product
from typing import NamedTuple

from crewplug.api import Column, Source
from crewplug_adapters.common.notices import note, warn
from crewplug_adapters.common.rows import Row, fault_at, origin
from crewplug_adapters.common.trips import Call, Trip
from crewplug_adapters.gtfs.feed import Feed
from crewplug_adapters.gtfs.files import codes, optional
from crewplug_adapters.gtfs.runs import Piece, add_pieces, report_other_routes
from crewplug_adapters.gtfs.stops import Stops

FILE = "runcut.txt"
_COLUMNS = (
    *map(Column, ("service_id", "run_number", "start_trip_id", "end_trip_id")),
    *optional("start_stop_id", "end_stop_id"),
    *codes("piece_number"),
)
_KNOWN = ("runs_id", "block_id")


class _OffRoute(NamedTuple):
    """A piece's end at a stop where its trip does not call."""

    row: Row
    stop_id: str
    trip: Trip


def add_runs(source: Source, feed: Feed, trips: Mapping[str, Trip], services: Collection[str]) -> None:
    listed = source.rows(FILE, _COLUMNS, known=_KNOWN)
    source.raise_faults()
    rows, elsewhere = [], []
    for row in feed.of_the_day(listed, services, FILE):
        if feed.on_other_routes.isdisjoint(ends := (row["start_trip_id"], row["end_trip_id"])):
            rows.append(row)
        else:
            elsewhere.append((row["run_number"], *ends))
    note("skipped pieces of other days or routes", len(listed) - len(rows))
    report_other_routes(elsewhere, trips, FILE)
    for row, side in product(rows, ("start", "end")):
        if (trip_id := row[f"{side}_trip_id"]) not in trips:
            source.fault(fault_at(row, f"{side}_trip_id", trip_id, "expected a trip of that day"))
    source.raise_faults()
    uses = Counter(run for _, run in {(row["service_id"], row["run_number"]) for row in rows})
    reliefs = {(row["end_trip_id"], row["end_stop_id"]) for row in rows}
    pieces, off_route = [], []
    for row in rows:
        run = row["run_number"]
        first, last = trips[row["start_trip_id"]], trips[row["end_trip_id"]]
        # A loop calls at a stop twice. A run that takes over joins where the other one leaves.
        takes_over = (first.id, row["start_stop_id"]) in reliefs and first is not last
        joins = _call(first.calls[:: -1 if takes_over else 1], row["start_stop_id"], feed.stops)
        leaves = _call(last.calls[::-1], row["end_stop_id"], feed.stops)
        off_route += [
            _OffRoute(row, stop_id, trip)
            for stop_id, trip, call in (
                (row["start_stop_id"], first, joins),
                (row["end_stop_id"], last, leaves),
            )
            if stop_id and not call
        ]
        duty_id = run if uses[run] == 1 else f"{row['service_id']}-{run}"
        number = int(row["piece_number"]) if re.fullmatch(r"\d{1,9}", row["piece_number"] or "") else None
        pieces.append(Piece(duty_id, row, first, last, joins, leaves, number))
    add_pieces(source, pieces, trips.values(), FILE)
    _report_off_route(off_route, feed.stops)


def _report_off_route(ends: list[_OffRoute], stops: Stops) -> None:
    """Warn of the stops off a trip that look like mistakes. A garage is often not in stops.txt, and
    is none.
    """
    doubtful = [
        f"{stop_id} on {trip.id} (run {row['run_number']})"
        for row, stop_id, trip in ends
        if _is_misspelt(stop_id, trip, stops) or _has_second_driver(row, trip)
    ]
    warn(
        "pieces begin or end at a stop that their trip lacks, and so take the trip to its end", doubtful, FILE
    )
    note(
        "took a trip's own end where a piece names a stop off its route, such as a garage",
        len(ends) - len(doubtful),
    )


def _is_misspelt(stop_id: str, trip: Trip, stops: Stops) -> bool:
    """Whether an unknown stop is a call's name, or its id in another letter case or with other zeros."""
    if stop_id in stops.rows:
        return False
    ids = [call.stop_id for call in trip.calls if call.stop_id]
    names = [stops.rows[name]["stop_name"] or "" for name in ids if name in stops.rows]
    return _loosely(stop_id) in map(_loosely, (*ids, *names))


def _loosely(name: str) -> str:
    return name.casefold().removesuffix(".0").lstrip("0")


def _has_second_driver(row: Row, trip: Trip) -> bool:
    own = [stint for stint in trip.stints if stint.origin == origin(row)]
    return any(
        one.duty_id != other.duty_id and trip.is_shared(one, other)
        for one, other in product(own, trip.stints)
    )


def _call(calls: list[Call], stop_id: str | None, stops: Stops) -> Call | None:
    at_the_place = (call for call in calls if stop_id and call.place == stops.place(stop_id))
    return next((call for call in calls if call.stop_id == stop_id), None) or next(at_the_place, None)
