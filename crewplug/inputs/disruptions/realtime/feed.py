"""Parsing a GTFS-Realtime file into plain records, with a warning for whatever cannot be used."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, TypeVar

from crewplug.inputs.disruptions.making import ChangeMaker
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.times import format_time, parse_time

_NO_FEED = "expected a GTFS-Realtime feed in its binary form"
_UNREAD_ENTITIES = {"vehicle": "vehicle positions", "alert": "alerts"}


class TripKind(IntEnum):
    SCHEDULED = 0
    ADDED = 1
    UNSCHEDULED = 2
    CANCELED = 3
    REPLACEMENT = 5
    DUPLICATED = 6
    DELETED = 7
    NEW = 8


class StopKind(IntEnum):
    SCHEDULED = 0
    SKIPPED = 1
    NO_DATA = 2
    UNSCHEDULED = 3


Kind = TypeVar("Kind", TripKind, StopKind)


class Event(NamedTuple):
    """An arrival or a departure."""

    time: datetime.datetime | None
    delay: int | None
    scheduled: datetime.datetime | None


class StopUpdate(NamedTuple):
    """What an update says of one stop. `is_closed` means that nobody may board or alight."""

    kind: StopKind
    stop_id: str
    sequence: str | None
    arrival: Event
    departure: Event
    assigned_stop_id: str
    is_closed: bool


class Descriptor(NamedTuple):
    """The values by which an update names its trip."""

    trip_id: str
    start_date: datetime.date | None = None
    start_time: int | None = None
    route_id: str = ""
    direction_id: str | None = None

    def __str__(self) -> str:
        name = self.trip_id or (f"route {self.route_id}" if self.route_id else "(no trip_id)")
        return (
            name if self.trip_id or self.start_time is None else f"{name} at {format_time(self.start_time)}"
        )


@dataclass(frozen=True)
class TripUpdate:
    """For DUPLICATED, `trip` is the new trip and `original` the one that it copies."""

    kind: TripKind
    trip: Descriptor
    original: Descriptor | None
    is_detour: bool
    delay: int | None
    stops: list[StopUpdate]
    made_at: datetime.datetime | None

    @property
    def cancels(self) -> bool:
        return self.kind in (TripKind.CANCELED, TripKind.DELETED)

    def instants(self) -> Iterator[datetime.datetime]:
        return (event.time for stop in self.stops for event in (stop.arrival, stop.departure) if event.time)


class Feed:
    """A parsed file. `stations` has the parent station of each stop that the file itself defines."""

    def __init__(self, data: bytes, maker: ChangeMaker) -> None:
        self._maker = maker
        message = self._parsed(data)
        self.made_at = self._timestamp(message.header.timestamp)
        self.is_complete = message.header.incrementality == message.header.FULL_DATASET
        self.stations: dict[str, str] = {}
        self.detours: list[Descriptor] = []
        self.updates: list[TripUpdate] = []
        for entity in self._undeleted_entities(message):
            self._read(entity)
        self.count = sum(entity.HasField("trip_update") for entity in message.entity)
        if not self.count and any(map(self._is_unread, message.entity)):
            raise self._error("holds no trip updates; vehicle positions and alerts are not read")
        if not self.is_complete:
            log.warning(
                "the feed is DIFFERENTIAL, so it holds only part of the day's updates", file=maker.file
            )
        whole = message.SerializePartialToString()
        message.DiscardUnknownFields()
        if message.SerializePartialToString() != whole:
            log.warning("the feed has extensions or unknown values, which are not read", file=maker.file)

    def _parsed(self, data: bytes) -> Any:
        from google.protobuf.message import DecodeError
        from google.transit.gtfs_realtime_pb2 import FeedMessage

        try:
            message = FeedMessage.FromString(data)
        except (DecodeError, UnicodeDecodeError):
            raise self._error(_NO_FEED) from None
        if not message.header.gtfs_realtime_version:
            raise self._error(_NO_FEED)
        return message

    def _undeleted_entities(self, message: Any) -> list[Any]:
        """The entities that are not deleted. A deletion takes back the file's earlier entities of that id."""
        deleted, kept = set(), []
        for entity in reversed(message.entity):
            if entity.is_deleted:
                deleted.add(entity.id)
                self._maker.note(
                    "left out entities marked is_deleted; what earlier runs made of them stays",
                    self._text(entity.id),
                )
            elif entity.id not in deleted:
                kept.append(entity)
        return kept[::-1]

    def _is_unread(self, entity: Any) -> bool:
        return any(map(entity.HasField, _UNREAD_ENTITIES))

    def _read(self, entity: Any) -> None:
        """Read one entity. A shape is ignored, since a trip's path on the map means nothing to its crew."""
        for field, words in _UNREAD_ENTITIES.items():
            if entity.HasField(field):
                self._maker.note(f"left out {words}, which are not read", self._text(entity.id))
        if entity.stop.parent_station:
            self.stations[self._text(entity.stop.stop_id)] = self._text(entity.stop.parent_station)
        detour = entity.trip_modifications
        for selected in detour.selected_trips:
            self.detours += [
                Descriptor(self._text(trip_id), _date(self._text(date)))
                for trip_id in selected.trip_ids
                for date in detour.service_dates or [""]
            ]
        if entity.HasField("trip_update") and (update := self._trip_update(entity.trip_update)):
            self.updates.append(update)

    def _trip_update(self, update: Any) -> TripUpdate | None:
        given, is_detour = update.trip, update.trip.HasField("modified_trip")
        if is_detour:
            trip = self._descriptor(given.modified_trip.affected_trip_id, given.modified_trip)
        else:
            trip = self._descriptor(given.trip_id, given)
        if not trip:
            return None
        direction = str(given.direction_id) if given.HasField("direction_id") else None
        trip, original = trip._replace(route_id=self._text(given.route_id), direction_id=direction), None
        if (kind := self._kind(TripKind, given, str(trip))) is None:
            return None
        if kind == TripKind.DUPLICATED:
            original, trip = trip, self._descriptor(update.trip_properties.trip_id, update.trip_properties)
            if not (trip and trip.trip_id and trip.start_time is not None):
                self._maker.note(
                    "left out DUPLICATED trips with no id or start in trip_properties", str(original)
                )
                return None
        # The numbers of a detour's or a replacement's stops are not those of the timetable.
        is_numbered = not is_detour and kind != TripKind.REPLACEMENT
        stops = [self._stop_update(stop, str(trip), is_numbered) for stop in update.stop_time_update]
        return TripUpdate(
            kind,
            trip,
            original,
            is_detour,
            delay=update.delay if update.HasField("delay") else None,
            stops=[stop for stop in stops if stop],
            made_at=self._timestamp(update.timestamp),
        )

    def _descriptor(self, trip_id: str, start: Any) -> Descriptor | None:
        trip_id, date, time = map(self._text, (trip_id, start.start_date, start.start_time))
        if date and not _date(date):
            self._maker.note("left out updates whose start_date is not YYYYMMDD", f"{trip_id} on {date}")
            return None
        try:
            return Descriptor(trip_id, _date(date), parse_time(time) if time else None)
        except ValueError:
            self._maker.note("left out each start_time that is not HH:MM:SS", f"{trip_id} at {time}")
            return Descriptor(trip_id, _date(date))

    def _stop_update(self, stop: Any, trip: str, is_numbered: bool) -> StopUpdate | None:
        stop_id, properties = self._text(stop.stop_id), stop.stop_time_properties
        if (kind := self._kind(StopKind, stop, f"{trip} at {stop_id or stop.stop_sequence}")) is None:
            return None
        return StopUpdate(
            kind,
            stop_id,
            str(stop.stop_sequence) if is_numbered and stop.HasField("stop_sequence") else None,
            self._event(stop.arrival),
            self._event(stop.departure),
            self._text(properties.assigned_stop_id),
            is_closed=properties.pickup_type == properties.drop_off_type == properties.NONE,
        )

    def _event(self, event: Any) -> Event:
        time, scheduled = _instant(event.time), _instant(event.scheduled_time)
        if event.time and not time:
            raise self._error("expected a time in seconds since 1970", str(event.time))
        return Event(time, event.delay if event.HasField("delay") else None, scheduled)

    def _kind(self, kinds: type[Kind], message: Any, name: str) -> Kind | None:
        """A message's `schedule_relationship`, or None if it is unknown.

        The bindings give the default for a value that they do not know, and put the value among the unknown
        fields.
        """
        from google.protobuf.unknown_fields import UnknownFieldSet

        number = message.DESCRIPTOR.fields_by_name["schedule_relationship"].number
        unknown = (field.data for field in UnknownFieldSet(message) if field.field_number == number)
        value = next(unknown, message.schedule_relationship)
        try:
            return kinds(value)
        except ValueError:
            self._maker.note("left out updates with an unknown schedule_relationship", f"{name} has {value}")
            return None

    def _timestamp(self, seconds: int) -> datetime.datetime | None:
        if not (instant := _instant(seconds)) and seconds:
            self._maker.note("left out each timestamp that is not in seconds since 1970", str(seconds))
        return instant

    def _text(self, text: str | bytes) -> str:
        """Refuse a text that is not UTF-8, which the bindings hand over as bytes."""
        if isinstance(text, bytes):
            raise self._error(_NO_FEED)
        return text

    def _error(self, message: str, value: str | None = None) -> InputError:
        return InputError(Fault(message, self._maker.file, value=value))


def _instant(seconds: int) -> datetime.datetime | None:
    """None if the value is out of range, as it is where a feed sends milliseconds by mistake."""
    return datetime.datetime.fromtimestamp(seconds, datetime.UTC) if 0 < seconds < 2**33 else None


def _date(text: str) -> datetime.date | None:
    try:
        date = datetime.date.fromisoformat(text)
    except ValueError:
        return None
    return date if datetime.date.min < date < datetime.date.max else None
