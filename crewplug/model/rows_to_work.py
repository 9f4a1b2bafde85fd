"""Making tasks and duties from the rows of a schedule's tables."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from crewplug.model.rules.options import UNLIMITED, Rules
from crewplug.model.tables import Schedule
from crewplug.model.times import NEVER
from crewplug.model.work import Duty, Restrictions, Step, Task, Work, may_hold, read_work, restrictions_of

if TYPE_CHECKING:
    import pyarrow as pa


def tasks_and_duties(
    schedule: Schedule, rules: Rules, now: int, disrupted: Collection[str]
) -> tuple[dict[str, Task], dict[str, Duty]]:
    """The tasks and the duties, each by id. The tasks are in order of time."""
    restrictions = restrictions_in_force(schedule)
    locks = {row["task_id"]: row["duty_id"] for row in restrictions if row["restriction"] == "lock"}
    tasks = _read_tasks(schedule.tasks, rules.licences, locks)
    work = read_work(schedule.assignments, tasks)
    duties = {
        row["duty_id"]: _read_duty(row, work.get(row["duty_id"], ()), row["duty_id"] in disrupted, rules)
        for row in schedule.duties.to_pylist()
    }
    return tasks, _restricted(duties, tasks, restrictions, now) if restrictions else duties


def _read_tasks(table: pa.Table, licences: Collection[str], locks: Mapping[str, str]) -> dict[str, Task]:
    rows = sorted(table.to_pylist(), key=lambda row: (row["start"], row["end"]))
    return {
        row["task_id"]: Task(
            id=row["task_id"],
            from_location=row["from_location"],
            to_location=row["to_location"],
            start=row["start"],
            end=row["end"],
            vehicle=row["vehicle"] or "",
            line=row["line"] or "",
            requires=frozenset((*(row["requires"] or ()), *_licences_needed(row, licences))),
            extra=dict(row["extra"] or ()),
            rank=rank,
            passenger_only=bool(row["passenger_only"]),
            personal=bool(row["personal"]),
            _locked_to=locks.get(row["task_id"]),
        )
        for rank, row in enumerate(rows)
    }


def _licences_needed(row: dict[str, Any], columns: Collection[str]) -> list[str]:
    """A task's filled cells in the columns that the rule `licences` names. These may be further columns."""
    if not columns:
        return []
    cells = dict(row["extra"] or ()) | row
    return [str(cells[column]) for column in columns if cells.get(column)]


def _read_duty(row: dict[str, Any], work: Work, disrupted: bool, rules: Rules) -> Duty:
    of_base = rules.base_qualifications.get(row["start_location"], ())
    return Duty(
        id=row["duty_id"],
        standby=row["kind"] != "regular",
        kind=row["kind"],
        previous_end=row["previous_end"],
        next_start=row["next_start"],
        start_location=row["start_location"],
        end_location=row["end_location"],
        start=row["start"],
        end=row["end"],
        qualifications=frozenset((*(row["qualifications"] or ()), *of_base)),
        work=work,
        disrupted=disrupted,
        absent=bool(row["absent"]),
        repaired_start=row["repaired_start"],
        repaired_end=row["repaired_end"],
        extra=dict(row["extra"] or ()),
        _has_bare_times=bool(row["bare_times"]),
    )


def restrictions_in_force(schedule: Schedule) -> list[dict[str, Any]]:
    """The absences, locks and bans in `restrictions` whose driver is present and whose task runs.

    The other rows stay in the table, since a later change may bring the driver or the task back.
    """
    if not len(schedule.restrictions):
        return []
    duties = schedule.duties.select(["duty_id", "absent"]).to_pylist()
    present = {row["duty_id"] for row in duties if not row["absent"]}
    running = set(schedule.tasks["task_id"].to_pylist())
    return [
        row
        for row in schedule.restrictions.to_pylist()
        if row["duty_id"] in present and (row["restriction"] == "away" or row["task_id"] in running)
    ]


def _restricted(
    duties: Mapping[str, Duty], tasks: Mapping[str, Task], rows: list[dict[str, Any]], now: int
) -> dict[str, Duty]:
    """The duties with their restrictions. A duty whose work conflicts with one from `now` on is disrupted."""
    rows_of = defaultdict(list)
    for row in rows:
        rows_of[row["duty_id"]].append(row)
    restricted = {}
    for name, duty in duties.items():
        if name in rows_of:
            duty = replace(duty, _restrictions=_read_restrictions(rows_of[name], tasks))
        conflicts = [step.task for step in duty.work if not may_hold(duty, step)]
        conflicts += [task for task in restrictions_of(duty).locked if Step(task, "drive") not in duty.work]
        is_in_conflict = any(task.start >= now for task in conflicts)
        restricted[name] = replace(duty, disrupted=True) if is_in_conflict else duty
    return restricted


def _read_restrictions(rows: list[dict[str, Any]], tasks: Mapping[str, Task]) -> Restrictions:
    away = (
        (NEVER if row["start"] is None else row["start"], UNLIMITED if row["end"] is None else row["end"])
        for row in rows
        if row["restriction"] == "away"
    )
    forbidden = (row["task_id"] for row in rows if row["restriction"] == "forbid")
    locked = {tasks[row["task_id"]] for row in rows if row["restriction"] == "lock"}
    return Restrictions(tuple(away), frozenset(forbidden), tuple(sorted(locked, key=attrgetter("rank"))))
