"""Crew bases, and the rules that bind their new duties in planning from scratch.

A new duty's rules depend on its *class*: its base, whether it crosses a border, and whether it is a night
duty.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from crewplug.model.planning.tables import RULE_COLUMNS
from crewplug.model.problem import Problem
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.times import DAY, to_seconds
from crewplug.model.work import Duty, Task


class Station(NamedTuple):
    country: str = ""  # empty if none is given
    walk: int = 0  # the seconds between the train and the crew room


@dataclass(frozen=True, eq=False)
class Base:
    """A place where new duties start and end."""

    id: str
    country: str
    qualifications: frozenset[str]  # that all its drivers hold
    limits: Mapping[str, float]  # those that are set on its duties together, by their column in `bases`
    extra: Mapping[str, str]  # the further columns of `bases`


class DutyClass(NamedTuple):
    """The facts about a new duty that decide its rules."""

    base: Base
    crosses_border: bool
    is_night: bool


class DutyRules(NamedTuple):
    """The rules of one class of duty, in seconds. `Rules` and `PlanningRules` say what each means.

    An upper limit that is not set is UNLIMITED, and any other rule that is not set is None.
    """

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
    """A problem's bases. `rules` and `template` are the private methods of those names, cached."""

    def __init__(self, problem: Problem) -> None:
        self.problem, schedule, rules = problem, problem.schedule, problem.rules
        self.cycle = rules.planning.cycle_days * DAY if rules.planning.cycle_days else None  # in seconds
        self._stations = {
            row["location_id"]: Station(row["country"] or "", to_seconds(row["walk"] or 0))
            for row in schedule.locations.to_pylist()
        }
        self.by_id = {row["location_id"]: self._read_base(row) for row in schedule.bases.to_pylist()}
        self._rule_sets = schedule.rule_sets.to_pylist()
        self.rules = cache(self._rules)
        self.template = cache(self._template)

    def duty_classes(self) -> list[DutyClass]:
        return [DutyClass(*facts) for facts in product(self.by_id.values(), (False, True), (False, True))]

    def station(self, place: str) -> Station:
        return self._stations.get(place, Station())

    def is_abroad(self, base: Base, place: str) -> bool:
        """Whether the place lies in another country than the base. Both must have a country for that."""
        return bool(base.country) and self.station(place).country not in ("", base.country)

    def night_after(self, base: Base, crosses_border: bool, time: int) -> tuple[int, int] | None:
        """The start and end of the first night that ends after `time`, or None if no night is set."""
        rules = self.rules(DutyClass(base, crosses_border, False))
        if rules.night_start is None or rules.night_end is None:
            return None
        end = time + 1 + (rules.night_end - time - 1) % DAY
        length = (rules.night_end - rules.night_start) % DAY
        return end - length, end

    def class_of(self, base: Base, tasks: list[Task]) -> DutyClass:
        """The class of a duty. It is a night duty if the span of its tasks, gaps included, meets a night."""
        places = (place for task in tasks for place in (task.from_location, task.to_location))
        crosses = any(self.is_abroad(base, place) for place in places)
        night = self.night_after(base, crosses, tasks[0].start)
        is_night = night is not None and (night[0] <= tasks[0].start or night[0] < tasks[-1].end)
        return DutyClass(base, crosses, is_night)

    def _rules(self, duty_class: DutyClass) -> DutyRules:
        """The config's rules, overridden in turn by the filled cells of each matching row of `rule_sets`."""
        rules, base = self.problem.rules, duty_class.base
        facts = {
            "country": base.country,
            "base": base.id,
            "border": duty_class.crosses_border,
            "night": duty_class.is_night,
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

    def _template(self, duty_class: DutyClass, day: int) -> Duty:
        """The `Duty` that cost terms are shown for every new duty of this class that begins on that day."""
        name = f"{duty_class.base.id}, day {day + 1}"
        name += ", abroad" if duty_class.crosses_border else ""
        name += ", night" if duty_class.is_night else ""
        base = duty_class.base
        return Duty(
            id=name,
            kind="new",
            standby=False,
            start_location=base.id,
            end_location=base.id,
            start=day * DAY,
            end=(day + 1) * DAY + self.rules(duty_class).max_duty,
            qualifications=base.qualifications,
            work=(),
            disrupted=False,
            absent=False,
            repaired_start=None,
            repaired_end=None,
            extra=base.extra,
            country=base.country,
            crosses_border=duty_class.crosses_border,
            is_night=duty_class.is_night,
        )

    def _read_base(self, row: dict[str, Any]) -> Base:
        place = row["location_id"]
        held = (*(row["qualifications"] or ()), *self.problem.rules.base_qualifications.get(place, ()))
        limits = {name: row[name] for name in _LIMITS if row[name] is not None}
        return Base(place, self.station(place).country, frozenset(held), limits, dict(row["extra"] or ()))
