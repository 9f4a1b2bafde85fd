"""Which trip of the schedule an update is of."""

import re
from collections import defaultdict
from collections.abc import Collection

from crewplug.disruptions.realtime.feed import Descriptor
from crewplug.disruptions.trips import Trip
from crewplug.model.times import format_time, to_seconds

_RUN = re.compile(r"(.+)@\d+:\d\d:\d\d")  # of a trip that frequencies.txt repeats


def run_name(trip_id: str, start: int) -> str:
    return f"{trip_id}@{format_time(start - start % 60)}:{start % 60:02}"


class TripIndex:
    def __init__(self, trips: dict[str, Trip]) -> None:
        self._trips = trips
        self._runs, self._of_route = defaultdict(list), defaultdict(list)
        for name, trip in trips.items():
            if run := _RUN.fullmatch(name):
                self._runs[trip.calls[0].feed_trip_id or run[1]].append(name)
            self._of_route[trip.calls[0].route_id or trip.stretches[0].task["line"]].append(name)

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

    def model_for(self, wanted: Descriptor) -> Trip | None:
        """A trip to copy. All runs of a repeated trip are alike."""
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
        """Empty unless the schedule is from GTFS."""
        return {trip.calls[0].route_id for trip in self._trips.values() if trip.calls[0].route_id}
