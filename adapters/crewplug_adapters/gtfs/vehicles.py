"""Which vehicle runs each trip. A `block_id` may be a vehicle's day, a single train, or absent."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from itertools import count, pairwise
from statistics import median

from crewplug_adapters.common.notices import note, warn
from crewplug_adapters.common.trips import Trip, in_order
from crewplug_adapters.gtfs.options import FeedOptions

_SHORTEST_DAY = 4 * 3600  # blocks that mostly last less are single trains
_LATE_TURN = 5 * 60  # an overlap up to this long at a turn is a timing error, and no second vehicle

Chain = list[Trip]


def follow_blocks_and_links(trips: Collection[Trip], links: Mapping[Trip, Trip]) -> None:
    """Name the vehicles as the feed has them. A link between two trips wins over their blocks."""
    blocks = by_vehicle(trips)
    warn(
        "trips of one block overlap, so they cannot all be one vehicle's",
        [
            f"{name} ({one.id} and {other.id})"
            for name, block in blocks.items()
            for one, other in [pair for pair in pairwise(block) if pair[1].start < pair[0].end][:1]
        ],
        "trips.txt",
    )
    linked = set(links.values())
    onward = {
        one: other
        for block in blocks.values()
        for chain in _split_overlapping(block)
        for one, other in pairwise(chain)
        if other not in linked
    } | dict(links)
    reached, taken = set(onward.values()), set[str]()
    for first in in_order(trips):
        if first not in reached and (first.vehicle or first in onward):
            chain = [first]
            while chain[-1] in onward:
                chain.append(onward[chain[-1]])
            name = _unused_name(chain, taken, blocks)
            taken.add(name)
            for trip in chain:
                trip.vehicle = name


def assign_vehicles(trips: Collection[Trip], options: FeedOptions) -> None:
    """Infer vehicles by chaining trips, if the options ask for that or most blocks are too short."""
    named = list(by_vehicle(trips).values())
    chains = [*named, *([trip] for trip in trips if not trip.vehicle)]
    chains.sort(key=lambda chain: (chain[0].start, chain[0].end, chain[0].id))
    spans = [chain[-1].end - chain[0].start if chain[0].vehicle else 0 for chain in chains]
    if options.vehicles == "inferred" or (
        options.vehicles == "auto" and spans and median(spans) < _SHORTEST_DAY
    ):
        vehicles = _chained(chains, round(options.min_turnaround * 60))
        for number, vehicle in enumerate(vehicles, 1):
            for trip in vehicle:
                trip.vehicle = f"V{number}"
        note("inferred vehicles, since the blocks are not vehicles' days", len(vehicles))


def by_vehicle(trips: Iterable[Trip]) -> dict[str, Chain]:
    chains = defaultdict(list)
    for trip in in_order(trips):
        if trip.vehicle:
            chains[trip.vehicle].append(trip)
    return dict(chains)


def _unused_name(chain: Chain, taken: Collection[str], blocks: Collection[str]) -> str:
    """A name for a vehicle: one of its blocks if that is free, and else such as `b1#2`."""
    own = [trip.vehicle for trip in chain if trip.vehicle]
    for name in own:
        if name not in taken:
            return name
    stem = own[0] if own else chain[0].id
    names = (f"{stem}#{number}" for number in count(2 if own else 1))
    return next(name for name in names if name not in taken and name not in blocks)


def _split_overlapping(block: Chain) -> list[Chain]:
    """Split a block whose trips overlap into several vehicles, each of which goes on from where it stands."""
    if all(one.end <= other.start or _is_late_turn(one, other) for one, other in pairwise(block)):
        return [block]
    vehicles: list[Chain] = []
    for chain in _chained([[trip] for trip in block], 0):
        if free := [vehicle for vehicle in vehicles if vehicle[-1].end <= chain[0].start]:
            _best(free, chain).extend(chain)
        else:
            vehicles.append(chain)
    return vehicles


def _is_late_turn(one: Trip, other: Trip) -> bool:
    is_there = one.calls[-1].place == other.calls[0].place
    return is_there and one.start < other.start and one.end - other.start <= _LATE_TURN


def _chained(chains: list[Chain], turnaround: int) -> list[Chain]:
    """Join chains of trips into vehicles. Each takes a vehicle that waits where it starts, or else
    a new one.
    """
    vehicles: list[Chain] = []
    waiting: dict[str, list[Chain]] = defaultdict(list)
    for chain in chains:
        here = waiting[chain[0].calls[0].place]
        if ready := [vehicle for vehicle in here if vehicle[-1].end + turnaround <= chain[0].start]:
            here.remove(vehicle := _best(ready, chain))
        else:
            vehicles.append(vehicle := [])
        vehicle += chain
        waiting[chain[-1].calls[-1].place].append(vehicle)
    return vehicles


def _best(vehicles: list[Chain], chain: Chain) -> Chain:
    """The vehicle for a chain: one of the same line if there is one, and then the first to be free."""
    return min(vehicles, key=lambda vehicle: (vehicle[-1].line != chain[0].line, vehicle[-1].end))
