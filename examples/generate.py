"""Writes the HASTUS files of `examples/harbour`, an invented suburban railway.

Two lines cross at Central, the crew base. Trains run through it, so crew are relieved on the way.

    python examples/generate.py [FOLDER]
"""

import sys
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

BASE = "CEN"
HEADWAY, FIRST, LAST = 30, 5 * 60 + 10, 23 * 60 + 30
SIGN_ON, SIGN_OFF, BREAK, LONGEST_STRETCH, LONGEST_DUTY = 15, 10, 35, 230, 480
STANDBYS = (6 * 60, 10 * 60, 14 * 60 + 30)
# Each line: minutes after the hour at Central, and for each branch its end, running time and turn-round.
LINES = {
    "S1": (0, (("HAR", 28, 14), ("UPL", 34, 12))),
    "S2": (12, (("AIR", 24, 12), ("WES", 22, 16))),
}


@dataclass
class Loop:
    """From Central to a branch's end and back: the least work that a driver can take."""

    block: str
    start: int
    end: int


@dataclass
class Duty:
    loops: list[Loop] = field(default_factory=list)
    rested: int = 0

    def can_take(self, loop: Loop) -> bool:
        last = self.loops[-1]
        stays = last.block == loop.block and last.end == loop.start
        fits = loop.end + SIGN_OFF - (self.loops[0].start - SIGN_ON) <= LONGEST_DUTY
        if stays:
            return fits and loop.end + SIGN_OFF - self.rested <= LONGEST_STRETCH
        return fits and BREAK <= loop.start - last.end <= 3 * BREAK

    def take(self, loop: Loop) -> None:
        if not self.loops:
            self.rested = loop.start - SIGN_ON
        elif loop.start > self.loops[-1].end:
            self.rested = loop.start
        self.loops.append(loop)


def clock(minutes: int) -> str:
    hours, rest = divmod(minutes, 60)
    return f"{hours % 12 or 12}{rest:02}{'apx'[hours // 12]}"


def timetable() -> tuple[list[Loop], list[tuple[str, str, str, str, int, int]]]:
    """The loops, and the trips from one branch's end to the other's."""
    loops, trips = [], []
    for line, (offset, branches) in LINES.items():
        cycle = sum(2 * running + turn for _, running, turn in branches)
        for number in range(cycle // HEADWAY):
            block, time = f"H{line[1]}{number + 1:02}", FIRST + offset + number * HEADWAY
            origin, departure = BASE, time
            for place, running, turn in (branches[index % 2] for index in count()):
                if time > LAST:
                    break
                trips.append((block, line, origin, place, departure, time + running))
                loops.append(Loop(block, time, time + 2 * running + turn))
                origin, departure, time = place, time + running + turn, loops[-1].end
            trips.append((block, line, origin, BASE, departure, time))
    return sorted(loops, key=lambda loop: loop.start), trips


def plan_duties(loops: list[Loop]) -> list[Duty]:
    duties: list[Duty] = []
    for loop in loops:
        able = [duty for duty in duties if duty.can_take(loop)]
        # The driver on board if possible, and else the one who has waited longest.
        duty = min(able, key=lambda d: (d.loops[-1].end != loop.start, d.loops[-1].end), default=None)
        if duty is None:
            duties.append(duty := Duty())
        duty.take(loop)
    return duties


def activities(duty: Duty) -> list[tuple[int, int, str, str]]:
    start, end = duty.loops[0].start, duty.loops[-1].end
    rows = [(start - SIGN_ON, start, "Sign-on", "Sign-on")]
    for loop in duty.loops:
        began, free, activity, _ = rows[-1]
        if activity == "Operator" and loop.start == free:
            rows.pop()
        else:
            began = loop.start
            rows += [(free, loop.start, "Split break", "Split break")] * (loop.start > free)
        rows.append((began, loop.end, "Operator", loop.block[1:]))  # as usual, without the garage letter
    return [*rows, (end, end + SIGN_OFF, "Sign-off", "Sign-off")]


def write(folder: Path) -> None:
    loops, trips = timetable()
    duties = dict(enumerate(plan_duties(loops), start=101))
    steps = {run: activities(duty) for run, duty in duties.items()}
    steps |= {run: [(start, start + 480, "wad", "wad")] for run, start in enumerate(STANDBYS, start=901)}
    lines = ["schedule_id;area;run_id;start_time;end_time;start_place;end_place;activity_type;activity_name"]
    for run, rows in steps.items():
        lines += [
            f"weekday;1;{run:>5};{clock(start):>5};{clock(end):>5};{BASE};{BASE};{activity};{name}"
            for start, end, activity, name in rows
        ]
    (folder / "activities.csv").write_text("\n".join(lines) + "\n")

    lines = ["schedule_id;area;run_id;block_id;start_time;end_time;start_place;end_place;route_id;trip_id"]
    for number, (block, line, origin, destination, start, end) in enumerate(trips, start=7001):
        run = next(
            run
            for run, duty in duties.items()
            if any(loop.block == block and loop.start <= start < loop.end for loop in duty.loops)
        )
        times = f"{clock(start):>5};{clock(end):>5}"
        lines.append(f"weekday;1;{run:>5};{block};{times};{origin};{destination};{line};{number}")
    (folder / "trips.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "harbour")
