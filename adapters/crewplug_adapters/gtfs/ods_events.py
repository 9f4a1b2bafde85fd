"""ODS 1.0's `run_events.txt`: what a driver does besides trips and deadheads."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from crewplug.api import Column, Source
from crewplug_adapters.common.notices import warn
from crewplug_adapters.common.rows import Row, grouped, origin, outline, quickest_transfers
from crewplug_adapters.gtfs.files import one_of, optional, whole_number
from crewplug_adapters.gtfs.stops import Stops

FILE = "run_events.txt"
_TYPES = tuple("01234567")
_REPORT, _PRE_TRIP, _POST_TRIP, _FUELLING, _BREAK, _AVAILABILITY, _ACTIVITY, _OTHER = _TYPES
_COLUMNS = (
    Column("run_event_id"),
    Column("piece_id"),
    one_of("event_type", *_TYPES),
    Column("event_time", "time"),
    whole_number("event_duration"),
    *optional("event_from_location_id", "event_to_location_id"),
)
_KNOWN = ("event_name", "event_from_location_type", "event_to_location_type")


def read(source: Source) -> list[Row]:
    return source.rows(FILE, _COLUMNS, known=_KNOWN, may_be_empty=True) if source.has(FILE) else []


class Events:
    """The events of the day's pieces, by duty."""

    def __init__(self, rows: list[Row], duty_of_piece: Mapping[str, str], stops: Stops) -> None:
        self._stops = stops
        self._by_duty: dict[str, list[Row]] = defaultdict(list)
        for row in sorted(rows, key=lambda row: row["event_time"]):
            if row["piece_id"] in duty_of_piece:
                self._by_duty[duty_of_piece[row["piece_id"]]].append(row)

    def tables(self, tasks: list[Row], assignments: list[Row]) -> dict[str, list[Row]]:
        """The tasks, assignments, duties and transfers, with the events added.

        A duty lasts from its first task or event to its last. Work at one place is a personal task.
        """
        by_id = {task["task_id"]: task for task in tasks}
        driving = grouped(assignments, "duty_id")
        tasks, assignments = list(tasks), list(assignments)
        duties, travels, placeless, not_kept = [], [], [], []
        for duty_id in dict.fromkeys([*driving, *self._by_duty]):
            work = [by_id[row["task_id"]] for row in driving[duty_id]]
            events = list(self._placed(self._by_duty[duty_id], work))
            if not (work or events):
                placeless.append(duty_id)
                continue
            for event in (event for event in events if event["start"] < event["end"]):
                if event["from_location"] != event["to_location"]:
                    travels.append(event)
                elif _is_own_task(event, work):
                    task_id = f"event-{event['run_event_id']}"
                    work.append(event | {"task_id": task_id, "personal": True, "extra": None})
                    tasks.append(work[-1])
                    assignments.append(
                        {"duty_id": duty_id, "task_id": task_id, "role": "drive"} | origin(event)
                    )
                elif event["event_type"] not in (_REPORT, _BREAK, _AVAILABILITY):
                    not_kept.append(f"{event['run_event_id']} (run {duty_id})")
            duties.append(_duty(duty_id, work, events))
        warn("left out runs that have no trip, and whose events name no place", placeless, FILE)
        warn("these events count towards a duty's length, but a repair does not keep them", not_kept, FILE)
        transfers = quickest_transfers(travels)
        return {"tasks": tasks, "assignments": assignments, "duties": duties, "transfers": transfers}

    def _placed(self, events: list[Row], work: list[Row]) -> Iterator[Row]:
        """The events with places and times as tasks have them. One that names no place is where its driver
        is.
        """
        work = sorted(work, key=lambda task: task["start"])
        for row in events:
            start = row["event_time"]
            named = filter(None, (row["event_from_location_id"], row["event_to_location_id"]))
            places = [self._stops.place(name) for name in named]
            if work and not places:
                begun = [task for task in work if task["start"] < start]
                places = [begun[-1]["to_location"] if begun else work[0]["from_location"]]
            if places:
                move = {"from_location": places[0], "to_location": places[-1]}
                yield row | move | {"start": start, "end": start + row["event_duration"]}


def _is_own_task(event: Row, work: list[Row]) -> bool:
    """Whether an event is a personal task. Checks around a trip are not, as they go with the vehicle."""
    overlaps = any(task["start"] < event["end"] and event["start"] < task["end"] for task in work)
    return event["event_type"] in (_FUELLING, _ACTIVITY, _OTHER) and not overlaps


def _duty(duty_id: str, work: list[Row], events: list[Row]) -> Row:
    types = {event["event_type"] for event in events}
    kind = "standby" if _AVAILABILITY in types and not work else "regular"
    return outline([*work, *events]) | {"duty_id": duty_id, "kind": kind, "bare_times": _REPORT not in types}
