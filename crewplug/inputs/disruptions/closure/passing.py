"""Trains that run through the stretch without calling at both its ends."""

from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise, product
from typing import NamedTuple

from crewplug.inputs.disruptions.closure.stretch import Stretch
from crewplug.inputs.disruptions.trips import Call, Trip

_SLOWER = 2  # how many times as long a stopping train may take over the same track


class Passage(NamedTuple):
    """A stopping train's run between two consecutive calls of a faster train.

    It takes `seconds`, and is on the closed stretch between these two fractions of that time.
    """

    from_fraction: float
    to_fraction: float
    seconds: int


class Passages:
    """Infers from the stopping trains which non-stop runs go over the closed stretch."""

    def __init__(self, stretch: Stretch, trips: Collection[Trip]) -> None:
        self._stretch = stretch
        self._found: dict[tuple[str, str], list[Passage]] = defaultdict(list)
        self._patterns = {tuple(call.place for call in trip.calls): trip.calls for trip in trips}
        hops = {frozenset(hop) for places in self._patterns for hop in pairwise(places)}
        for calls in self._patterns.values():
            self._note_passages(calls, hops)
        # A timetable that lists the places which trains pass would list these too, if it were the same line.
        lists_passing = any(call.passes for trip in trips for call in trip.calls)
        self._doubtful = {ends for ends in self._found if lists_passing or self._has_other_way(set(ends))}

    def of(self, one: Call, other: Call) -> list[Passage]:
        """The runs of stopping trains which suggest that a train passes between these consecutive calls."""
        seconds = other.arrival - one.departure
        return [
            run for run in self._found.get((one.place, other.place), ()) if run.seconds <= _SLOWER * seconds
        ]

    def is_doubtful(self, one: Call, other: Call) -> bool:
        """Whether a non-stop train between these calls may as well use another line."""
        return (one.place, other.place) in self._doubtful

    def _note_passages(self, calls: list[Call], hops: set[frozenset[str]]) -> None:
        """Record the non-stop runs that this stopping train covers, where it uses the closed stretch."""
        closed = [index for index, hop in enumerate(pairwise(calls)) if self._stretch.holds(*hop)]
        if not closed:
            return
        # A pair of consecutive calls of this trip itself is no non-stop run through the stretch.
        own = {frozenset((one.place, other.place)) for one, other in pairwise(calls)}
        for first, last in product(range(closed[-1] + 1), range(closed[0] + 1, len(calls))):
            one, other = calls[first], calls[last]
            ends = frozenset((one.place, other.place))
            if ends not in hops or ends in own or ends <= self._stretch.places:
                continue
            if within := [index for index in closed if first <= index < last]:
                seconds = max(1, other.arrival - one.departure)
                enters = (calls[within[0]].departure - one.departure) / seconds
                leaves = (calls[within[-1] + 1].arrival - one.departure) / seconds
                self._found[one.place, other.place].append(Passage(enters, leaves, seconds))
                self._found[other.place, one.place].append(Passage(1 - leaves, 1 - enters, seconds))

    def _has_other_way(self, ends: set[str]) -> bool:
        """Whether a train that calls between the two places does so without being seen on the stretch."""
        for places, calls in self._patterns.items():
            if ends.issubset(places):
                first, last = sorted(map(places.index, ends))
                hops = pairwise(calls[first : last + 1])
                if last > first + 1 and not any(self._stretch.holds(*hop) for hop in hops):
                    return True
        return False
