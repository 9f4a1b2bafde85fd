"""Trips that the timetable does not have."""

from dataclasses import replace

from crewplug.inputs.disruptions.current_tasks import CurrentTasks
from crewplug.inputs.disruptions.making import ChangeMaker
from crewplug.inputs.disruptions.realtime.dating import FeedDay
from crewplug.inputs.disruptions.realtime.feed import Descriptor, StopKind, TripKind, TripUpdate
from crewplug.inputs.disruptions.realtime.matching import TripIndex, other_route_or_direction, run_name
from crewplug.inputs.disruptions.trips import Call, TaskSpan, Trip
from crewplug.inputs.files.values import Row
from crewplug.model.tables import LAYOUTS, Schedule

_MAY_BE_EXTRA = (TripKind.ADDED, TripKind.NEW, TripKind.DUPLICATED, TripKind.UNSCHEDULED)


class ExtraTrips:
    """Makes the trips that a feed adds.

    `found` are the new trips, at the times that were first planned for them. `places` gives each stop's
    place.
    """

    def __init__(
        self,
        trips: dict[str, Trip],
        current: CurrentTasks,
        places: dict[str, str],
        day: FeedDay,
        maker: ChangeMaker,
    ) -> None:
        self.found: dict[str, Trip] = {}
        self._trips, self._current, self._places = trips, current, places
        self._index, self._day, self._maker = TripIndex(trips), day, maker

    def resolved(self, updates: list[TripUpdate]) -> list[TripUpdate]:
        """Make the extra trips, and return the updates with those trips' names in them.

        An update whose trip cannot be made is left out.
        """
        # While a producer moves from ADDED to DUPLICATED, it sends each copy both ways.
        copies = {
            (name, update.trip.start_time)
            for update in updates
            if update.original
            for name in (update.original.trip_id, update.trip.trip_id)
        }
        kept = (
            self._resolved(update) if update.kind in _MAY_BE_EXTRA else update
            for update in updates
            if update.kind != TripKind.ADDED or (update.trip.trip_id, update.trip.start_time) not in copies
        )
        return [update for update in kept if update]

    def rows(self) -> list[Row]:
        """The rows that add the new trips' tasks. Each trip is a vehicle of its own, since the feed names no
        block.
        """
        rows = []
        for name, (calls, spans) in self.found.items():
            for number, (model, first, last) in enumerate(spans, 1):
                task_id = f"{name}/{number}" if spans[1:] else name
                move = {
                    "from_location": calls[first].place,
                    "to_location": calls[last].place,
                    "start": calls[first].departure,
                    "end": calls[last].arrival,
                }
                details = {"vehicle": name, "line": model["line"], "requires": model["requires"]}
                trip_id = name if spans[1:] else None
                rows.append(self._maker.row("add", task_id, trip_id=trip_id, **move, **details))
        return rows

    def _resolved(self, update: TripUpdate) -> TripUpdate | None:
        name, start = update.trip.trip_id, update.trip.start_time
        if update.kind == TripKind.UNSCHEDULED and self._index.candidates(update.trip):
            return update
        model = self._index.model_for(update.original or update.trip) if name else None
        is_further_run = model and not update.original and update.kind != TripKind.NEW
        if model and is_further_run and not self._is_extra(model) and start not in (None, model.start):
            name = run_name(name, start or 0)
        elif not name and start is not None:
            name = run_name(update.trip.route_id, start)
        update = replace(update, trip=update.trip._replace(trip_id=name))
        if model and update.original:
            self._check_original(update.original, model, name)
        if name in self.found:
            return update
        if known := self._trips.get(name):
            if self._is_extra(known):
                return update
            if update.original:
                self._maker.note("left out DUPLICATED trips whose new id is in the timetable", name)
                return None
            self._maker.note("read extra trips that are in the timetable as updates of those trips", name)
            return update
        if name in self._current.tasks or not name:
            self._maker.note("left out extra trips that have no id of their own", str(update.trip))
            return None
        is_copy = model and start is not None and update.kind != TripKind.NEW
        trip = _copy(model, start or 0) if model and is_copy else self._from_stops(update)
        if not (trip and self._day.fits(update, trip.start, trip.end)):
            return None
        self.found[name] = trip
        return update

    def _check_original(self, original: Descriptor, model: Trip, name: str) -> None:
        if wrong := other_route_or_direction(original, model):
            warning = "copied trips by their trip_id, although the update's other values do not fit"
            self._maker.note(warning, f"{original} has {', '.join(wrong)}")
        earlier = self.found.get(name) or self._trips.get(name)
        is_copy = earlier and (name in self.found or self._is_extra(earlier))
        if earlier and is_copy and [c.place for c in earlier.calls] != [c.place for c in model.calls]:
            warning = "copies keep the stops that they were added with, although their original has others"
            self._maker.note(warning, name)

    def _is_extra(self, trip: Trip) -> bool:
        return self._current.is_extra(trip.spans[0].task["task_id"])

    def _from_stops(self, update: TripUpdate) -> Trip | None:
        name, route, calls = str(update.trip), update.trip.route_id, self._calls(update)
        if len(calls) < 2 or calls[-1].arrival < calls[0].departure:
            self._maker.note("left out extra trips that do not give two stops with times in order", name)
            return None
        routes = self._index.routes()
        is_of_other_route = route and routes and route not in routes
        served = sum(call.stop_id in self._places for call in calls)
        if not served or (is_of_other_route and served < len(calls)):
            self._maker.note("left out extra trips on routes or at stops that the schedule lacks", name)
            return None
        if is_of_other_route:
            self._maker.note("added extra trips on routes that the schedule lacks", f"{name} on {route}")
        if not self._day.fits_an_extra(update, calls[0].departure):
            return None
        for call in (calls[0], calls[-1]):
            if call.stop_id not in self._places:
                self._maker.note("extra trips start or end at new places", f"{name} at {call.place}")
        calls[0] = calls[0]._replace(route_id=route or None, direction_id=update.trip.direction_id)
        return Trip(calls, [TaskSpan(self._like_its_route(route), 0, len(calls) - 1)])

    def _calls(self, update: TripUpdate) -> list[Call]:
        calls = []
        for stop in (stop for stop in update.stops if stop.stop_id and stop.kind != StopKind.SKIPPED):
            instants = (event.scheduled or event.time for event in (stop.arrival, stop.departure))
            if times := [self._day.time(instant) for instant in instants if instant]:
                place = self._places.get(stop.stop_id, stop.stop_id)
                calls.append(Call(place, times[0], times[-1], stop.stop_id, stop.sequence))
        return calls

    def _like_its_route(self, route: str) -> Row:
        """The route's line, and what all of its tasks require."""
        names = self._index.of_route(Descriptor("", route_id=route))
        tasks = [stretch.task for name in names for stretch in self._trips[name].spans]
        if not tasks:
            return {"line": route or None, "requires": None}
        requires = set.intersection(*(set(task["requires"] or ()) for task in tasks))
        return {"line": tasks[0]["line"], "requires": sorted(requires) or None}


