"""What the checker holds a plan from scratch to, on small cases whose answers are known."""

from dataclasses import replace
from itertools import product
from random import Random

import pytest

from crewplug.api import LAYOUTS, Problem, Rules, Solution, parse_time
from crewplug.model.checker import new_duty
from crewplug.model.checker.freight_timetable import Haul, review_timetable
from crewplug.model.planning.freight import Freight
from crewplug.testing._random_days import schedule_of
from crewplug_plugins.costs import duty_pay
from support.build import task
from support.planning import review
from support.seeds import seeds

RULES = {"sign_on": 10, "sign_off": 5, "min_connection": 10, "max_without_break": 600, "max_duty": 600}
TASKS = (task("out A B 08:00 10:00 V", line="red"), task("back B A 11:00 12:00 W", line="blue"))


def judge(
    duties=("out back",),
    tasks=TASKS,
    a=(),
    b=(),
    base=(),
    rule_sets=(),
    rules=(),
    pay=(),
    transfers=(),
    **planning,
):
    schedule = schedule_of(
        tasks=tasks,
        duties=[],
        assignments=[],
        locations=[{"location_id": "A", "country": "DK", **dict(a)}, {"location_id": "B", **dict(b)}],
        bases=[{"location_id": "A", **dict(base)}],
        rule_sets=rule_sets,
        transfers=transfers,
    )
    problem = Problem(schedule, Rules.model_validate(RULES | dict(rules) | {"planning": planning}))
    rows = [
        {"duty_id": str(number), "task_id": name.lstrip("~"), "role": "ride" if "~" in name else "drive"}
        for number, work in enumerate(duties)
        for name in work.split()
    ]
    bases = {row["duty_id"]: "A" for row in rows}
    solution = Solution(
        assignments=LAYOUTS["assignments"].table(rows), lower_bound=None, stop_reason="", bases=bases
    )
    return review(problem, list(duty_pay.terms(problem, duty_pay.Pay(**dict(pay)))), solution)


ABROAD, NIGHT = {"country": "DE"}, {"night_start": "23:00", "night_end": "08:01"}


@pytest.mark.parametrize(
    ("rule", "legal", "illegal"),
    [
        ("max_duty", {"rules": {"max_duty": 255}}, {"rules": {"max_duty": 255}, "a": {"walk": 1}}),
        ("max_wait", {"max_wait": 60}, {"max_wait": 59}),
        ("max_driving", {"max_driving": 180}, {"max_driving": 179}),
        (
            "max_without_break",
            {"rules": {"max_without_break": 145}, "b": {"walk": 15}},
            {"rules": {"max_without_break": 200}, "b": {"walk": 16}},
        ),
        ("meal", {"meal": 60}, {"meal": 61}),
        ("meal", {"meal": 61, "meal_over": 255}, {"meal": 61, "meal_over": 254}),
        ("meal", {"meal": 30, "max_before_meal": 130}, {"meal": 30, "max_before_meal": 129}),
        ("meal", {"meal": 30, "max_after_meal": 65}, {"meal": 30, "max_after_meal": 65, "meal_offset": 29}),
        ("meal", {"meal": 30, "meal_gap": 60}, {"meal": 30, "meal_gap": 61}),
        (
            "max_duty",
            {"rule_sets": [{"border": True, "max_duty": 200}]},
            {"rule_sets": [{"border": True, "max_duty": 200}], "b": ABROAD},
        ),
        (
            "max_duty",
            {"rule_sets": [{"night": True, "max_duty": 200}], **NIGHT, "night_end": "08:00"},
            {"rule_sets": [{"night": True, "max_duty": 200}], **NIGHT},
        ),
        (
            "max_duty",
            {"rule_sets": [{"country": "DK", "max_duty": 200}, {"base": "A", "max_duty": 300}]},
            {"rule_sets": [{"country": "DK", "max_duty": 200}]},
        ),
        (
            "max_crew",
            {"duties": ["out back", "~out ~back"], "max_crew": 2},
            {"duties": ["out back", "~out ~back"], "max_crew": 1},
        ),
        ("one_driver", {"duties": ["out ~back", "~out back"]}, {"duties": ["out back", "~out back"]}),
        ("riding", {"duties": []}, {"duties": ["out ~back"]}),
        ("transfer", {}, {"duties": ["out"]}),
        ("min_duties", {"base": {"min_duties": 1}}, {"base": {"min_duties": 2}}),
        ("max_duties", {"base": {"max_duties": 1}}, {"base": {"max_duties": 0}}),
        ("min_average", {"base": {"min_average": 255}}, {"base": {"min_average": 256}}),
        ("max_average", {"base": {"max_average": 255}}, {"base": {"max_average": 254}}),
        (
            "min_popular",
            {"base": {"min_popular": 0.66}, "popular_lines": ["red"]},
            {"base": {"min_popular": 0.67}, "popular_lines": ["red"]},
        ),
        (
            "max_unpopular",
            {"base": {"max_unpopular": 0.34}, "unpopular_lines": ["blue"]},
            {"base": {"max_unpopular": 0.33}, "unpopular_lines": ["blue"]},
        ),
    ],
)
def test_each_rule_on_new_duties_binds_just_where_it_should(rule, legal, illegal):
    assert judge(**legal).violations == []
    assert {breach.rule for breach in judge(**illegal).violations} == {rule}


def test_a_duty_runs_on_into_the_next_cycle():
    tasks = [task("out A B 167:00 168:30"), task("back B A 01:00 02:00")]
    (duty,) = judge(tasks=tasks, cycle_days=7).duties
    assert (duty.breaches, duty.timeline.end) == ([], parse_time("170:05"))
    assert {breach.rule for breach in judge(tasks=tasks).violations} == {"min_connection"}


