"""GTFS-Realtime trip updates."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from crewplug.disruptions.trips import Call, Row, Trip, change, trips_of
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.tables import Schedule
from crewplug.model.times import DAY, HOUR, MINUTE

_CANCELLED = (3, 7)  # a trip's CANCELED and DELETED
_SKIPPED, _NO_DATA = 1, 2
_MOST_NAMED = 10


def trip_updates(data: bytes, file: str, schedule: Schedule, date: datetime.date | None) -> list[Row]:
    """An update with no start date is of the service date. Of a trip's updates, the last counts."""
    trips, updates = trips_of(schedule.tasks.to_pylist(), schedule.calls), _updates(data, file)
    days = {update.trip.start_date for update in updates} - {""}
    if not date and len(days) > 1:
        raise InputError(Fault(f"holds updates for {', '.join(sorted(days))}; choose with --date", file))
    reader, skipped, changes = _Reader(schedule, file), defaultdict(list), {}
    for update in updates:
        name, day, time = update.trip.trip_id, update.trip.start_date, update.trip.start_time
        name = next((key for key in (name, f"{name}@{time.zfill(8)}") if key in trips), name)
        if date and day and day != f"{date:%Y%m%d}":
            skipped["trips of another date"].append(name)
        elif name not in trips:
            skipped["unknown trips"].append(name or "(no trip_id)")
        else:
            changes[name] = list(reader.changes(trips[name], update))
    skipped["stops that their trips do not call at"] = reader.unknown_stops
    for what, names in ((what, names) for what, names in skipped.items() if names):
        log.warning(f"left out updates for {what}", file=file, count=len(names), first=names[:_MOST_NAMED])
    rows = [row for found in changes.values() for row in found]
    cancelled = sum(row["action"] == "cancel" for row in rows)
    log.info(
        "read trip updates",
        updates=len(updates),
        applied=len(changes),
        cancelled_tasks=cancelled,
        retimed_tasks=len(rows) - cancelled,
    )
    return rows


def _updates(data: bytes, file: str) -> list[Any]:
    from google.protobuf.message import DecodeError
    from google.transit.gtfs_realtime_pb2 import FeedMessage

    try:
        feed = FeedMessage.FromString(data)
    except DecodeError:
        feed = FeedMessage()
    updates = [
        entity.trip_update
        for entity in feed.entity
        if entity.HasField("trip_update") and not entity.is_deleted
    ]
    texts = [
        getattr(update.trip, name) for update in updates for name in ("trip_id", "start_date", "start_time")
    ]
    if not feed.header.gtfs_realtime_version or not all(isinstance(text, str) for text in texts):
        raise InputError(Fault("expected a GTFS-Realtime feed in its binary form", file))
    if feed.entity and not updates:
        raise InputError(Fault("holds no trip updates; vehicle positions and alerts are not read", file))
    return updates


class _Reader:
    def __init__(self, schedule: Schedule, file: str) -> None:
        self._file = file
        self._zone = next(filter(None, schedule.locations["timezone"].to_pylist()), None)
        self.unknown_stops: list[str] = []

    def changes(self, trip: Trip, update: Any) -> Iterator[Row]:
        if update.trip.schedule_relationship in _CANCELLED:
            yield from (change("cancel", task["task_id"], self._file) for task, _, _ in trip.stretches)
            return
        at_calls = self._place(trip.calls, update)
        times, free = self._times(trip.calls, at_calls, update), -DAY
        for task, first, last in trip.stretches:
            if sum(
                index not in at_calls or at_calls[index].schedule_relationship != _SKIPPED
                for index in range(first, last + 1)
            ) < min(2, last + 1 - first):
                yield change("cancel", task["task_id"], self._file)
                continue
            start = max(free, task["start"] if times[first] is None else times[first][1])
            free = end = max(start, task["end"] if times[last] is None else times[last][0])
            if (start, end) != (task["start"], task["end"]):
                yield change("modify", task["task_id"], self._file, start=start, end=end)

    def _place(self, calls: list[Call], update: Any) -> dict[int, Any]:
        """Each stop's update by its call. A stop's id is trusted before its number."""
        placed, first = {}, 0
        for stop in update.stop_time_update:
            named = [
                index
                for index in range(first, len(calls))
                if stop.stop_id in (calls[index].stop_id, calls[index].place)
            ]
            numbered = [
                index
                for index, call in enumerate(calls)
                if stop.HasField("stop_sequence") and call.sequence == str(stop.stop_sequence)
            ]
            if found := [index for index in named if index in numbered] or named or numbered:
                placed[first := found[0]] = stop
            else:
                self.unknown_stops.append(f"{update.trip.trip_id} at {stop.stop_id or stop.stop_sequence}")
        return placed

    def _times(self, calls: list[Call], at_calls: dict[int, Any], update: Any) -> list[Any]:
        """By call, its arrival and departure, or None. A delay holds until the next update."""
        delay, times = update.delay if update.HasField("delay") else None, list[Any]()
        for index, call in enumerate(calls):
            stop, arriving = at_calls.get(index), delay
            if stop and stop.schedule_relationship == _NO_DATA:
                delay = arriving = None
            elif stop and stop.schedule_relationship != _SKIPPED:
                given = [
                    found
                    for event, planned in ((stop.arrival, call.arrival), (stop.departure, call.departure))
                    if (found := self._delay(event, planned)) is not None
                ]
                arriving, delay = (given[0], given[-1]) if given else (delay, delay)
            times.append(
                None
                if delay is None or arriving is None
                else (call.arrival + arriving, call.departure + delay)
            )
        return times

    def _delay(self, event: Any, planned: int) -> int | None:
        """As the specification says, a time comes before a delay."""
        if not (event.time and (self._zone or not event.HasField("delay"))):
            return event.delay if event.HasField("delay") else None
        try:
            local = datetime.datetime.fromtimestamp(event.time, ZoneInfo(self._zone or ""))
        except (ZoneInfoNotFoundError, ValueError, OverflowError, OSError):
            message = (
                "expected real times, and in locations a `timezone` such as Europe/Brussels to read them by"
            )
            raise InputError(Fault(message, self._file, value=f"{event.time} in {self._zone}")) from None
        return (
            local.hour * HOUR + local.minute * MINUTE + local.second - planned + DAY // 2
        ) % DAY - DAY // 2
