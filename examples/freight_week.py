"""A made-up freight week, at the sizes of Table 1 in Bach, Dollevoet and Huisman.

    python examples/freight_week.py FOLDER [--demands 228] [--engines 24] [--window 6] [--seed 0] [--parking]

The demands come from engine rotations, so a legal timetable exists. Nothing else of those rotations is kept.
"""

import argparse
import random
from collections.abc import Iterator
from itertools import pairwise, permutations
from pathlib import Path
from typing import Any

from crewplug.api import LAYOUTS, write_table

Row = dict[str, Any]
Route = list[str]

MINUTE, HOUR, WEEK = 60, 3600, 7 * 86400
HEADWAY, BUFFER = 30 * MINUTE, 60 * MINUTE
LEGS_PER_DEMAND = 5.3
# A main line through three countries, and four branches. A name's first letter is its country.
LINES = ("N1 N2 N3 N4 N5 M1 M2 M3 M4 M5 M6 S1 S2 S3 S4", "N3 N6 N7", "M2 M7", "M5 M8 M9", "S2 S5")
COUNTRIES = {"N": "North", "M": "Middle", "S": "South"}
YARDS = "N1 N3 N5 N7 M2 M4 M7 M9 S1 S4 S5"
BASES = "N1 N3 N5 N7 M2 M4 M6 M9 S1 S3 S4 S5"
# The branch to M9 has no wires, and the South has another current.
BARRED = {"electric": {"M8", "S1"}, "dual": {"M8"}, "diesel": set()}
RULE_SETS = (
    {"country": "North", "max_duty": 600, "max_without_break": 300},
    {"country": "Middle", "max_duty": 540, "max_without_break": 330},
    {"country": "South", "max_duty": 600, "max_without_break": 360, "sign_on": 20},
    {"night": True, "max_duty": 510},
    {"border": True, "max_driving": 480, "max_without_break": 360, "min_break": 45},
)
CONFIG = """\
[rules]
sign_on = 15
sign_off = 10
min_connection = 10
min_break = 30
max_without_break = 330
breaks = []
max_duty = 600
max_early_start = 30
max_overtime = 30
fixed_start = false
transfer_is_break = true

[rules.planning]
cycle_days = 7
max_crew = 2
max_wait = 180
night_start = "01:00"
night_end = "05:00"
parking = {parking}

[cost.duty-pay]
duty = 1000
hour = 60
night = 200
border = 100
transfer = 100
countries = {{ Middle = 1.2, South = 0.9 }}
"""


