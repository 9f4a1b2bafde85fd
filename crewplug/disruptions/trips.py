"""Tasks gathered into trips, with the places where those call."""

from collections import defaultdict
from typing import Any, NamedTuple

import pyarrow as pa

Row = dict[str, Any]


class Call(NamedTuple):
    place: str
    arrival: int
    departure: int
    stop_id: str | None = None
    sequence: str | None = None


class Stretch(NamedTuple):
    """A task, from one of its trip's calls to another."""

    task: Row
    first: int
    last: int


class Trip(NamedTuple):
    calls: list[Call]
    stretches: list[Stretch]


def by_trip(tasks: list[Row]) -> dict[str, list[Row]]:
    trips = defaultdict(list)
    for task in sorted(tasks, key=lambda task: (task["start"], task["end"])):
        trips[task["trip_id"] or task["task_id"]].append(task)
    return trips


def trips_of(tasks: list[Row], calls: pa.Table) -> dict[str, Trip]:
    """A trip whose calls are not known, or do not hold its tasks' ends, calls at those ends alone."""
    known = defaultdict(list)
    names = ("trip_id", "location_id", "arrival", "departure", "stop_id", "stop_sequence")
    for trip_id, *call in zip(*(calls[name].to_pylist() for name in names), strict=True):
        known[trip_id].append(Call(*call))
    return {name: _along(parts, known[name]) or _by_ends(parts) for name, parts in by_trip(tasks).items()}


def _along(tasks: list[Row], calls: list[Call]) -> Trip | None:
    """An earlier run may have moved the tasks' times, so they are found by place and the nearest time."""
    stretches, first = [], 0
    for task in tasks:
        ends = []
        for place, time in ((task["from_location"], task["start"]), (task["to_location"], task["end"])):
            if not (there := [index for index in range(first, len(calls)) if calls[index].place == place]):
                return None
            ends.append(first := min((abs(calls[index].departure - time), index) for index in there)[1])
        stretches.append(Stretch(task, *ends))
    return Trip(calls, stretches)


def _by_ends(tasks: list[Row]) -> Trip:
    calls = [
        Call(task[place], task[time], task[time])
        for task in tasks
        for place, time in (("from_location", "start"), ("to_location", "end"))
    ]
    return Trip(calls, [Stretch(task, 2 * number, 2 * number + 1) for number, task in enumerate(tasks)])


def change(action: str, task_id: str, origin: str, **cells: Any) -> Row:
    return {"action": action, "id": task_id, "source_file": origin, **cells}


def without_moot(changes: list[Row]) -> list[Row]:
    """Where one source has cancelled a task, another's new times for it are no mistake."""
    cancelled: dict[str, str] = {}
    kept = []
    for row in changes:
        if row["action"] == "cancel":
            cancelled.setdefault(row["id"], row["source_file"])
        if row["action"] != "modify" or cancelled.get(row["id"], row["source_file"]) == row["source_file"]:
            kept.append(row)
    return kept
