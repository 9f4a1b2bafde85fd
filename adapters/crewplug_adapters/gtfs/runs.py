"""Drivers' runs, as pieces of work on trips. Several files can give them, and all come through here."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise

from crewplug.api import Source, format_time
from crewplug_adapters.common.notices import warn
from crewplug_adapters.common.rows import Row, fault_at, origin
from crewplug_adapters.common.trips import Call, Stint, Trip, in_order
from crewplug_adapters.gtfs.vehicles import by_vehicle

_DAY = 86400
_LONGEST_GAP = _DAY // 2  # within one run
_LONGEST_NIGHT_GAP = 6 * 3600  # between an evening's trip and one that is taken to be after midnight


@dataclass
class Piece:
    """A run's work on one vehicle, from the trip `first` to the trip `last`.

    `joins` and `leaves` are calls of those trips. Where one is None, the piece takes in that whole trip.
    """

    duty_id: str
    row: Row
    first: Trip
    last: Trip
    joins: Call | None = None
    leaves: Call | None = None
    number: int | None = None  # its place in the run, where the file says


def add_pieces(source: Source, pieces: list[Piece], trips: Collection[Trip], file: str) -> None:
    """Put each piece's run on the trips that the piece works."""
    chains, runs = _Chains(trips), defaultdict(list)
    for piece in pieces:
        if worked := chains.between(piece.first, piece.last):
            runs[piece.duty_id].append((piece, worked))
        else:
            message = f"expected a trip that follows {piece.first.id} on its block"
            if piece.first.block_id == piece.last.block_id and piece.first.vehicle != piece.last.vehicle:
                message += f", but the trips of {piece.first.block_id} overlap and are several vehicles'"
            source.fault(fault_at(piece.row, "end_trip_id", piece.last.id, message))
    source.raise_faults()
    for run in runs.values():
        for piece, worked in run:
            for trip in worked:
                joins = (trip is piece.first and piece.joins) or trip.calls[0]
                leaves = (trip is piece.last and piece.leaves) or trip.calls[-1]
                trip.stints.append(Stint(piece.duty_id, joins, leaves, origin(piece.row)))
    _move_past_midnight([(name, order) for name, run in runs.items() for order in _stated_orders(run)], file)
    _report(runs, file)
    _report_second_drivers(trips, file)


def duty_ids(pieces: Iterable[tuple[str, Trip, Trip]]) -> dict[tuple[str, str | None], str]:
    """The duty id for each run and service. Each of `pieces` is a run's id, with a first and a last trip.

    Two services of one day may each have a run 1, as two garages do. But one run may also hold trips of two
    services, such as a late trip on Fridays. They are one duty if the work goes on from where it left off.
    """
    runs = defaultdict(list)
    for run_id, first, last in sorted(pieces, key=lambda piece: piece[1].start):
        runs[run_id].append((first, last))
    names = {}
    for run_id, run in runs.items():
        is_one = all(
            one.end <= other.start and one.calls[-1].place == other.calls[0].place
            for (before, one), (other, _) in pairwise(run)
            if before.service_id != other.service_id
        )
        for first, _ in run:
            names[run_id, first.service_id] = run_id if is_one else f"{first.service_id}-{run_id}"
    return names


def add_from_trips(source: Source, listed: Iterable[Row], trips: Collection[Trip]) -> None:
    """Put the runs on their trips by the column `run_id` of trips.txt."""
    rows = {row["trip_id"]: row for row in listed if row["run_id"]}
    repeats = defaultdict(list)
    for trip in in_order(trips):
        if trip.feed_id and trip.feed_id in rows:
            repeats[trip.feed_id].append(trip)
    crowded = [name for name, runs in repeats.items() if any(a.end > b.start for a, b in pairwise(runs))]
    warn("left out the run_id of trips whose frequency is too high for one driver", crowded, "trips.txt")
    worked = [(rows[name], trip) for name, runs in repeats.items() if name not in crowded for trip in runs]
    names = duty_ids((row["run_id"], trip, trip) for row, trip in worked)
    pieces = [Piece(names[row["run_id"], trip.service_id], row, trip, trip) for row, trip in worked]
    add_pieces(source, pieces, trips, "trips.txt")


