"""From the standard AVL interface to a schedule. It has no duty record, so duties are groups of pieces."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise

from crewplug.api import Schedule, Source, format_time, log
from crewplug_adapters.common.midnight import DAY
from crewplug_adapters.common.notices import warn_of
from crewplug_adapters.common.rows import (
    Row,
    fault_at,
    grouped,
    origin,
    outline,
    quickest_transfers,
    schedule_of,
)
from crewplug_adapters.common.trips import Call, Stint, Trip, cut, empty_run
from crewplug_adapters.hastus.avl_days import POINTS, of_one_day, unwrap_block, unwrap_duty
from crewplug_adapters.hastus.avl_records import read_records
from crewplug_adapters.hastus.files import deadhead_id
from crewplug_adapters.hastus.mapping import Mapping
from crewplug_adapters.hastus.standby import (
    is_plain_standby_name,
    is_standby_name,
    is_standby_trip,
    on_call,
    warn_of_doubtful,
)
from crewplug_adapters.hastus.times import after, warn_of_day_long

_LEAD = 3600  # a trip that reads as starting longer than this before its block is after midnight


def read(source: Source, mapping: Mapping) -> Schedule:
    everything = read_records(source)
    _warn_of_unused_mapping(everything, mapping)
    records = of_one_day(everything, source, mapping)
    references = {row["place"]: row["reference"] for row in records["PLC"] if row["reference"]}

    def place(name: str) -> str:
        return mapping.places.get(name) or mapping.place(references.get(name, name))

    pieces, blocks = records["PCE"], _by_key(records["BLK"], source, "number")
    uses = Counter(duty for _, duty in {(row["schedule"], row["duty"]) for row in pieces})
    for piece in pieces:
        piece["duty_id"] = (
            piece["duty"] if uses[piece["duty"]] == 1 else f"{piece['schedule']}-{piece['duty']}"
        )
        if (piece["block"],) not in blocks:
            source.fault(fault_at(piece, "block", piece["block"], "unknown; expected a block of that day"))
    for of_duty in grouped(pieces, "duty_id").values():
        unwrap_duty(of_duty, source)
    timetable, of_block, days = (
        _Timetable(records, everything["TRP"], place, source),
        grouped(pieces, "block"),
        {},
    )
    for block in blocks.values():
        unwrap_block(block, of_block[block["number"]])
        days[block["number"]] = timetable.day_of(block)
    source.raise_faults()

    moves, travels, standby, empty = [], [], [], []
    for piece in pieces:
        opening, work, closing = _moves(piece, place)
        moves += [opening, work, closing]
        travels += [opening, closing]
        day = days[piece["block"]]
        standby += _standby_time(day, work)
        if day and not _board(day, work):
            empty.append(piece)
    warn_of("pieces of driving hold no trip, so their drivers count as free then", empty)
    _warn_of_doubtful_standby([trip for day in days.values() for trip in day])
    tasks, assignments = cut(trip for day in days.values() for trip in day if not _is_standby(trip))
    working = {row["duty_id"] for row in assignments}
    duties = [_duty(rows, name in working) for name, rows in grouped(moves, "duty_id").items()]
    warn_of_day_long(duties)
    names = {row["place"]: row["description"] for row in records["PLC"]}
    used = {row[end] for row in (*tasks, *moves) for end in ("from_location", "to_location")}
    return schedule_of(
        tasks=tasks,
        assignments=assignments,
        duties=duties,
        transfers=quickest_transfers(travels),
        locations=[{"location_id": name, "name": names.get(name)} for name in sorted(used)],
        restrictions=[
            row
            for name, spans in grouped(standby, "duty_id").items()
            if name in working
            for row in on_call(name, spans)
        ],
    )


def _warn_of_unused_mapping(records: dict[str, list[Row]], mapping: Mapping) -> None:
    if keys := sorted(mapping.model_fields_set - {"schedule", "places"}):
        log.warning(
            "keys under [hastus] apply only to writing, since the input is the AVL interface",
            keys=", ".join(keys),
        )
    if mapping.places:
        rows = [
            row for found in records.values() for parent in found for row in (parent, *parent["children"])
        ]
        mapping.warn_of_unused_places(
            {row[name] for row in rows for name in row if name.endswith(("place", "reference", "stop"))}
        )


def _by_key(rows: list[Row], source: Source, *key: str) -> dict[tuple[str, ...], Row]:
    """The records by key. Several files may repeat a record, but they must agree on it."""

    def content(row: Row) -> list[Row]:
        unimportant = ("source_file", "source_row", "schedule", "days", "children")
        return [
            {name: part[name] for name in part if name not in unimportant} for part in (row, *row["children"])
        ]

    found: dict[tuple[str, ...], Row] = {}
    for row in rows:
        first = found.setdefault(tuple(row[name] for name in key), row)
        if first is not row and content(first) != content(row):
            message = f"expected once, but differs from {first['source_file']}, row {first['source_row']}"
            source.fault(fault_at(row, key[-1], row[key[-1]], message))
    return found


def _moves(piece: Row, place: Callable[[str], str]) -> Iterator[Row]:
    """A piece's three parts: from report to start, from start to end, and from end to clear."""
    for one, other in pairwise(POINTS):
        yield {
            "duty_id": piece["duty_id"],
            "from_location": place(piece[f"{one}_place"]),
            "to_location": place(piece[f"{other}_place"]),
            "start": piece[f"{one}_time"],
            "end": piece[f"{other}_time"],
        } | origin(piece)


