"""Seeded small problems that use every rule, change and kind of cost term."""

from functools import cache
from itertools import permutations
from random import Random

from crewplug.api import (
    After,
    Before,
    ByEnd,
    ByLength,
    ByStart,
    PerConnection,
    PerDuty,
    PerTask,
    PerUncovered,
    Rules,
    WholeDuty,
)
from support.build import default_terms, problem_of, schedule_of

PLACES = "ABC"
MINUTE = 60
DAWN = 6 * 3600


def random_case(seed, vehicles=3, tasks_each=3, duties=4, with_seconds=True):
    """A schedule with changes, its rules, and `now`."""
    random = Random(seed)
    tick = random.choice([5, 5, 10]) * MINUTE + (with_seconds and random.random() < 0.15) * 7
    tasks = _tasks(random, vehicles, tasks_each, tick)
    crews, assignments = _duties(random, tasks, duties, tick)
    schedule = schedule_of(
        tasks=tasks,
        duties=crews,
        assignments=assignments,
        locations=[{"location_id": place, "canteen": random.random() < 0.7} for place in PLACES],
        transfers=_transfers(random),
        changes=_changes(random, tasks, crews, tick),
    )
    return schedule, _rules(random), random.choice([None, DAWN + random.randint(0, 14) * tick])


@cache
def random_problem(seed, **sizes):
    return problem_of(*random_case(seed, **sizes))


def random_terms(seed, problem):
    """`minimal-change` with other weights, and for every other seed a vendor's terms as well."""
    random = Random(seed)
    scale = random.choice([1, 1, 1, 0.013, 50])
    weights = {"uncovered": random.choice([10_000, 300]), "changed_duty": random.choice([100, 0, 35.5])}
    weights |= {
        "standby_used": 200,
        "new_task": 20,
        "vehicle_change": 10,
        "transfer": 60,
        "overtime_minute": 3,
    }
    terms = default_terms(problem, **{name: weight * scale for name, weight in weights.items()})
    if seed % 2:
        terms += [
            PerTask(
                "away", lambda a: 30 * (a.role == "drive" and a.task.to_location != a.group), group_by=_home
            ),
            PerTask("riding", lambda a: 12 * (a.role == "ride" and a.task.line == "red")),
            PerConnection("awkward", lambda c: 25 * (c.to_location == "B") + 7 * (c.position == "closing")),
            PerDuty("senior", lambda duty: 15 * len(duty.qualifications)),
            ByStart("late_start", lambda duty: [After(duty.start + 1800, fixed=9, per_minute=0.5)]),
            ByEnd(
                "short_day", lambda duty: [Before(duty.end - 1800, per_minute=1), After(duty.end, fixed=40)]
            ),
            ByLength("long_day", lambda duty: [After(2 * 3600, per_minute=0.25)]),
            PerUncovered("red_line", lambda task: 500 * (task.line == "red")),
        ]
    return terms


def random_bans(seed, whole_duty=False):
    """A few hard terms, of kinds that depend on the seed."""
    random = Random(seed)
    late, place = DAWN + random.randint(6, 20) * 300, random.choice(PLACES)
    bans = [
        PerDuty("protected", lambda duty: duty.id == "D1", hard=True),
        PerTask("no_red_rides", lambda a: a.role == "ride" and a.task.line == "red", hard=True),
        PerTask("no_rides", lambda a: a.role == "ride" and a.group == place, group_by=_home, hard=True),
        PerTask("no_late_news", lambda a: a.is_new and a.task.start > late, hard=True),
        PerConnection("transfer", lambda c: c.is_transfer and c.to_location == place, hard=True),
        PerConnection("no_change", lambda c: c.from_location == c.to_location != place, hard=True),
        ByStart("start_window", lambda duty: [Before(DAWN), After(duty.start + 1200)], hard=True),
        ByEnd("end_window", lambda duty: [Before(duty.end - 5400), After(duty.end)], hard=True),
        ByLength("short_day", lambda duty: [After(100 * MINUTE)], hard=True),
    ]
    whole = [
        WholeDuty("odd_work", lambda worked: len(worked.work) == 2, hard=True),
        WholeDuty("last_drives", lambda worked: worked.work[-1].role == "ride", hard=True),
    ]
    return random.sample(bans, 2) + random.sample(whole, whole_duty)


