"""GTFS-Realtime feeds from plain dicts, and small days to disrupt."""

import datetime
from dataclasses import replace
from itertools import pairwise
from zoneinfo import ZoneInfo

from google.transit.gtfs_realtime_pb2 import FeedMessage
from structlog.testing import capture_logs

from crewplug.inputs.changes.applying import problem_of
from crewplug.inputs.changes.reported import ReportedChanges
from crewplug.model.rules.options import Rules
from crewplug.model.service_day import ServiceDay
from crewplug.model.tables import ASSIGNMENTS, CALLS, CHANGES, DUTIES, TASKS, Schedule
from crewplug.model.times import format_time, parse_time

LISBON = ZoneInfo("Europe/Lisbon")
DATE = datetime.date(2025, 5, 14)


def feed_of(*updates, header=None, entities=()):
    listed = [{"id": str(number), "trip_update": update} for number, update in enumerate(updates)]
    header = {"gtfs_realtime_version": "2.0"} | (header or {})
    return FeedMessage(header=header, entity=[*listed, *entities]).SerializeToString()


def at(clock, date=DATE):
    """Seconds since 1970, for a clock time in Lisbon."""
    shown = datetime.datetime.combine(date, datetime.time(), LISBON)
    return int((shown + datetime.timedelta(seconds=parse_time(clock))).timestamp())


def timetable(trips, with_calls=True, first_calls=None):
    """Each trip is as `P 09:00, Q* 09:20, R 09:40`, where a star marks a relief point. D drives it all."""
    tasks, calls = [], []
    for name, text in trips.items():
        stops = [part.split() for part in text.split(", ")]
        own = [
            {"trip_id": name, "location_id": place.rstrip("*"), "stop_id": place.rstrip("*").lower()}
            | {"arrival": parse_time(time), "departure": parse_time(time), "stop_sequence": str(number)}
            | {"coupled_to": leader[0] if leader else None}
            for number, (place, time, *leader) in enumerate(stops, 1)
        ]
        own[0] |= (first_calls or {}).get(name, {})
        cuts = [0, *(index for index, stop in enumerate(stops) if "*" in stop[0]), len(stops) - 1]
        for number, (first, last) in enumerate(pairwise(cuts), 1):
            ids = {"task_id": f"{name}/{number}", "trip_id": name} if cuts[2:] else {"task_id": name}
            places = {"from_location": own[first]["location_id"], "to_location": own[last]["location_id"]}
            times = {"start": own[first]["departure"], "end": own[last]["arrival"]}
            tasks += [] if own[first]["coupled_to"] else [ids | places | times | {"line": "1"}]
        calls += own * with_calls
    duty = {"duty_id": "D", "start_location": "P", "end_location": "P", "start": 6 * 3600, "end": 20 * 3600}
    return Schedule(
        tasks=TASKS.table(tasks),
        duties=DUTIES.table([duty]),
        assignments=ASSIGNMENTS.table(
            {"duty_id": "D", "task_id": t["task_id"], "role": "drive"} for t in tasks
        ),
        calls=CALLS.table(calls),
    )


class Run:
    """One run's changes, applied. `schedule` is its output, and `written` are people's rows."""

    def __init__(self, schedule, *sources, written=(), date=DATE, zone=LISBON):
        day = ServiceDay(date, zone).spanning(schedule)
        rows = [{"source_file": "mine.csv", "source_row": line} | row for line, row in enumerate(written, 2)]
        schedule = replace(schedule, changes=CHANGES.table(rows))
        schedule = ReportedChanges(schedule, day, is_known=lambda _: False).schedule
        with capture_logs() as logs:
            for source in sources:
                schedule = source(schedule, day)
        self.made = [(row["action"], row["id"]) for row in schedule.changes.to_pylist() if row["made_from"]]
        self.schedule = problem_of(schedule, Rules()).schedule
        self.warnings = [line for line in logs if line["log_level"] == "warning"]
        self.tasks = {
            task["task_id"]: f"{task['from_location']} {format_time(task['start'])} "
            f"{task['to_location']} {format_time(task['end'])}"
            for task in self.schedule.tasks.to_pylist()
        }

    def named(self, words):
        """What the one warning with these words names."""
        (warning,) = (line for line in self.warnings if words in line["event"])
        return warning.get("first")
