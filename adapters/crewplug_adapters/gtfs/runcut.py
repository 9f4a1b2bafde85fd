"""`runcut.txt`: each piece of a run, by its first and last trip and stop."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import product

from crewplug.api import Column, Source
from crewplug_adapters.common.notices import note
from crewplug_adapters.common.rows import fault_at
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
    pieces, off_route = [], 0
    for row in rows:
        run = row["run_number"]
        first, last = trips[row["start_trip_id"]], trips[row["end_trip_id"]]
        # A loop calls at a stop twice. A run that takes over joins where the other one leaves.
        takes_over = (first.id, row["start_stop_id"]) in reliefs and first is not last
        joins = _call(first.calls[:: -1 if takes_over else 1], row["start_stop_id"], feed.stops)
        leaves = _call(last.calls[::-1], row["end_stop_id"], feed.stops)
        off_route += sum(
            bool(row[f"{side}_stop_id"]) and not call for side, call in (("start", joins), ("end", leaves))
        )
        duty_id = run if uses[run] == 1 else f"{row['service_id']}-{run}"
        number = int(row["piece_number"]) if re.fullmatch(r"\d{1,9}", row["piece_number"] or "") else None
        pieces.append(Piece(duty_id, row, first, last, joins, leaves, number))
    note("took a trip's own end where a piece names a stop off its route, such as a garage", off_route)
    add_pieces(source, pieces, trips.values(), FILE)


def _call(calls: list[Call], stop_id: str | None, stops: Stops) -> Call | None:
    at_the_place = (call for call in calls if stop_id and call.place == stops.place(stop_id))
    return next((call for call in calls if call.stop_id == stop_id), None) or next(at_the_place, None)
