"""Fitting a plan that the caller gives to start from, which may be older than the latest changes."""

import pyarrow as pa

from crewplug.model.log import log
from crewplug.model.tables import ASSIGNMENTS
from crewplug.pipeline.stages.reading import Reading

_MOST_NAMED = 10


def fitted_starting_plan(assignments: pa.Table | None, reading: Reading) -> pa.Table | None:
    """The rows whose duty and task the problem still has, each pair once. None if there is no such row."""
    if assignments is None:
        return None
    problem = reading.problem
    if problem.from_scratch:
        log.warning("the starting plan is not used, since this run plans from scratch")
        return None
    rows = assignments.select(["duty_id", "task_id", "role"]).to_pylist()
    # That a driver is absent by now, or a task cancelled, is expected. An id that the day never had is not.
    schedule = problem.schedule
    duties = {*problem.duties, *schedule.absent_duties["duty_id"].to_pylist()}
    tasks = {*problem.tasks, *schedule.cancelled_tasks["task_id"].to_pylist()}
    for what, column, known in (("duties", "duty_id", duties), ("tasks", "task_id", tasks)):
        if unknown := list(dict.fromkeys(row[column] for row in rows if row[column] not in known)):
            log.warning(
                f"left out the rows of the starting plan that name unknown {what}",
                count=len(unknown),
                first=", ".join(unknown[:_MOST_NAMED]),
            )
    kept = {
        (row["duty_id"], row["task_id"]): row
        for row in rows
        if row["duty_id"] in problem.duties and row["task_id"] in problem.tasks
    }
    return ASSIGNMENTS.table(kept.values()) if kept else None
