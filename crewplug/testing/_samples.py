"""The sample days on which the conformance checks try plugins."""

from collections.abc import Iterator
from functools import cache

from crewplug.inputs.changes.applying import problem_of
from crewplug.model.checker.plan import Plan
from crewplug.model.problem import Problem
from crewplug.model.rules.options import Rules
from crewplug.model.times import HOUR, parse_time
from crewplug.model.work import Step
from crewplug.testing._random_days import random_day, schedule_of
from crewplug.testing._random_rules import with_further_rules

_DAYS = 26  # one begins at each hour from 00:00 to 25:00, so that terms on any time of day have an effect
_DAYS_WITH_FURTHER_RULES = 12
# The tasks and duties of `showcase`. Their ids and names catch writers that lose leading zeros or accents.
_TASKS = (
    ("007", "Süd", "Nord", "08:00", "09:00", "V1", "S1"),
    ("7", "Nord", "Süd", "09:10", "10:10", "V1", "S1"),
    ("12", "Süd", "Nord", "22:00", "23:00", "V2", "S2"),
    ("13", "Nord", "Süd", "23:20", "24:20", "V2", "S2"),
    ("14", "Nord", "Quay", "23:30", "24:00", "V3", "S3"),
    ("15", "Quay", "Nord", "14:00", "14:30", "V4", "S3"),
)
_DUTIES = (
    ("101", "regular", "Süd", "Süd", "07:45", "10:20", ("007", "7")),
    ("102", "regular", "Süd", "Süd", "21:45", "24:30", ("12", "13")),
    ("103", "regular", "Nord", "Quay", "23:15", "24:10", ("14",)),
    ("104", "regular", "Quay", "Nord", "13:45", "14:40", ("15",)),
    ("901", "standby", "Süd", "Süd", "20:00", "26:00", ()),
    ("902", "standby", "Süd", "Süd", "04:00", "07:00", ()),
)


def small_days() -> Iterator[tuple[str, Problem]]:
    for number in range(_DAYS):
        yield f"sample day {number}", _small_day(number)


def days_with_further_rules() -> Iterator[tuple[str, Problem]]:
    for number in range(_DAYS_WITH_FURTHER_RULES):
        yield f"sample day {_DAYS + number}", _day_with_further_rules(number)


@cache
def _day_with_further_rules(number: int) -> Problem:
    schedule, rules, now = random_day(number)
    return problem_of(*with_further_rules(number, schedule, rules), now)


@cache
def _small_day(number: int) -> Problem:
    return problem_of(*random_day(number, dawn=number * HOUR))


@cache
def showcase() -> tuple[Problem, Plan]:
    """A day and its repair for exporters, with a ride, a transfer, night work and an uncovered task."""
    schedule = schedule_of(
        tasks=[
            {
                "task_id": task,
                "from_location": origin,
                "to_location": destination,
                "vehicle": vehicle,
                "line": line,
            }
            | {"start": parse_time(start), "end": parse_time(end)}
            for task, origin, destination, start, end, vehicle, line in _TASKS
        ],
        duties=[
            {"duty_id": duty, "kind": kind, "start_location": origin, "end_location": home}
            | {"start": parse_time(start), "end": parse_time(end)}
            for duty, kind, origin, home, start, end, _ in _DUTIES
        ],
        assignments=[
            {"duty_id": duty[0], "task_id": task, "role": "drive"} for duty in _DUTIES for task in duty[-1]
        ],
        transfers=[{"from_location": "Quay", "to_location": "Süd", "minutes": 20}],
        changes=[{"action": "absent", "id": duty} for duty in ("103", "104")],
    )
    problem = problem_of(schedule, Rules())
    repair = Step(problem.tasks["12"], "ride"), Step(problem.tasks["14"], "drive")
    return problem, {duty.id: duty.work for duty in problem.duties.values()} | {"901": repair}
