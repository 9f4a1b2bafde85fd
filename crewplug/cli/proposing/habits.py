"""Infers rules from a schedule: for each rule, the strictest value that nearly all of its duties keep."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from crewplug.cli.proposing.moves import Gap, Move, gaps_of, new_transfers, outer_gaps, span_of
from crewplug.model.checker.plan import review_plan
from crewplug.model.problem import Problem, index_of
from crewplug.model.rules.options import Limits, Rules
from crewplug.model.rules.standby import standby_time
from crewplug.model.tables import LOCATIONS, TRANSFERS, Schedule
from crewplug.model.times import HOUR, MINUTE
from crewplug.model.work import Duty

_EXCEPTIONS = 0.02  # the share of cases that may break a proposed rule, since every real schedule has some
_BREAK_EXCEPTIONS = 0.1  # the same for `min_break`
_LONG_DUTY = 6 * HOUR  # a longer duty is expected to hold a break
_DAY_LONG = 18 * HOUR  # a longer duty is most likely a night's work whose times wrap at midnight
_SHORTEST_BREAK, _LONGEST_BREAK = 10, 60  # minutes; the range in which `min_break` is proposed

Gaps = dict[Duty, list[Gap]]


@dataclass(frozen=True)
class Proposal:
    """The rules and side tables that fit a schedule, and how well they fit."""

    rules: dict[str, Any]  # only the rules for which the duties give evidence
    schedule: Schedule  # the input, with the proposed canteens and transfers added
    canteens: list[str] | None  # the places where breaks are taken; None if the input states them
    new_transfers: int
    untimed_moves: list[Move]  # moves that duties make, but for which none leaves any time
    duties: int  # how many have work
    day_long: list[Duty]  # duties too long to be believed, from which nothing is inferred
    flagged: Counter[str]  # by rule, the number of duties that would break it


def propose(schedule: Schedule) -> Proposal:
    problem = Problem(schedule, Rules())
    working = [duty for duty in problem.duties.values() if duty.work]
    standby = standby_time(schedule)
    gaps = {
        duty: gaps_of(problem, duty, standby.get(duty.id, ()))
        for duty in working
        if _length(duty) <= _DAY_LONG
    }
    all_gaps = [gap for found in gaps.values() for gap in found]
    rules = _duty_rules(list(gaps)) | _gap_rules(gaps) if gaps else {}
    in_force = Rules(**rules)
    limits = Limits.of(in_force)

    def is_break(gap: Gap) -> bool:
        may_rest = (
            problem.has_canteen(gap.origin) if gap.origin == gap.destination else in_force.transfer_is_break
        )
        return may_rest and gap.length >= limits.min_break and not gap.on_call

    if gaps:
        breaks = {duty: list(filter(is_break, found)) for duty, found in gaps.items()}
        rules["max_without_break"] = _high_quantile(
            _longest_stretch(*span_of(duty), breaks[duty]) for duty in gaps
        )
        rules |= _piece_rule(gaps, breaks, limits)
    break_places = {gap.origin for gap in all_gaps if gap.origin == gap.destination and is_break(gap)}
    canteens = sorted(break_places) if index_of(problem).canteens is None else None
    all_gaps += [gap for duty in gaps for gap in outer_gaps(duty, limits)]
    moves = new_transfers(problem, all_gaps)
    transfers = [
        {"from_location": origin, "to_location": destination, "minutes": minutes}
        for (origin, destination), minutes in moves.items()
        if minutes
    ]
    proposed = replace(
        schedule,
        locations=_locations(schedule, canteens or None),
        transfers=TRANSFERS.table([*schedule.transfers.to_pylist(), *transfers]),
    )
    return Proposal(
        rules=rules,
        schedule=proposed,
        canteens=canteens,
        new_transfers=len(transfers),
        untimed_moves=[move for move, minutes in moves.items() if not minutes],
        duties=len(working),
        day_long=[duty for duty in working if duty not in gaps],
        flagged=_count_breaches(proposed, Rules(**rules)),
    )


def _length(duty: Duty) -> int:
    start, end = span_of(duty)
    return end - start


def _duty_rules(duties: list[Duty]) -> dict[str, Any]:
    """Propose `sign_on`, `sign_off` and `max_duty`.

    A duty that travels to its first task says nothing of `sign_on`, since the two times cannot be told apart.
    The same holds for `sign_off`. If that is so for every duty, 0 is proposed.
    """
    signing_on, signing_off = [], []
    for duty in duties:
        first, last, (start, end) = duty.work[0].task, duty.work[-1].task, span_of(duty)
        if duty.start_location == first.from_location:
            signing_on.append(first.start - start)
        if duty.end_location == last.to_location:
            signing_off.append(end - last.end)
    return {
        "sign_on": _low_quantile(signing_on) or 0,
        "sign_off": _low_quantile(signing_off) or 0,
        "max_duty": _high_quantile(map(_length, duties)),
    }


def _gap_rules(gaps: Gaps) -> dict[str, Any]:
    """Propose `min_break`, `transfer_is_break` and `min_connection` from the gaps between tasks."""
    # Standby time, and the negative gap of tasks that overlap, are neither a break nor a connection.
    usable = {
        duty: [gap for gap in found if gap.length >= 0 and not gap.on_call] for duty, found in gaps.items()
    }
    rules = _break_rules(
        [
            max(found, key=lambda gap: gap.length)
            for duty, found in usable.items()
            if found and _length(duty) > _LONG_DUTY
        ]
    )
    vehicle_changes = (
        gap
        for found in usable.values()
        for gap in found
        if gap.origin == gap.destination and not gap.stays_on_vehicle
    )
    min_break = rules.get("min_break", _LONGEST_BREAK) * MINUTE
    connection = _low_quantile(gap.length for gap in vehicle_changes if gap.length < min_break)
    return rules if connection is None else rules | {"min_connection": connection}


def _piece_rule(gaps: Gaps, breaks: Gaps, limits: Limits) -> dict[str, Any]:
    """Propose `max_piece` if the duties pause more often than their breaks alone would explain."""
    if not limits.min_connection:
        return {}

    def longest(duty: Duty, pauses: list[Gap]) -> int:
        return _longest_stretch(duty.work[0].task.start, duty.work[-1].task.end, pauses)

    pauses = {
        duty: [gap for gap in found if gap.length >= limits.min_connection] for duty, found in gaps.items()
    }
    piece = _high_quantile(longest(duty, pauses[duty]) for duty in gaps)
    between_breaks = _high_quantile(longest(duty, breaks[duty]) for duty in gaps)
    return {"max_piece": piece} if 0 < piece < between_breaks else {}


def _low_quantile(seconds: Iterable[int], exceptions: float = _EXCEPTIONS) -> int | None:
    """Return the whole minutes that all values reach, apart from the share `exceptions` of them."""
    values = sorted(seconds)
    return max(0, values[int(exceptions * len(values))] // MINUTE) if values else None


def _high_quantile(seconds: Iterable[int]) -> int:
    """Return the minutes that all but a few values stay within, rounded up to a multiple of five."""
    values = sorted(seconds, reverse=True)
    return 5 * math.ceil(values[int(_EXCEPTIONS * len(values))] / (5 * MINUTE))


def _break_rules(longest: list[Gap]) -> dict[str, Any]:
    """Propose `min_break` and `transfer_is_break`. A long duty's longest gap counts as its break."""
    if (shortest := _low_quantile((gap.length for gap in longest), _BREAK_EXCEPTIONS)) is None:
        return {}
    with_transfer = sum(gap.origin != gap.destination for gap in longest)
    return {
        "min_break": min(_LONGEST_BREAK, max(_SHORTEST_BREAK, shortest - shortest % 5)),
        "transfer_is_break": with_transfer > _EXCEPTIONS * len(longest),
    }


def _longest_stretch(start: int, end: int, pauses: list[Gap]) -> int:
    """Return the longest time between `start` and `end` that none of the pauses interrupts."""
    starts, ends = [start, *(gap.end for gap in pauses)], [*(gap.start for gap in pauses), end]
    return max(until - since for since, until in zip(starts, ends, strict=True))


def _locations(schedule: Schedule, canteens: list[str] | None) -> Any:
    """Return a `locations` table of every place in use. With `canteens`, only those places have one."""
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


def _count_breaches(schedule: Schedule, rules: Rules) -> Counter[str]:
    problem = Problem(schedule, rules)
    review = review_plan(problem, (), {duty.id: duty.work for duty in problem.duties.values()})
    return Counter(rule for rule, _ in {(breach.rule, breach.duty_id) for breach in review.breaches})
