"""The trip under which each task is written: the feed's own, or else one of the supplements."""

import re
from collections.abc import Container, Iterator
from itertools import pairwise

from crewplug.api import Schedule
from crewplug_adapters.common.rows import Row, grouped
from crewplug_adapters.tods import events as spec

_DEPARTURE = re.compile(r"@\d+:\d\d:\d\d$")


def event_of(task: Row) -> Row:
    """The cells of the event that a task was made from. There are none if that event drove a trip."""
    cells = {
        name.removeprefix(spec.PREFIX): cell
        for name, cell in task["extra"] or ()
        if name.startswith(spec.PREFIX)
    }
    return cells if "event_type" in cells else {}


class WrittenTrips:
    """Gives each of `tasks` the `trip` to write it under, which is None for work that has no trip."""

    def __init__(self, schedule: Schedule) -> None:
        self.tasks = {task["task_id"]: task | {"trip": None} for task in schedule.tasks.to_pylist()}
        calls = schedule.calls.to_pylist()
        self._place_of = {call["stop_id"]: call["location_id"] for call in calls if call["stop_id"]}
        self._calls = {
            trip: rows
            for trip, rows in grouped(calls, "trip_id").items()
            if any(row["stop_id"] for row in rows)
        }
        self._blocks: dict[str, str] = {
            call["feed_trip_id"]: call["block_id"] for call in calls if call["block_id"]
        }
        self._own: dict[str, list[Row]] = {}
        driving = [task for task in self.tasks.values() if not (task["personal"] or event_of(task))]
        for task in driving:
            task["trip"] = task["trip_id"] or task["task_id"]
        driving.sort(key=lambda task: (task["start"], task["end"]))
        for trip, parts in grouped(driving, "trip").items():
            if trip in self._calls:
                continue
            if all(_joins(*pair) for pair in pairwise(parts)):
                self._own[trip] = parts
            else:
                self._own |= {part["task_id"]: [part] for part in parts}
        for trip, parts in self._own.items():
            for part in parts:
                part["trip"] = trip

    @property
    def services(self) -> list[str]:
        """The services of the feed's trips."""
        return list(dict.fromkeys(filter(None, (calls[0]["service_id"] for calls in self._calls.values()))))

    @property
    def stops(self) -> set[str]:
        """The stops that the feed is known to have."""
        return set(self._place_of)

    def place(self, stop_id: str) -> str:
        place: str = self._place_of.get(stop_id, stop_id)
        return place

    def trip_id(self, trip: str) -> str:
        """The id to write for a trip. All departures of a trip of frequencies.txt have one id in the feed."""
        if trip in self._own or trip not in self._calls:
            return trip
        feed_id: str = self._calls[trip][0]["feed_trip_id"] or _DEPARTURE.sub("", trip)
        return feed_id

    def is_own(self, trip: str | None) -> bool:
        return trip in self._own

    def feed_block(self, trip_id: str) -> str | None:
        return self._blocks.get(trip_id)

    def cells(self, task: Row) -> Row:
        """The cells about its trip and stops, for the event of a task that has a trip."""
        trip = task["trip"]
        is_own, trip_id = self.is_own(trip), self.trip_id(trip)
        cells = {"trip_id": trip_id, "block_id": task["vehicle"] if is_own else self.feed_block(trip_id)}
        for end, place, time, index in (
            ("start", "from_location", "departure", 0),
            ("end", "to_location", "arrival", -1),
        ):
            calls = [] if is_own else self._calls[trip]
            # A loop begins and ends at one place, and a delay may bring its start nearer to the planned end.
            possible = calls[:-1] if end == "start" else calls[1:]
            call = min(
                (call for call in possible if call["location_id"] == task[place]),
                key=lambda call: abs(call[time] - task[end]),
                default=None,
            )
            is_at_its_end = task is self._own[trip][index] if is_own else call is calls[index]
            cells[f"{end}_location"] = (call and call["stop_id"]) or task[place]
            cells[f"{end}_mid_trip"] = spec.AT_ITS_END if is_at_its_end else spec.MID_TRIP
        return cells

    def trip_rows(self, service: str, barred_blocks: Container[str | None]) -> Iterator[Row]:
        for trip, (first, *_) in self._own.items():
            block = None if first["vehicle"] in barred_blocks else first["vehicle"]
            yield {
                "trip_id": trip,
                "route_id": _route_id(first["line"]),
                "service_id": service,
                "block_id": block,
            }

    def stop_time_rows(self) -> Iterator[Row]:
        for trip, parts in self._own.items():
            for number, (place, arrival, departure) in enumerate(_calls_of(parts), 1):
                times = {"arrival_time": arrival, "departure_time": departure}
                yield {"trip_id": trip, "stop_sequence": number, "stop_id": place} | times

    def route_rows(self, route_type: int) -> Iterator[Row]:
        for line in dict.fromkeys(parts[0]["line"] or None for parts in self._own.values()):
            yield {"route_id": _route_id(line), "route_short_name": line or "-", "route_type": route_type}


def _route_id(line: str | None) -> str:
    """The route for a made-up trip. It is never one of the feed's, which the supplement would overwrite."""
    return f"crewplug-{line}" if line else "crewplug"


def _joins(one: Row, other: Row) -> bool:
    is_alike = (one["vehicle"], one["line"], one["to_location"]) == (
        other["vehicle"],
        other["line"],
        other["from_location"],
    )
    return bool(is_alike and one["start"] < one["end"] <= other["start"] < other["end"])


def _calls_of(parts: list[Row]) -> Iterator[tuple[str, int, int]]:
    yield parts[0]["from_location"], parts[0]["start"], parts[0]["start"]
    yield from ((one["to_location"], one["end"], other["start"]) for one, other in pairwise(parts))
    yield parts[-1]["to_location"], parts[-1]["end"], parts[-1]["end"]