class Week:
    def __init__(self, seed: int) -> None:
        self.random = draw = random.Random(seed)
        self.minutes, self.phase = {}, {}
        for leg in (leg for line in LINES for leg in pairwise(line.split())):
            self.minutes[leg] = self.minutes[leg[::-1]] = draw.randint(40, 80)
            self.phase[leg], self.phase[leg[::-1]] = (draw.randrange(30) * MINUTE for _ in range(2))
        self.places = sorted({place for leg in self.minutes for place in leg})
        self.routes = {(place, place): [place] for place in self.places}
        for _ in self.places:
            for (origin, end), route in list(self.routes.items()):
                for onward in (to for at, to in self.minutes if at == end and to not in route):
                    self.routes[origin, onward] = [*route, onward]
        self.taken: set[tuple[tuple[str, str], int]] = set()

    def tables(self, demands: int, engines: int, window: int) -> dict[str, list[Row]]:
        types = [list(BARRED)[number % len(BARRED)] for number in range(engines)]
        rows: list[Row] = []
        for number, kind in enumerate(types):
            count = (demands - len(rows)) // (engines - number)
            legs = LEGS_PER_DEMAND * (len(rows) + count) - sum(len(row["route"]) - 1 for row in rows)
            rows += self.schedule(
                min(
                    (self.tour(kind, count) for _ in range(20)),
                    key=lambda tour: abs(sum(map(len, tour)) - count - legs),
                ),
                window,
            )
        rows.sort(key=lambda row: row["start"])
        return {
            "demands": [row | {"demand_id": f"D{number:03}"} for number, row in enumerate(rows, 1)],
            "slots": list(self.slots()),
            "engines": [
                {"engine_type": kind, "count": types.count(kind), "buffer": BUFFER // MINUTE}
                for kind in BARRED
            ],
            "locations": [
                {"location_id": place, "country": COUNTRIES[place[0]], "walk": self.random.randint(2, 8)}
                | {"canteen": place in BASES or place in YARDS, "parking": place in BASES}
                for place in self.places
            ],
            "transfers": [
                {
                    "from_location": origin,
                    "to_location": end,
                    "minutes": 10 + sum(map(self.minutes.get, pairwise(route))),
                }
                for (origin, end), route in self.routes.items()
                if 2 <= len(route) <= 3 and (origin in BASES or end in BASES)
            ],
            "bases": [{"location_id": place} for place in BASES.split()],
            "rule_sets": list(RULE_SETS),
        }

    def tour(self, kind: str, count: int) -> list[Route]:
        """Routes of two to eight legs that follow each other, and end where they began."""
        usable = {
            pair: route
            for pair in permutations(YARDS.split(), 2)
            if 3 <= len(route := self.routes[pair]) <= 9 and BARRED[kind].isdisjoint(route)
        }
        while True:
            stops = list(self.random.choice(list(usable)))
            while len(stops) < count:
                stops.append(self.random.choice([end for origin, end in usable if origin == stops[-1]]))
            if (stops[-1], stops[0]) in usable:
                return [usable[pair] for pair in pairwise([*stops, stops[0]])]

    def schedule(self, tour: list[Route], window: int) -> Iterator[Row]:
        """Each route runs at some time in its part of the week, and gets a window around that time."""
        span = WEEK // len(tour)
        for number, route in enumerate(tour):
            for _ in range(1000):
                slots, end = self.run(route, number * span + self.random.randrange(span))
                if end + BUFFER <= (number + 1) * span and self.taken.isdisjoint(slots):
                    break
            else:
                raise SystemExit("these demands need more engines")
            self.taken.update(slots)
            early = self.random.randint(0, window * 60) * MINUTE
            yield {
                "route": route,
                "start": max(0, slots[0][1] - early),
                "end": min(WEEK, end - early + window * HOUR),
                "engine_types": [kind for kind, barred in BARRED.items() if barred.isdisjoint(route)],
            }

    def run(self, route: Route, time: int) -> tuple[list[tuple[tuple[str, str], int]], int]:
        slots = []
        for leg in pairwise(route):
            slots.append((leg, time + (self.phase[leg] - time) % HEADWAY))
            time = slots[-1][1] + self.minutes[leg] * MINUTE
        return slots, time

    def slots(self) -> Iterator[Row]:
        """They cost twice as much in the passenger peaks."""
        for (origin, end), minutes in self.minutes.items():
            for number, start in enumerate(range(self.phase[origin, end], WEEK, HEADWAY)):
                is_peak = start < 5 * 24 * HOUR and start // HOUR % 24 in (7, 8, 16, 17)
                move = {
                    "from_location": origin,
                    "to_location": end,
                    "start": start,
                    "end": start + minutes * MINUTE,
                }
                yield {"slot_id": f"{origin}-{end}-{number}", "cost": minutes * (1 + is_peak)} | move


def write_week(
    folder: Path, demands: int = 228, engines: int = 24, window: int = 6, seed: int = 0, parking: bool = False
) -> None:
    if demands < 2 * engines or engines < 1:
        raise SystemExit("expected at least one engine, and two demands for each")
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in Week(seed).tables(demands, engines, window).items():
        write_table(LAYOUTS[name].table(rows), LAYOUTS[name], folder / f"{name}.csv")
    (folder / "crewplug.toml").write_text(CONFIG.format(parking=str(parking).lower()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--demands", type=int, default=228, help="Table 1 has 90, 180 and 228")
    parser.add_argument("--engines", type=int, default=24, help="Table 1 has 24 and 30")
    parser.add_argument(
        "--window", type=int, default=6, help="hours by which a departure may vary; Table 1 has 6 and 9"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--parking", action="store_true", help="trains may wait at crew bases")
    write_week(**vars(parser.parse_args()))
