"""Events with no trip to drive: work on a vehicle, a driver's own work, travel, or none of these."""

from collections import defaultdict
from collections.abc import Iterable

from crewplug.api import format_time
from crewplug_adapters.common.rows import Row, origin
from crewplug_adapters.common.trips import Stint, Trip, empty_run
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.boarding import Boarding
from crewplug_adapters.tods.events import Use
from crewplug_adapters.tods.idle_runs import is_own_work
from crewplug_adapters.tods.package import Package
from crewplug_adapters.tods.runs import Run, unused
from crewplug_adapters.tods.words import EventTypes

Span = tuple[int, int]
_NO_TASK = (Use.ROUTINE, Use.TRAVEL, Use.ASIDE)


class OtherWork:
    """Decides the `use` of each event that drives no trip.

    Work becomes a trip of two calls, in `on_vehicles` or `personal`. `events` holds its event, by that trip's
    id.
    """

    def __init__(self, package: Package, boarding: Boarding, types: EventTypes) -> None:
        self._package, self._types = package, types
        self._taken = set(boarding.trips)
        self._of_vehicle, self._of_block = defaultdict(list), defaultdict(list)
        for trip in boarding.trips.values():
            self._of_vehicle[trip.vehicle].append(trip)
        for trip, block in boarding.blocks.items():
            self._of_block[block].append(trip)
        blocks = {row["block_id"] for row in package.feed.listed if row["trip_id"] in boarding.other_routes}
        self._other_blocks = blocks - self._of_block.keys()
        self._busy: dict[Run, list[Span]] = {}
        self._moves: dict[tuple[object, ...], Trip] = {}
        self.on_vehicles: list[Trip] = []
        self.personal: list[Trip] = []
        self.events: dict[str, Row] = {}

    def add(self, runs: list[Run]) -> None:
        """Classify these runs' events.

        TODS lets them overlap other events. One that mostly does, such as an event for a whole piece, is no
        task.
        """
        for run in runs:
            self._busy[run] = [(e["start"], e["end"]) for e in run.events if e.get("use") in spec.ON_TRIPS]
            moves = [event for event in run.events if _moves(event) and event.get("use") not in spec.ON_TRIPS]
            for event in sorted(moves, key=lambda event: (not event["trip_id"], _length(event))):
                event["use"] = self._move(run, event)
        # Only now is it known where each vehicle stands.
        for run in runs:
            for event in sorted((e for e in run.events if not _moves(e)), key=_length, reverse=True):
                event["use"] = self._stay(run, event)
            for event in (event for event in run.events if event["use"] == Use.TRAVEL):
                if _free_part(event, self._busy[run]) is None:
                    event["use"] = Use.ASIDE
        self._warn(runs)

    def _move(self, run: Run, event: Row) -> Use:
        """The use of an event that goes from one place to another."""
        name, block = event["event_type"], event["block_id"]
        if run.is_released:
            return Use.ROUTINE
        is_work = block or is_own_work(event, self._types)
        if not event["trip_id"] and (self._types.is_travel(name) or not is_work):
            return Use.TRAVEL
        if (span := _free_part(event, self._busy[run])) is None:
            return Use.ASIDE
        if event["trip_id"] or not (block and event["is_driving_job"]) or block in self._other_blocks:
            return self._add_personal(run, event, span)
        key = (block, event["from_location"], event["to_location"], event["start"] // 60)
        if key not in self._moves:
            self._moves[key] = self._add_on_vehicle("deadhead", run, event, span)
        self._assign(run, event, self._moves[key])
        return Use.VEHICLE_WORK

    def _stay(self, run: Run, event: Row) -> Use:
        """The use of an event that stays at one place."""
        name, block = event["event_type"], event["block_id"]
        is_work = is_own_work(event, self._types)
        if run.is_released or (self._types.is_routine(name) and not is_work):
            return Use.ROUTINE
        span = _free_part(event, self._busy[run])
        if span is None or span[0] == span[1] or (self._types.is_travel(name) and not is_work):
            return Use.ASIDE
        driven = any(_drives(run, trip) for trip in self._of_block[block])
        may_hand_over = driven and event["is_driving_job"] and not self._types.is_leave(name)
        if may_hand_over and self._has_the_vehicle(run, event, span):
            self._assign(run, event, self._add_on_vehicle(name, run, event, span))
            return Use.VEHICLE_WORK
        if is_work or (block and not driven) or not event["is_driving_job"]:
            return self._add_personal(run, event, span)
        return Use.ASIDE

    def _has_the_vehicle(self, run: Run, event: Row, span: Span) -> bool:
        """Whether the vehicle stands at the event's place, and this run has brought it or will take
        it away.
        """
        trips, place = self._of_vehicle[self._vehicle(run, event)], event["from_location"]
        if any(trip.start < span[1] and span[0] < trip.end for trip in trips):
            return False
        last = max((trip for trip in trips if trip.end <= span[0]), key=lambda trip: trip.end, default=None)
        following = min(
            (trip for trip in trips if trip.start >= span[1]), key=lambda trip: trip.start, default=None
        )
        return any(
            trip and trip.calls[end].place == place and _drives(run, trip)
            for trip, end in ((last, -1), (following, 0))
        )

    def _vehicle(self, run: Run, event: Row) -> str | None:
        """The vehicle of an event's block. Links and overlaps can split a block, so the nearest
        trip decides.
        """
        nearest = min(
            self._of_block[event["block_id"]],
            key=lambda trip: (
                not _drives(run, trip),
                max(trip.start - event["end"], event["start"] - trip.end),
            ),
            default=None,
        )
        return nearest.vehicle if nearest else str(event["block_id"])

    def _add_on_vehicle(self, word: str, run: Run, event: Row, span: Span) -> Trip:
        trip = self._new_trip(f"{word}-{event['block_id']}", self._vehicle(run, event), event, span)
        self._of_vehicle[trip.vehicle].append(trip)
        self._of_block[event["block_id"]].append(trip)
        self.on_vehicles.append(trip)
        return trip

    def _add_personal(self, run: Run, event: Row, span: Span) -> Use:
        # The driver stays aboard between such tasks, but they are no part of the vehicle's own day.
        vehicle = f"{event['block_id']}/{run.duty_id}" if event["block_id"] else None
        self.personal.append(self._new_trip(f"{event['event_type']}-{run.duty_id}", vehicle, event, span))
        self._assign(run, event, self.personal[-1])
        return Use.PERSONAL_WORK

    def _new_trip(self, stem: str, vehicle: str | None, event: Row, span: Span) -> Trip:
        words, time = " ".join(stem.split()), format_time(event["start"]).replace(":", "")
        name = unused(f"{words}-{time}", self._taken)
        self._taken.add(name)
        self.events[name] = event
        return empty_run(name, vehicle, event | {"start": span[0], "end": span[1]})

    def _assign(self, run: Run, event: Row, trip: Trip) -> None:
        trip.stints.append(Stint(run.duty_id, trip.calls[0], trip.calls[-1], origin(event)))
        self._busy[run].append((trip.start, trip.end))

    def _warn(self, runs: list[Run]) -> None:
        unknown, overlapping = [], []
        for run in (run for run in runs if not run.is_released):
            for event in (event for event in run.events if event["use"] in _NO_TASK):
                name = event["event_type"]
                if event["use"] == Use.ASIDE and (self._types.is_work(name) or event["trip_id"]):
                    if _length(event) or self._types.is_leave(name):
                        overlapping.append(f"{spec.in_words(event)} in run {run.run_id}")
                elif self._is_guessed_free(event) and _free_part(event, self._busy[run]):
                    unknown.append(name)
        self._package.warn(
            "a driver counts as free during these types of event; name them in `work_events` or `idle_events`"
            " under [tods]",
            unknown,
        )
        self._package.warn(
            "this work overlaps other work of its run, or takes no time, and is no task", overlapping
        )

    def _is_guessed_free(self, event: Row) -> bool:
        name = event["event_type"]
        is_short_check = self._types.is_preparing(name) and not is_own_work(event, self._types)
        return bool(_length(event)) and not (is_short_check or self._types.is_plainly_no_work(name))


def _moves(event: Row) -> bool:
    return bool(event["trip_id"] or event["from_location"] != event["to_location"])


def _length(event: Row) -> int:
    return int(event["end"] - event["start"])


def _drives(run: Run, trip: Trip) -> bool:
    return any(stint.duty_id == run.duty_id and not stint.rides for stint in trip.stints)


def _free_part(event: Row, busy: Iterable[Span]) -> Span | None:
    """The span of an event without the ends that overlap other work.

    It is None if the overlap is half of the event, or half of that work.
    """
    start, end = event["start"], event["end"]
    for since, until in busy:
        if since < end and start < until:
            overlap = min(end, until) - max(start, since)
            if 2 * overlap >= min(end - start, until - since):
                return None
            start, end = (until, end) if since <= start else (start, since)
    return start, end
