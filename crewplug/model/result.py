"""What a run hands to its exporters."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from crewplug.model.checker.plan import DutyReview, PlanReview
from crewplug.model.problem import Problem, optional_duties_of
from crewplug.model.summary import Summary
from crewplug.model.tables import ACTIVITIES, ASSIGNMENTS, BREACHES, DUTIES, RESTRICTIONS, UNCOVERED, Schedule

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, kw_only=True)
class Result:
    """A schedule to write, with its plan step by step. `summary` is None where nothing was solved."""

    schedule: Schedule
    activities: pa.Table
    uncovered: pa.Table
    breaches: pa.Table
    summary: Summary | None = None
    departures: pa.Table | None = None  # for freight
    date: datetime.date | None = None
    now: int | None = None
    before: pa.Table | None = None  # the activities, as read, of the duties that are changed or absent
    changed_duties: pa.Table | None = None
    explanations: pa.Table | None = None
    remedies: pa.Table | None = None
    progress: pa.Table | None = None
    stranded: pa.Table | None = None
    _plan: pa.Table | None = None  # from scratch, as the solver gave it: the schedule has its cycle cut open


def with_summary_fields(result: Result, warnings: Iterable[str] | None = None, **figures: object) -> Result:
    """The result with these values in its summary."""
    assert result.summary
    if warnings is not None:
        figures["warnings"] = list(dict.fromkeys(warnings))
    return replace(result, summary=result.summary.model_copy(update=figures))


def plan_as_solved(result: Result) -> pa.Table:
    """The assignments that the solver gave. In a cyclic week they differ from those of `result.schedule`."""
    return result._plan or result.schedule.assignments.select(["duty_id", "task_id", "role"])


def describe(problem: Problem, review: PlanReview) -> Result:
    """The problem's schedule as it stands, with the tables that explain the reviewed plan."""
    import pyarrow as pa

    schedule = problem.schedule
    activities = (
        {"duty_id": duty.duty.id, "changed": duty.changed, **activity._asdict()}
        for duty in review.duties
        for activity in duty.activities
    )
    row_of = {task_id: row for row, task_id in enumerate(schedule.tasks["task_id"].to_pylist())}
    uncovered = pa.array([row_of[task.id] for task in review.uncovered], pa.int64())
    return Result(
        schedule=schedule,
        activities=ACTIVITIES.table(activities),
        uncovered=UNCOVERED.conform(schedule.tasks.take(uncovered)),
        breaches=BREACHES.table(map(vars, review.breaches)),
    )


def repaired(problem: Problem, review: PlanReview) -> Schedule:
    """The problem's schedule with the reviewed plan in place of the original one."""
    import pyarrow as pa

    schedule = problem.schedule
    duties = [
        row | _repaired_times(duty)
        for row, duty in zip(schedule.duties.to_pylist(), review.duties, strict=True)
        if duty.work or duty.duty.id not in optional_duties_of(problem)
    ]
    keys = zip(*(schedule.assignments[name].to_pylist() for name in ("duty_id", "task_id")), strict=True)
    extras = dict(zip(keys, schedule.assignments["extra"].to_pylist(), strict=True))
    assignments = (
        {
            "duty_id": duty.duty.id,
            "task_id": task.id,
            "role": role,
            "extra": extras.get((duty.duty.id, task.id)),
        }
        for duty in review.duties
        for task, role in duty.work
    )
    untouched = {duty.duty.id for duty in review.duties if not (duty.changed or duty.duty.absent)}
    planned = schedule.planned_activities
    kept = pa.array([duty_id in untouched for duty_id in planned["duty_id"].to_pylist()], pa.bool_())
    return replace(
        schedule,
        duties=DUTIES.table(duties),
        assignments=ASSIGNMENTS.table(assignments),
        planned_activities=planned.filter(kept),
        restrictions=_with_standby_as_worked(schedule.restrictions, review),
    )


def _with_standby_as_worked(restrictions: pa.Table, review: PlanReview) -> pa.Table:
    """A changed duty keeps only the standby time that its new steps still show."""
    changed = {duty.duty.id: duty for duty in review.duties if duty.changed}
    rows = [
        row
        for row in restrictions.to_pylist()
        if row["restriction"] != "standby" or row["duty_id"] not in changed
    ]
    rows += [
        {"duty_id": duty_id, "restriction": "standby", "start": step.start, "end": step.end}
        for duty_id, duty in changed.items()
        for step in duty.activities
        if step.activity == "standby"
    ]
    return RESTRICTIONS.table(rows)


def _repaired_times(review: DutyReview) -> dict[str, Any]:
    """Blank for a duty that no run has changed, and for one with no work to time."""
    if review.duty.absent or not review.work:
        return {"repaired_start": None, "repaired_end": None}
    if not review.changed:
        return {}
    return {"repaired_start": review.activities[0].start, "repaired_end": review.activities[-1].end}
