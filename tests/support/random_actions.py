"""Seeded small days with every action, and with weights of every size."""

from dataclasses import replace
from functools import cache
from itertools import permutations
from random import Random

from crewplug.api import Rules
from crewplug.inputs.changes.applying import problem_of
from crewplug.model.tables import ASSIGNMENTS, CHANGES, TASKS
from crewplug.testing._random_days import random_day, schedule_of
from crewplug.testing._random_rules import with_further_rules
from support.build import default_terms
from support.random_problems import DAWN, MINUTE, PLACES, random_bans, random_terms

WEIGHTS = "changed_duty standby_used new_task vehicle_change transfer overtime_minute skipped_break other_end"


@cache
def eventful_day(seed, **sizes):
    """A problem and its terms. Every fourth is a relay, and every other has the further rules too."""
    random = Random(f"actions {seed}")
    schedule, rules, now = _relay(random) if seed % 4 == 3 else random_day(seed, **sizes)
    if seed % 2 == 0:
        schedule, rules = with_further_rules(seed, schedule, rules)
    schedule = _with_posts_and_courses(random, schedule)
    changes = [*schedule.changes.to_pylist(), *_actions(random, schedule)]
    problem = problem_of(replace(schedule, changes=CHANGES.table(changes)), rules, now)
    terms = _uneven_terms(random, problem) if seed % 3 == 0 else random_terms(seed, problem)
    return problem, terms + (random_bans(seed) if seed % 7 == 0 else [])


def _uneven_terms(random, problem):
    sizes = (0, 0.125, 1, 7, 7, 60, 60, 100, 10_000, 999_999, 10**9)
    weights = {name: random.choice(sizes) for name in WEIGHTS.split()}
    return default_terms(problem, **weights | {"uncovered": random.choice([300, 10**7, 10**9, 10**9])})


def _relay(random):
    """One long run for standbys at several places, who must ride or take transfers to get home."""
    stops, legs = "ABCD", []
    for number in range(3):
        start = DAWN + number * 120 * MINUTE
        legs.append(
            {"task_id": f"L{number}", "from_location": stops[number], "to_location": stops[number + 1]}
            | {"start": start, "end": start + 120 * MINUTE, "vehicle": "V"}
        )
    standbys = [
        {"duty_id": f"D{number}", "kind": "standby", "start": DAWN - 60 * MINUTE, "end": DAWN + 420 * MINUTE}
        | {"start_location": random.choice("AAB"), "end_location": random.choice("CDD")}
        for number in range(3)
    ]
    transfers = [
        {"from_location": origin, "to_location": destination, "minutes": random.choice([15, 30])}
        for origin, destination in permutations(stops, 2)
        if random.random() < 0.25
    ]
    rules = Rules(transfer_is_break=random.random() < 0.7, may_end_elsewhere=random.random() < 0.3)
    return schedule_of(tasks=legs, duties=standbys, assignments=[], transfers=transfers), rules, None


def _with_posts_and_courses(random, schedule):
    """Perhaps a personal task, a guard's task beside a driver's, and a task that overlaps its duty's next."""
    tasks, work = schedule.tasks.to_pylist(), schedule.assignments.to_pylist()
    held = [task for task in tasks if sum(row["task_id"] == task["task_id"] for row in work) == 1]
    if random.random() < 0.3:
        guard = random.choice(tasks) | {"task_id": "guard", "requires": ["y"], "passenger_only": None}
        tasks.insert(random.randrange(len(tasks)), guard)
    if held and random.random() < 0.4:
        random.choice(held)["personal"] = True
    if held and random.random() < 0.2:
        random.choice(held)["end"] += random.choice([10, 45]) * MINUTE
    return replace(schedule, tasks=TASKS.table(tasks), assignments=ASSIGNMENTS.table(work))


def _actions(random, schedule):
    duties, earlier = schedule.duties.to_pylist(), schedule.changes.to_pylist()
    tasks = [task for task in schedule.tasks.to_pylist() if not task["passenger_only"]]

    def some_task():
        return random.choice(tasks)["task_id"]

    def some_duty():
        return random.choice(duties)["duty_id"]

    time = random.choice(tasks)["start"] + random.choice([0, 5]) * MINUTE
    span = random.choice([{"start": time}, {"end": time}, {"start": time, "end": time + 30 * MINUTE}])
    planned = [row for row in schedule.assignments.to_pylist() if row["role"] == "drive"]
    kept = random.choice(planned) if planned else {"task_id": some_task(), "duty_id": some_duty()}
    taking_back = {"absent": "present", "cancel": "restore"}
    actions = [
        *(
            {"action": taking_back[row["action"]], "id": row["id"]}
            for row in earlier
            if row["action"] in taking_back
        ),
        {"action": "absent", "id": some_duty()} | span,
        {"action": "forbid", "id": some_task(), "duty_id": some_duty()},
        {"action": "lock", "id": kept["task_id"], "duty_id": kept["duty_id"]},
        {"action": "lock", "id": some_task(), "duty_id": some_duty()},
        {"action": "delay", "id": some_task(), "minutes": random.choice([5, 20])},
        {"action": "standby", "id": "new", "from_location": random.choice(PLACES), "qualifications": ["x"]}
        | {"start": time - 30 * MINUTE, "end": time + 90 * MINUTE},
    ]
    return [action for action in actions if random.random() < 0.35]
