"""The departure options of freight trains in the integrated models, and which of them exclude each other.

After Bach, Dollevoet and Huisman: reduced time windows (section 4.3), options that need the same time-slot
(section 4.4), and demands that are cut into trips where a train can park (section 4.5).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from crewplug.model.checker.freight_timetable import Haul
from crewplug.model.planning.freight import Freight, Run


class FreightTrip(NamedTuple):
    """Consecutive legs of a demand that run with no waiting. A plan takes exactly one of its options."""

    haul: Haul  # the whole demand, as engine scheduling planned it
    first_leg: int  # counted from 0 along the demand's route
    options: Sequence[Run]  # the slots that the legs may take, in order of departure

    @property
    def scheduled_option(self) -> Run:
        """The option that engine scheduling chose."""
        return self.haul.run[self.first_leg : self.first_leg + len(self.options[0])]


def trips_of(freight: Freight, hauls: Sequence[Haul], may_retime: bool) -> list[FreightTrip]:
    """The trips of all demands, in order within each. With no retiming, a demand has one trip and option."""
    if not may_retime:
        return [FreightTrip(haul, 0, [haul.run]) for haul in hauls]
    return [
        trip
        for haul, earliest, latest in reduced_windows(freight, hauls)
        for trip in _cut_at_parking(freight, haul, earliest, latest)
    ]


def reduced_windows(freight: Freight, hauls: Sequence[Haul]) -> Iterator[tuple[Haul, int, int]]:
    """Each haul with its earliest departure and latest arrival, so that any choice keeps its engine's duty.

    A window reaches back to the scheduled end of the engine's previous demand, and on to the start of its
    next demand's window. Both are shortened by the engine's buffer. The scheduled run always fits.
    """
    duties = defaultdict(list)
    for haul in sorted(hauls, key=lambda haul: haul.run[0].start):
        duties[haul.engine_id].append(haul)
    for duty in duties.values():
        for before, haul, after in zip([None, *duty], duty, [*duty[1:], None], strict=False):
            demand, buffer = haul.demand, haul.engine.buffer
            earliest = max(demand.start, before.run[-1].end + buffer) if before else demand.start
            needed_again = after.demand.start if after else freight.cycle
            latest = demand.end if needed_again is None else min(demand.end, needed_again - buffer)
            yield haul, earliest, max(latest, haul.run[-1].end)


def _cut_at_parking(freight: Freight, haul: Haul, earliest: int, latest: int) -> list[FreightTrip]:
    """A demand's trips, less the options that are too early or too late to join any of the next trip's."""
    route, trips = haul.demand.route, []
    cuts = [leg for leg in range(1, len(route) - 1) if route[leg] in freight.parking]
    for first, last in pairwise([0, *cuts, len(route) - 1]):
        trips.append(FreightTrip(haul, first, freight.runs(route[first : last + 1], earliest, latest)))
        earliest = min(run[-1].end for run in trips[-1].options) + freight.dwell
    for index in reversed(range(len(trips) - 1)):
        last_departure = trips[index + 1].options[-1][0].start
        in_time = [run for run in trips[index].options if run[-1].end + freight.dwell <= last_departure]
        trips[index] = trips[index]._replace(options=in_time)
    return trips


def slot_cliques(runs: Sequence[Run]) -> list[tuple[int, ...]]:
    """The distinct sets of runs that need the same slot. At most one of a set can run: (4) and (12)."""
    users = defaultdict(list)
    for number, run in enumerate(runs):
        for slot in run:
            users[slot.id].append(number)
    return [clique for clique in dict.fromkeys(map(tuple, users.values())) if len(clique) > 1]


def precedence_cliques(freight: Freight, trips: Sequence[FreightTrip]) -> Iterator[tuple[int, ...]]:
    """Sets of options of which at most one can run, since a trip must arrive before the next one leaves.

    For each time, the set holds the options of a trip that are ready to go on no sooner, and those of the
    next trip that leave before it. That widens the paper's (19). Options are numbered through all trips.
    """
    first = 0
    for trip, following in pairwise(trips):
        middle = first + len(trip.options)
        if following.first_leg:  # else it belongs to another demand
            ready_times = [run[-1].end + freight.dwell for run in trip.options]
            for time in sorted(set(ready_times)):
                late = [n for n, ready in enumerate(ready_times, first) if ready >= time]
                if early := [n for n, run in enumerate(following.options, middle) if run[0].start < time]:
                    yield (*late, *early)
        first = middle
