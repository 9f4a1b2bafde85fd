"""Working out which track lies between two places. A timetable has no map, so this uses its trips' calls."""

from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from crewplug.inputs.disruptions.closure.words import Closure
from crewplug.inputs.disruptions.trips import Call, Trip
from crewplug.model.times import MINUTE

_DETOUR = 3  # a way that takes this many times as long as the quickest is another line
_SHORTEST_WAY = 3 * MINUTE  # shorter times are compared as this long, since they are rounded


class Way(NamedTuple):
    """A route between the closure's two ends, as the places at which a trip calls."""

    places: tuple[str, ...]
    seconds: int

    @property
    def between(self) -> frozenset[str]:
        return frozenset(self.places[1:-1])

    def __str__(self) -> str:
        return "-".join(self.places)


class Stretch:
    """The closed track. `closed` are the ways that the closure means, and `open` the others between
    its ends.
    """

    def __init__(self, closure: Closure, trips: Collection[Trip]) -> None:
        self._closure = closure
        self._rings: set[tuple[Way, Way]] = set()
        ways = self._ways_of(trips)
        if not ways or (closure.via and not any(closure.via & way.between for way in ways)):
            ways += self._ways_with_changes(trips)
        self.closed = self._chosen(ways)
        self.places = {place for way in self.closed for place in way.places}
        self.between = self.places - closure.one_end - closure.other_end
        self._is_nonstop_closed = any(not way.between for way in self.closed)
        self.open = [way for way in ways if way not in self.closed]

    def holds(self, one: Call, other: Call) -> bool:
        """Whether a trip is on the stretch between these consecutive calls."""
        ends = {one.place, other.place}
        return len(ends & self.places) == 2 and (self._is_nonstop_closed or bool(ends & self.between))

    def _ways_of(self, trips: Collection[Trip]) -> list[Way]:
        """The ways that trips take between the ends. This also notes the pairs of ways that form a ring."""
        quickest: dict[tuple[str, ...], int] = {}
        turns: set[tuple[tuple[str, ...], tuple[str, ...]]] = set()
        for trip in trips:
            ways = list(self._ways_along(trip.calls))
            for places, seconds in ways:
                quickest[places] = min(seconds, quickest.get(places, seconds))
            turns.update((one.places, other.places) for one, other in pairwise(ways))
        found = {places: Way(places, seconds) for places, seconds in sorted(quickest.items())}
        for one, other in ((found[out], found[back]) for out, back in turns):
            if one.between != other.between and one.between.isdisjoint(other.between):
                self._rings |= {(one, other), (other, one)}
        return list(found.values())

    def _ways_along(self, calls: list[Call]) -> Iterator[Way]:
        one, other = self._closure.one_end, self._closure.other_end
        visits = [
            (at, call.place in one)
            for at, call in enumerate(calls)
            if call.place in one or call.place in other
        ]
        for (first, side), (last, next_side) in pairwise(visits):
            if side != next_side:
                places = tuple(call.place for call in calls[first : last + 1])
                yield Way(places, calls[last].arrival - calls[first].departure)

    def _ways_with_changes(self, trips: Collection[Trip]) -> list[Way]:
        """Where no single trip links the ends, the way with the fewest calls over several trips.

        If a second way is as short, both are returned, so that the user is asked to choose.
        """
        closure, neighbours = self._closure, defaultdict(set)
        for before, after in (hop for trip in trips for hop in pairwise(trip.calls)):
            neighbours[before.place].add(after.place)
            neighbours[after.place].add(before.place)
        if closure.via:
            out = _fewest_hops(neighbours, closure.one_end, closure.via, closure.other_end)
            on = _fewest_hops(neighbours, set(out[-1:]), closure.other_end, out[:-1])
            return [Way((*out, *on[1:]), 0)] if on else []
        first = _fewest_hops(neighbours, closure.one_end, closure.other_end, ())
        second = _fewest_hops(neighbours, closure.one_end, closure.other_end, first[1:-1])
        return [Way(places, 0) for places in (first, second) if places and len(places) == len(first)]

    def _chosen(self, ways: list[Way]) -> list[Way]:
        """The ways that the closure means. Detours are left out."""
        closure, nonstop = self._closure, [way for way in ways if not way.between]
        if closure.is_direct:
            ways = nonstop
        elif closure.via:
            ways = [way for way in ways if closure.via & way.between]
        if not ways:
            raise ValueError(
                "no trips link these places" + " that way" * bool(closure.via or closure.is_direct)
            )
        # Of the two ways round a ring, the one with fewer calls is between the ends.
        ways = [
            way
            for way in ways
            if not any((way, other) in self._rings and len(other.places) < len(way.places) for other in ways)
        ]
        quickest = min(ways, key=lambda way: way.seconds)
        ways = [way for way in ways if not _is_detour(way, quickest)]
        if closure.via:
            return ways + [
                way for way in nonstop if not (_is_detour(quickest, way) or self._is_round_a_ring(way, ways))
            ]
        self._require_one_line(ways)
        return ways

    def _is_round_a_ring(self, way: Way, others: list[Way]) -> bool:
        return any((way, other) in self._rings for other in others)

    def _require_one_line(self, ways: list[Way]) -> None:
        """Refuse a closure that could mean several lines.

        Ways that share a call are one line. The two directions may differ, as they do in one-way streets.
        """
        lines: list[list[Way]] = []
        for way in (way for way in ways if way.between):
            touching = [line for line in lines if any(way.between & other.between for other in line)]
            lines = [line for line in lines if line not in touching]
            lines.append([*(other for line in touching for other in line), way])
        starts = [{way.places[0] in self._closure.one_end for way in line} for line in lines]
        is_one_each_way = len(lines) == 2 and starts[0].isdisjoint(starts[1])
        if len(lines) > 1 and (not is_one_each_way or any(self._is_round_a_ring(way, ways) for way in ways)):
            named = " or ".join(str(line[0]) for line in lines)
            choices = " or ".join(f'"via {line[0].places[1]}"' for line in lines)
            raise ValueError(f"could mean {named}; after the places, add {choices}")


def _is_detour(way: Way, quickest: Way) -> bool:
    return bool(quickest.seconds) and way.seconds >= _DETOUR * max(quickest.seconds, _SHORTEST_WAY)


def _fewest_hops(
    neighbours: dict[str, set[str]], starts: set[str], ends: set[str], barred: Collection[str]
) -> tuple[str, ...]:
    """A shortest path by breadth-first search, avoiding the `barred` places. It is empty if there is none."""
    ways: dict[str, tuple[str, ...]] = {place: (place,) for place in starts}
    queue = deque(sorted(starts))
    while queue:
        if (place := queue.popleft()) in ends:
            return ways[place]
        for onward in sorted(neighbours[place] - ways.keys() - set(barred)):
            ways[onward] = (*ways[place], onward)
            queue.append(onward)
    return ()
