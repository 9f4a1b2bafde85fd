"""Tasks and assignments, from trips, deadheads, personal activities and rides."""

from collections import defaultdict, deque

from crewplug.api import Source, format_time, log
from crewplug_adapters.common.midnight import DAY, crosses_midnight, move_to_next_day
from crewplug_adapters.common.notices import note, warn_of
from crewplug_adapters.common.rows import Row, fault_at, origin
from crewplug_adapters.hastus.files import (
    ACTIVITY,
    NAME,
    RAW_FROM,
    RAW_TO,
    File,
    RunKey,
    deadhead_id,
    personal_id,
)
from crewplug_adapters.hastus.mapping import Mapping
from crewplug_adapters.hastus.pieces import Part, Piece, Pieces
from crewplug_adapters.hastus.runs import Run, Runs, check_order, key_of
from crewplug_adapters.hastus.standby import (
    is_nominal_pull,
    is_standby_name,
    may_be_in_service,
    standby_trips,
    warn_of_doubtful,
)
from crewplug_adapters.hastus.times import EARLY


class Work:
    """Makes the day's `tasks` and `assignments`, and fills each run's `standby_trips`.

    `side_tasks` are the rows of `crewplug_tasks.csv`, which restore what the two files could not hold.
    """

    def __init__(
        self, trips: list[Row], runs: Runs, side_tasks: list[Row], mapping: Mapping, source: Source
    ) -> None:
        self.tasks: list[Row] = []
        self.assignments: list[Row] = []
        self._mapping, self._source, self._file = mapping, source, File.trips(mapping)
        self._matches: dict[RunKey, list[Run]] = {}
        self._side: dict[tuple[str, int, int], deque[Row]] = defaultdict(deque)
        for row in side_tasks:
            self._side[row["trip_id"], row["start"], row["end"]].append(row)
        listed = [(trip, self._run_of(trip, runs)) for trip in trips]
        standby = _standby_among(listed, {row["trip_id"] for row in side_tasks}, mapping)
        pieces = Pieces(runs.all, trips)
        for number, (trip, run) in enumerate(listed):
            if number not in standby:
                self._add_trip(trip, run, pieces)
            elif run:
                _stand_by(trip, run, pieces)
        at_work = {row["run"] for row in self.assignments}
        for run in runs.all:
            only_waits = run not in at_work and run.standby_time()
            for row in run.meaning("deadhead"):
                if not (only_waits and is_nominal_pull(row, mapping)):
                    self._add_deadhead(row, run, pieces)
            for row in run.meaning("personal"):
                self._add_personal(row, run)
        self._add_rides(runs)
        self.empty_pieces = self._empty_pieces(runs, pieces)

        note("read trips as standby time, not as tasks", len(standby))
        open_trips = [(number in standby, trip) for number, trip in enumerate(trips) if not trip["run_id"]]
        warn_of("skipped standby time that no run holds", [trip for waits, trip in open_trips if waits])
        early = [trip for waits, trip in open_trips if not waits and 0 <= trip["start_time"] < EARLY]
        warn_of("trips with no run are read as early, not as after midnight", early if runs.wraps else [])
        unused = [row for rows in self._side.values() for row in rows]
        warn_of("skipped rows that fit no trip; they may be of an earlier export", unused)

    def _run_of(self, trip: Row, runs: Runs) -> Run | None:
        trip["end_time"] += DAY * crosses_midnight(trip)
        check_order(trip, self._file, self._source)
        if not trip["run_id"]:
            return None
        if (key := key_of(trip)) not in self._matches:
            self._matches[key] = runs.matching(key)
        if len(found := self._matches[key]) != 1:
            area = f" in area {trip['area']}" if trip["area"] else ""
            message = f"expected one run of the activities file{area}, but {len(found) or 'none'} match"
            self._source.fault(fault_at(trip, self._file.header("run_id"), trip["run_id"], message))
            return None
        found[0].blocks.add(trip["block_id"] or "")
        return found[0]

    def _add_trip(self, trip: Row, run: Run | None, pieces: Pieces) -> None:
        block = trip["block_id"] or ""
        piece = _first_piece(trip, run, pieces) if run else None
        if run and not piece:
            start = format_time(trip["start_time"])
            message = f"expected run {run.duty_id} to have a piece on this block at {start}"
            self._source.fault(fault_at(trip, self._file.header("block_id"), block, message))
        parts = list(pieces.cut(trip, piece)) if piece else [_whole(trip, None)]
        if piece and not all(part.run for part in parts):
            log.warning(
                "no run takes over after a relief, so part of a trip has no driver", trip=trip["trip_id"]
            )
        for number, part in enumerate(parts, start=1):
            task_id = f"{trip['trip_id']}/{number}" if len(parts) > 1 else trip["trip_id"]
            details = {"task_id": task_id, "line": trip["route_id"]} | self._side_row(trip["trip_id"], part)
            details["trip_id"] = trip["trip_id"] if details["task_id"] != trip["trip_id"] else None
            self._add(trip, part, block, details, trip["extra"])

    def _side_row(self, name: str, part: Part) -> Row:
        if not (rows := self._side.get((name, part.start, part.end))):
            return {}
        row = rows.popleft()
        return {column: row[column] for column in ("task_id", "requires", "passenger_only", "personal")}

    def _add_personal(self, row: Row, run: Run) -> None:
        """Add training or a meeting as a task, so that its driver is given no other work then."""
        word, name, part = row["activity_type"], row["activity_name"], _whole(row, run)
        details = {"task_id": personal_id(word, run.duty_id, part.start)} | self._side_row(name or word, part)
        self._add(row, part, "", details | {"personal": True}, [(ACTIVITY, word), (NAME, name or word)])

    def _add_deadhead(self, row: Row, run: Run, pieces: Pieces) -> None:
        """Add an empty move as a task. It has no trip, but its vehicle needs a driver all the same."""
        block = pieces.nearest_block(run, row["start_time"], row["end_time"])
        details = {"task_id": deadhead_id(block or run.duty_id, row["start_time"])}
        self._add(row, _whole(row, run), block, details, [(ACTIVITY, row["activity_type"])])

    def _add(self, row: Row, part: Part, block: str, details: Row, extra: list[tuple[str, str]]) -> None:
        ends = {RAW_FROM: part.start_place, RAW_TO: part.end_place}
        extra = [
            *extra,
            *((name, place) for name, place in ends.items() if self._mapping.place(place) != place),
        ]
        places = dict(
            zip(("from_location", "to_location"), map(self._mapping.place, ends.values()), strict=True)
        )
        times = {"start": part.start, "end": max(part.start, part.end)}  # a wrong order is already reported
        self.tasks.append(details | places | times | origin(row) | {"vehicle": block or None, "extra": extra})
        if part.run:
            self.assignments.append(
                {"run": part.run, "task_id": details["task_id"], "role": "drive"} | origin(row)
            )

    def _add_rides(self, runs: Runs) -> None:
        """Assign the rides. One names a task, or else a trip, whose tasks within its times it takes."""
        ids, of_trip = {task["task_id"] for task in self.tasks}, defaultdict(list)
        for task in self.tasks:
            of_trip[task.get("trip_id")].append(task)
        for run in runs.all:
            for row in run.meaning("ride"):
                name, start, end = row["activity_name"] or "", row["start_time"], row["end_time"]
                within = [
                    task["task_id"] for task in of_trip[name] if start <= task["start"] and task["end"] <= end
                ]
                if name not in ids and not within:
                    column = File.activities(self._mapping).header("activity_name")
                    self._source.fault(
                        fault_at(row, column, name, "unknown; expected the task or trip ridden")
                    )
                for task_id in [name] if name in ids else within:
                    self.assignments.append({"run": run, "task_id": task_id, "role": "ride"} | origin(row))

    def _empty_pieces(self, runs: Runs, pieces: Pieces) -> dict[Run, list[Row]]:
        """By run, the pieces of driving that hold neither a task nor standby time."""
        tasks = {task["task_id"]: task for task in self.tasks}
        busy = {run: [(t["start_time"], t["end_time"]) for t in run.standby_trips] for run in runs.all}
        for row in self.assignments:
            busy[row["run"]].append((tasks[row["task_id"]]["start"], tasks[row["task_id"]]["end"]))
        return {
            run: [
                piece.row
                for piece in pieces.of_run(run)
                if not is_standby_name(piece.row["activity_name"])
                and not any(start <= piece.end and piece.start <= end for start, end in busy[run])
            ]
            for run in runs.all
        }


