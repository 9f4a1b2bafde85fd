"""The published tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from crewplug.model.explanations import EXPLAINING_LAYOUTS
from crewplug.model.layout import MOVE, Column, Layout, optional
from crewplug.model.planning.tables import DEPARTURES, PLANNING_LAYOUTS

if TYPE_CHECKING:
    import pyarrow as pa

_TASK_DETAILS = (
    optional("vehicle", "text", "The train, tram or bus block."),
    optional("line", "text", "The line or route."),
    optional("requires", "list", "Qualifications that the driver must hold."),
)
_TASK = (
    Column("task_id", "text", "A stretch of driving between two relief points."),
    *MOVE,
    *_TASK_DETAILS,
    optional("trip_id", "text", "The trip that the task is part of. Cancelling a trip cancels its tasks."),
    optional(
        "passenger_only", "flag", "Another operator's service: crew may ride it, and it needs no driver."
    ),
)

TASKS = Layout("tasks", _TASK)
DUTIES = Layout(
    "duties",
    (
        Column("duty_id", "text", "One driver's day."),
        Column(
            "kind",
            "text",
            "A standby waits for work. An amplitude is a span to place a duty in. An extra is a free day.",
            choices=("regular", "standby", "amplitude", "extra"),
        ),
        Column("start_location", "text", "Where the driver signs on."),
        Column("end_location", "text", "Where the driver signs off."),
        Column("start", "time", "The planned start."),
        Column("end", "time", "The planned end."),
        optional("qualifications", "list", "What the driver holds."),
        optional("repaired_start", "time", "The start after a repair."),
        optional("repaired_end", "time", "The end after a repair."),
        optional("absent", "flag", "The driver left during the day and takes no more work."),
        optional(
            "previous_end", "time", "When the driver's duty before this one ends; negative for yesterday."
        ),
        optional("next_start", "time", "When the driver's next duty starts; past 24:00 for tomorrow."),
    ),
)
ASSIGNMENTS = Layout(
    "assignments",
    (
        Column("duty_id", "text", "The duty."),
        Column("task_id", "text", "A task in that duty."),
        Column("role", "text", "Driver or passenger.", choices=("drive", "ride")),
    ),
)
LOCATIONS = Layout(
    "locations",
    (
        Column("location_id", "text", "A relief point or crew base."),
        optional("name", "text", "Its name."),
        optional("canteen", "flag", "A break may be taken here. If no row says, it may be taken anywhere."),
        optional("country", "text", "In planning: a duty that leaves its base's country crosses a border."),
        optional("walk", "number", "In planning: the minutes between the platform and the crew room."),
        optional("parking", "flag", "In planning: a freight train may wait here."),
        optional("timezone", "text", "The zone of its times, such as Europe/Brussels, for realtime updates."),
    ),
)
TRANSFERS = Layout(
    "transfers",
    (*MOVE[:2], Column("minutes", "number", "One way by taxi, bus or on foot, the connection included.")),
)
CHANGES = Layout(
    "changes",
    (
        Column("action", "text", "What happened.", choices=("absent", "cancel", "modify", "add", "merge")),
        Column("id", "text", "A duty for `absent`, else a task."),
        *(optional(column.name, column.kind, column.meaning) for column in MOVE),
        *_TASK_DETAILS,
    ),
)
PLANNED_ACTIVITIES = Layout(
    "planned_activities",
    (
        Column("duty_id", "text", "A duty whose steps can be written back as they were read."),
        Column("activity", "text", "The planning system's own word for the step."),
        optional("name", "text", "The planning system's name for the step."),
        *MOVE,
    ),
)
CALLS = Layout(
    "calls",
    (
        Column("trip_id", "text", "A task's `trip_id`, or else its own id. A trip's calls come in order."),
        Column("location_id", "text", "A place where it stops."),
        Column("arrival", "time", "When it arrives."),
        Column("departure", "time", "When it leaves."),
        optional("stop_id", "text", "The stop in the GTFS feed."),
        optional("stop_sequence", "text", "The call's number in the GTFS feed."),
    ),
)
ACTIVITIES = Layout(
    "activities",
    (
        Column("duty_id", "text", "The duty."),
        Column(
            "activity",
            "text",
            "The step. Plain waiting has no row.",
            choices=("sign-on", "drive", "ride", "transfer", "break", "standby", "sign-off"),
        ),
        optional("task_id", "text", "The task driven or ridden."),
        *MOVE,
        Column("changed", "flag", "This run changed the duty."),
    ),
)
UNCOVERED = Layout("uncovered", _TASK)
BREACHES = Layout(
    "breaches",
    (
        Column("duty_id", "text", "The duty that breaks a rule."),
        Column("rule", "text", "The rule."),
        optional("task_id", "text", "The task at which it is broken."),
        optional("minutes", "number", "By how much."),
        optional("excuse", "text", "Why the plan may hold it: `unchanged`, `past` or `forced`."),
        Column("message", "text", "The breach in words."),
    ),
)

SCHEDULE_LAYOUTS = (
    TASKS,
    DUTIES,
    ASSIGNMENTS,
    LOCATIONS,
    TRANSFERS,
    CHANGES,
    PLANNED_ACTIVITIES,
    CALLS,
    *PLANNING_LAYOUTS,
)
LAYOUTS = {
    layout.name: layout
    for layout in (*SCHEDULE_LAYOUTS, ACTIVITIES, UNCOVERED, BREACHES, DEPARTURES, *EXPLAINING_LAYOUTS)
}


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """A day's tables. A table that an adapter leaves out reaches other plugins as an empty one."""

    tasks: pa.Table
    duties: pa.Table
    assignments: pa.Table
    locations: pa.Table = None
    transfers: pa.Table = None
    changes: pa.Table = None
    planned_activities: pa.Table = None
    calls: pa.Table = None
    bases: pa.Table = None
    rule_sets: pa.Table = None
    demands: pa.Table = None
    slots: pa.Table = None
    engines: pa.Table = None

    def __post_init__(self) -> None:
        for layout in SCHEDULE_LAYOUTS:
            table = getattr(self, layout.name)
            object.__setattr__(self, layout.name, layout.table() if table is None else layout.conform(table))
