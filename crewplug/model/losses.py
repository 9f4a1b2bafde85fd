"""A plan's whole loss of service: the minutes with no driver, and the tasks whose vehicle is elsewhere."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from crewplug.model.problem import Problem
from crewplug.model.result import Result
from crewplug.model.tables import STRANDED
from crewplug.model.times import MINUTE
from crewplug.model.work import Task


class Stranded(NamedTuple):
    """`task` has a driver but no vehicle, because the vehicle still stands where `uncovered` was to start."""

    task: Task
    uncovered: Task


def with_losses(result: Result, problem: Problem) -> Result:
    """The result with its table of stranded tasks, and `uncovered_minutes` and `stranded` in its summary."""
    assert result.summary
    uncovered = result.uncovered.to_pylist()
    stranded = list(stranded_tasks(problem, {task["task_id"] for task in uncovered}))
    tasks, drivers = {}, {}
    if stranded:
        tasks = {row["task_id"]: row for row in result.schedule.tasks.to_pylist()}
        work = result.schedule.assignments.to_pylist()
        drivers = {row["task_id"]: row["duty_id"] for row in work if row["role"] == "drive"}
    rows = (
        tasks[task.id]
        | {"duty_id": drivers[task.id], "vehicle_at": cause.from_location, "uncovered_task": cause.id}
        for task, cause in sorted(stranded, key=lambda found: found.task.rank)
        if task.id in drivers
    )
    table, seconds = STRANDED.table(rows), sum(task["end"] - task["start"] for task in uncovered)
    figures = {"uncovered_minutes": round(seconds / MINUTE, 2), "stranded": len(table)}
    return replace(result, stranded=table, summary=result.summary.model_copy(update=figures))


def stranded_tasks(problem: Problem, uncovered: Collection[str]) -> Iterator[Stranded]:
    """The stranded tasks, given the ids of the uncovered ones.

    A vehicle stays where an uncovered task was to start. Its later tasks are stranded, until one that has a
    driver starts from that place.
    """
    passed: set[Task] = set()
    for cause in (task for task in problem.tasks.values() if task.id in uncovered and task not in passed):
        task = problem.next_on_vehicle(cause)
        while task and (task.id in uncovered or task.from_location != cause.from_location):
            passed.add(task)
            if task.id not in uncovered:
                yield Stranded(task, cause)
            task = problem.next_on_vehicle(task)
