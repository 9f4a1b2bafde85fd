"""What an update says of each call of its trip."""

from dataclasses import dataclass

from crewplug.inputs.disruptions.making import ChangeMaker
from crewplug.inputs.disruptions.realtime.dating import FeedDay
from crewplug.inputs.disruptions.realtime.feed import StopKind, StopUpdate, TripKind, TripUpdate
from crewplug.inputs.disruptions.trips import Call, Trip


@dataclass
class Visit:
    """A call as it will be made. A time is None where there is no prediction."""

    place: str
    arrival: int | None = None
    departure: int | None = None
    is_skipped: bool = False
    is_updated: bool = False


class Predictor:
    """Applies an update to a trip's calls. `places` gives each stop's place."""

    def __init__(self, places: dict[str, str], day: FeedDay, maker: ChangeMaker) -> None:
        self._places, self._day, self._maker = places, day, maker

    def visits(self, trip: Trip, update: TripUpdate, has_moved: bool) -> list[Visit]:
        """A visit for each call of the trip. A delay holds until the next stop that has an update.

        If the trip `has_moved` through an earlier change, the update's `start_time` alone does not move it
        again.
        """
        calls, stops = self._planned_calls(trip, update), self._by_call(trip.calls, update)
        delay = update.delay
        if delay is None and calls is not trip.calls and not has_moved:
            delay = 0
        task_ends = {end for _, *ends in trip.spans for end in ends}
        visits = []
        for index, call in enumerate(calls):
            stop, arriving = stops.get(index), delay
            visit = Visit(call.place, is_updated=bool(stop))
            if not stop:
                visit.is_skipped = bool(call.passes) and index not in task_ends
            elif stop.kind == StopKind.SKIPPED:
                visit.is_skipped = True
            elif stop.kind == StopKind.NO_DATA:
                arriving = delay = None
            else:
                arriving, delay = self._delays(stop, call, delay, update.kind)
            if stop and not visit.is_skipped and index in task_ends:
                visit.place = self._place_of_relief(stop, call, update)
            if arriving is not None and delay is not None:
                visit.arrival, visit.departure = call.arrival + arriving, call.departure + delay
            visits.append(visit)
        if _lists_every_stop(update):
            self._keep_to_listed_stops(visits, stops, update)
        return visits

    def _planned_calls(self, trip: Trip, update: TripUpdate) -> list[Call]:
        """The calls from which delays count. A trip that runs on a headway starts when the update says."""
        if trip.calls[0].headway and update.trip.start_time not in (None, trip.start):
            return [call.later((update.trip.start_time or 0) - trip.start) for call in trip.calls]
        return trip.calls

    def _delays(
        self, stop: StopUpdate, call: Call, before: int | None, kind: TripKind
    ) -> tuple[int | None, int | None]:
        """The delays on arrival and on departure. Where only one is given, it stands for both.

        But an early train waits for its departure time, unless it is NEW and so has no timetable.
        """
        arriving = self._day.delay(stop.arrival, call.arrival)
        leaving = self._day.delay(stop.departure, call.departure)
        if arriving is not None and leaving is None and kind != TripKind.NEW:
            leaving = max(0, arriving)
        given = [delay for delay in (arriving, leaving) if delay is not None]
        return (given[0], given[-1]) if given else (before, before)

    def _place_of_relief(self, stop: StopUpdate, call: Call, update: TripUpdate) -> str:
        """The place of a call where a task begins or ends. An assigned stop may move it to another place."""
        name = f"{update.trip} at {call.place}"
        if stop.is_closed:
            self._maker.note("nobody may board or alight where tasks begin or end; check the reliefs", name)
        if stop.assigned_stop_id and stop.assigned_stop_id not in self._places:
            warning = "read assigned stops that the schedule lacks as platforms of the planned place"
            self._maker.note(warning, f"{name}: {stop.assigned_stop_id}")
        return self._places.get(stop.assigned_stop_id, call.place)

    def _keep_to_listed_stops(
        self, visits: list[Visit], stops: dict[int, StopUpdate], update: TripUpdate
    ) -> None:
        """Skip the calls that the update does not list.

        A listed stop that the trip did not have matters only if the trip now starts or ends there.
        """
        for index, visit in enumerate(visits):
            visit.is_skipped, visit.is_updated = visit.is_skipped or index not in stops, True
        served = [stop for stop in update.stops if stop.kind != StopKind.SKIPPED]
        for index, stop in ((0, served[0]), (-1, served[-1])):
            instants = (event.time or event.scheduled for event in (stop.arrival, stop.departure))
            times = [self._day.time(instant) for instant in instants if instant]
            if times and stop not in stops.values():
                place = self._places.get(stop.stop_id, stop.stop_id)
                visits[index] = Visit(place, times[0], times[-1], is_updated=True)

    def _by_call(self, calls: list[Call], update: TripUpdate) -> dict[int, StopUpdate]:
        """Match each stop's update to the position of a call.

        Two updates never share a call. If a trip calls twice at a stop, the order of the updates decides.
        """
        fitting = [self._fitting_calls(stop, calls) for stop in update.stops]
        limits, limit = [], len(calls)
        for indices in reversed(fitting):
            limits.append(limit)
            limit = max((index for index in indices if index < limit), default=limit)
        placed: dict[int, StopUpdate] = {}
        previous = -1
        for stop, indices, limit in zip(update.stops, fitting, reversed(limits), strict=True):
            free = [index for index in indices if index not in placed]
            in_order = [index for index in free if previous < index < limit]
            found = self._likeliest(stop, calls, in_order or free)
            name = f"{update.trip} at {stop.stop_id or stop.sequence}"
            if len(found) == 1:
                placed[previous := found[0]] = stop
            elif found:
                self._maker.note("left out updates that need a stop_sequence, as the trip calls twice", name)
            elif indices:
                self._maker.note("left out second updates for one call", name)
            elif not _lists_every_stop(update):
                self._maker.note("left out updates for stops that their trips do not call at", name)
        return placed

    def _fitting_calls(self, stop: StopUpdate, calls: list[Call]) -> list[int]:
        """The calls that an update could be for. Its stop's id counts before its number, unless newly
        assigned.
        """
        numbered = [
            index for index, call in enumerate(calls) if stop.sequence and call.sequence == stop.sequence
        ]
        if numbered and stop.assigned_stop_id:
            return numbered
        place = self._places.get(stop.stop_id)
        at_place = [index for index, call in enumerate(calls) if call.place == place]
        at_stop = [index for index in at_place if calls[index].stop_id == stop.stop_id]
        return [index for index in at_place if index in numbered] or at_stop or at_place or numbered

    def _likeliest(self, stop: StopUpdate, calls: list[Call], indices: list[int]) -> list[int]:
        """Narrow down several fitting calls.

        A trip does not arrive at its first call or leave its last. Otherwise the nearest in time wins.
        """
        arrives, leaves = (
            any(part is not None for part in event) for event in (stop.arrival, stop.departure)
        )
        if len(indices) > 1 and arrives != leaves:
            indices = [index for index in indices if index != (0 if arrives else len(calls) - 1)]
        event = stop.arrival if stop.arrival.time else stop.departure
        if len(indices) < 2 or not event.time:
            return indices
        planned = self._day.delay(event, event.delay or 0) or 0
        return [min(indices, key=lambda index: abs(calls[index].arrival - planned))]


def _lists_every_stop(update: TripUpdate) -> bool:
    """Whether the update is a full list of the trip's stops, as it must be for NEW and REPLACEMENT trips."""
    served = [stop for stop in update.stops if stop.kind != StopKind.SKIPPED]
    is_listed = len(served) > 1 and all(stop.stop_id for stop in served)
    return is_listed and update.kind in (TripKind.NEW, TripKind.REPLACEMENT)
