"""Crew bases, and the rules that bind each sort of duty from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from crewplug.model.planning.tables import RULE_COLUMNS
from crewplug.model.problem import Problem
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.times import DAY, to_seconds
from crewplug.model.work import Duty, Task


class Station(NamedTuple):
    country: str = ""
    walk: int = 0


@dataclass(frozen=True, eq=False)
class Base:
    """`limits` holds the filled cells that limit its duties together."""

    id: str
    country: str
    qualifications: frozenset[str]
    limits: Mapping[str, float]
    extra: Mapping[str, str]


class Sort(NamedTuple):
    """What decides a duty's rules."""

    base: Base
    crosses_border: bool
    is_night: bool


class DutyRules(NamedTuple):
    """In seconds. An upper limit that is not set is UNLIMITED, and any other rule None."""

    sign_on: int
    sign_off: int
    min_connection: int
    min_break: int
    max_without_break: int
    max_duty: int
    max_wait: int
    max_driving: int
    meal: int | None
    meal_over: int
    max_before_meal: int
    max_after_meal: int
    meal_gap: int
    meal_offset: int | None
    transfer_is_break: bool
    night_start: int | None
    night_end: int | None


_LIMITS = ("min_duties", "max_duties", "min_average", "max_average", "min_popular", "max_unpopular")


class Bases:
    def __init__(self, problem: Problem) -> None:
        self.problem, schedule, rules = problem, problem.schedule, problem.rules
        self.cycle = rules.planning.cycle_days * DAY if rules.planning.cycle_days else None
        self._stations = {
            row["location_id"]: Station(row["country"] or "", to_seconds(row["walk"] or 0))
            for row in schedule.locations.to_pylist()
        }
        self.by_id = {row["location_id"]: self._read(row) for row in schedule.bases.to_pylist()}
        self._rule_sets = schedule.rule_sets.to_pylist()
        self.rules = cache(self._rules)
        self.template = cache(self._template)

    def station(self, place: str) -> Station:
        return self._stations.get(place, Station())

    def is_abroad(self, base: Base, place: str) -> bool:
        """A place with no country is at home everywhere."""
        return bool(base.country) and self.station(place).country not in ("", base.country)

    def night_after(self, base: Base, crosses_border: bool, time: int) -> tuple[int, int] | None:
        """The first night that is not over by then."""
        rules = self.rules(Sort(base, crosses_border, False))
        if rules.night_start is None or rules.night_end is None:
            return None
        end = time + (rules.night_end - time - 1) % DAY + 1
        return end - (rules.night_end - rules.night_start) % DAY, end

    def sort_of(self, base: Base, tasks: list[Task]) -> Sort:
        places = (place for task in tasks for place in (task.from_location, task.to_location))
        crosses = any(self.is_abroad(base, place) for place in places)
        night = self.night_after(base, crosses, tasks[0].start)
        return Sort(base, crosses, bool(night and (night[0] <= tasks[0].start or night[0] < tasks[-1].end)))

    def _rules(self, sort: Sort) -> DutyRules:
        """The config's, and over them each row that fits: the last filled cell wins."""
        rules, base = self.problem.rules, sort.base
        facts = {
            "country": base.country,
            "base": base.id,
            "border": sort.crosses_border,
            "night": sort.is_night,
        }
        given = dict(rules) | dict(rules.planning)
        for row in self._rule_sets:
            if all(row[name] in (None, fact) for name, fact in facts.items()):
                given |= {name: cell for name, cell in row.items() if cell is not None}
        values: dict[str, Any] = {}
        for column in RULE_COLUMNS:
            if (value := given[column.name]) is None:
                values[column.name] = UNLIMITED if column.name.startswith("max_") else None
            else:
                values[column.name] = to_seconds(value) if column.kind == "number" else value
        return DutyRules(**values)

    def _template(self, sort: Sort, day: int) -> Duty:
        """What cost terms are told of a duty whose first task is on that day."""
        base = sort.base
        return Duty(
            id=f"{base.id}, day {day + 1}" + ", abroad" * sort.crosses_border + ", night" * sort.is_night,
            kind="new",
            standby=False,
            start_location=base.id,
            end_location=base.id,
            start=day * DAY,
            end=(day + 1) * DAY + self.rules(sort).max_duty,
            qualifications=base.qualifications,
            work=(),
            disrupted=False,
            absent=False,
            repaired_start=None,
            repaired_end=None,
            extra=base.extra,
            country=base.country,
            crosses_border=sort.crosses_border,
            is_night=sort.is_night,
        )

    def _read(self, row: dict[str, Any]) -> Base:
        place = row["location_id"]
        held = (*(row["qualifications"] or ()), *self.problem.rules.base_qualifications.get(place, ()))
        limits = {name: row[name] for name in _LIMITS if row[name] is not None}
        return Base(place, self.station(place).country, frozenset(held), limits, dict(row["extra"] or ()))
