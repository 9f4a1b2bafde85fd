"""The published tables. Readers, writers, the store and `schemas/` all derive from these layouts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pyarrow as pa

Kind = Literal["text", "time", "number", "flag", "list"]


@dataclass(frozen=True)
class Column:
    """A column of a file or table. `parse` replaces the kind's own reading of a cell.

    A `required` column must be in the header, and filled in every row unless it `may_be_blank`.
    """

    name: str
    kind: Kind = "text"
    meaning: str = ""
    _: KW_ONLY
    required: bool = True
    may_be_blank: bool = False
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    parse: Callable[[str], Any] | None = None


@dataclass(frozen=True)
class Layout:
    """A table's columns. In Arrow, `extra` holds a file's further columns and `source_*` a row's origin."""

    name: str
    columns: tuple[Column, ...]

    @property
    def schema(self) -> pa.Schema:
        import pyarrow as pa  # late, so that listing plugins stays quick

        types = {
            "text": pa.string(),
            "time": pa.int64(),
            "number": pa.float64(),
            "flag": pa.bool_(),
            "list": pa.list_(pa.string()),
        }
        return pa.schema(
            [
                *((column.name, types[column.kind]) for column in self.columns),
                ("extra", pa.map_(pa.string(), pa.string())),
                ("source_file", pa.string()),
                ("source_row", pa.int64()),
            ]
        )

    def table(self, rows: Iterable[Mapping[str, Any]] = ()) -> pa.Table:
        """Build the Arrow table. A key that a row lacks becomes null."""
        import pyarrow as pa

        return pa.Table.from_pylist(list(rows), schema=self.schema)

    def conform(self, table: pa.Table) -> pa.Table:
        """Cast a plugin's table to the schema, filling the optional columns that it left out."""
        import pyarrow as pa

        present = set(table.column_names)
        if missing := [c.name for c in self.columns if c.required and c.name not in present]:
            raise ValueError(f"table {self.name} lacks the column {', '.join(missing)}")
        if unknown := sorted(present - set(self.schema.names)):
            raise ValueError(f"table {self.name} has no column {', '.join(unknown)}; put it in `extra`")
        arrays = [
            table[field.name].cast(field.type) if field.name in present else pa.nulls(len(table), field.type)
            for field in self.schema
        ]
        return pa.Table.from_arrays(arrays, schema=self.schema)


def _optional(name: str, kind: Kind, meaning: str) -> Column:
    return Column(name, kind, meaning, required=False)


_MOVE = (
    Column("from_location", "text", "Where it starts."),
    Column("to_location", "text", "Where it ends."),
    Column("start", "time", "When it starts."),
    Column("end", "time", "When it ends."),
)
_TASK_DETAILS = (
    _optional("vehicle", "text", "The train, tram or bus block."),
    _optional("line", "text", "The line or route."),
    _optional("requires", "list", "Qualifications that the driver must hold."),
)
_TASK = (
    Column("task_id", "text", "A stretch of driving between two relief points."),
    *_MOVE,
    *_TASK_DETAILS,
    _optional("trip_id", "text", "The trip that the task is part of. Cancelling a trip cancels its tasks."),
    _optional(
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
        _optional("qualifications", "list", "What the driver holds."),
        _optional("repaired_start", "time", "The start after a repair."),
        _optional("repaired_end", "time", "The end after a repair."),
        _optional("absent", "flag", "The driver left during the day and takes no more work."),
        _optional(
            "previous_end", "time", "When the driver's duty before this one ends; negative for yesterday."
        ),
        _optional("next_start", "time", "When the driver's next duty starts; past 24:00 for tomorrow."),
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
        _optional("name", "text", "Its name."),
        _optional("canteen", "flag", "A break may be taken here. If no row says, it may be taken anywhere."),
    ),
)
TRANSFERS = Layout(
    "transfers",
    (*_MOVE[:2], Column("minutes", "number", "One way by taxi, bus or on foot, the connection included.")),
)
CHANGES = Layout(
    "changes",
    (
        Column("action", "text", "What happened.", choices=("absent", "cancel", "modify", "add", "merge")),
        Column("id", "text", "A duty for `absent`, else a task."),
        *(_optional(column.name, column.kind, column.meaning) for column in _MOVE),
        *_TASK_DETAILS,
    ),
)
PLANNED_ACTIVITIES = Layout(
    "planned_activities",
    (
        Column("duty_id", "text", "A duty whose steps can be written back as they were read."),
        Column("activity", "text", "The planning system's own word for the step."),
        _optional("name", "text", "The planning system's name for the step."),
        *_MOVE,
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
        _optional("task_id", "text", "The task driven or ridden."),
        *_MOVE,
        Column("changed", "flag", "This run changed the duty."),
    ),
)
UNCOVERED = Layout("uncovered", _TASK)
BREACHES = Layout(
    "breaches",
    (
        Column("duty_id", "text", "The duty that breaks a rule."),
        Column("rule", "text", "The rule."),
        _optional("task_id", "text", "The task at which it is broken."),
        _optional("minutes", "number", "By how much."),
        _optional("excuse", "text", "Why the plan may hold it: `unchanged`, `past` or `forced`."),
        Column("message", "text", "The breach in words."),
    ),
)

SCHEDULE_LAYOUTS = (TASKS, DUTIES, ASSIGNMENTS, LOCATIONS, TRANSFERS, CHANGES, PLANNED_ACTIVITIES)
LAYOUTS = {layout.name: layout for layout in (*SCHEDULE_LAYOUTS, ACTIVITIES, UNCOVERED, BREACHES)}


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

    def __post_init__(self) -> None:
        for layout in SCHEDULE_LAYOUTS:
            table = getattr(self, layout.name)
            object.__setattr__(self, layout.name, layout.table() if table is None else layout.conform(table))
