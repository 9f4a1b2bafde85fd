"""Private: a planner's questions about a past run."""

from collections.abc import Mapping
from typing import NamedTuple

from crewplug.config.loading import Config
from crewplug.explain.ways import Way, Ways
from crewplug.model.checker.plan import PlanReview, review_plan
from crewplug.model.clock import Clock
from crewplug.model.errors import Fault, InputError, nearest
from crewplug.model.result import Result
from crewplug.model.work import read_work
from crewplug.pipeline.past import RestoredRun
from crewplug.pipeline.stages.explaining import explained
from crewplug.pipeline.stages.reading import read_assignments
from crewplug.pipeline.stages.solving import cost_terms


class Edit(NamedTuple):
    run: PlanReview
    edited: PlanReview


def explain(restored: RestoredRun, name: str | None, clock: Clock) -> Result:
    """Afresh, since the run may have had no time for it."""
    result = restored.result()
    duties = [
        *restored.plan,
        *restored.stored.schedule.duties["duty_id"].to_pylist(),
        *restored.problem.duties,
    ]
    if name is not None:
        _require_known(name, dict.fromkeys([*restored.problem.tasks, *duties]), "task or duty")
    if name is not None and name not in result.uncovered["task_id"].to_pylist():
        return result
    with cost_terms(restored.config, restored.reading.problem) as terms:
        return explained(result, restored.reading.problem, terms, clock, name)


def suggest(restored: RestoredRun, task_id: str, count: int, clock: Clock) -> list[Way]:
    problem = _repair(restored).problem
    _require_known(task_id, problem.tasks, "task")
    if (task := problem.tasks[task_id]).start < problem.now or task.passenger_only:
        raise InputError(Fault("has already begun, or needs no driver", value=task_id))
    with cost_terms(restored.config, restored.reading.problem) as terms:
        ways = Ways(problem, terms, review_plan(problem, terms, restored.plan), clock)
        return ways.suggest(task, count)


def judge_edit(restored: RestoredRun, edited: Config) -> Edit:
    """The edited plan's assignments, on the run's tasks and under its rules and costs."""
    problem, assignments = _repair(restored).problem, read_assignments(edited)
    if faults := [
        Fault(
            f"unknown or cancelled; expected a task of run {restored.stored.run.run_id}",
            row["source_file"],
            row["source_row"],
            "task_id",
            row["task_id"],
        )
        for row in assignments.to_pylist()
        if row["task_id"] not in problem.tasks
    ]:
        raise InputError(*faults)
    with cost_terms(restored.config, restored.reading.problem) as terms:
        return Edit(
            *(
                review_plan(problem, terms, plan)
                for plan in (restored.plan, read_work(assignments, problem.tasks))
            )
        )


def _repair(restored: RestoredRun) -> RestoredRun:
    if restored.reading.problem.from_scratch:
        raise InputError(
            f"run {restored.stored.run.run_id} planned from scratch; give its output to `crewplug run` first"
        )
    return restored


def _require_known(name: str, known: Mapping[str, object], what: str) -> None:
    if name not in known:
        raise InputError(
            Fault(f"is no {what} of that run; the nearest is {nearest(name, known)!r}", value=name)
        )
