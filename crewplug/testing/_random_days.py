"""Makes random days to repair, from a seed. By default they are small enough to enumerate.

Between them they use every core rule, and absences with cancelled, modified and added tasks. Tests and
benchmarks depend on the day that each seed gives, so the order of the random draws must not change.
"""

from itertools import permutations
from random import Random
from typing import Any

from crewplug.model.rules.options import BreakRule, Rules
from crewplug.model.tables import LAYOUTS, Schedule
from crewplug.model.times import HOUR, MINUTE

Rows = list[dict[str, Any]]

_PLACES = "ABC"


def random_day(
    seed: int,
    vehicles: int = 3,
    tasks_each: int = 3,
    duties: int = 4,
    with_seconds: bool = True,
    dawn: int = 6 * HOUR,
) -> tuple[Schedule, Rules, int | None]:
    """A schedule with changes, its rules, and `now`.

    Work starts around `dawn`. Times are whole multiples of a `tick` after it. `with_seconds` gives some days
    a tick that is no whole number of minutes.
    """
    random = Random(seed)
    tick = random.choice([5, 5, 10]) * MINUTE + (with_seconds and random.random() < 0.15) * 7
    tasks = _tasks(random, vehicles, tasks_each, dawn, tick)
    crews, assignments = _duties(random, tasks, duties, dawn, tick)
    schedule = schedule_of(
        tasks=tasks,
        duties=crews,
        assignments=assignments,
        locations=[{"location_id": place, "canteen": random.random() < 0.7} for place in _PLACES],
        transfers=_transfers(random),
        changes=_changes(random, tasks, crews, dawn, tick),
    )
    return schedule, _rules(random), random.choice([None, dawn + random.randint(0, 14) * tick])


def schedule_of(**rows: Rows) -> Schedule:
    return Schedule(**{name: LAYOUTS[name].table(table) for name, table in rows.items()})


def _tasks(random: Random, vehicles: int, tasks_each: int, dawn: int, tick: int) -> Rows:
    tasks: Rows = []
    for vehicle in range(vehicles):
        place, time = random.choice(_PLACES), dawn + random.randint(0, 10) * tick
        for _ in range(tasks_each):
            destination, end = random.choice(_PLACES), time + random.choice([0, 2, 3, 4, 5, 6]) * tick
            tasks.append(
                {"task_id": f"{len(tasks):03}", "from_location": place, "to_location": destination}
                | {"start": time, "end": end, "vehicle": f"V{vehicle}" if random.random() < 0.9 else None}
                | {
                    "line": random.choice(["red", None if vehicle == 0 else "blue"]),
                    "requires": random.choice([None, None, None, ["x"], ["x", "y"]]),
                }
            )
            place, time = destination, end + random.choice([0, 0, 1, 2, 4, 7]) * tick
    return sorted(tasks, key=lambda task: (task["start"], task["end"]))


def _duties(random: Random, tasks: Rows, count: int, dawn: int, tick: int) -> tuple[Rows, Rows]:
    duties, assignments, driven = [], [], set()
    for number in range(count):
        duty_id, work = f"D{number}", Rows()
        is_standby = number == count - 1 and random.random() < 0.7
        for task in [] if is_standby else tasks:
            follows = not work or task["start"] >= work[-1]["end"]
            connects = not work or task["from_location"] == work[-1]["to_location"] or random.random() < 0.1
            if follows and connects and random.random() < (0.15 if task["task_id"] in driven else 0.8):
                work.append(task)
                role = "ride" if task["task_id"] in driven else "drive"
                assignments.append({"duty_id": duty_id, "task_id": task["task_id"], "role": role})
                driven.add(task["task_id"])
        start = (work[0]["start"] if work else dawn) - random.randint(1, 4) * tick
        end = (work[-1]["end"] if work else dawn + 24 * tick) + random.randint(1, 12) * tick
        origin = work[0]["from_location"] if work and random.random() < 0.8 else random.choice(_PLACES)
        home = work[-1]["to_location"] if work and random.random() < 0.8 else origin
        duties.append(
            {"duty_id": duty_id, "kind": "standby" if is_standby else "regular", "start": start, "end": end}
            | {"start_location": origin, "end_location": home}
            | {"qualifications": random.choice([None, ["x"], ["x", "y"]])}
        )
    return duties, assignments


def _transfers(random: Random) -> Rows:
    pairs: Rows = [{"from_location": a, "to_location": b} for a, b in permutations(_PLACES, 2)]
    if random.random() < 0.4:  # pricing has a shortcut for transfers that all take the same time
        minutes = random.choice([5, 15, 25])
        return [pair | {"minutes": minutes} for pair in pairs]
    return [pair | {"minutes": random.choice([0, 5, 10, 20, 30])} for pair in pairs if random.random() < 0.6]


def _changes(random: Random, tasks: Rows, duties: Rows, dawn: int, tick: int) -> Rows:
    cancelled, delayed, cut_short = random.sample(tasks, 3)
    delay, start = random.randint(1, 6) * tick, dawn + random.randint(0, 20) * tick
    changes: Rows = [
        {"action": "absent", "id": random.choice(duties)["duty_id"]},
        {"action": "cancel", "id": cancelled["task_id"]},
        {
            "action": "modify",
            "id": delayed["task_id"],
            "start": delayed["start"] + delay,
            "end": delayed["end"] + delay,
        },
        {"action": "modify", "id": cut_short["task_id"], "to_location": random.choice(_PLACES)},
        {"action": "add", "id": "extra", "start": start, "end": start + 3 * tick}
        | {"from_location": random.choice(_PLACES), "to_location": random.choice(_PLACES)},
    ]
    return [change for change in changes if random.random() < 0.5]


def _rules(random: Random) -> Rules:
    return Rules(
        sign_on=random.choice([0, 5, 10]),
        sign_off=random.choice([0, 5]),
        min_connection=random.choice([0, 5, 10, 25]),
        min_break=random.choice([10, 20, 30]),
        max_without_break=random.choice([50, 80, 120, 300]),
        breaks=random.choice(
            [(), (BreakRule(over=90, count=1),), (BreakRule(over=60, count=1), BreakRule(over=130, count=2))]
        ),
        max_duty=random.choice([110, 180, 400]),
        max_early_start=random.choice([0, 20, 60]),
        max_overtime=random.choice([0, 30, 90]),
        fixed_start=random.random() < 0.4,
        transfer_is_break=random.random() < 0.5,
    )
