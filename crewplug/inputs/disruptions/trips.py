"""Tasks gathered into trips, with the places where those call."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

from crewplug.inputs.files.values import Row


class Call(NamedTuple):
    """A row of `calls`. What is said of the whole trip, such as its route, is at its first call."""

    place: str
    arrival: int
    departure: int
    stop_id: str | None = None
    sequence: str | None = None
    route_id: str | None = None
    direction_id: str | None = None
    headway: float | None = None
    coupled_to: str | None = None
    feed_trip_id: str | None = None
    service_id: str | None = None
    block_id: str | None = None
    passes: bool | None = None

    def later(self, seconds: int) -> "Call":
        return self._replace(arrival=self.arrival + seconds, departure=self.departure + seconds)


_COLUMNS = (
    "trip_id",
    *({"place": "location_id", "sequence": "stop_sequence"}.get(name, name) for name in Call._fields),
)


class Stretch(NamedTuple):
    """A task, from one of its trip's calls to another."""

    task: Row
    first: int
    last: int


class Trip(NamedTuple):
    calls: list[Call]
    stretches: list[Stretch]

    @property
    def start(self) -> int:
        return self.calls[0].departure

    @property
    def end(self) -> int:
        return self.calls[-1].arrival


def trip_name(task: Row) -> str:
    name: str = task["trip_id"] or task["task_id"]
    return name


def by_trip(tasks: Iterable[Row]) -> dict[str, list[Row]]:
    trips = defaultdict(list)
    for task in sorted(tasks, key=lambda task: (task["start"], task["end"])):
        trips[trip_name(task)].append(task)
    return dict(trips)


def calls_by_trip(calls: pa.Table) -> dict[str, list[Call]]:
    known = defaultdict(list)
    for trip_id, *call in zip(*(calls[name].to_pylist() for name in _COLUMNS), strict=True):
        known[trip_id].append(Call(*call))
    return dict(known)


def call_rows(trip_id: str, calls: Iterable[Call]) -> list[Row]:
    return [dict(zip(_COLUMNS, (trip_id, *call), strict=True)) for call in calls]


def trips_of(tasks: Iterable[Row], calls: dict[str, list[Call]]) -> dict[str, Trip]:
    """Where a trip runs coupled to another, that one's task is a stretch of both."""
    trips = {name: trip_of(parts, calls.get(name, [])) for name, parts in by_trip(tasks).items()}
    coupled = {}
    for name, own_calls in calls.items():
        if shared := [task for call in own_calls if call.coupled_to for task in _leaving_with(call, trips)]:
            own = [part.task for part in trips[name].stretches] if name in trips else []
            if trip := along(sorted([*own, *shared], key=lambda task: task["start"]), own_calls):
                coupled[name] = trip
    return trips | coupled


def _leaving_with(call: Call, trips: dict[str, Trip]) -> list[Row]:
    calls, stretches = trips.get(call.coupled_to or "", Trip([], []))
    return [
        task
        for task, first, _ in stretches
        if (calls[first].place, calls[first].departure) == (call.place, call.departure)
    ]


def trip_of(tasks: list[Row], calls: list[Call]) -> Trip:
    """A trip whose calls are not known, or do not hold its tasks' ends, calls at those ends alone."""
    return along(tasks, calls) or _by_ends(tasks)


def along(tasks: list[Row], calls: list[Call]) -> Trip | None:
    """A change may have moved the tasks' times, so they are found by place and the nearest time."""
    stretches, last = [], 0
    for task in tasks:
        starts = [index for index in range(last, len(calls)) if calls[index].place == task["from_location"]]
        ends = [index for index in range(last, len(calls)) if calls[index].place == task["to_location"]]
        misses = [
            (abs(calls[one].departure - task["start"]) + abs(calls[other].arrival - task["end"]), one, other)
            for one in starts
            for other in ends
            if one < other
        ]
        if not misses:
            return None
        _, first, last = min(misses)
        stretches.append(Stretch(task, first, last))
    return Trip(calls, stretches)


def _by_ends(tasks: list[Row]) -> Trip:
    calls: list[Call] = []
    stretches = []
    for task in tasks:
        if calls and calls[-1].place == task["from_location"]:
            calls[-1] = calls[-1]._replace(departure=task["start"])
        else:
            calls.append(Call(task["from_location"], task["start"], task["start"]))
        calls.append(Call(task["to_location"], task["end"], task["end"]))
        stretches.append(Stretch(task, len(calls) - 2, len(calls) - 1))
    return Trip(calls, stretches)
