"""The result and summary of a checked plan from scratch. Its schedule is a valid input for a repair."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pyarrow as pa

from crewplug.model.checker.new_plan import NewDuty, PlanningReview
from crewplug.model.job import Solution
from crewplug.model.planning.tables import PLANNING_LAYOUTS
from crewplug.model.proof import at_most, verdict
from crewplug.model.result import Result
from crewplug.model.summary import Planning, Sequential, Summary
from crewplug.model.tables import ACTIVITIES, ASSIGNMENTS, BREACHES, DUTIES, TASKS, UNCOVERED

Row = dict[str, Any]


def describe_planning(review: PlanningReview) -> Result:
    schedule = review.problem.schedule
    tasks = {row["task_id"]: row for row in schedule.tasks.to_pylist()}
    steps = [
        {"duty_id": duty.id, "changed": True, **step._asdict()}
        for duty in review.duties
        for step in duty.timeline.activities
    ]
    work = [step for step in steps if step["task_id"]]
    _unroll_cycle(tasks, work)
    planned = replace(
        schedule,
        tasks=TASKS.table(tasks.values()),
        duties=DUTIES.table(map(_duty_row, review.duties)),
        assignments=ASSIGNMENTS.table(step | {"role": step["activity"]} for step in work),
        planned_activities=None,
        **dict.fromkeys(layout.name for layout in PLANNING_LAYOUTS),
    )
    return Result(
        schedule=planned,
        activities=ACTIVITIES.table(steps),
        uncovered=UNCOVERED.table(tasks[task.id] for task in review.uncovered),
        breaches=BREACHES.table(),
        departures=review.timetable.departures(),
        _plan=pa.Table.from_pylist(
            [
                {"duty_id": duty.id, "task_id": task.id, "role": role, "base": duty.base.id}
                for duty in review.duties
                for task, role in duty.work
            ]
        ),
    )


def summarise_planning(
    review: PlanningReview,
    solution: Solution,
    sequential: tuple[PlanningReview, Solution] | None,
    cancel_reason: str | None,
    **facts: Any,
) -> Summary:
    cost, duties, hauls = round(review.cost, 6), review.duties, review.timetable.hauls
    bases = dict.fromkeys(review.problem.schedule.bases["location_id"].to_pylist(), 0)
    planning = Planning(
        duties=len(duties),
        duties_by_base=bases | Counter(duty.base.id for duty in duties),
        night_duties=sum(duty.timeline.duty.is_night for duty in duties),
        border_duties=sum(duty.timeline.duty.crosses_border for duty in duties),
        demands=len(hauls),
        engines=review.timetable.engines,
        timetable_bound=at_most(solution.timetable_bound, cost),
        model_bound=at_most(solution.model_bound, cost),
        **(_compare_with_sequential(review, *sequential) if sequential else {}),
    )
    return Summary(
        **verdict(solution, review.charges, cancel_reason),
        uncovered=len(review.uncovered),
        changed_duties=0,
        days_off=0,
        standby_used=0,
        absent_duties=0,
        duties=0,
        breaches=dict.fromkeys(("unchanged", "past", "forced"), 0),
        tasks=len(review.problem.tasks),
        planning=planning,
        **facts,
    )


def _compare_with_sequential(
    review: PlanningReview, sequential: PlanningReview, solution: Solution
) -> dict[str, Any]:
    """The summary's figures that compare an integrated plan with the sequential one.

    As in Bach, Dollevoet and Huisman, section 5, the saving is measured from the sequential plan's lower
    bound. It is then due to the integration, and not to a sequential plan that was poor.
    """
    cost = round(sequential.cost, 6)
    runs = {(haul.demand.id, haul.run) for haul in sequential.timetable.hauls}
    bound = at_most(solution.timetable_bound, cost)
    crew_cost = (bound or 0) - sum(sequential.timetable.charges.values())
    return {
        "sequential": Sequential(
            cost=cost, lower_bound=bound, duties=len(sequential.duties), uncovered=len(sequential.uncovered)
        ),
        "moved_demands": sum((haul.demand.id, haul.run) not in runs for haul in review.timetable.hauls),
        "saving_share": round((bound - review.cost) / crew_cost, 6) if bound and crew_cost > 0 else None,
    }


def _duty_row(duty: NewDuty) -> Row:
    base, timeline = duty.base, duty.timeline
    flags = {"night": timeline.duty.is_night, "border": timeline.duty.crosses_border}
    return {
        "duty_id": duty.id,
        "kind": "regular",
        "start_location": base.id,
        "end_location": base.id,
        "start": timeline.start,
        "end": timeline.end,
        "qualifications": sorted(base.qualifications) or None,
        "extra": [(name, "true") for name, holds in flags.items() if holds],
    }


def _unroll_cycle(tasks: dict[str, Row], work: list[Row]) -> None:
    """Give each task one time, since a repair knows of no cycle. This changes both arguments.

    A task gets the time at which its driver works it, which may lie past the cycle's end. Crew who ride it a
    cycle earlier or later get a passenger-only copy of it.
    """
    for step in (step for step in work if step["activity"] == "drive"):
        tasks[step["task_id"]] |= {"start": step["start"], "end": step["end"]}
    copies: dict[str, str] = {}
    for step in (step for step in work if step["start"] != tasks[step["task_id"]]["start"]):
        original = step["task_id"]
        if original not in copies:
            name = copies[original] = next(name for name in _primed(original) if name not in tasks)
            service = {"task_id": name, "passenger_only": True, "vehicle": None, "trip_id": None}
            tasks[name] = tasks[original] | service | {"start": step["start"], "end": step["end"]}
        step["task_id"] = copies[original]


def _primed(name: str) -> Iterator[str]:
    while True:
        yield (name := f"{name}'")
