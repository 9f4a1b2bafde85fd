"""Seeded small problems, with every kind of cost term and rule."""

from functools import cache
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
    WholeDuty,
)
from crewplug.inputs.changes.applying import problem_of
from crewplug.testing._random_days import random_day
from crewplug.testing._random_rules import with_further_rules
from support.build import default_terms

PLACES = "ABC"
MINUTE = 60
DAWN = 6 * 3600


@cache
def random_problem(seed, further_rules=False, **sizes):
    schedule, rules, now = random_day(seed, **sizes)
    return problem_of(
        *(with_further_rules(seed, schedule, rules) if further_rules else (schedule, rules)), now
    )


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
        "extra_duty": 400,
        "skipped_break": 70,
        "other_end": 45,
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
