"""Which vehicle runs each trip. A `block_id` may be a vehicle's day, a single train, or absent."""

from collections import defaultdict
from collections.abc import Collection
from statistics import median

from crewplug_adapters.common.rows import note
from crewplug_adapters.common.trips import Trip
from crewplug_adapters.gtfs.options import FeedOptions

_SHORTEST_DAY = 4 * 3600  # blocks that mostly last less are single trains


def assign_vehicles(trips: Collection[Trip], options: FeedOptions) -> None:
    runs = _blocks(trips)
    spans = [run[-1].end - run[0].start if run[0].vehicle else 0 for run in runs]
    if options.vehicles == "inferred" or (
        options.vehicles == "auto" and spans and median(spans) < _SHORTEST_DAY
    ):
        vehicles = _chained(runs, round(options.min_turnaround * 60))
        for number, vehicle in enumerate(vehicles, 1):
            for trip in vehicle:
                trip.vehicle = f"V{number}"
        note("inferred vehicles, since the blocks are not vehicles' days", len(vehicles))


def _blocks(trips: Collection[Trip]) -> list[list[Trip]]:
    """In order of time. Trips of one block that overlap cannot be one vehicle's."""
    runs: list[list[Trip]] = []
    latest: dict[str | None, list[Trip]] = {}
    for trip in sorted(trips, key=lambda trip: (trip.start, trip.end, trip.id)):
        if trip.vehicle and (run := latest.get(trip.vehicle)) and run[-1].end <= trip.start:
            run.append(trip)
        else:
            latest[trip.vehicle] = [trip]
            runs.append(latest[trip.vehicle])
    return runs


def _chained(runs: list[list[Trip]], turnaround: int) -> list[list[Trip]]:
    """Each run takes a vehicle that waits where it starts: of its own line if it can, and the first there."""
    vehicles: list[list[Trip]] = []
    waiting: dict[str, list[list[Trip]]] = defaultdict(list)
    for run in runs:
        here = waiting[run[0].calls[0].place]
        if ready := [vehicle for vehicle in here if vehicle[-1].end + turnaround <= run[0].start]:
            here.remove(
                vehicle := min(ready, key=lambda vehicle: (vehicle[-1].line != run[0].line, vehicle[-1].end))
            )
        else:
            vehicles.append(vehicle := [])
        vehicle += run
        waiting[run[-1].calls[-1].place].append(vehicle)
    return vehicles
