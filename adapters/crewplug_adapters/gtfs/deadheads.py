"""ODS 1.0's moves out of service: `deadheads.txt`, `deadhead_times.txt` and `ops_locations.txt`."""

from collections.abc import Collection, Sequence
from operator import itemgetter

from crewplug.api import Column, Source, format_time
from crewplug_adapters.common.notices import warn
from crewplug_adapters.common.rows import Row, fault_at, grouped, origin
from crewplug_adapters.common.trips import Call, Trip
from crewplug_adapters.gtfs.feed import Feed
from crewplug_adapters.gtfs.files import optional, whole_number

FILE, _TIMES, _LOCATIONS = "deadheads.txt", "deadhead_times.txt", "ops_locations.txt"
_COLUMNS = (
    Column("deadhead_id"),
    Column("service_id"),
    *optional("block_id", "to_trip_id", "from_trip_id"),
)
_TIME_COLUMNS = (
    Column("deadhead_id"),
    Column("arrival_time", "time"),
    Column("departure_time", "time"),
    *optional("ops_location_id", "stop_id"),
    whole_number("location_sequence"),
)
_LOCATION_COLUMNS = (Column("ops_location_id"), *optional("ops_location_name"))


class Deadheads:
    """A feed's deadheads by id. `listed` has every day's rows, and `trips` the day's deadheads that have
    times.
    """

    def __init__(self, source: Source, feed: Feed, services: Collection[str]) -> None:
        self._source, self._stops = source, feed.stops
        unused = [f"ops_location_{name}" for name in ("code", "desc", "lat", "lon")]
        for row in self._rows(_LOCATIONS, _LOCATION_COLUMNS, unused):
            feed.stops.add(
                {"stop_id": row["ops_location_id"], "stop_name": row["ops_location_name"]} | origin(row)
            )
        rows = self._rows(FILE, _COLUMNS, ("shape_id", "to_deadhead_id", "from_deadhead_id"))
        times = grouped(self._rows(_TIMES, _TIME_COLUMNS, ("shape_dist_traveled",)), "deadhead_id")
        source.raise_faults()
        self.listed = {row["deadhead_id"]: row for row in rows}
        strays = (name for name in times if name not in self.listed)
        warn(f"skipped the times of deadheads that {FILE} lacks", strays, _TIMES)
        today = {row["deadhead_id"]: row for row in feed.of_the_day(rows, services, FILE)}
        self.services = {row["service_id"] for row in today.values()}
        self.trips = {
            name: self._trip(row, times[name]) for name, row in today.items() if len(times[name]) > 1
        }
        source.raise_faults()
        untimed = (name for name in today if name not in self.trips)
        warn("skipped deadheads with fewer than two times", untimed, FILE)

    def join(self, trips: dict[str, Trip], is_whole_day: bool) -> None:
        """Add the deadheads to the day's trips. If only some routes are read, add only those of
        their blocks.
        """
        blocks = {trip.block_id for trip in trips.values()}
        for name, deadhead in list(self.trips.items()):
            row = self.listed[name]
            beside = trips.get(row["to_trip_id"]) or trips.get(row["from_trip_id"])
            if not (is_whole_day or beside or deadhead.block_id in blocks):
                del self.trips[name]
                continue
            if beside:
                beside.vehicle = deadhead.vehicle = beside.vehicle or deadhead.vehicle
            while deadhead.id in trips:  # deadheads and trips may be numbered alike
                deadhead.id = f"deadhead-{deadhead.id}"
            trips[deadhead.id] = deadhead

    def _rows(self, file: str, columns: Sequence[Column], known: Collection[str]) -> list[Row]:
        return (
            self._source.rows(file, columns, known=known, may_be_empty=True) if self._source.has(file) else []
        )

    def _trip(self, deadhead: Row, times: list[Row]) -> Trip:
        calls: list[Call] = []
        for row in sorted(times, key=itemgetter("location_sequence")):
            arrival, departure = row["arrival_time"], row["departure_time"]
            before = calls[-1].departure if calls else arrival
            if not before <= arrival <= departure:
                message = f"expected no earlier than the time before it, {format_time(max(before, arrival))}"
                time = format_time(min(arrival, departure))
                self._source.fault(fault_at(row, "arrival_time/departure_time", time, message))
            if not (stop_id := row["stop_id"] or row["ops_location_id"]):
                self._source.fault(fault_at(row, "ops_location_id/stop_id", None, "expected one of the two"))
            place = self._stops.place(stop_id)
            calls.append(Call(place, arrival, departure, sequence=str(row["location_sequence"])))
        block_id, service_id = deadhead["block_id"], deadhead["service_id"]
        name = deadhead["deadhead_id"]
        return Trip(name, calls, block_id, None, origin(deadhead), service_id=service_id, block_id=block_id)
