"""Runs as ODS 1.0, the forerunner of TODS, gives them in `runs_pieces.txt`."""

from collections.abc import Collection

from crewplug.api import Column, Source
from crewplug_adapters.common.notices import note, warn
from crewplug_adapters.common.rows import Row, fault_at, grouped
from crewplug_adapters.common.trips import Call, Trip
from crewplug_adapters.gtfs import ods_events
from crewplug_adapters.gtfs.deadheads import Deadheads
from crewplug_adapters.gtfs.feed import Feed
from crewplug_adapters.gtfs.files import one_of, optional
from crewplug_adapters.gtfs.runs import Piece, add_pieces, duty_ids, report_other_routes
from crewplug_adapters.gtfs.vehicles import by_vehicle

FILE = "runs_pieces.txt"
_DEADHEAD, _TRIP, _EVENT = "0", "1", "2"
_SIDES = ("start", "end")
_COLUMNS = (
    Column("run_id"),
    Column("piece_id"),
    *(one_of(f"{side}_type", _DEADHEAD, _TRIP, _EVENT) for side in _SIDES),
    *(Column(f"{side}_trip_id") for side in _SIDES),
    *optional("start_trip_position", "end_trip_position"),
)


class OdsRuns:
    """Adds the day's deadheads to `trips`, and puts the runs on both."""

    def __init__(self, source: Source, feed: Feed, trips: dict[str, Trip], services: Collection[str]) -> None:
        self._source, self._feed, self._trips = source, feed, trips
        self._listed = {row["trip_id"]: row for row in feed.listed}
        self._deadheads = Deadheads(source, feed, services)
        self._services = self._deadheads.services.union(services)
        self._deadheads.join(trips, is_whole_day=not feed.on_other_routes)
        self._vehicles = by_vehicle(trips.values())
        rows = source.rows(FILE, _COLUMNS)
        events = ods_events.read(source)
        source.raise_faults()
        self._events = {row["run_event_id"]: row for row in events}
        self._check_references(rows, events)
        self._duty_of_piece: dict[str, str] = {}
        self._add_pieces([row for row in rows if self._ends(row)])
        self._add_pieces_without_trips(rows)
        self.events = ods_events.Events(events, self._duty_of_piece, feed.stops)

    def _check_references(self, rows: list[Row], events: list[Row]) -> None:
        targets = {
            _DEADHEAD: (self._deadheads.listed, "a deadhead of deadheads.txt"),
            _TRIP: (self._listed, "a trip of trips.txt"),
            _EVENT: (self._events, f"an event of {ods_events.FILE}"),
        }
        for row in rows:
            for side in _SIDES:
                known, what = targets[row[f"{side}_type"]]
                if (name := row[f"{side}_trip_id"]) not in known:
                    self._source.fault(fault_at(row, f"{side}_trip_id", name, f"unknown; expected {what}"))
        pieces = {row["piece_id"] for row in rows}
        for row in (row for row in events if row["piece_id"] not in pieces):
            message = f"unknown; expected a piece of {FILE}"
            self._source.fault(fault_at(row, "piece_id", row["piece_id"], message))
        self._source.raise_faults()

    def _ends(self, row: Row) -> list[Row]:
        """The rows of the trips or deadheads with which a piece begins and ends. An event has none."""
        return [
            (self._listed if kind == _TRIP else self._deadheads.listed)[row[f"{side}_trip_id"]]
            for side in _SIDES
            if (kind := row[f"{side}_type"]) != _EVENT
        ]

    def _add_pieces(self, rows: list[Row]) -> None:
        today = [row for row in rows if any(end["service_id"] in self._services for end in self._ends(row))]
        note("skipped pieces of other days", len(rows) - len(today))
        pieces, lost, elsewhere = [], [], []
        for row in today:
            first, last = self._trip(row, "start"), self._trip(row, "end")
            if first and last:
                joins, leaves = self._call(row, "start", first), self._call(row, "end", last)
                pieces.append(Piece(row["run_id"], row, first, last, joins, leaves))
            elif self._feed.on_other_routes:
                elsewhere.append((row["run_id"], first.id if first else "", last.id if last else ""))
            else:
                lost.append(row["piece_id"])
        warn("left out pieces whose first or last trip does not run that day, or has no times", lost, FILE)
        report_other_routes(elsewhere, self._trips, FILE)
        names = duty_ids((piece.duty_id, piece.first, piece.last) for piece in pieces)
        for piece in pieces:
            piece.duty_id = names[piece.duty_id, piece.first.service_id]
            self._duty_of_piece[piece.row["piece_id"]] = piece.duty_id
        add_pieces(self._source, pieces, self._trips.values(), FILE)

    def _add_pieces_without_trips(self, rows: list[Row]) -> None:
        """Give each piece that has only events to its run. Events name no service, so its days are
        the run's.
        """
        has_one_day = all(row["service_id"] in self._services for row in self._listed.values())
        undated = []
        for run_id, run in grouped(rows, "run_id").items():
            worked = [
                self._duty_of_piece[row["piece_id"]] for row in run if row["piece_id"] in self._duty_of_piece
            ]
            idle = [row["piece_id"] for row in run if not self._ends(row)]
            if worked or (has_one_day and len(idle) == len(run)):
                self._duty_of_piece |= dict.fromkeys(idle, worked[0] if worked else run_id)
            elif len(idle) == len(run):
                undated.append(run_id)
        warn("left out runs that have only events, since nothing says on which days they work", undated, FILE)

    def _trip(self, row: Row, side: str) -> Trip | None:
        """The first or last trip or deadhead of a piece that has times."""
        kind, name = row[f"{side}_type"], row[f"{side}_trip_id"]
        if kind == _TRIP:
            return self._trips.get(name)
        if kind == _DEADHEAD:
            beside = self._deadheads.listed[name]["to_trip_id" if side == "start" else "from_trip_id"]
            return self._deadheads.trips.get(name) or self._trips.get(beside)
        if not (other := self._trip(row, "end" if side == "start" else "start")):
            return None
        chain, time = self._vehicles.get(other.vehicle or "", []), self._events[name]["event_time"]
        if side == "start":
            return next((trip for trip in chain if time <= trip.start <= other.start), other)
        return next((trip for trip in reversed(chain) if other.end <= trip.end <= time), other)

    def _call(self, row: Row, side: str, trip: Trip) -> Call | None:
        """A position is a call's number. The standard's own example gives a stop's id instead."""
        position, kind = row[f"{side}_trip_position"], row[f"{side}_type"]
        if not position or (kind != _TRIP and trip is not self._deadheads.trips.get(row[f"{side}_trip_id"])):
            return None
        number = position.removesuffix(".0").lstrip("0") or "0"
        calls = [call for call in trip.calls if call.sequence == number]
        calls += [call for call in trip.calls if call.stop_id == position]
        if not calls:
            message = f"expected the sequence number of a call of {trip.id}"
            self._source.fault(fault_at(row, f"{side}_trip_position", position, message))
        return calls[0] if calls else None
