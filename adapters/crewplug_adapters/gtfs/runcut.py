"""`runcut.txt`: each piece of a run, by its first and last trip and stop."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from itertools import product

from crewplug.api import Column, Source
from crewplug_adapters.common.rows import fault_at, note, origin
from crewplug_adapters.common.trips import Call, Stint, Trip
from crewplug_adapters.gtfs.stops import Stops
from crewplug_adapters.gtfs.tables import optional

FILE = "runcut.txt"
_COLUMNS = (
    *map(Column, ("service_id", "run_number", "start_trip_id", "end_trip_id")),
    *optional("start_stop_id", "end_stop_id"),
)


def add_runs(
    source: Source, trips: Mapping[str, Trip], services: Collection[str], stops: Stops, left_out: set[str]
) -> None:
    """A piece works its block's trips from the one to the other."""
    listed = source.rows(FILE, _COLUMNS)
    source.raise_faults()
    pieces = [
        row
        for row in listed
        if row["service_id"] in services and left_out.isdisjoint((row["start_trip_id"], row["end_trip_id"]))
    ]
    note("skipped pieces of other days or routes", len(listed) - len(pieces))
    blocks = defaultdict(list)
    for trip in sorted(trips.values(), key=lambda trip: trip.start):
        blocks[trip.vehicle or trip].append(trip)
    uses = Counter(run for _, run in {(row["service_id"], row["run_number"]) for row in pieces})
    for row, side in product(pieces, ("start", "end")):
        if (trip_id := row[f"{side}_trip_id"]) not in trips:
            source.fault(fault_at(row, f"{side}_trip_id", trip_id, "expected a trip of that day"))
    source.raise_faults()
    reliefs, off_route = {(row["end_trip_id"], row["end_stop_id"]) for row in pieces}, 0
    for row in pieces:
        duty_id = (
            row["run_number"] if uses[row["run_number"]] == 1 else f"{row['service_id']}-{row['run_number']}"
        )
        first, last = trips[row["start_trip_id"]], trips[row["end_trip_id"]]
        # A loop calls at a stop twice. A run that takes over joins where the other one leaves.
        takes_over = (first.id, row["start_stop_id"]) in reliefs and first is not last
        joins = _call(first.calls[:: -1 if takes_over else 1], row["start_stop_id"], stops)
        leaves = _call(last.calls[::-1], row["end_stop_id"], stops)
        off_route += sum(
            bool(row[f"{side}_stop_id"]) and not call for side, call in (("start", joins), ("end", leaves))
        )
        block = blocks[first.vehicle or first]
        if last not in block[block.index(first) :]:
            source.fault(
                fault_at(row, "end_trip_id", last.id, f"expected a trip that follows {first.id} on its block")
            )
            continue
        for trip in block[block.index(first) : block.index(last) + 1]:
            calls = (trip is first and joins) or trip.calls[0], (trip is last and leaves) or trip.calls[-1]
            trip.stints.append(Stint(duty_id, *calls, origin(row)))
    note("took a trip's own end where a piece names a stop off its route, such as a garage", off_route)
    source.raise_faults()


def _call(calls: list[Call], stop_id: str | None, stops: Stops) -> Call | None:
    at_the_place = (call for call in calls if stop_id and call.place == stops.place(stop_id))
    return next((call for call in calls if call.stop_id == stop_id), None) or next(at_the_place, None)
