"""A run in figures."""

from collections import Counter
from typing import Any, Literal

from pydantic import Field

from crewplug.model.checker.plan import PlanReview
from crewplug.model.job import Solution
from crewplug.model.problem import Problem
from crewplug.model.proof import verdict
from crewplug.model.rules.options import Options
from crewplug.model.tables import Schedule


class Sequential(Options):
    """The plan whose crew works the timetable that suits the engines best."""

    cost: float
    lower_bound: float | None
    """No plan on that timetable costs less."""
    duties: int
    uncovered: int


class Planning(Options):
    """The figures of a plan from scratch."""

    duties: int
    """New duties."""
    duties_by_base: dict[str, int]
    night_duties: int
    border_duties: int
    demands: int
    engines: int
    """Engines used."""
    timetable_bound: float | None
    """For freight: no plan with this timetable and these engine duties costs less."""
    model_bound: float | None
    """For freight: no plan with departures in the reduced windows costs less."""
    sequential: Sequential | None = None
    moved_demands: int = 0
    """Demands that run at other times than in the sequential plan."""
    saving_share: float | None = None
    """The sequential lower bound less this plan's cost, over the crew's part of that bound."""


class Summary(Options):
    """`summary.json`."""

    status: Literal["optimal", "feasible"]
    """`optimal` only where the bound proves it."""
    stop_reason: str
    """Why the search ended: `optimal`, `gap`, `gap_closed`, `no_improvement`, `time_limit`, `signal`,
    `cancelled`, or a solver's own word."""
    cost: float
    """The checker's cost of the plan."""
    cost_by_term: dict[str, float]
    """The same cost, by term."""
    lower_bound: float | None
    """No legal plan costs less."""
    uncovered: int
    """Tasks from `now` on that have no driver."""
    uncovered_minutes: float | None = None
    """Their length in all. Null only in a run that an earlier release stored."""
    stranded: int | None = None
    """Tasks that have a driver but no vehicle, because an earlier task is uncovered. Null likewise."""
    changed_duties: int
    """Changed duties. Absent ones are not counted."""
    days_off: int
    """Changed duties that are left with no work."""
    standby_used: int
    """Standby duties whose work changed."""
    absent_duties: int
    """Duties whose driver is away."""
    breaches: dict[str, int]
    """Duties that break a rule, by excuse: `unchanged`, `past` or `forced`."""
    duties: int
    """Duties read."""
    tasks: int
    """Tasks read."""
    default_rules: list[str]
    """Rules that were not set, and so took their default."""
    adapter: str
    solver: str
    seed: int
    seconds: float
    """From the start of the command until the plan was checked."""
    assignment_rate: float | None = None
    """1 less the uncovered tasks over those that the changes left with no driver. Null if they left none."""
    duty_counts: dict[str, int] = Field(default={})
    """`unmodified` (with `retimed`: only their tasks' times differ), `modified` (with `empty`), and the
    `amplitude` and `extra` duties used."""
    delays: dict[str, int] = Field(default={})
    """The seconds by which the plan lets tasks leave late."""
    planning: Planning | None = None
    """Null for a repair."""
    run_id: int | None = None
    """The run's number in the store."""
    warnings: list[str] = Field(default=[])
    """The run's warnings, each once, in the order in which they were given."""


def summarise(
    as_read: Schedule,
    problem: Problem,
    review: PlanReview,
    solution: Solution,
    cancel_reason: str | None,
    **facts: Any,
) -> Summary:
    changed = [duty for duty in review.duties if duty.changed]
    present = {duty.duty.id for duty in review.duties if not duty.duty.absent}
    return Summary(
        **verdict(solution, review.charges, cancel_reason),
        uncovered=len(review.uncovered),
        changed_duties=len(changed),
        days_off=sum(not duty.work for duty in changed),
        standby_used=sum(duty.duty.standby and bool(duty.work) for duty in changed),
        absent_duties=len(set(as_read.duties["duty_id"].to_pylist()) - present),
        breaches={
            excuse: len({breach.duty_id for breach in review.breaches if breach.excuse == excuse})
            for excuse in ("unchanged", "past", "forced")
        },
        duties=len(as_read.duties),
        tasks=len(as_read.tasks),
        assignment_rate=_assignment_rate(problem, review),
        duty_counts=_count_duties(as_read, review),
        delays=dict(solution.delays),
        **facts,
    )


def _assignment_rate(problem: Problem, review: PlanReview) -> float | None:
    driven = {task for duty in problem.duties.values() for task, role in duty.work if role == "drive"}
    ahead = [task for task in problem.tasks.values() if task.start >= problem.now and not task.passenger_only]
    unassigned = sum(task not in driven for task in ahead)
    return round(1 - len(review.uncovered) / unassigned, 6) if unassigned else None


def _count_duties(as_read: Schedule, review: PlanReview) -> dict[str, int]:
    planned = Counter(as_read.assignments["duty_id"].to_pylist())
    counts = dict.fromkeys(("unmodified", "retimed", "modified", "empty", "amplitude", "extra"), 0)
    for entry in (entry for entry in review.duties if not entry.duty.absent):
        duty = entry.duty
        if duty.kind in counts:
            counts[duty.kind] += bool(entry.work)
        elif entry.work == duty.work and len(duty.work) == planned[duty.id]:
            counts["unmodified"] += 1
            counts["retimed"] += entry.changed
        else:
            counts["modified"] += 1
            counts["empty"] += not entry.work
    return counts
