"""Tasks and assignments, from trips, deadheads and rides."""

from collections import defaultdict, deque

import structlog

from crewplug.api import Source, format_time
from crewplug_adapters.common.rows import Row, fault_at
from crewplug_adapters.hastus.files import ACTIVITY, RAW_FROM, RAW_TO, File, deadhead_id, is_standby_trip
from crewplug_adapters.hastus.mapping import Mapping
from crewplug_adapters.hastus.pieces import Part, Pieces
from crewplug_adapters.hastus.runs import Run, Runs, check_order
from crewplug_adapters.hastus.times import DAY, crosses_midnight, move_to_next_day

_log = structlog.get_logger()


class Work:
    """Fills `tasks` and `assignments`. `side_tasks` restore what an export could not hold."""

    def __init__(
        self, trips: list[Row], runs: Runs, side_tasks: list[Row], mapping: Mapping, source: Source
    ) -> None:
        self.tasks: list[Row] = []
        self.assignments: list[Row] = []
        self._mapping, self._source, self._file = mapping, source, File.trips(mapping)
        self._side: dict[tuple[str, int, int], deque[Row]] = defaultdict(deque)
        for row in side_tasks:
            self._side[row["trip_id"], row["start"], row["end"]].append(row)
        listed = self._match_runs(trips, runs, known={row["trip_id"] for row in side_tasks})
        pieces = Pieces(runs.all, trips)
        for trip, run in listed:
            self._add_trip(trip, run, pieces)
        for run in runs.all:
            for row in run.meaning("deadhead"):
                self._add_deadhead(row, run, pieces)
        self._add_rides(runs)

    def _match_runs(self, trips: list[Row], runs: Runs, known: set[str]) -> list[tuple[Row, Run | None]]:
        listed, standby = [], 0
        for trip in trips:
            trip["end_time"] += DAY * crosses_midnight(trip)
            check_order(trip, self._file, self._source)
            found = runs.matching(trip["area"], trip["run_id"]) if trip["run_id"] else []
            if trip["run_id"] and len(found) != 1:
                area = f" in area {trip['area']}" if trip["area"] else ""
                message = f"expected one run of the activities file{area}, but {len(found) or 'none'} match"
                self._source.fault(fault_at(trip, self._file.header("run_id"), trip["run_id"], message))
            run = found[0] if len(found) == 1 else None
            is_standby = is_standby_trip(trip["route_id"], trip["block_id"]) and trip["trip_id"] not in known
            standby += is_standby
            if run:
                run.blocks.add(trip["block_id"] or "")
                run.lists_standby |= is_standby
            if not is_standby:
                listed.append((trip, run))
        if standby:
            _log.info("read trips as standby time, not as tasks", trips=standby)
        return listed

    def _add_trip(self, trip: Row, run: Run | None, pieces: Pieces) -> None:
        block, start, end = trip["block_id"] or "", trip["start_time"], trip["end_time"]
        piece = pieces.starting(run, block, start, end) if run else None
        if run and not piece and (piece := pieces.starting(run, block, start + DAY, end + DAY)):
            move_to_next_day(trip)
        if run and not piece:
            message = f"expected run {run.duty_id} to have a piece on this block at {format_time(start)}"
            self._source.fault(fault_at(trip, self._file.header("block_id"), block, message))
        parts = list(pieces.cut(trip, piece)) if piece else [_whole(trip, None)]
        if piece and not all(part.run for part in parts):
            _log.warning(
                "no run takes over after a relief, so part of a trip has no driver", trip=trip["trip_id"]
            )
        for number, part in enumerate(parts, start=1):
            task_id = f"{trip['trip_id']}/{number}" if len(parts) > 1 else trip["trip_id"]
            sides = self._side.get((trip["trip_id"], part.start, part.end))
            side = sides.popleft() if sides else {"task_id": task_id, "requires": None}
            details = {"task_id": side["task_id"], "requires": side["requires"], "line": trip["route_id"]}
            details["passenger_only"] = side.get("passenger_only")
            details["trip_id"] = trip["trip_id"] if side["task_id"] != trip["trip_id"] else None
            self._add(trip, part, block, details, trip["extra"])

    def _add_deadhead(self, row: Row, run: Run, pieces: Pieces) -> None:
        """An empty move has no trip, but its vehicle needs a driver all the same."""
        block = pieces.nearest_block(run, row["start_time"], row["end_time"])
        details = {"task_id": deadhead_id(block or run.duty_id, row["start_time"])}
        self._add(row, _whole(row, run), block, details, [(ACTIVITY, row["activity_type"])])

    def _add(self, row: Row, part: Part, block: str, details: Row, extra: list[tuple[str, str]]) -> None:
        origin = {"source_file": row["source_file"], "source_row": row["source_row"]}
        ends = {RAW_FROM: part.start_place, RAW_TO: part.end_place}
        extra = [
            *extra,
            *((name, place) for name, place in ends.items() if self._mapping.place(place) != place),
        ]
        places = dict(
            zip(("from_location", "to_location"), map(self._mapping.place, ends.values()), strict=True)
        )
        times = {"start": part.start, "end": max(part.start, part.end)}  # a wrong order is already reported
        self.tasks.append(details | places | times | origin | {"vehicle": block or None, "extra": extra})
        if part.run:
            self.assignments.append(
                {"run": part.run, "task_id": details["task_id"], "role": "drive"} | origin
            )

    def _add_rides(self, runs: Runs) -> None:
        """A ride names a task, or a trip of which it takes the tasks within its times."""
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
                origin = {"source_file": row["source_file"], "source_row": row["source_row"]}
                for task_id in [name] if name in ids else within:
                    self.assignments.append({"run": run, "task_id": task_id, "role": "ride"} | origin)


def _whole(row: Row, run: Run | None) -> Part:
    return Part(run, row["start_time"], row["end_time"], row["start_place"], row["end_place"])
