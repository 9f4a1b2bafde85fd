"""`frequencies.txt`: one trip that stands for many."""

from dataclasses import replace

from crewplug.api import InputError, format_time
from crewplug_adapters.common.notices import warn
from crewplug_adapters.common.rows import Row, fault_at
from crewplug_adapters.common.trips import Trip

_DAY = 86400
_MOST_REPEATS = 5000  # of one trip in one span
_FILE = "frequencies.txt"


def repeated(trips: list[Trip], spans: dict[str, list[Row]]) -> list[Trip]:
    """Replace each trip that has rows in `frequencies.txt` by its departures. `spans` are those rows, by
    trip.
    """
    rows = [row for trip in trips for row in spans.get(trip.id, ())]
    warn(
        "GTFS defines no such exact_times; it is read as 0",
        [row["exact_times"] for row in rows if row["exact_times"] not in (None, "0", "1")],
        _FILE,
    )
    empty = [row["trip_id"] for row in rows if not _starts(row)]
    warn("left out spans of these trips whose end_time is not after their start_time", empty, _FILE)
    found, overlapping = [], []
    for trip in trips:
        if trip.id not in spans:
            found.append(trip)
            continue
        runs: dict[int, Trip] = {}
        for span in sorted(spans[trip.id], key=lambda span: span["start_time"]):
            if runs and span["start_time"] < max(runs):
                overlapping.append(trip.id)
            runs |= {start: _run(trip, start, span) for start in _starts(span)}
        found += runs.values()
    warn("spans of these trips overlap, and each is read in full", overlapping, _FILE)
    return found


def _starts(span: Row) -> range:
    start, end = span["start_time"], span["end_time"]
    end += _DAY * (end < start - _DAY // 2)  # written by the clock
    starts = range(start, end, span["headway_secs"] or 1)
    if len(starts) > _MOST_REPEATS or not span["headway_secs"]:
        message = f"expected a headway above 0 that gives at most {_MOST_REPEATS} trips"
        raise InputError(fault_at(span, "headway_secs", str(span["headway_secs"]), message))
    return starts


def _run(trip: Trip, start: int, span: Row) -> Trip:
    shift = start - trip.start
    return replace(
        trip,
        id=f"{trip.id}@{format_time(start - start % 60)}:{start % 60:02}",
        calls=[
            replace(call, arrival=call.arrival + shift, departure=call.departure + shift)
            for call in trip.calls
        ],
        vehicle=None,  # one block cannot say which vehicle runs which departure
        relief_calls=set(),
        stints=[],
        headway=None if span["exact_times"] == "1" else span["headway_secs"],
    )
