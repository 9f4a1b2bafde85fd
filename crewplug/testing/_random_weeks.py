"""Makes random inputs for planning from scratch, from a seed. They are small enough to enumerate.

Between them they use every planning rule. As for the random days, the order of the draws must not change.
"""

from itertools import pairwise, permutations
from random import Random
from typing import Any

from crewplug.model.problem import Problem
from crewplug.model.rules.options import Rules
from crewplug.model.times import DAY, HOUR, MINUTE, format_time
from crewplug.testing._random_days import Rows, schedule_of

_PLACES, _TICK = "ABC", 10 * MINUTE


def random_timetable(seed: int, may_limit: bool = True) -> Problem:
    """A timetable of tasks at fixed times. Where it repeats in a cycle, they lie around the cycle's end.

    With `may_limit`, some seeds put limits on the bases, and there may then be no legal plan.
    """
    random = Random(seed)
    days, has_limits = random.choice([None, 1, 7]), random.random() < 0.4 and may_limit
    dawn, tasks = (days * DAY - 2 * HOUR if days else random.choice([6, 22]) * HOUR), Rows()
    for vehicle in range(2):
        place, time = random.choice(_PLACES), dawn + random.randint(0, 8) * _TICK
        for _ in range(2 if has_limits else 3):  # limits leave an enumeration little to prune
            destination, length = random.choice(_PLACES), random.choice([0, 2, 3, 4, 5]) * _TICK
            start = time % (days * DAY) if days else time
            tasks.append(
                {
                    "task_id": f"T{len(tasks)}",
                    "from_location": place,
                    "to_location": destination,
                    "start": start,
                    "end": start + length,
                }
                | {
                    "vehicle": f"V{vehicle}",
                    "line": ["red", "blue"][len(tasks) % 2],
                    "requires": random.choice([None, None, None, ["x"]]),
                }
                | {"passenger_only": not has_limits and random.random() < 0.1}
            )
            place, time = destination, time + length + random.choice([0, 1, 2, 4, 6]) * _TICK
    tables = _crew_tables(random, has_limits) | {"tasks": tasks}
    return Problem(
        schedule_of(**tables),
        _rules(random, dawn, cycle_days=days, popular_lines=["red"], unpopular_lines=["blue"]),
    )


def random_freight(seed: int, parking: bool = False) -> Problem:
    """Freight demands for two return trips on the line A, B, C. There may be no legal timetable for them."""
    random, dawn = Random(seed), 7 * DAY - 9 * HOUR
    slots: Rows = [
        {"slot_id": f"{origin}{end}{number}", "from_location": origin, "to_location": end, "start": start}
        | {"end": start + random.choice([2, 3, 3, 4]) * _TICK, "cost": random.choice([0, 10, 40, 150])}
        for origin, end in ("AB", "BA", "BC", "CB")
        for number, start in enumerate(range(dawn + random.randint(0, 3) * _TICK, dawn + 9 * HOUR, 5 * _TICK))
    ]
    demands = Rows()
    for route in ("ABC", random.choice(["AB", "BC", "CB"])):
        start = dawn + random.randint(0, 4) * _TICK
        for way in (route, route[::-1]):
            end = start + (5 * len(list(pairwise(way))) + random.randint(4, 8)) * _TICK
            suits = random.choice([None, None, None, ["diesel"]])
            demands.append(
                {
                    "demand_id": f"D{len(demands)}",
                    "route": list(way),
                    "start": start,
                    "end": end,
                    "engine_types": suits,
                }
            )
            start = end + random.randint(-5, 3) * _TICK
    engines = [
        {"engine_type": kind, "count": count, "buffer": random.choice([0, 10, 30])}
        | {"cost": random.choice([0, 200]), "hour_cost": random.choice([0, 60])}
        for kind, count in (("diesel", random.choice([1, 2])), ("electric", 1))
    ]
    tables = _crew_tables(random, has_limits=False) | {
        "tasks": [],
        "demands": demands,
        "slots": slots,
        "engines": engines,
    }
    days, dwell = random.choice([None, 7]), random.choice([0, 10])
    return Problem(
        schedule_of(**tables), _rules(random, dawn, cycle_days=days, min_dwell=dwell, parking=parking)
    )


def _crew_tables(random: Random, has_limits: bool) -> dict[str, Rows]:
    limits = {
        "min_duties": 1,
        "max_duties": 1,
        "min_average": 130,
        "max_average": 150,
        "min_popular": 0.5,
        "max_unpopular": 0.4,
    }
    rule_sets: Rows = [
        {"country": "home", "max_duty": random.choice([180, 300]), "sign_on": 5},
        {"border": True, "max_duty": random.choice([150, 360]), "max_driving": random.choice([60, 90])},
        {"night": True, "max_without_break": random.choice([90, 400]), "max_wait": random.choice([40, 200])},
        {"base": "A", "meal": 20, "meal_over": 100, "max_before_meal": 100, "max_after_meal": 100},
    ]
    return {
        "duties": [],
        "assignments": [],
        "locations": [
            {
                "location_id": place,
                "canteen": random.random() < 0.8,
                "walk": random.choice([0, 0, 3]),
                "parking": True,
            }
            | {"country": "home" if place == "A" else random.choice(["home", "abroad", None])}
            for place in _PLACES
        ],
        "transfers": [
            {"from_location": origin, "to_location": end, "minutes": random.choice([0, 10, 20, 40])}
            for origin, end in permutations(_PLACES, 2)
            if random.random() < 0.6
        ],
        "bases": [
            {"location_id": place, "qualifications": random.choice([None, ["x"], ["x"]])}
            | dict(random.sample(sorted(limits.items()), has_limits * random.randint(1, 2)))
            for place in ("A", random.choice("BC"))
        ],
        "rule_sets": [row for row in rule_sets if random.random() < 0.5],
    }


def _rules(random: Random, dawn: int, **planning: Any) -> Rules:
    dusk = dawn + random.randint(0, 18) * _TICK
    optional: list[dict[str, Any]] = [
        {"night_start": format_time(dusk % DAY), "night_end": format_time((dusk + 2 * HOUR) % DAY)},
        {"max_driving": random.choice([50, 100])},
        {
            "meal": 20,
            "meal_over": random.choice([0, 120]),
            "max_before_meal": 120,
            "max_after_meal": random.choice([60, 120]),
        },
        {"meal_gap": random.choice([0, 40]), "meal_offset": random.choice([None, 5])},
    ]
    for rules in (rules for rules in optional if random.random() < 0.4):
        planning |= rules
    planning |= {
        "max_crew": random.choice([1, 2, 2, 3]),
        "max_wait": random.choice([60, 240]),
        "leave_unreachable": True,
    }
    return Rules.model_validate(
        {
            "sign_on": random.choice([0, 10]),
            "sign_off": random.choice([0, 5]),
            "min_connection": random.choice([0, 10, 20]),
            "min_break": random.choice([10, 30]),
            "max_without_break": random.choice([100, 150, 400]),
            "breaks": random.choice([[], [], [{"over": 120, "count": 1}], [{"over": 180, "count": 2}]]),
            "max_duty": random.choice([160, 240, 420]),
            "transfer_is_break": random.random() < 0.5,
            "planning": planning,
        }
    )
