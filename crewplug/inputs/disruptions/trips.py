"""Grouping tasks into trips, and finding where each task lies among its trip's calls."""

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


class TaskSpan(NamedTuple):
    """A task, with the positions in its trip's calls at which it starts and ends."""

    task: Row
    first: int
    last: int


class Trip(NamedTuple):
    calls: list[Call]
    spans: list[TaskSpan]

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
    """The trips by name. Where one runs coupled to another, the shared task belongs to both."""
    trips = {name: trip_of(parts, calls.get(name, [])) for name, parts in by_trip(tasks).items()}
    coupled = {}
    for name, own_calls in calls.items():
        if shared := [task for call in own_calls if call.coupled_to for task in _leaving_with(call, trips)]:
            own = [part.task for part in trips[name].spans] if name in trips else []
            if trip := locate_tasks(sorted([*own, *shared], key=lambda task: task["start"]), own_calls):
                coupled[name] = trip
    return trips | coupled


def _leaving_with(call: Call, trips: dict[str, Trip]) -> list[Row]:
    """The tasks of the trip that a call is coupled to which leave from that call."""
    calls, spans = trips.get(call.coupled_to or "", Trip([], []))
    return [
        task
        for task, first, _ in spans
        if (calls[first].place, calls[first].departure) == (call.place, call.departure)
    ]


def trip_of(tasks: list[Row], calls: list[Call]) -> Trip:
    """A trip of these tasks. If the calls are not known or do not fit, it calls only at the tasks' ends."""
    return locate_tasks(tasks, calls) or _by_ends(tasks)


def locate_tasks(tasks: list[Row], calls: list[Call]) -> Trip | None:
    """Find each task's first and last call, or return None if the calls do not fit.

    A change may have moved the tasks' times, so calls are matched by place and then by the nearest time.
    """
    spans, last = [], 0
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
        spans.append(TaskSpan(task, first, last))
    return Trip(calls, spans)


def _by_ends(tasks: list[Row]) -> Trip:
    calls: list[Call] = []
    spans = []
    for task in tasks:
        if calls and calls[-1].place == task["from_location"]:
            calls[-1] = calls[-1]._replace(departure=task["start"])
        else:
            calls.append(Call(task["from_location"], task["start"], task["start"]))
        calls.append(Call(task["to_location"], task["end"], task["end"]))
        spans.append(TaskSpan(task, len(calls) - 2, len(calls) - 1))
    return Trip(calls, spans)
