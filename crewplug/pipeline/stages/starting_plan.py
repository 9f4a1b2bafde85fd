"""Fitting a plan that the caller gives to start from, which may be older than the latest changes."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pyarrow as pa

from crewplug.model.log import log
from crewplug.model.rules.retiming import longest_delay
from crewplug.model.tables import ASSIGNMENTS
from crewplug.pipeline.stages.reading import Reading

_MOST_NAMED = 10


class StartingPlan(NamedTuple):
    """A table of assignments, and the seconds by which the plan lets tasks leave late under `max_delay`."""

    assignments: pa.Table
    delays: Mapping[str, int]


def fitted_starting_plan(plan: StartingPlan | None, reading: Reading) -> StartingPlan | None:
    """Keep the rows whose duty and task the problem still has, and the delays that its rules still allow."""
    if plan is None:
        return None
    problem = reading.problem
    if problem.from_scratch:
        log.warning("the starting plan is not used, since this run plans from scratch")
        return None
    rows = plan.assignments.select(["duty_id", "task_id", "role"]).to_pylist()
    # That a driver is absent by now, or a task cancelled, is expected. An id that the day never had is not.
    schedule = problem.schedule
    duties = {*problem.duties, *schedule.absent_duties["duty_id"].to_pylist()}
    tasks = {*problem.tasks, *schedule.cancelled_tasks["task_id"].to_pylist()}
    for what, column, known in (("duties", "duty_id", duties), ("tasks", "task_id", tasks)):
        unknown = (row[column] for row in rows if row[column] not in known)
        _warn(f"left out the rows of the starting plan that name unknown {what}", unknown)
    kept = {
        (row["duty_id"], row["task_id"]): row
        for row in rows
        if row["duty_id"] in problem.duties and row["task_id"] in problem.tasks
    }
    delays = {task_id: seconds for task_id, seconds in plan.delays.items() if task_id in problem.tasks}
    allowed = {
        key: late for key, late in delays.items() if late <= longest_delay(problem, problem.tasks[key])
    }
    refused = (task_id for task_id in delays if task_id not in allowed)
    _warn("left out the delays of the starting plan that max_delay does not allow now", refused)
    return StartingPlan(ASSIGNMENTS.table(kept.values()), allowed) if kept else None


def _warn(event: str, ids: Iterable[str]) -> None:
    if distinct := list(dict.fromkeys(ids)):
        log.warning(event, count=len(distinct), first=", ".join(distinct[:_MOST_NAMED]))
