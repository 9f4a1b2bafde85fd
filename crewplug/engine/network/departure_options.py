"""The departure options of freight demands, and which of them exclude each other."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from crewplug.model.checker.freight_timetable import Haul
from crewplug.model.planning.freight import Freight, Run


class Trip(NamedTuple):
    """Legs of a demand that run with no waiting, from its leg `first` on. The haul's own run is an option."""

    haul: Haul
    first: int
    options: Sequence[Run]

    @property
    def own(self) -> Run:
        return self.haul.run[self.first : self.first + len(self.options[0])]


def trips_of(freight: Freight, hauls: Sequence[Haul], may_retime: bool) -> list[Trip]:
    if not may_retime:
        return [Trip(haul, 0, [haul.run]) for haul in hauls]
    return [
        trip for haul, *window in reduced_windows(freight, hauls) for trip in _cut(freight, haul, *window)
    ]


def reduced_windows(freight: Freight, hauls: Sequence[Haul]) -> Iterator[tuple[Haul, int, int]]:
    """Windows within which any departures keep the engine duties legal (Bach et al., section 4.3).

    Each reaches back to the scheduled end of the demand before it, and on to the next demand's window.
    """
    duties = defaultdict(list)
    for haul in sorted(hauls, key=lambda haul: haul.run[0].start):
        duties[haul.engine_id].append(haul)
    for duty in duties.values():
        for before, haul, after in zip([None, *duty], duty, [*duty[1:], None], strict=False):
            demand, buffer = haul.demand, haul.engine.buffer
            earliest = max(demand.start, before.run[-1].end + buffer) if before else demand.start
            needed = after.demand.start if after else freight.cycle
            latest = demand.end if needed is None else min(demand.end, needed - buffer)
            yield haul, earliest, max(latest, haul.run[-1].end)


def _cut(freight: Freight, haul: Haul, earliest: int, latest: int) -> list[Trip]:
    """Wherever the train can park (section 4.5). Options that no other trip's can join are left out."""
    route, trips = haul.demand.route, []
    cuts = [leg for leg in range(1, len(route) - 1) if route[leg] in freight.parking]
    for first, last in pairwise([0, *cuts, len(route) - 1]):
        trips.append(Trip(haul, first, freight.runs(route[first : last + 1], earliest, latest)))
        earliest = min(run[-1].end for run in trips[-1].options) + freight.dwell
    for index in reversed(range(len(trips) - 1)):
        latest = trips[index + 1].options[-1][0].start - freight.dwell
        trips[index] = trips[index]._replace(
            options=[run for run in trips[index].options if run[-1].end <= latest]
        )
    return trips


def sharing_a_slot(runs: Sequence[Run]) -> list[tuple[int, ...]]:
    """Sets of which at most one can run: constraints (4) and (12). No set comes twice."""
    users = defaultdict(list)
    for number, run in enumerate(runs):
        for slot in run:
            users[slot.id].append(number)
    return [users for users in dict.fromkeys(map(tuple, users.values())) if len(users) > 1]


def out_of_order(freight: Freight, trips: Sequence[Trip]) -> Iterator[tuple[int, ...]]:
    """Constraints (19), widened to cliques: a trip arrives this late, or the next leaves this early."""
    first = 0
    for trip, following in pairwise(trips):
        middle = first + len(trip.options)
        for ready in sorted({run[-1].end + freight.dwell for run in trip.options}) if following.first else ():
            late = [first + n for n, run in enumerate(trip.options) if run[-1].end + freight.dwell >= ready]
            if early := [middle + n for n, run in enumerate(following.options) if run[0].start < ready]:
                yield (*late, *early)
        first = middle
