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
    optional(
        "personal",
        "flag",
        "Its own driver's alone, as training is. Nobody else takes it, and it is no service.",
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
            required=False,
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
        optional(
            "bare_times", "flag", "Its source has no sign-on or sign-off, so its times are those of its work."
        ),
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
DUTY_ACTIONS = ("absent", "present", "standby")
_TASK_ACTIONS = ("cancel", "restore", "modify", "add", "merge", "delay", "lock", "forbid")
CHANGES = Layout(
    "changes",
    (
        Column("action", "text", "What happened.", choices=(*DUTY_ACTIONS, *_TASK_ACTIONS)),
        Column("id", "text", "A duty for `absent`, `present` and `standby`, else a task."),
        *(optional(column.name, column.kind, column.meaning) for column in MOVE),
        *_TASK_DETAILS,
        optional("trip_id", "text", "For `add`: the trip that the new task is part of."),
        optional("minutes", "number", "For `delay`: how much later."),
        optional("duty_id", "text", "For `lock` and `forbid`: the duty."),
        optional("qualifications", "list", "For `standby`: what the driver holds."),
        optional("date", "text", "The service date that the row is for."),
        optional("exact_times", "flag", "An early `start` or `end` is this morning's, and never tonight's."),
        optional("written_id", "text", "The id as it was written, where a later timetable renamed the task."),
        Column(
            "made_from",
            "text",
            "What crewplug made the row from. Blank for a row that somebody wrote.",
            required=False,
            choices=("flag", "timetable", "realtime", "closure"),
        ),
    ),
)
RESTRICTIONS = Layout(
    "restrictions",
    (
        Column("duty_id", "text", "The duty."),
        Column(
            "restriction",
            "text",
            "Its driver is away for a span, is on call for one, must drive a task, or may not hold one.",
            choices=("away", "standby", "lock", "forbid"),
        ),
        optional("task_id", "text", "For `lock` and `forbid`: the task."),
        optional("start", "time", "For a span: from when. Blank for the beginning of the day."),
        optional("end", "time", "For a span: until when. Blank for the rest of the day."),
    ),
)
CANCELLED_TASKS = Layout(
    "cancelled_tasks",
    (
        *_TASK,
        optional("cancelled_by", "text", "The `made_from` of the change, or else `changes` or `absence`."),
    ),
)
ABSENT_DUTIES = Layout("absent_duties", DUTIES.columns)
FORMER_ASSIGNMENTS = Layout("former_assignments", (*ASSIGNMENTS.columns, *MOVE))
APPLIED_CHANGES = Layout("applied_changes", CHANGES.columns)
FORMER_TASKS = Layout(
    "former_tasks",
    (*_TASK, optional("changed_by", "list", "What has added or moved it since, such as `realtime modify`.")),
)
KEPT_ROWS = Layout(
    "kept_rows",
    (
        Column("file", "text", "The file of the input that the row is from."),
        Column("cells", "text", "Its cells as a JSON object, which the format's own exporter writes back."),
    ),
)
# What earlier runs of the day leave for later ones.
CARRIED_LAYOUTS = (
    RESTRICTIONS,
    CANCELLED_TASKS,
    ABSENT_DUTIES,
    FORMER_ASSIGNMENTS,
    FORMER_TASKS,
    APPLIED_CHANGES,
    KEPT_ROWS,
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
        optional(
            "coupled_to", "text", "Until the next call it runs as part of that trip, which has the driver."
        ),
        optional("passes", "flag", "The train runs through without stopping."),
        optional("route_id", "text", "At a trip's first call: its route in the GTFS feed."),
        optional("direction_id", "text", "At a trip's first call: its direction in the GTFS feed."),
        optional("feed_trip_id", "text", "At a trip's first call: its id in the GTFS feed."),
        optional("service_id", "text", "At a trip's first call: its service in the GTFS feed."),
        optional("block_id", "text", "At a trip's first call: its block in the GTFS feed."),
        optional(
            "headway",
            "number",
            "At a trip's first call: the minutes between trips whose times are not exact.",
        ),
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
STRANDED = Layout(
    "stranded",
    (
        *_TASK,
        Column("duty_id", "text", "The duty that is to drive the task."),
        Column("vehicle_at", "text", "Where the vehicle stands instead."),
        Column("uncovered_task", "text", "The task with no driver that left it there."),
    ),
)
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
    *CARRIED_LAYOUTS,
)
_RESULT_LAYOUTS = (ACTIVITIES, UNCOVERED, STRANDED, BREACHES, DEPARTURES, *EXPLAINING_LAYOUTS)
LAYOUTS = {layout.name: layout for layout in (*SCHEDULE_LAYOUTS, *_RESULT_LAYOUTS)}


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
    restrictions: pa.Table = None
    cancelled_tasks: pa.Table = None
    absent_duties: pa.Table = None
    former_assignments: pa.Table = None
    former_tasks: pa.Table = None
    applied_changes: pa.Table = None
    kept_rows: pa.Table = None

    def __post_init__(self) -> None:
        for layout in SCHEDULE_LAYOUTS:
            table = getattr(self, layout.name)
            object.__setattr__(self, layout.name, layout.table() if table is None else layout.conform(table))
        if (kinds := self.duties["kind"]).null_count:
            place = self.duties.column_names.index("kind")
            filled = [[kind or "regular" for kind in kinds.to_pylist()]]
            object.__setattr__(self, "duties", self.duties.set_column(place, "kind", filled))