def test_duty_pay_is_by_duty_time_night_border_and_country():
    pay = {"duty": 100, "hour": 60, "night": 30, "border": 7, "countries": {"DK": 2}}
    charged = {name: cost for name, cost in judge(b=ABROAD, pay=pay, **NIGHT).charges.items() if cost}
    assert charged == pytest.approx({"duty": 200, "hour": 510, "night": 60, "border": 14})


def haul_breaches(hauls, buffer=0, count=1, suits=None, parking=False, min_dwell=0, closes="24:00"):
    """A haul is `demand engine slot...`. A slot is named by its places and hour, and lasts an hour."""
    slots = [
        {
            "slot_id": f"{a}{b}{hour}",
            "from_location": a,
            "to_location": b,
            "start": hour * 3600,
            "end": (hour + 1) * 3600,
        }
        for a, b in ("AB", "BC", "CA")
        for hour in range(24)
    ]
    window = {"start": 3600, "end": parse_time(closes), "engine_types": suits}
    routes = {"there": "ABC", "home": "CA", "again": "ABC", "back": "CA"}
    schedule = schedule_of(
        tasks=[],
        duties=[],
        assignments=[],
        locations=[{"location_id": "B", "parking": True}],
        demands=[
            {"demand_id": name, "route": list(routes[name])} | window
            for name in list(routes)[: max(2, len(hauls))]
        ],
        slots=slots,
        engines=[{"engine_type": kind, "count": count, "buffer": buffer} for kind in "ed"],
    )
    freight = Freight(Problem(schedule, Rules(planning={"parking": parking, "min_dwell": min_dwell})))
    read = [
        Haul(freight.demands[demand], tuple(map(freight.slots.get, run)), engine, freight.engines[engine[0]])
        for demand, engine, *run in map(str.split, hauls)
    ]
    return {breach.rule for breach in review_timetable(freight, read).breaches}


THERE, HOME = "there e1 AB1 BC2", "home e1 CA4"


@pytest.mark.parametrize(
    ("rules", "hauls", "facts"),
    [
        ("", [THERE, HOME], {"buffer": 60, "closes": "05:00"}),
        ("", ["there e1 AB1 BC3", HOME], {"parking": True}),
        ("", [THERE, "home e2 CA1"], {"count": 2}),
        ("parking", ["there e1 AB1 BC3", HOME], {}),
        ("min_dwell", [THERE, HOME], {"min_dwell": 1}),
        ("buffer", [THERE, HOME], {"buffer": 61}),
        ("window", [THERE, HOME], {"closes": "04:59"}),
        ("window", ["there e1 AB0 BC1", HOME], {}),
        ("engine_type", [THERE, HOME], {"suits": ["d"]}),
        ("fleet", [THERE, "home e2 CA1"], {}),
        ("balance", [THERE, "home d1 CA1"], {}),
        ("demand balance", [THERE], {}),
        ("route engine_duty", ["there e1 AB1", HOME], {}),
        ("slot", [THERE, HOME, "again d1 AB1 BC2", "back d1 CA5"], {}),
    ],
)
def test_each_rule_on_slots_and_engines_binds(rules, hauls, facts):
    assert haul_breaches(hauls, **facts) == set(rules.split())


def one_way_trips(gaps):
    """Trips of five minutes from A to B, with a transfer of two minutes back after each."""
    tasks, start = [], parse_time("05:00")
    for number, gap in enumerate(gaps):
        tasks.append(task(f"t{number} A B 00:00 00:05") | {"start": start, "end": start + 300})
        start += 300 + 60 * gap
    return {
        "duties": [" ".join(row["task_id"] for row in tasks)],
        "tasks": tasks,
        "transfers": [{"from_location": "B", "to_location": "A", "minutes": 2}],
    }


@pytest.mark.parametrize(("longest", "broken"), [(300, []), (200, ["max_without_break"] * 2)])
def test_a_duty_with_sixty_transfers_is_judged(longest, broken):
    rules = {"transfer_is_break": True, "max_without_break": longest}
    found = judge(**one_way_trips([3] * 30 + [40] + [3] * 29), rules=rules)
    assert [breach.rule for breach in found.violations] == broken


@pytest.mark.parametrize("seed", seeds(90))
def test_pauses_are_placed_as_well_as_by_trying_every_way(seed, monkeypatch):
    def try_every_way(timeline, rules, gaps):
        def breaches(pauses):
            new_duty._check_breaks_and_meal(
                trial := replace(timeline, activities=[], breaches=[]), rules, pauses
            )
            return len(trial.breaches)

        return min(product(*gaps), key=breaches)

    random = Random(seed)
    given = one_way_trips(random.choices([2, 12, 22, 24, 34], k=7)) | {
        "a": {"canteen": random.random() < 0.8, "walk": random.choice([0, 1])},
        "b": {"canteen": True, "walk": random.choice([0, 1])},
        "rules": {
            "transfer_is_break": True,
            "min_break": random.choice([10, 20]),
            "max_without_break": random.randint(20, 60),
            "breaks": [{"over": 60, "count": random.randint(0, 4)}],
        },
        "meal": random.choice([None, 20, 30]),
        "max_before_meal": random.randint(40, 120),
        "max_after_meal": random.randint(40, 120),
    }
    (found,) = judge(**given).duties
    monkeypatch.setattr(new_duty, "_best_pauses", try_every_way)
    (best,) = judge(**given).duties
    assert (found.breaches, found.timeline.activities) == (best.breaches, best.timeline.activities)