def report_other_routes(ends: Iterable[tuple[str, str, str]], trips: Mapping[str, Trip], file: str) -> None:
    """Warn of pieces that lie partly on routes that are not read. Each is a run with its first and
    last trip.
    """
    warn(
        "left out pieces of these runs that begin or end on other routes, so their trips have no driver",
        [run_id for run_id, first, last in ends if first in trips or last in trips],
        file,
    )


class _Chains:
    def __init__(self, trips: Collection[Trip]) -> None:
        self._vehicles = by_vehicle(trips)
        self._blocks = defaultdict(list)
        for trip in in_order(trips):
            self._blocks[trip.block_id].append(trip)

    def between(self, first: Trip, last: Trip) -> list[Trip]:
        """The trips of one vehicle from `first` to `last`. There are none if no vehicle runs both."""
        if first is last:
            return [first]
        if first.vehicle and first.vehicle == last.vehicle:
            chain = self._vehicles[first.vehicle]
        elif first.block_id and first.block_id == last.block_id:  # a link has overruled the block
            chain = self._blocks[first.block_id]
            if any(one.end > other.start for one, other in pairwise(chain)):
                return []
        else:
            return []
        start, end = chain.index(first), chain.index(last)
        if _is_after_midnight(last, first):
            return chain[start:] + chain[: end + 1]
        return chain[start : end + 1]


def _is_after_midnight(trip: Trip, before: Trip) -> bool:
    """Whether a trip that is said to follow another is written by the clock, as 00:30 for 24:30."""
    return trip.start < before.start and trip.start + _DAY - before.end <= _LONGEST_NIGHT_GAP


def _stated_orders(run: list[tuple[Piece, list[Trip]]]) -> Iterator[list[Trip]]:
    """The sequences of trips whose order the file states: the whole run if its pieces are numbered."""
    numbers = {piece.number for piece, _ in run}
    if None in numbers or len(numbers) < len(run):
        yield from (worked for _, worked in run)
    else:
        yield [trip for _, worked in sorted(run, key=lambda pair: pair[0].number or 0) for trip in worked]


def _move_past_midnight(orders: list[tuple[str, list[Trip]]], file: str) -> None:
    """Move the trips that are written as 00:30 but follow evening work to 24:00 and later.

    A trip that two runs share can make the second run's later trips move too, so this repeats until none
    moves.
    """
    moved: dict[Trip, str] = {}
    count = None
    while count != len(moved):
        count = len(moved)
        for duty_id, order in orders:
            for before, trip in pairwise(order):
                if trip not in moved and _is_after_midnight(trip, before):
                    moved[trip] = f"run {duty_id} ({trip.id})"
                    for call in trip.calls:
                        call.arrival += _DAY
                        call.departure += _DAY
    message = "trips that follow a run's evening work have morning times, and are read as 24:00 and later"
    warn(message, moved.values(), file)


def _report_second_drivers(trips: Iterable[Trip], file: str) -> None:
    """Warn of two runs on one stretch. These files cannot say that a run rides, so it may be a mistake."""
    shared = [
        f"{trip.id} (runs {one.duty_id} and {other.duty_id})"
        for trip in trips
        for one, other in combinations(trip.stints, 2)
        if one.duty_id != other.duty_id and trip.is_shared(one, other)
    ]
    warn("two runs work the same stretch of these trips, so the second is read as riding", shared, file)


def _report(runs: Mapping[str, list[tuple[Piece, list[Trip]]]], file: str) -> None:
    broken, backwards = [], []
    for duty_id, run in runs.items():
        broken += [
            f"run {duty_id} ({format_time(one.end)} to {format_time(other.start)})"
            for one, other in pairwise(in_order(trip for _, worked in run for trip in worked))
            if other.start - one.end > _LONGEST_GAP
        ]
        backwards += [
            f"run {duty_id} ({piece.first.id})"
            for piece, _ in run
            if piece.first is piece.last and piece.joins and piece.leaves
            if piece.first.calls.index(piece.joins) >= piece.first.calls.index(piece.leaves)
        ]
    warn("runs stand idle for over 12 hours; after midnight, write 24:30 for 00:30", broken, file)
    warn("left out pieces that end no further along their trip than they begin", backwards, file)
