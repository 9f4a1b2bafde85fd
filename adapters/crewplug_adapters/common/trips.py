"""Trips with their calls, cut into tasks wherever crews join or leave them."""

from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, field
from itertools import pairwise
from typing import NamedTuple

from crewplug_adapters.common.notices import note
from crewplug_adapters.common.rows import Row, grouped, outline

_SAME_CALL = 15 * 60  # by how much a crew's record may miss the timetable's call at that place


@dataclass(eq=False, slots=True)
class Call:
    """A trip's stop at a place."""

    place: str
    arrival: int
    departure: int
    stop_id: str | None = None
    sequence: str | None = None
    passes: bool = False  # nobody gets on or off
    is_estimated: bool = False  # the timetable gives no time
    coupled_to: str | None = None  # the trip whose driver takes this one to its next call


class Stint(NamedTuple):
    """A duty's time on a trip, from the call where its driver joins to the one where they leave."""

    duty_id: str
    joins: Call
    leaves: Call
    origin: Row
    rides: bool = False


@dataclass(eq=False)
class Trip:
    """One journey of a vehicle, with the crews on it.

    It is cut into tasks at its `relief_calls` and at the ends of its `stints`. The fields from `feed_id` on
    hold a GTFS feed's own ids, which may differ from `id` and `vehicle`.
    """

    id: str
    calls: list[Call]
    vehicle: str | None
    line: str | None
    origin: Row
    relief_calls: set[Call] = field(default_factory=set)
    stints: list[Stint] = field(default_factory=list)
    _: KW_ONLY
    feed_id: str | None = None
    service_id: str | None = None
    block_id: str | None = None
    route_id: str | None = None
    direction_id: str | None = None
    short_name: str | None = None
    headway: int | None = None  # of trips whose times are not exact

    @property
    def start(self) -> int:
        return self.calls[0].departure

    @property
    def end(self) -> int:
        return self.calls[-1].arrival

    def is_shared(self, one: Stint, other: Stint) -> bool:
        """Whether two stints overlap, so that both crews are aboard between some two calls."""
        position = self.calls.index
        joins = max(position(one.joins), position(other.joins))
        return joins < min(position(one.leaves), position(other.leaves))

    def call_at(self, place: str, time: int) -> Call:
        """The call for a relief at this place and time. One that the timetable lacks is added."""

        def miss(call: Call) -> int:
            return max(0, call.arrival - time, time - call.departure)

        nearest = min((call for call in self.calls if call.place == place), key=miss, default=None)
        if nearest and miss(nearest) <= _SAME_CALL:
            return nearest
        if not self.start < time < self.end:
            return self.calls[0 if time <= self.start else -1]
        index = next(index for index, call in enumerate(self.calls) if index and call.arrival >= time)
        time = max(time, self.calls[index - 1].departure)
        self.calls.insert(index, Call(place, time, time))
        return self.calls[index]


def in_order(trips: Iterable[Trip]) -> list[Trip]:
    return sorted(trips, key=lambda trip: (trip.start, trip.end, trip.id))


def cut(trips: Iterable[Trip]) -> tuple[list[Row], list[Row]]:
    """Cut the trips into tasks, and return those with their assignments.

    Where several crews drive one stretch, the first is its driver and the others ride.
    """
    tasks, assignments, second_crews = [], [], 0
    for trip in trips:
        place = {call: index for index, call in enumerate(trip.calls)}
        ends = {0, len(place) - 1, *map(place.__getitem__, trip.relief_calls)}
        ends.update(place[call] for stint in trip.stints for call in (stint.joins, stint.leaves))
        for number, (first, last) in enumerate(pairwise(sorted(ends)), 1):
            one, other = trip.calls[first], trip.calls[last]
            if one.coupled_to:
                continue
            names = (
                {"task_id": trip.id}
                if len(ends) == 2
                else {"task_id": f"{trip.id}/{number}", "trip_id": trip.id}
            )
            move = {
                "from_location": one.place,
                "to_location": other.place,
                "start": one.departure,
                "end": other.arrival,
            }
            tasks.append(names | move | {"vehicle": trip.vehicle, "line": trip.line} | trip.origin)
            aboard = {
                s.duty_id: s for s in trip.stints if place[s.joins] <= first and last <= place[s.leaves]
            }
            drivers = [duty_id for duty_id, stint in aboard.items() if not stint.rides]
            second_crews += len(drivers[1:])
            assignments += [
                {
                    "duty_id": duty_id,
                    "task_id": names["task_id"],
                    "role": "drive" if duty_id in drivers[:1] else "ride",
                }
                | stint.origin
                for duty_id, stint in aboard.items()
            ]
    note("read second crews on a task as riders", second_crews)
    return tasks, assignments


def duties_around(tasks: list[Row], assignments: list[Row]) -> Iterator[Row]:
    """For a format that has no sign-on or sign-off: each duty lasts from its first task to its last."""
    by_id = {task["task_id"]: task for task in tasks}
    for duty_id, rows in grouped(assignments, "duty_id").items():
        span = outline([by_id[row["task_id"]] for row in rows])
        yield span | {"duty_id": duty_id, "kind": "regular", "bare_times": True}


def empty_run(name: str, vehicle: str | None, move: Row) -> Trip:
    """A trip for a move out of service. It is in no timetable, but its vehicle needs a driver all
    the same.
    """
    calls = [
        Call(move[place], move[time], move[time])
        for place, time in (("from_location", "start"), ("to_location", "end"))
    ]
    return Trip(name, calls, vehicle, None, {key: move[key] for key in ("source_file", "source_row")})
