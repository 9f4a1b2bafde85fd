"""The explanations of a result, in the time that is left."""

from collections.abc import Sequence
from dataclasses import replace

from crewplug.model.checker.plan import review_plan
from crewplug.model.clock import Clock
from crewplug.model.explanations import EXPLANATIONS, REMEDIES, UNEXAMINED
from crewplug.model.problem import Problem
from crewplug.model.result import Result
from crewplug.model.rules.retiming import retimed
from crewplug.model.terms import Term
from crewplug.model.work import read_work

_NEW_DUTIES = {
    "reason": "unexamined",
    "proven": False,
    "explanation": "No new duty can drive it, or one would cost too much, or none was found in time.",
}


def unexplained(result: Result) -> Result:
    reason = _NEW_DUTIES if result.summary and result.summary.planning else UNEXAMINED
    rows = (reason | {"task_id": task_id} for task_id in result.uncovered["task_id"].to_pylist())
    return replace(result, explanations=EXPLANATIONS.table(rows), remedies=REMEDIES.table())


def explained(
    result: Result, problem: Problem, terms: Sequence[Term], clock: Clock, only: str | None = None
) -> Result:
    if problem.from_scratch or not len(result.uncovered) or clock.expired:
        return unexplained(result)
    from crewplug.explain.reasons import explain_uncovered  # late, since it loads the compiler
    from crewplug.explain.ways import Ways

    assert result.summary
    problem = retimed(problem, result.summary.delays)
    review = review_plan(problem, terms, read_work(result.schedule.assignments, problem.tasks))
    tasks = [task for task in review.uncovered if only in (None, task.id)]
    reasons, remedies = explain_uncovered(Ways(problem, terms, review, clock), result.summary, tasks)
    return replace(result, explanations=EXPLANATIONS.table(reasons), remedies=REMEDIES.table(remedies))
