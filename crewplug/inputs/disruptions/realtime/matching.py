"""Finding the trip of the schedule that an update is for."""

import re
from collections import defaultdict
from collections.abc import Collection

from crewplug.inputs.disruptions.realtime.feed import Descriptor
from crewplug.inputs.disruptions.trips import Trip
from crewplug.model.times import DAY, HOUR, MINUTE, format_time, to_seconds

_RUN = re.compile(r"(.+)@\d+:\d\d:\d\d")  # of a trip that frequencies.txt repeats
_FURTHEST_START = HOUR  # an update whose start is further from its trip's is for another trip


def run_name(trip_id: str, start: int) -> str:
    """The name of one departure of a trip that `frequencies.txt` repeats, such as `T1@08:30:00`."""
    return f"{trip_id}@{format_time(start - start % 60)}:{start % 60:02}"


def other_route_or_direction(wanted: Descriptor, trip: Trip) -> list[str]:
    """The update's values that differ from the trip's, in words."""
    first = trip.calls[0]
    values = (
        ("route_id", wanted.route_id, first.route_id),
        ("direction_id", wanted.direction_id, first.direction_id),
    )
    return [f"{name} {given} for {own}" for name, given, own in values if given and own and given != own]


def contradictions(wanted: Descriptor, trip: Trip) -> list[str]:
    wrong = other_route_or_direction(wanted, trip)
    if wanted.start_time is not None and _start_gap(wanted, trip) >= MINUTE:
        wrong.append(f"start_time {format_time(wanted.start_time)} for {format_time(trip.start)}")
    return wrong


def _start_gap(wanted: Descriptor, trip: Trip) -> int:
    """The seconds between the update's start and the trip's.

    Feeds may give the arrival at the first stop, or write 00:30 for 24:30, so the nearest reading counts.
    """
    first = trip.calls[0]
    if wanted.start_time is None or first.headway:
        return 0
    starts = (wanted.start_time, wanted.start_time + DAY)
    return min(abs(start - time) for start in starts for time in (first.arrival, first.departure))


class TripIndex:
    def __init__(self, trips: dict[str, Trip]) -> None:
        self._trips = trips
        self._runs, self._of_route = defaultdict(list), defaultdict(list)
        for name, trip in trips.items():
            if run := _RUN.fullmatch(name):
                self._runs[trip.calls[0].feed_trip_id or run[1]].append(name)
            self._of_route[trip.calls[0].route_id or trip.spans[0].task["line"]].append(name)

    def candidates(self, wanted: Descriptor) -> list[list[str]]:
        """The trips that fit, the best first. Several in one list fit equally well."""
        start = wanted.start_time
        if wanted.trip_id and start is not None and (name := run_name(wanted.trip_id, start)) in self._trips:
            return [[name]]
        if wanted.trip_id in self._trips:
            return [[wanted.trip_id]]
        names = self._runs[wanted.trip_id] if wanted.trip_id else self.of_route(wanted)
        if start is None:
            return [names] if names and wanted.trip_id else []
        if exact := [name for name in names if self._trips[name].start == start]:
            return [exact]
        # Where the times are not exact, a run need not start on the headway.
        misses = sorted((abs(self._trips[name].start - start), name) for name in names)
        return [[name] for miss, name in misses if miss < to_seconds(self._trips[name].calls[0].headway or 0)]

    def miss(self, wanted: Descriptor, name: str) -> int:
        """By how much the update's start misses that of a run whose times are not exact."""
        trip = self._trips[name]
        return abs(trip.start - wanted.start_time) if trip.calls[0].headway and wanted.start_time else 0

    def means_another(self, wanted: Descriptor, name: str) -> bool:
        """Whether an update that contradicts this trip is plainly not of it."""
        trip = self._trips[name]
        first = trip.calls[0]
        if _start_gap(wanted, trip) > _FURTHEST_START:
            return True
        if first.route_id and wanted.route_id not in ("", first.route_id) and self.of_route(wanted):
            return True
        alike = wanted._replace(route_id=first.route_id or trip.spans[0].task["line"])
        return any(
            other.start == wanted.start_time
            and other is not trip
            and (other.calls[0].place == first.place or wanted.direction_id not in (None, first.direction_id))
            and not contradictions(wanted, other)
            for other in (self._trips[each] for each in self.of_route(alike))
        )

    def model_for(self, wanted: Descriptor) -> Trip | None:
        """The trip to copy for an extra trip. Any departure of a repeated trip will do."""
        if wanted.trip_id:
            names = [wanted.trip_id] if wanted.trip_id in self._trips else self._runs[wanted.trip_id][:1]
        else:
            names = next(iter(self.candidates(wanted)), [])
        return self._trips[names[0]] if len(names) == 1 else None

    def of_route(self, wanted: Descriptor) -> list[str]:
        return [
            name
            for name in self._of_route[wanted.route_id]
            if not wanted.direction_id
            or self._trips[name].calls[0].direction_id in (None, wanted.direction_id)
        ]

    def routes(self) -> Collection[str]:
        """The schedule's GTFS routes. There are none unless it was read from GTFS."""
        return {trip.calls[0].route_id for trip in self._trips.values() if trip.calls[0].route_id}