def _duty(moves: list[Row], has_work: bool) -> Row:
    """A duty from the parts of its pieces.

    If none has any time from report to start, or none from end to clear, the export leaves out signing on or
    off.
    """
    openings, closings = moves[::3], moves[2::3]
    is_bare = any(all(move["start"] == move["end"] for move in side) for side in (openings, closings))
    facts = {"kind": "regular" if has_work else "standby", "bare_times": (has_work and is_bare) or None}
    return outline(moves) | facts | {"duty_id": moves[0]["duty_id"]}


def _is_standby(trip: Trip) -> bool:
    return is_standby_trip(trip.line, None, moves=_goes_somewhere(trip))


def _goes_somewhere(trip: Trip) -> bool:
    return len({call.place for call in trip.calls}) > 1


def _warn_of_doubtful_standby(trips: list[Trip]) -> None:
    as_standby, as_tasks = list[Row](), list[Row]()
    for trip in trips:
        if (
            trip.line
            and is_standby_name(trip.line)
            and (_goes_somewhere(trip) or not is_plain_standby_name(trip.line))
        ):
            (as_standby if _is_standby(trip) else as_tasks).append(trip.origin | {"trip_id": trip.id})
    warn_of_doubtful(as_standby, as_tasks)


def _standby_time(day: list[Trip], piece: Row) -> list[Row]:
    """The spans of a piece that are standby time. On a block with no trips, that is all of it."""
    if not day:
        return [piece]
    return [
        piece | {"start": max(piece["start"], trip.start), "end": min(piece["end"], trip.end)}
        for trip in filter(_is_standby, day)
    ]


def _board(day: list[Trip], piece: Row) -> bool:
    """Put a piece's duty on its block's trips, cut at the piece's ends. Returns whether there are any."""
    start, end = piece["start"], piece["end"]
    trips = [
        trip
        for trip in day
        if (start < trip.end and trip.start < end)
        or (start <= trip.start == trip.end <= end and not trip.stints)
    ]
    for trip in trips:
        joins = trip.call_at(piece["from_location"], start) if start > trip.start else trip.calls[0]
        leaves = trip.call_at(piece["to_location"], end) if end < trip.end else trip.calls[-1]
        trip.stints.append(Stint(piece["duty_id"], joins, leaves, origin(piece)))
    return bool(trips)


class _Timetable:
    def __init__(
        self,
        records: dict[str, list[Row]],
        of_all_days: list[Row],
        place: Callable[[str], str],
        source: Source,
    ) -> None:
        self._place, self._source = place, source
        self._trips = _by_key(records["TRP"], source, "trip")
        self._known = {row["trip"] for row in of_all_days}
        used = {(row["route"], row["pattern"]) for row in records["TRP"]}
        patterns = [row for row in records["PAT"] if (row["route"], row["pattern"]) in used]
        self._patterns = {
            key: row["children"] for key, row in _by_key(patterns, source, "route", "pattern").items()
        }

    def day_of(self, block: Row) -> list[Trip]:
        """A block's trips, with the empty runs from the depot, between them and back."""
        name, day = block["name"] or block["number"], list[Trip]()
        trips = [trip for row in block["children"] if (trip := self._trip(row, name, block["start_time"]))]
        at, free = self._place(block["start_place"]), block["start_time"]
        for trip in [*sorted(trips, key=lambda trip: trip.start), None] if trips else ():
            to, due = (
                (trip.calls[0].place, trip.start)
                if trip
                else (self._place(block["end_place"]), after(free, block["end_time"]))
            )
            if to != at:
                move = {"from_location": at, "to_location": to, "start": min(free, due), "end": due} | origin(
                    block
                )
                day.append(empty_run(deadhead_id(name, move["start"]), name, move))
            if trip:
                day.append(trip)
                at, free = trip.calls[-1].place, trip.end
        return day

    def _trip(self, link: Row, vehicle: str, earliest: int) -> Trip | None:
        """The trip that a block lists. It is None if it runs on other days, or is at fault."""
        if link["trip"] not in self._known:
            self._source.fault(
                fault_at(link, "trip", link["trip"], "unknown; expected a trip of the TRP file")
            )
        if not (row := self._trips.get((link["trip"],))):
            return None
        points, calls = self._patterns.get((row["route"], row["pattern"]), []), list[Call]()
        for point, passing in zip(points, row["children"], strict=False):
            if passing["passing_time"] is not None and (name := point["place"] or point["stop"]):
                time = passing["passing_time"]
                time = after(calls[-1].departure, time) if calls else time + DAY * (time < earliest - _LEAD)
                calls.append(Call(self._place(name), time, time))
        if len(points) != len(row["children"]) or len(calls) < 2:
            message = f"has {len(row['children'])} passing times; expected the {len(points)} of its pattern"
            self._source.fault(fault_at(row, "pattern", row["pattern"], message))
        elif backwards := next(
            (other for one, other in pairwise(calls) if other.arrival < one.departure), None
        ):
            self._source.fault(
                fault_at(
                    row,
                    "passing_time",
                    format_time(backwards.arrival),
                    "expected no earlier than the one before",
                )
            )
        else:
            return Trip(row["trip"], calls, vehicle, row["route"], origin(row))
        return None
