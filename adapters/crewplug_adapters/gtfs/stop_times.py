"""A trip's rows of `stop_times.txt`, as calls."""

from collections import defaultdict
from itertools import pairwise
from operator import itemgetter

from crewplug.api import format_time
from crewplug_adapters.common.notices import note, warn
from crewplug_adapters.common.rows import Row, fault_at
from crewplug_adapters.common.trips import Call
from crewplug_adapters.gtfs.stops import Stops
from crewplug_adapters.gtfs.tables import Tables

_DAY = 86400
_NOBODY = "1"
_BOARDING = {None, "0", _NOBODY, "2", "3"}  # 2 and 3 are stops on request


class StopTimes:
    def __init__(self, tables: Tables, stops: Stops) -> None:
        self._source, self._stops = tables.source, stops
        self._deleted_stops = tables.deleted_keys["stops"]
        self._has_stops = tables.source.has("stops.txt")
        self._notices: dict[str, list[str]] = defaultdict(list)
        self._estimated = 0

    def calls(self, trip_id: str, rows: list[Row]) -> list[Call]:
        """A trip's calls, from the first stop that has a time to the last."""
        rows = self._at_stops(trip_id, self._in_sequence(trip_id, rows))
        timed = [
            index
            for index, row in enumerate(rows)
            if row["arrival_time"] is not None or row["departure_time"] is not None
        ]
        if len(timed) < 2:
            return []
        if timed[0] > 0 or timed[-1] < len(rows) - 1:
            self._notices["trips have no time at their first or last stop, and are cut short"].append(trip_id)
        calls = [self._timed(rows[timed[0]], None)]
        for first, last in pairwise(timed):
            after = self._timed(rows[last], calls[-1].departure)
            if last > first + 1:
                calls += self._untimed(rows[first : last + 1], calls[-1].departure, after.arrival)
            calls.append(after)
        return calls

    def report(self) -> None:
        for what, names in self._notices.items():
            warn(what, names, "stop_times.txt")
        note("estimated the times of calls that have none", self._estimated)

    def _in_sequence(self, trip_id: str, rows: list[Row]) -> list[Row]:
        numbers = {row["stop_sequence"] for row in rows}
        if None in numbers:
            if len(numbers) > 1:
                row = next(row for row in rows if row["stop_sequence"] is None)
                message = "expected a value, as the trip's other calls have"
                self._source.fault(fault_at(row, "stop_sequence", "", message))
            return rows
        if len(numbers) < len(rows):
            self._notices["trips repeat a stop_sequence; those calls keep the file's order"].append(trip_id)
        return sorted(rows, key=itemgetter("stop_sequence"))

    def _at_stops(self, trip_id: str, rows: list[Row]) -> list[Row]:
        fixed = [row for row in rows if row["stop_id"] and not row["start_pickup_drop_off_window"]]
        if len(fixed) < len(rows):
            what = "left out the calls of these trips that are made on demand (GTFS-Flex) or have no stop_id"
            self._notices[what].append(trip_id)
        for column in ("pickup_type", "drop_off_type"):
            for code in sorted({row[column] for row in fixed} - _BOARDING):
                self._notices[f"GTFS defines no such {column}; it is read as a regular stop"].append(code)
        return [row for row in fixed if row["stop_id"] not in self._deleted_stops]

    def _timed(self, row: Row, before: int | None) -> Call:
        arrival, departure = row["arrival_time"], row["departure_time"]
        if arrival is None or departure is None:
            arrival = departure = departure if arrival is None else arrival
        if before is None:
            before = arrival
        # Some feeds go by the clock, and write 00:10 for 24:10.
        arrival += _DAY * (arrival < before - _DAY // 2)
        departure += _DAY * (departure < arrival - _DAY // 2)
        if not before <= arrival <= departure:
            message = f"expected no earlier than the time before it, {format_time(max(before, arrival))}"
            time = format_time(min(arrival, departure))
            self._source.fault(fault_at(row, "arrival_time/departure_time", time, message))
        return self._call(row, arrival, departure)

    def _untimed(self, rows: list[Row], start: int, end: int) -> list[Call]:
        """Estimate the calls between two that have times. They get whole minutes if those two have."""
        unit = 1 if start % 60 or end % 60 else 60
        calls = []
        for row, fraction in zip(rows[1:-1], _fractions_of_the_way(rows), strict=True):
            time = start + unit * round(fraction * (end - start) / unit)
            calls.append(self._call(row, time, time, is_estimated=True))
        self._estimated += len(calls)
        return calls

    def _call(self, row: Row, arrival: int, departure: int, is_estimated: bool = False) -> Call:
        stop_id = row["stop_id"]
        if self._has_stops and stop_id not in self._stops.rows:
            self._source.fault(fault_at(row, "stop_id", stop_id, "unknown; expected a stop of stops.txt"))
        sequence = None if row["stop_sequence"] is None else str(row["stop_sequence"])
        passes = row["pickup_type"] == row["drop_off_type"] == _NOBODY
        return Call(self._stops.place(stop_id), arrival, departure, stop_id, sequence, passes, is_estimated)


def _fractions_of_the_way(rows: list[Row]) -> list[float]:
    """How far along each inner row is: by distance where the feed gives it, and else evenly."""
    try:
        marks = [float((row["shape_dist_traveled"] or "").replace(",", ".")) for row in rows]
    except ValueError:
        marks = []
    if not (marks and all(0 <= b - a < float("inf") for a, b in pairwise(marks)) and marks[0] < marks[-1]):
        marks = list(range(len(rows)))
    return [(mark - marks[0]) / (marks[-1] - marks[0]) for mark in marks[1:-1]]