def _home(duty):
    return duty.start_location


def _tasks(random, vehicles, tasks_each, tick):
    tasks = []
    for vehicle in range(vehicles):
        place, time = random.choice(PLACES), DAWN + random.randint(0, 10) * tick
        for _ in range(tasks_each):
            destination, end = random.choice(PLACES), time + random.choice([0, 2, 3, 4, 5, 6]) * tick
            tasks.append(
                {"task_id": f"{len(tasks):03}", "from_location": place, "to_location": destination}
                | {"start": time, "end": end, "vehicle": f"V{vehicle}" if random.random() < 0.9 else None}
                | {
                    "line": random.choice(["red", None]),
                    "requires": random.choice([None, None, None, ["x"], ["x", "y"]]),
                }
            )
            place, time = destination, end + random.choice([0, 0, 1, 2, 4, 7]) * tick
    return sorted(tasks, key=lambda task: (task["start"], task["end"]))


def _duties(random, tasks, count, tick):
    duties, assignments, driven = [], [], set()
    for number in range(count):
        duty_id, work = f"D{number}", []
        is_standby = number == count - 1 and random.random() < 0.7
        for task in [] if is_standby else tasks:
            follows = not work or task["start"] >= work[-1]["end"]
            connects = not work or task["from_location"] == work[-1]["to_location"] or random.random() < 0.1
            if follows and connects and random.random() < (0.15 if task["task_id"] in driven else 0.8):
                work.append(task)
                role = "ride" if task["task_id"] in driven else "drive"
                assignments.append({"duty_id": duty_id, "task_id": task["task_id"], "role": role})
                driven.add(task["task_id"])
        start = (work[0]["start"] if work else DAWN) - random.randint(1, 4) * tick
        end = (work[-1]["end"] if work else DAWN + 24 * tick) + random.randint(1, 12) * tick
        origin = work[0]["from_location"] if work and random.random() < 0.8 else random.choice(PLACES)
        home = work[-1]["to_location"] if work and random.random() < 0.8 else origin
        duties.append(
            {"duty_id": duty_id, "kind": "standby" if is_standby else "regular", "start": start, "end": end}
            | {"start_location": origin, "end_location": home}
            | {"qualifications": random.choice([None, ["x"], ["x", "y"]])}
        )
    return duties, assignments


def _transfers(random):
    pairs = [{"from_location": a, "to_location": b} for a, b in permutations(PLACES, 2)]
    if random.random() < 0.4:  # all alike, which pricing treats apart
        minutes = random.choice([5, 15, 25])
        return [pair | {"minutes": minutes} for pair in pairs]
    return [pair | {"minutes": random.choice([0, 5, 10, 20, 30])} for pair in pairs if random.random() < 0.6]


def _changes(random, tasks, duties, tick):
    cancelled, delayed, cut_short = random.sample(tasks, 3)
    delay, start = random.randint(1, 6) * tick, DAWN + random.randint(0, 20) * tick
    changes = [
        {"action": "absent", "id": random.choice(duties)["duty_id"]},
        {"action": "cancel", "id": cancelled["task_id"]},
        {
            "action": "modify",
            "id": delayed["task_id"],
            "start": delayed["start"] + delay,
            "end": delayed["end"] + delay,
        },
        {"action": "modify", "id": cut_short["task_id"], "to_location": random.choice(PLACES)},
        {"action": "add", "id": "extra", "start": start, "end": start + 3 * tick}
        | {"from_location": random.choice(PLACES), "to_location": random.choice(PLACES)},
    ]
    return [change for change in changes if random.random() < 0.5]


def _rules(random):
    return Rules(
        sign_on=random.choice([0, 5, 10]),
        sign_off=random.choice([0, 5]),
        min_connection=random.choice([0, 5, 10, 25]),
        min_break=random.choice([10, 20, 30]),
        max_without_break=random.choice([50, 80, 120, 300]),
        breaks=random.choice(
            [[], [{"over": 90, "count": 1}], [{"over": 60, "count": 1}, {"over": 130, "count": 2}]]
        ),
        max_duty=random.choice([110, 180, 400]),
        max_early_start=random.choice([0, 20, 60]),
        max_overtime=random.choice([0, 30, 90]),
        fixed_start=random.random() < 0.4,
        transfer_is_break=random.random() < 0.5,
    )
