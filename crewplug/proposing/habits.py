"""What the duties of a schedule do, and the rules that nearly all of them keep."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

from crewplug.model.checker import review_plan
from crewplug.model.problem import Duty, Problem
from crewplug.model.rules import Rules
from crewplug.model.tables import LOCATIONS, TRANSFERS, Schedule
from crewplug.model.times import HOUR, MINUTE

_EXCEPTIONS = 0.02  # the share of cases that a rule may leave outside: every real schedule has some
_LONG_DUTY = 6 * HOUR
_SHORTEST_BREAK, _LONGEST_BREAK = 10, 60


class _Gap(NamedTuple):
    origin: str
    destination: str
    start: int
    end: int
    stays: bool

    @property
    def length(self) -> int:
        return self.end - self.start


@dataclass(frozen=True)
class Proposal:
    """`rules` holds only what the duties show. `flagged` counts, by rule, the duties that would break it."""

    rules: dict[str, Any]
    schedule: Schedule
    canteens: list[str] | None  # None where the input states them
    new_transfers: int
    duties: int
    flagged: Counter[str]


def propose(schedule: Schedule) -> Proposal:
    problem = Problem(schedule, Rules())
    duties = [duty for duty in problem.duties.values() if duty.work]
    gaps = {duty: _gaps(problem, duty) for duty in duties}
    every = [gap for found in gaps.values() for gap in found]
    rules: dict[str, Any] = {
        "sign_on": _at_least(
            duty.work[0].task.start - duty.start
            for duty in duties
            if duty.start_location == duty.work[0].task.from_location
        ),
        "sign_off": _at_least(
            duty.end - duty.work[-1].task.end
            for duty in duties
            if duty.end_location == duty.work[-1].task.to_location
        ),
        "max_duty": _at_most(duty.end - duty.start for duty in duties),
    }
    rules |= _break_rules(
        [
            max(found, key=lambda gap: gap.length)
            for duty, found in gaps.items()
            if found and duty.end - duty.start > _LONG_DUTY
        ]
    )
    changes = [gap.length for gap in every if gap.origin == gap.destination and not gap.stays]
    rules["min_connection"] = _at_least(
        gap for gap in changes if gap < rules.get("min_break", _LONGEST_BREAK) * MINUTE
    )
    # Where every duty travels first, the time for signing on hides in that travel.
    rules = {"sign_on": 0, "sign_off": 0} | {
        name: value for name, value in rules.items() if value is not None
    }
    in_force = Rules(**rules)
    rests = [gap for gap in every if gap.length >= in_force.min_break * MINUTE]
    canteens = (
        None
        if problem._canteens is not None
        else sorted({gap.origin for gap in rests if gap.origin == gap.destination})
    )

    def is_break(gap: _Gap) -> bool:
        may_rest = (
            problem.has_canteen(gap.origin) if gap.origin == gap.destination else in_force.transfer_is_break
        )
        return may_rest and gap.length >= in_force.min_break * MINUTE

    if duties:
        rules["max_without_break"] = _at_most(_longest_stretch(duty, gaps[duty], is_break) for duty in duties)
    transfers = _transfers(problem, duties, every, in_force)
    proposed = replace(
        schedule,
        locations=_locations(schedule, canteens),
        transfers=TRANSFERS.table([*schedule.transfers.to_pylist(), *transfers]),
    )
    return Proposal(
        rules if duties else {},
        proposed,
        canteens,
        len(transfers),
        len(duties),
        _flagged(proposed, Rules(**rules)),
    )


def _gaps(problem: Problem, duty: Duty) -> list[_Gap]:
    pairs = pairwise(task for task, _ in duty.work)
    return [
        _Gap(
            one.to_location, other.from_location, one.end, other.start, problem.next_on_vehicle(one) is other
        )
        for one, other in pairs
    ]


def _at_least(seconds: Iterable[int], exceptions: float = _EXCEPTIONS) -> int | None:
    values = sorted(seconds)
    return max(0, values[int(exceptions * len(values))] // MINUTE) if values else None


def _at_most(seconds: Iterable[int]) -> int | None:
    values = sorted(seconds, reverse=True)
    return 5 * math.ceil(values[int(_EXCEPTIONS * len(values))] / (5 * MINUTE)) if values else None


def _break_rules(longest: list[_Gap]) -> dict[str, Any]:
    """The longest gap of a long duty is taken for its break."""
    if (shortest := _at_least((gap.length for gap in longest), 5 * _EXCEPTIONS)) is None:
        return {}
    moving = sum(gap.origin != gap.destination for gap in longest)
    return {
        "min_break": min(_LONGEST_BREAK, max(_SHORTEST_BREAK, shortest - shortest % 5)),
        "transfer_is_break": moving > _EXCEPTIONS * len(longest),
    }


def _longest_stretch(duty: Duty, gaps: list[_Gap], is_break: Callable[[_Gap], bool]) -> int:
    breaks = list(filter(is_break, gaps))
    return max(
        until - since
        for since, until in zip(
            [duty.start, *(gap.end for gap in breaks)],
            [*(gap.start for gap in breaks), duty.end],
            strict=True,
        )
    )


def _transfers(problem: Problem, duties: list[Duty], gaps: list[_Gap], rules: Rules) -> list[dict[str, Any]]:
    """Each move that duties make with no task, in the shortest time that one has for it."""
    moves = [(gap.origin, gap.destination, gap.length / MINUTE) for gap in gaps]
    for duty in duties:
        first, last = duty.work[0].task, duty.work[-1].task
        moves.append(
            (duty.start_location, first.from_location, (first.start - duty.start) / MINUTE - rules.sign_on)
        )
        moves.append((last.to_location, duty.end_location, (duty.end - last.end) / MINUTE - rules.sign_off))
    longest_first = sorted(moves, key=lambda move: -move[2])
    shortest = {
        (one, other): minutes for one, other, minutes in longest_first if problem.transfer(one, other) is None
    }
    return [
        {"from_location": one, "to_location": other, "minutes": max(0, math.floor(minutes))}
        for (one, other), minutes in sorted(shortest.items())
    ]


def _locations(schedule: Schedule, canteens: list[str] | None) -> Any:
    tables = (schedule.tasks, schedule.duties, schedule.transfers)
    used = {
        place
        for table in tables
        for name in table.column_names
        if name.endswith("_location")
        for place in table[name].to_pylist()
    }
    rows = {place: {"location_id": place} for place in sorted(used)} | {
        row["location_id"]: row for row in schedule.locations.to_pylist()
    }
    return LOCATIONS.table(
        row if canteens is None else row | {"canteen": place in canteens} for place, row in rows.items()
    )


def _flagged(schedule: Schedule, rules: Rules) -> Counter[str]:
    problem = Problem(schedule, rules)
    review = review_plan(problem, (), {duty.id: duty.work for duty in problem.duties.values()})
    return Counter(rule for rule, _ in {(breach.rule, breach.duty_id) for breach in review.breaches})
