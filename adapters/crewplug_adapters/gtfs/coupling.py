"""Trips that run as one train for a stretch, and so need one driver there.

A feed lists each portion of a train that divides or joins as a trip, and does not say that they are
coupled. The same times at the same places suggest it, but trains on parallel tracks have those too.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from crewplug_adapters.common.notices import warn
from crewplug_adapters.common.trips import Call, Trip
from crewplug_adapters.gtfs.routes import Routes

_LONG = 20 * 60  # two trains do not keep the same times for so long by chance
_MOST_PORTIONS = 8


class _Portion(NamedTuple):
    """A trip, from its call `first` to its call `last`."""

    trip: Trip
    first: int
    last: int

    @property
    def calls(self) -> list[Call]:
        return self.trip.calls[self.first : self.last + 1]

    @property
    def trip_ends(self) -> int:
        """How many of the trip's own two ends lie in this portion."""
        return (self.first == 0) + (self.last == len(self.trip.calls) - 1)


class _Hop(NamedTuple):
    """A trip, from one call to the next."""

    trip: Trip
    call: int

    @property
    def drivers(self) -> set[str]:
        calls = self.trip.calls
        return {
            stint.duty_id
            for stint in self.trip.stints
            if not stint.rides and calls.index(stint.joins) <= self.call < calls.index(stint.leaves)
        }


def couple(trips: Collection[Trip], routes: Routes) -> None:
    """Mark the calls from which a trip runs as part of another, and cut both where they join and divide."""
    trains: dict[_Hop, set[_Hop]] = {}
    doubtful = []
    for one, other in _alike(
        [trip for trip in trips if trip.route_id in routes.on_rails and not trip.headway]
    ):
        if not _seem_coupled(one, other):
            continue
        if not _are_surely_coupled(one, other, routes):
            doubtful.append(_describe(one, other.trip))
            continue
        for step in range(one.last - one.first):
            hops = _Hop(one.trip, one.first + step), _Hop(other.trip, other.first + step)
            train = {member for hop in hops for member in trains.get(hop, {hop})}
            trains |= dict.fromkeys(train, train)
    leaders = {hop: leader for hop, train in trains.items() if (leader := _leader(hop, train))}
    coupled = []
    for portion, leading in _stretches(leaders):
        _attach(portion, leading)
        coupled.append(_describe(leading, portion.trip))
    message = "read trips as one train with one driver; if they are not, set `coupled_trains = false`"
    warn(message, coupled, "stop_times.txt")
    message = "trips keep the same times and may be one train, but each is given its own driver"
    warn(message, doubtful, "stop_times.txt")


def _alike(trips: list[Trip]) -> Iterator[tuple[_Portion, _Portion]]:
    """Each stretch on which two trips keep the same times, between calls where one of them can divide."""
    by_times = defaultdict(list)
    for trip in trips:
        for index, (call, after) in enumerate(pairwise(trip.calls)):
            by_times[call.place, call.departure, after.place, after.arrival].append((trip, index))
    shared = defaultdict(list)
    for hops in by_times.values():
        if 1 < len(hops) <= _MOST_PORTIONS:
            for (one, index), (other, other_index) in combinations(hops, 2):
                if one is not other:
                    shared[one, other, other_index - index].append(index)
    for (one, other, offset), indices in shared.items():
        for first, last in _spans(indices):
            halts = [
                index
                for index in range(first, last + 1)
                if _halts(one, index) or _halts(other, index + offset)
            ]
            if len(halts) > 1:
                first, last = halts[0], halts[-1]
                yield _Portion(one, first, last), _Portion(other, first + offset, last + offset)


def _halts(trip: Trip, index: int) -> bool:
    """Whether the trip stands at this call, so that a train could divide or join there."""
    call = trip.calls[index]
    return not call.passes or call.arrival < call.departure or index in (0, len(trip.calls) - 1)


def _spans(hops: list[int]) -> Iterator[tuple[int, int]]:
    """The first and last call of each unbroken series of hops."""
    for _, series in groupby(enumerate(sorted(hops)), key=lambda pair: pair[1] - pair[0]):
        indices = [index for _, index in series]
        yield indices[0], indices[-1] + 1


def _seem_coupled(one: _Portion, other: _Portion) -> bool:
    if _have_one_number(one, other) or one.calls[-1].arrival - one.calls[0].departure >= _LONG:
        return True
    # One route does not send two trains at once from or to its terminus.
    is_at_a_terminus = one.trip_ends > 0 and other.trip_ends > 0
    return is_at_a_terminus and one.trip.route_id == other.trip.route_id


def _are_surely_coupled(one: _Portion, other: _Portion, routes: Routes) -> bool:
    if _have_one_number(one, other):
        return True
    are_railways = one.trip.route_id in routes.railways and other.trip.route_id in routes.railways
    share_platforms = all(a.stop_id == b.stop_id for a, b in zip(one.calls, other.calls, strict=True))
    never_part = one.trip_ends == other.trip_ends == 2
    # With two numbers, a single hop may be two trains on different lines.
    has_enough_calls = len(one.calls) > 2 or not (one.trip.short_name and other.trip.short_name)
    return are_railways and share_platforms and has_enough_calls and not never_part


def _have_one_number(one: _Portion, other: _Portion) -> bool:
    """Some feeds give a line's name or a brand as `trip_short_name`, which proves nothing."""
    name = one.trip.short_name
    return bool(name and name == other.trip.short_name != one.trip.line and any(map(str.isdigit, name)))


def _leader(hop: _Hop, train: set[_Hop]) -> _Hop | None:
    """The hop whose driver takes this one along, or None if it needs a driver of its own.

    A train is led by the portion that has a driver already, or else by the one that runs longest.
    """
    leader = min(train, key=lambda hop: (not hop.drivers, hop.trip.start - hop.trip.end, hop.trip.id))
    return leader if leader != hop and hop.drivers <= leader.drivers else None


def _stretches(leaders: dict[_Hop, _Hop]) -> Iterator[tuple[_Portion, _Portion]]:
    following = defaultdict(list)
    for hop, leader in leaders.items():
        following[hop.trip, leader.trip, leader.call - hop.call].append(hop.call)
    for trip, leader_trip, offset in sorted(following, key=lambda key: (key[0].start, key[0].id, key[1].id)):
        for first, last in _spans(following[trip, leader_trip, offset]):
            yield _Portion(trip, first, last), _Portion(leader_trip, first + offset, last + offset)


def _attach(portion: _Portion, leading: _Portion) -> None:
    """Couple a portion to the leading one, and move its riding crews there."""
    for call in portion.calls[:-1]:
        call.coupled_to = leading.trip.id
    for part in (portion, leading):
        part.trip.relief_calls |= {part.calls[0], part.calls[-1]}
    calls, offset = portion.trip.calls, leading.first - portion.first
    for stint in (stint for stint in portion.trip.stints if stint.rides):
        first = max(calls.index(stint.joins), portion.first)
        last = min(calls.index(stint.leaves), portion.last)
        if first < last:
            joins, leaves = leading.trip.calls[first + offset], leading.trip.calls[last + offset]
            leading.trip.stints.insert(0, stint._replace(joins=joins, leaves=leaves))


def _describe(portion: _Portion, other: Trip) -> str:
    return f"{portion.trip.id} and {other.id} ({portion.calls[0].place} to {portion.calls[-1].place})"