def rescheduled(schedule: Schedule, trips: dict[str, Trip], shifts: dict[str, int]) -> Schedule:
    """Move the planned times of some extra trips by `shifts`, in seconds. Delays then count from there.

    A task's planned times are in `former_tasks`, or else in the row that is still to add it.
    """
    by_task = {part.task["task_id"]: shifts[name] for name in shifts for part in trips[name].spans}

    def later(row: Row, seconds: int | None, times: tuple[str, str] = ("start", "end")) -> Row:
        return row | {time: row[time] + seconds for time in times} if seconds else row

    tables = {
        "calls": (
            later(row, shifts.get(row["trip_id"]), ("arrival", "departure"))
            for row in schedule.calls.to_pylist()
        ),
        "former_tasks": (
            later(row, by_task.get(row["task_id"])) for row in schedule.former_tasks.to_pylist()
        ),
        "changes": (
            later(row, by_task.get(row["id"])) if row["action"] == "add" else row
            for row in schedule.changes.to_pylist()
        ),
    }
    return replace(schedule, **{name: LAYOUTS[name].table(rows) for name, rows in tables.items()})


def _copy(model: Trip, start: int) -> Trip:
    """A copy of a trip with another start. It is a train of its own, and no trip of the static feed."""
    calls = [
        call.later(start - model.start)._replace(
            headway=None, coupled_to=None, feed_trip_id=None, block_id=None
        )
        for call in model.calls
    ]
    return Trip(calls, model.spans)
