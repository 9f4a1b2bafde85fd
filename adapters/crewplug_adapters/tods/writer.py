"""From a result to run events, under a crew service of their own, and supplements."""

import csv
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import structlog

from crewplug.api import Result, format_time
from crewplug_adapters.common.corrections import write_corrections
from crewplug_adapters.common.rows import Row, grouped
from crewplug_adapters.gtfs.tables import WEEKDAYS
from crewplug_adapters.plain import PlainTables
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.options import TodsOptions
from crewplug_adapters.tods.reader import read_as_written

_log = structlog.get_logger()

_WORDS = {
    "sign-on": "Sign-on",
    "drive": "Operator",
    "break": "Break",
    "standby": "Standby",
    "sign-off": "Sign-off",
}


def write(result: Result, folder: Path, options: TodsOptions) -> None:
    service = f"crew-{result.date:%Y%m%d}" if result.date else "crew"
    trips, duties = _Trips(result), result.schedule.duties.to_pylist()
    steps, planned = (
        grouped(table.to_pylist(), "duty_id")
        for table in (result.activities, result.schedule.planned_activities)
    )
    events = [
        {"service_id": service, "run_id": duty["duty_id"], "event_sequence": 10 * number} | event
        for duty in duties
        for number, event in enumerate(
            _as_read(planned[duty["duty_id"]]) or _events(duty, steps[duty["duty_id"]], trips, options), 1
        )
    ]
    if any(event["start_time"] < 0 for event in events) or any(
        task["start"] < 0 for task in trips.tasks.values()
    ):
        _log.warning(
            "TODS has no times before 00:00; they are written as 00:00, and truly in the side tables"
        )
    _write(folder / spec.FILE, [column.name for column in spec.COLUMNS], events)
    for name, rows in (
        *trips.supplements(service, events, options.route_type).items(),
        _calendar(result, service, duties),
    ):
        if rows:
            _write(folder / f"{name}_supplement.txt", list(rows[0]), rows)
    write_corrections(
        result.schedule,
        folder,
        lambda source: read_as_written(source, TodsOptions(ride_events=options.ride_events)),
    )
    PlainTables(".csv").write_side_tables(result, folder)


class _Trips:
    """A trip of the feed keeps its id and its stops. Any other is written as a supplement."""

    def __init__(self, result: Result) -> None:
        self.tasks = {
            task["task_id"]: task | {"trip": task["trip_id"] or task["task_id"]}
            for task in result.schedule.tasks.to_pylist()
        }
        self._calls = grouped(
            (call for call in result.schedule.calls.to_pylist() if call["stop_id"]), "trip_id"
        )
        self._own: dict[str, list[Row]] = {}
        for trip, parts in grouped(
            sorted(self.tasks.values(), key=lambda task: (task["start"], task["end"])), "trip"
        ).items():
            if trip not in self._calls:
                self._own |= (
                    {trip: parts}
                    if all(_joins(*pair) for pair in pairwise(parts))
                    else {part["task_id"]: [part] for part in parts}
                )
        for trip, parts in self._own.items():
            for part in parts:
                part["trip"] = trip

    def event(self, task: Row) -> Row:
        cells = {"trip_id": task["trip"], "block_id": task["vehicle"]}
        for end, place, time, index in (
            ("start", "from_location", "departure", 0),
            ("end", "to_location", "arrival", -1),
        ):
            calls = self._calls.get(task["trip"], [])
            call = min(
                (call for call in calls if call["location_id"] == task[place]),
                key=lambda call: abs(call[time] - task[end]),
                default=None,
            )
            is_at_its_end = call is calls[index] if calls else task is self._own[task["trip"]][index]
            cells[f"{end}_location"] = call["stop_id"] if call else task[place]
            cells[f"{end}_mid_trip"] = spec.AT_ITS_END if is_at_its_end else spec.MID_TRIP
        return cells

    def supplements(self, service: str, events: list[Row], route_type: int) -> dict[str, list[Row]]:
        times = [
            {
                "trip_id": trip,
                "stop_sequence": number,
                "stop_id": place,
                "arrival_time": arrival,
                "departure_time": departure,
            }
            for trip, parts in self._own.items()
            for number, (place, arrival, departure) in enumerate(_calls_of(parts), 1)
        ]
        trips = [
            {
                "trip_id": trip,
                "route_id": _route_id(parts[0]["line"]),
                "service_id": service,
                "block_id": parts[0]["vehicle"],
            }
            for trip, parts in self._own.items()
        ]
        places = {row["stop_id"] for row in times} | {
            event[f"{end}_location"] for event in events for end in ("start", "end")
        }
        known = {call["stop_id"] for calls in self._calls.values() for call in calls}
        return {
            "trips": trips,
            "stop_times": times,
            "stops": [{"stop_id": place} for place in sorted(places - known, key=str)],
            "routes": [
                {"route_id": _route_id(line), "route_short_name": line or "-", "route_type": route_type}
                for line in dict.fromkeys(parts[0]["line"] for parts in self._own.values())
            ],
        }


