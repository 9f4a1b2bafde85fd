"""Turns a plan of columns into the table of assignments that a solver returns.

Where several duties cover a task, one drives it and the others ride it, as in Huisman (2005, section 4). A
driver with no legal way to finish is also given the quickest rides home.
"""

from collections import defaultdict
from collections.abc import Collection

import pyarrow as pa

from crewplug.engine.columns import Columns
from crewplug.engine.network.instance import Instance
from crewplug.engine.network.task_network import FOREVER
from crewplug.engine.search.feasibility import duties_in_breach
from crewplug.model.checker.duty import FORCIBLE_AT_A_TASK, Timeline, walk_to_last_task
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.tables import ASSIGNMENTS
from crewplug.model.work import Duty, Step, Task, Work, may_hold


def assign(instance: Instance, plan: Columns) -> pa.Table:
    """Return the assignments of the whole day, past work included."""
    problem = instance.problem
    work = {duty: instance.decode(duty, plan.steps_of(number)) for number, duty in enumerate(instance.duties)}
    driver = _choose_drivers(problem, work)
    for number in duties_in_breach(instance, plan).tolist():
        duty = instance.duties[number]
        work[duty] += _way_home(problem, duty, driver.keys() | index_of(problem).needing_no_driver)
    return ASSIGNMENTS.table(
        {"duty_id": duty.id, "task_id": task.id, "role": role if driver.get(task, duty) is duty else "ride"}
        for duty in problem.duties.values()
        for task, role in work.get(duty, duty.work)
    )


def _choose_drivers(problem: Problem, work: dict[Duty, Work]) -> dict[Task, Duty]:
    """Return each covered task's driver: its original one if that covers it, so unchanged duties stay so."""
    covering = defaultdict(list)
    for duty, steps in work.items():
        for task, role in steps:
            if role == "drive" and task.start >= problem.now:
                covering[task].append(duty)
    return {
        task: next((duty for duty in duties if Step(task, "drive") in duty.work), duties[0])
        for task, duties in covering.items()
    }


def _way_home(problem: Problem, duty: Duty, driven: Collection[Task]) -> Work:
    """Return the rides that bring a driver with no legal finish home sooner than a transfer would.

    This is an earliest-arrival scan over the tasks in order of time.
    """
    if duty.end <= problem.now:
        return ()
    so_far = walk_to_last_task(problem, duty, problem.past(duty.work), problem.now)
    earliest: dict[str, tuple[Timeline, Work]] = {so_far.position.place: (so_far, ())}
    on_board = (
        {problem.next_on_vehicle(so_far.position.last): earliest[so_far.position.place]}
        if so_far.position.last
        else {}
    )
    soonest = _home_at(so_far)
    best: Work = ()
    for task in index_of(problem).starting_between(max(problem.now, so_far.position.free), FOREVER):
        if task.start >= soonest:
            break
        there = earliest.get(task.to_location)
        if not index_of(problem).may_be_ridden(task, driven) or (
            there and there[0].position.free + limits_of(problem).min_connection <= task.end
        ):
            continue  # the driver can be there already, in time for anything that this task leads to
        ways = [on_board[task]] if task in on_board else []
        ways += [
            earliest[place]
            for place, travel in index_of(problem).origins_of(task.from_location)
            if place in earliest and earliest[place][0].position.free + travel <= task.start
        ]
        if way := next(filter(None, (_ride(*way, task) for way in ways)), None):
            on_board[problem.next_on_vehicle(task)] = way
            if task.end < earliest.setdefault(task.to_location, way)[0].position.free:
                earliest[task.to_location] = way
            if (home := _home_at(way[0])) < soonest:
                soonest, best = home, way[1]
    return best


def _ride(timeline: Timeline, rides: Work, task: Task) -> tuple[Timeline, Work] | None:
    """Return the timeline and the rides with this task added, or None if the driver cannot get onto it."""
    if not may_hold(timeline.duty, Step(task, "ride")):
        return None
    after = timeline.resumed(timeline.position)
    after.take(Step(task, "ride"))
    connects = all(breach.rule in FORCIBLE_AT_A_TASK for breach in after.breaches)
    return (after, (*rides, Step(task, "ride"))) if connects else None


def _home_at(timeline: Timeline) -> float:
    """Return when the driver would be home by a transfer from here, or infinity if there is none."""
    travel = timeline.problem.transfer(timeline.position.place, timeline.duty.end_location)
    if travel is None:
        return float("inf")
    return max(timeline.position.free, timeline.now) + travel if travel else timeline.position.free
