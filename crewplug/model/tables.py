"""The published tables, and `Schedule`, which holds one day's input tables.

Each column's description is shown to users, in `schemas/tables/`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from crewplug.model.explanations import EXPLAINING_LAYOUTS
from crewplug.model.layout import MOVE, Column, Layout, optional
from crewplug.model.planning.tables import DEPARTURES, PLANNING_LAYOUTS

if TYPE_CHECKING:
    import pyarrow as pa

_TASK_DETAILS = (
    optional("vehicle", "text", "The id of the train, tram or bus that runs the task."),
    optional("line", "text", "The line or route that the task runs on."),
    optional("requires", "list", "The driver must hold all of these qualifications."),
)
_TASK = (
    Column("task_id", "text", "The id of the task, which is a stretch of driving between two relief points."),
    *MOVE,
    *_TASK_DETAILS,
    optional("trip_id", "text", "The trip that the task is part of. Cancelling a trip cancels its tasks."),
    optional(
        "passenger_only",
        "flag",
        "If true, another operator runs the task. Crew may ride it, and it needs no driver.",
    ),
    optional(
        "personal",
        "flag",
        "If true, the task is one driver's own work, such as training. It goes to no other driver, and "
        "never counts as uncovered.",
    ),
)

# The schedule, as users give it.
TASKS = Layout("tasks", _TASK)
DUTIES = Layout(
    "duties",
    (
        Column("duty_id", "text", "The id of the duty, which is one driver's working day."),
        Column(
            "kind",
            "text",
            "A `regular` duty, the default, has planned work. A `standby` is on call. An `amplitude` is a "
            "long span in which one duty may be placed. An `extra` is such a span on the driver's free day.",
            required=False,
            choices=("regular", "standby", "amplitude", "extra"),
        ),
        Column("start_location", "text", "The place where the driver signs on."),
        Column("end_location", "text", "The place where the driver signs off."),
        Column(
            "start",
            "time",
            "The time at which the duty is planned to start. A repair does not change this column.",
        ),
        Column(
            "end",
            "time",
            "The time at which the duty is planned to end. A repair does not change this column.",
        ),
        optional("qualifications", "list", "The driver holds these qualifications."),
        optional("repaired_start", "time", "The duty's new start, if a repair has changed the duty."),
        optional("repaired_end", "time", "The duty's new end, if a repair has changed the duty."),
        optional("absent", "flag", "If true, the driver left during the day and takes no more work."),
        optional(
            "previous_end",
            "time",
            "The time at which the driver's previous duty ends, for the rule `min_rest`. Write -02:00 for "
            "22:00 on the day before.",
        ),
        optional(
            "next_start",
            "time",
            "The time at which the driver's next duty starts, for the rule `min_rest`. Write 30:00 for "
            "06:00 on the day after.",
        ),
        optional(
            "bare_times",
            "flag",
            "If true, the duty's start and end include no time for signing on and off, because its source "
            "records none. This is then not reported as a breach.",
        ),
    ),
)
ASSIGNMENTS = Layout(
    "assignments",
    (
        Column("duty_id", "text", "The id of the duty."),
        Column("task_id", "text", "The id of a task that the duty holds."),
        Column(
            "role",
            "text",
            "The duty either drives the task, or rides it as a passenger.",
            choices=("drive", "ride"),
        ),
    ),
)
LOCATIONS = Layout(
    "locations",
    (
        Column("location_id", "text", "The id of a place, such as a relief point or a crew base."),
        optional("name", "text", "The name by which people know the place."),
        optional(
            "canteen",
            "flag",
            "If true, a break may be taken here. If the column is blank in every row, a break may be taken "
            "anywhere.",
        ),
        optional(
            "country",
            "text",
            "The country that the place is in. In planning from scratch, a duty crosses a border if it "
            "leaves the country of its base.",
        ),
        optional(
            "walk",
            "number",
            "In planning from scratch, crew need this many minutes between the platform and the crew room.",
        ),
        optional("parking", "flag", "If true, a freight train may wait here for a later time-slot."),
        optional(
            "timezone",
            "text",
            "The time zone of the schedule's times, such as Europe/Brussels. Realtime updates need it.",
        ),
    ),
)
TRANSFERS = Layout(
    "transfers",
    (
        *MOVE[:2],
        Column(
            "minutes",
            "number",
            "The transfer takes this many minutes by taxi, bus or on foot, including the time to connect. "
            "It runs in this direction only.",
        ),
    ),
)
DUTY_ACTIONS = ("absent", "present", "standby")
_TASK_ACTIONS = ("cancel", "restore", "modify", "add", "merge", "delay", "lock", "forbid")
CHANGES = Layout(
    "changes",
    (
        Column("action", "text", "The kind of change.", choices=(*DUTY_ACTIONS, *_TASK_ACTIONS)),
        Column(
            "id",
            "text",
            "The id of a duty for `absent`, `present` and `standby`, and of a task or a trip for the other "
            "actions.",
        ),
        *(optional(column.name, column.kind, column.meaning) for column in MOVE),
        *_TASK_DETAILS,
        optional("trip_id", "text", "For `add`, the new task is part of this trip."),
        optional("minutes", "number", "For `delay`, the task leaves and arrives this many minutes later."),
        optional(
            "duty_id",
            "text",
            "For `lock`, this duty must drive the task. For `forbid`, it may neither drive nor ride it.",
        ),
        optional("qualifications", "list", "For `standby`, the new driver holds these qualifications."),
        optional(
            "date",
            "text",
            "The row applies only on this service date. On any other, it is skipped with a warning.",
        ),
        optional(
            "exact_times",
            "flag",
            "If true, `start` and `end` are taken as written. Otherwise a time such as 02:00 may be read as "
            "26:00, if only the coming night fits the day's work.",
        ),
        optional(
            "written_id",
            "text",
            "If a later timetable renamed the task, crewplug keeps the row's original id here.",
        ),
        Column(
            "made_from",
            "text",
            "If crewplug made the row itself, this names the source. It is blank in a row that a person "
            "wrote.",
            required=False,
            choices=("flag", "timetable", "realtime", "closure"),
        ),
    ),
)

# What a run leaves in its output for later runs of the same day.
RESTRICTIONS = Layout(
    "restrictions",
    (
        Column("duty_id", "text", "The id of the duty."),
        Column(
            "restriction",
            "text",
            "With `away` the driver is absent from `start` to `end`, and with `standby` on call. With "
            "`lock` the duty must drive the task, and with `forbid` it may neither drive nor ride it.",
            choices=("away", "standby", "lock", "forbid"),
        ),
        optional("task_id", "text", "The id of the task, for `lock` and `forbid`."),
        optional(
            "start",
            "time",
            "The span of `away` or `standby` starts at this time. Blank means the beginning of the day.",
        ),
        optional(
            "end",
            "time",
            "The span of `away` or `standby` ends at this time. Blank means the end of the day.",
        ),
    ),
)
CANCELLED_TASKS = Layout(
    "cancelled_tasks",
    (
        *_TASK,
        optional(
            "cancelled_by",
            "text",
            "What cancelled the task. It is `changes` for a row that a person wrote, `absence` for a "
            "personal task whose driver is absent, and otherwise the `made_from` of the change.",
        ),
    ),
)
ABSENT_DUTIES = Layout("absent_duties", DUTIES.columns)
# The work that duties had before an absence or a cancellation, in case that is taken back.
FORMER_ASSIGNMENTS = Layout("former_assignments", (*ASSIGNMENTS.columns, *MOVE))
APPLIED_CHANGES = Layout("applied_changes", CHANGES.columns)
# The timetable's own version of each task that a change has moved.
FORMER_TASKS = Layout(
    "former_tasks",
    (
        *_TASK,
        optional(
            "changed_by",
            "list",
            "The source and action of each change that has added or moved the task, such as `realtime "
            "modify`.",
        ),
    ),
)
# Rows of the input's format that only that format's exporter needs.
KEPT_ROWS = Layout(
    "kept_rows",
    (
        Column("file", "text", "The row comes from this file of the input."),
        Column(
            "cells",
            "text",
            "The row's cells as a JSON object. The exporter of the same format writes them back.",
        ),
    ),
)
CARRIED_LAYOUTS = (
    RESTRICTIONS,
    CANCELLED_TASKS,
    ABSENT_DUTIES,
    FORMER_ASSIGNMENTS,
    FORMER_TASKS,
    APPLIED_CHANGES,
    KEPT_ROWS,
)

# Detail that some formats give: each duty's steps as planned, and the stops of each trip.
PLANNED_ACTIVITIES = Layout(
    "planned_activities",
    (
        Column(
            "duty_id",
            "text",
            "The id of the duty. While it is unchanged, an exporter can write these steps back as they were "
            "read.",
        ),
        Column("activity", "text", "The kind of step, in the planning system's own words."),
        optional("name", "text", "The planning system's name for the step."),
        *MOVE,
    ),
)
CALLS = Layout(
    "calls",
    (
        Column(
            "trip_id",
            "text",
            "The trip that makes the call. It is the `trip_id` of its tasks, or the id of a task that has "
            "none. The calls of a trip come in order.",
        ),
        Column("location_id", "text", "The place at which the trip calls."),
        Column("arrival", "time", "The time at which the trip arrives there."),
        Column("departure", "time", "The time at which the trip leaves there."),
        optional("stop_id", "text", "The id of the stop in the GTFS feed."),
        optional("stop_sequence", "text", "The call's number in the GTFS feed."),
        optional(
            "coupled_to",
            "text",
            "Until its next call, the train runs coupled to the trip with this id, and needs no driver of "
            "its own.",
        ),
        optional("passes", "flag", "If true, the train runs through without stopping."),
        optional("route_id", "text", "The trip's route in the GTFS feed. Only its first call gives it."),
        optional(
            "direction_id", "text", "The trip's direction in the GTFS feed. Only its first call gives it."
        ),
        optional("feed_trip_id", "text", "The trip's id in the GTFS feed. Only its first call gives it."),
        optional("service_id", "text", "The trip's service in the GTFS feed. Only its first call gives it."),
        optional("block_id", "text", "The trip's block in the GTFS feed. Only its first call gives it."),
        optional(
            "headway",
            "number",
            "If the trip runs at a frequency rather than at exact times, this is the minutes between two "
            "departures. Only its first call gives it.",
        ),
    ),
)

# The tables that describe a plan.
ACTIVITIES = Layout(
    "activities",
    (
        Column("duty_id", "text", "The id of the duty."),
        Column(
            "activity",
            "text",
            "What the driver does. Waiting that is neither a break nor time on call has no row.",
            choices=("sign-on", "drive", "ride", "transfer", "break", "standby", "sign-off"),
        ),
        optional("task_id", "text", "The id of the task that is driven or ridden."),
        *MOVE,
        Column("changed", "flag", "If true, this run changed the duty."),
    ),
)
UNCOVERED = Layout("uncovered", _TASK)
STRANDED = Layout(
    "stranded",
    (
        *_TASK,
        Column("duty_id", "text", "The duty that is to drive the task."),
        Column(
            "vehicle_at", "text", "The place where the vehicle stands, which is not where the task starts."
        ),
        Column("uncovered_task", "text", "The vehicle stands there because this earlier task has no driver."),
    ),
)
BREACHES = Layout(
    "breaches",
    (
        Column("duty_id", "text", "The duty that breaks a rule."),
        Column("rule", "text", "The name of the rule that is broken."),
        optional("task_id", "text", "The task at which the rule is broken, if it is broken at one task."),
        optional("minutes", "number", "The limit is missed by this many minutes."),
        optional(
            "excuse",
            "text",
            "Why a legal plan may hold the breach. The duty is `unchanged`, the breach lies in the `past`, "
            "or it is `forced` because the driver has no legal way to finish.",
        ),
        Column("message", "text", "A description of the breach, which reads on from the duty's id."),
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
    """One day's input, as a pyarrow table for each attribute. An adapter returns one.

    `LAYOUTS[name]` describes the table of each name. Only `tasks`, `duties` and `assignments` must be given.
    A table that is left out becomes an empty one, and an optional column that is left out becomes null.
    """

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