def _route_id(line: str | None) -> str:
    """Never one of the feed's, which the supplement would overwrite."""
    return f"crewplug-{line}" if line else "crewplug"


def _joins(one: Row, other: Row) -> bool:
    is_alike = (one["vehicle"], one["line"], one["to_location"]) == (
        other["vehicle"],
        other["line"],
        other["from_location"],
    )
    return bool(is_alike and one["start"] < one["end"] <= other["start"] < other["end"])


def _calls_of(parts: list[Row]) -> Iterator[tuple[str, int, int]]:
    yield parts[0]["from_location"], parts[0]["start"], parts[0]["start"]
    yield from ((one["to_location"], one["end"], other["start"]) for one, other in pairwise(parts))
    yield parts[-1]["to_location"], parts[-1]["end"], parts[-1]["end"]


def _move(step: Row, word: str) -> Row:
    places = {"start_location": step["from_location"], "end_location": step["to_location"]}
    return places | {"event_type": word, "start_time": step["start"], "end_time": step["end"]}


def _as_read(planned: list[Row]) -> list[Row]:
    """Empty, unless the duty came from TODS and no run has changed it."""
    return [
        _move(step, step["activity"])
        | {"trip_id": step["name"]}
        | {name: cells[spec.PREFIX + name] for name in spec.KEPT}
        for step in planned
        if spec.PREFIX + spec.KEPT[0] in (cells := dict(step["extra"] or ()))
    ]


def _events(duty: Row, steps: list[Row], trips: _Trips, options: TodsOptions) -> list[Row]:
    if not steps:
        whole = duty | {"from_location": duty["start_location"], "to_location": duty["end_location"]}
        return [_move(whole, spec.DAY_OFF if duty["kind"] == "regular" else _WORDS["standby"])]
    words = _WORDS | {"ride": next(iter(options.ride_events), "Ride"), "transfer": "Travel"}
    return [
        _move(step, words[step["activity"]])
        | (trips.event(trips.tasks[step["task_id"]]) if step["task_id"] else {})
        for step in steps
    ]


def _calendar(result: Result, service: str, duties: list[Row]) -> tuple[str, list[Row]]:
    """The old crew service loses the date, unless trips run under it too: those would go with it."""
    if not result.date:
        _log.warning("with no --date, the TODS runs are written for every day")
        return "calendar", [
            {"service_id": service}
            | dict.fromkeys(WEEKDAYS, 1)
            | {"start_date": 20000101, "end_date": 20991231}
        ]
    old, shared = (
        {dict(duty["extra"] or ()).get(key, service) for duty in duties} - {service}
        for key in (spec.CREW_SERVICE, spec.SHARED_SERVICE)
    )
    if shared:
        _log.warning(
            "the old runs stay in force on that date, since trips share their service",
            services=sorted(shared),
        )
    date = f"{result.date:%Y%m%d}"
    kinds = {service: 1} | dict.fromkeys(sorted(old), 2)
    return "calendar_dates", [
        {"service_id": name, "date": date, "exception_type": kind} for name, kind in kinds.items()
    ]


def _write(path: Path, header: Sequence[str], rows: list[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(
            [_clock(row[name]) if name.endswith("_time") else row.get(name) for name in header]
            for row in rows
        )


def _clock(time: int) -> str:
    minutes, seconds = divmod(max(0, time), 60)
    return f"{format_time(60 * minutes)}:{seconds:02}"