def _standby_among(listed: list[tuple[Row, Run | None]], tasks: set[str], mapping: Mapping) -> set[int]:
    """The positions in `listed` of the trips that are standby time. A side table says that `tasks`
    are not.
    """
    stints: dict[tuple[Run | None, str], list[int]] = defaultdict(list)
    for number, (trip, run) in enumerate(listed):
        stints[run, trip["block_id"]].append(number)
    standby = set()
    for numbers in stints.values():
        if waiting := standby_trips([listed[number][0] for number in numbers], mapping):
            standby |= {
                n for n in numbers if listed[n][0] in waiting and listed[n][0]["trip_id"] not in tasks
            }
    judged = [
        (number in standby, trip) for number, (trip, _) in enumerate(listed) if trip["trip_id"] not in tasks
    ]
    warn_of_doubtful(
        [trip for waits, trip in judged if waits and may_be_in_service(trip, mapping)],
        [trip for waits, trip in judged if not waits and is_standby_name(trip["route_id"])],
    )
    return standby


def _first_piece(trip: Row, run: Run, pieces: Pieces) -> Piece | None:
    """The piece in which a trip starts. If that is a day later, the trip is after midnight and is moved."""
    block, start, end = trip["block_id"] or "", trip["start_time"], trip["end_time"]
    piece = pieces.starting(run, block, start, end)
    if not piece and (piece := pieces.starting(run, block, start + DAY, end + DAY)):
        move_to_next_day(trip)
    return piece


def _stand_by(trip: Row, run: Run, pieces: Pieces) -> None:
    """Add a trip that is standby time to the runs that hold it."""
    piece = _first_piece(trip, run, pieces)
    for part in pieces.cut(trip, piece) if piece else [_whole(trip, run)]:
        if part.run:
            places = {"start_place": part.start_place, "end_place": part.end_place}
            part.run.standby_trips.append(trip | places | {"start_time": part.start, "end_time": part.end})


def _whole(row: Row, run: Run | None) -> Part:
    return Part(run, row["start_time"], row["end_time"], row["start_place"], row["end_place"])
