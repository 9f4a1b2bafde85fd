"""From the standard AVL interface to a schedule. It has no duty record, so duties are groups of pieces."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise

from crewplug.api import Fault, InputError, Schedule, Source, format_time
from crewplug_adapters.common.rows import (
    Row,
    fault_at,
    grouped,
    note,
    origin,
    outline,
    quickest_transfers,
    schedule_of,
)
from crewplug_adapters.common.trips import Call, Stint, Trip, cut, empty_run
from crewplug_adapters.hastus.avl_records import read_records
from crewplug_adapters.hastus.files import deadhead_id
from crewplug_adapters.hastus.mapping import Mapping
from crewplug_adapters.hastus.times import DAY


def read(source: Source, mapping: Mapping) -> Schedule:
    records = read_records(source)
    references = {row["place"]: row["reference"] for row in records["PLC"] if row["reference"]}

    def place(name: str) -> str:
        return mapping.places.get(name) or mapping.place(references.get(name, name))

    pieces, blocks = _of_one_day(records, source, mapping)
    timetable = _Timetable(records, place, source)
    days = {row["number"]: timetable.day_of(row) for row in blocks}
    uses = Counter(duty for _, duty in {(row["schedule"], row["duty"]) for row in pieces})
    moves, travels = [], []
    for piece in pieces:
        duty_id = piece["duty"] if uses[piece["duty"]] == 1 else f"{piece['schedule']}-{piece['duty']}"
        before, work, after = (move | {"duty_id": duty_id} for move in _moves(piece, place))
        moves += [before, work, after]
        travels += [before, after]
        if piece["block"] in days:
            _board(days[piece["block"]], work)
        else:
            source.fault(fault_at(piece, "block", piece["block"], "unknown; expected a block of that day"))
    source.raise_faults()
    tasks, assignments = cut(trip for day in days.values() for trip in day)
    working = {row["duty_id"] for row in assignments}
    names = {row["place"]: row["description"] for row in records["PLC"]}
    used = {row[end] for row in (*tasks, *moves) for end in ("from_location", "to_location")}
    return schedule_of(
        tasks=tasks,
        assignments=assignments,
        duties=[
            outline(rows) | {"duty_id": name, "kind": "regular" if name in working else "standby"}
            for name, rows in grouped(moves, "duty_id").items()
        ],
        transfers=quickest_transfers(travels),
        locations=[{"location_id": name, "name": names.get(name)} for name in sorted(used)],
    )


def _of_one_day(
    records: dict[str, list[Row]], source: Source, mapping: Mapping
) -> tuple[list[Row], list[Row]]:
    """Operating days are digits, 1 for Monday. A record with none runs on all."""
    pieces, blocks = records["PCE"], records["BLK"]
    if mapping.schedule:
        pieces = [row for row in pieces if row["schedule"] == mapping.schedule]
        of_pieces = {row["block"] for row in pieces}
        schedules = {row["schedule"] for row in blocks if row["number"] in of_pieces}
        blocks = [row for row in blocks if row["schedule"] in schedules]
    days = {row["days"] for row in (*pieces, *blocks)} - {None}
    if source.date:
        digit = str(source.date.isoweekday())
        pieces, blocks = (
            [row for row in rows if digit in (row["days"] or digit)] for rows in (pieces, blocks)
        )
    if not pieces or (len(days) > 1 and not source.date):
        choices = sorted({f"{row['schedule']} on days {row['days'] or 'all'}" for row in records["PCE"]})
        message = f"expected --date, or `schedule` under [hastus], to choose one of: {', '.join(choices)}"
        raise InputError(Fault(message, records["PCE"][0]["source_file"]))
    note(
        "skipped pieces and blocks of other days",
        len(records["PCE"]) + len(records["BLK"]) - len(pieces) - len(blocks),
    )
    return pieces, blocks


def _after(time: int, before: int) -> int:
    """Some reports wrap at midnight with no mark."""
    return time + DAY * (time < before - DAY // 2)


def _moves(piece: Row, place: Callable[[str], str]) -> Iterator[Row]:
    """From report to start, from start to end, and from end to clear."""
    points: list[tuple[str, int]] = []
    for name, fallback in (("report", "start"), ("start", "start"), ("end", "end"), ("clear", "end")):
        time = piece[f"{fallback if piece[f'{name}_time'] is None else name}_time"]
        points.append(
            (
                place(piece[f"{name}_place"] or piece[f"{fallback}_place"]),
                _after(time, points[-1][1] if points else time),
            )
        )
    for (one, start), (other, end) in pairwise(points):
        yield {"from_location": one, "to_location": other, "start": start, "end": end} | origin(piece)


def _board(day: list[Trip], piece: Row) -> None:
    """A piece's tasks are its block's trips, cut at its ends."""
    if day and piece["end"] <= day[0].start and piece["start"] + DAY < day[-1].end:
        piece["start"], piece["end"] = piece["start"] + DAY, piece["end"] + DAY
    start, end = piece["start"], piece["end"]
    for trip in day:
        if (start < trip.end and trip.start < end) or (
            start <= trip.start == trip.end <= end and not trip.stints
        ):
            joins = trip.call_at(piece["from_location"], start) if start > trip.start else trip.calls[0]
            leaves = trip.call_at(piece["to_location"], end) if end < trip.end else trip.calls[-1]
            trip.stints.append(Stint(piece["duty_id"], joins, leaves, origin(piece)))


class _Timetable:
    def __init__(self, records: dict[str, list[Row]], place: Callable[[str], str], source: Source) -> None:
        self._place, self._source = place, source
        self._trips = {row["trip"]: row for row in records["TRP"]}
        self._patterns = {(row["route"], row["pattern"]): row["children"] for row in records["PAT"]}

    def day_of(self, block: Row) -> list[Trip]:
        """Its trips, with the empty runs from the depot, between them and back."""
        name, day = block["name"] or block["number"], list[Trip]()
        trips = [trip for row in block["children"] if (trip := self._trip(row, name, block["start_time"]))]
        at, free = self._place(block["start_place"]), block["start_time"]
        for trip in [*sorted(trips, key=lambda trip: trip.start), None] if trips else ():
            to, due = (
                (trip.calls[0].place, trip.start)
                if trip
                else (self._place(block["end_place"]), _after(block["end_time"], free))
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
        if not (row := self._trips.get(link["trip"])):
            self._source.fault(
                fault_at(link, "trip", link["trip"], "unknown; expected a trip of the TRP file")
            )
            return None
        points, calls = self._patterns.get((row["route"], row["pattern"]), []), list[Call]()
        for point, passing in zip(points, row["children"], strict=False):
            if passing["passing_time"] is not None and (name := point["place"] or point["stop"]):
                time = passing["passing_time"] + DAY * (
                    passing["passing_time"]
                    < (calls[-1].departure - DAY // 2 if calls else earliest - DAY // 24)
                )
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
