"""Adds the further rules, which are off by default, to a random day."""

from dataclasses import replace
from random import Random
from typing import Any

from crewplug.model.rules.options import DutyLimit, Rules
from crewplug.model.tables import ASSIGNMENTS, DUTIES, TASKS, Schedule
from crewplug.model.times import HOUR, MINUTE, format_time


def with_further_rules(seed: int, schedule: Schedule, rules: Rules) -> tuple[Schedule, Rules]:
    """Switch on three random choices of rules, and give the schedule the columns that those rules read."""
    random = Random(f"rules {seed}")
    tasks, duties = schedule.tasks.to_pylist(), schedule.duties.to_pylist()
    some_time = random.choice(tasks)["start"]
    choices: list[dict[str, Any]] = [
        {"sign_on": 15, "sign_on_ride": random.choice([0, 5])},
        {"min_connection": random.choice([15, 25]), "min_ride_connection": random.choice([0, 5])},
        {"max_piece": random.choice([35, 60]), "min_connection": random.choice([15, 25])},
        {"duty_limits": (_limit("starts_before", some_time, 70), _limit("starts_after", some_time, 50))},
        {"duty_limits": (_limit("ends_after", some_time + HOUR, 60),)},
        {"min_rest": 600},
        {"licences": ("line",), "base_qualifications": {"A": ("red",), "B": ("blue", "x")}},
        {"skippable_breaks": 1},
        {"may_end_elsewhere": True},
        {"pinned_duties": (random.choice(duties)["duty_id"],)},
        {"pinned_tasks": tuple(task["task_id"] for task in random.sample(tasks, 3))},
        {"max_changed_duties": random.randint(1, 2)},
        {"recovery_period": random.choice([30, 60, 300])},
        {"extra_duties": 1 if len(duties) > 4 else 0},  # a small day would no longer be quick to enumerate
    ]
    for chosen in random.sample(choices, 3):
        rules = rules.model_copy(update=chosen)
    for duty in duties:
        duty["previous_end"] = duty["start"] - 10 * HOUR + random.choice([-10, 0, 20]) * MINUTE
        duty["next_start"] = duty["end"] + 10 * HOUR + random.choice([-20, 0, 10]) * MINUTE
        duty["kind"] = random.choice(["standby", "amplitude"]) if duty["kind"] == "standby" else duty["kind"]
    passenger_task = random.choice(tasks) if random.random() < 0.4 else {"task_id": None}
    passenger_task["passenger_only"] = True
    work = (
        row | {"role": "ride"} if row["task_id"] == passenger_task["task_id"] else row
        for row in schedule.assignments.to_pylist()
    )
    return replace(
        schedule, tasks=TASKS.table(tasks), duties=DUTIES.table(duties), assignments=ASSIGNMENTS.table(work)
    ), rules


def _limit(condition: str, time: int, minutes: int) -> DutyLimit:
    return DutyLimit.model_validate({condition: format_time(time), "max_duty": minutes})
