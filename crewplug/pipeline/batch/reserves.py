"""How many reserves are needed: sampled days of absences, each solved with several numbers of standbys."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from random import Random
from typing import Annotated, Any, Self

import pyarrow as pa
from pydantic import AfterValidator, Field, model_validator

from crewplug.model.errors import InputError, nearest
from crewplug.model.problem import Problem, index_of
from crewplug.model.rules.options import Options, Time
from crewplug.model.tables import CHANGES, DUTIES, DUTY_ACTIONS, Schedule
from crewplug.model.work import Duty

_Count = Annotated[int, Field(ge=0, le=10_000, strict=True)]
_Share = Annotated[float, Field(ge=0, le=1)]


class Standby(Options):
    location: str = Field(coerce_numbers_to_str=True)
    start: Time
    end: Time
    qualifications: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.end <= self.start:
            raise ValueError("expected an end after the start; after midnight, write 25:00 for 01:00")
        return self


class Study(Options):
    name: str = Field(default="reserves", coerce_numbers_to_str=True)
    standby: Annotated[
        list[_Count], Field(min_length=1), AfterValidator(lambda numbers: sorted(set(numbers)))
    ]
    absent: _Count | None = None
    absence_rate: _Share | None = None
    samples: Annotated[int, Field(ge=1, le=10_000)] = 20
    sample_seed: int = 0
    service_level: _Share = 0.95
    tolerated: _Count = 0
    pattern: tuple[Standby, ...] = ()

    @model_validator(mode="after")
    def _one_way_to_sample(self) -> Self:
        if (self.absent is None) == (self.absence_rate is None):
            raise ValueError(
                "expected either `absent`, a number of drivers, or `absence_rate`, a share of them"
            )
        return self


@dataclass(frozen=True)
class Scenario:
    study: Study
    standby: int
    sample: int

    def apply(self, schedule: Schedule, problem: Problem) -> Schedule:
        """The day with this sample's absences, and with its idle standbys replaced by the number to try."""
        present = [duty for duty in problem.duties.values() if not duty.absent]
        # A standby that a change or restriction names is one of the day's facts, and stays.
        changes = schedule.changes.to_pylist()
        named = {row["id"] for row in changes if row["action"] in DUTY_ACTIONS}
        named.update(row["duty_id"] for row in (*changes, *schedule.restrictions.to_pylist()))
        idle = [
            duty for duty in present if duty.standby and not (duty.work or duty.disrupted or duty.id in named)
        ]
        absent = self._absent([duty.id for duty in present if not duty.standby and duty.work])
        absences = CHANGES.table({"action": "absent", "id": duty_id} for duty_id in absent)
        standbys, gone = DUTIES.table(self._standbys(schedule, problem, idle)), {duty.id for duty in idle}
        return replace(
            schedule,
            duties=pa.concat_tables([_without(schedule.duties, gone), standbys]),
            planned_activities=_without(schedule.planned_activities, gone),
            changes=pa.concat_tables([schedule.changes, absences]),
        )

    def _absent(self, drivers: list[str]) -> list[str]:
        """The same for every number of standbys, so that these are compared on equal days."""
        study = self.study
        random = Random(f"{study.sample_seed} {self.sample}")
        luck = {duty_id: random.random() for duty_id in sorted(drivers)}
        if study.absence_rate is not None:
            return [duty_id for duty_id in drivers if luck[duty_id] < study.absence_rate]
        if (study.absent or 0) > len(drivers):
            raise InputError(f"absent: expected at most the {len(drivers)} drivers who have work")
        return sorted(drivers, key=luck.__getitem__)[: study.absent]

    def _standbys(self, schedule: Schedule, problem: Problem, idle: list[Duty]) -> Iterator[dict[str, Any]]:
        """The patterns in turn, so that each number holds all the standbys of a smaller one."""
        rows = {row["duty_id"]: row for row in schedule.duties.to_pylist()}
        patterns = [_row(pattern, problem) for pattern in self.study.pattern] or [
            rows[duty.id] for duty in idle
        ]
        if self.standby and not patterns:
            raise InputError(
                "the input has no idle standby duty to copy; describe one in [[reserves.pattern]]"
            )
        taken = {*rows, *problem.duties, *problem.schedule.absent_duties["duty_id"].to_pylist()}
        names = (name for number in count(1) if (name := f"R{number}") not in taken)
        for number in range(self.standby):
            row = patterns[number % len(patterns)]
            yield (
                row
                if "duty_id" in row and number < len(patterns)
                else row | {"duty_id": next(names), "extra": None}
            )


def _row(pattern: Standby, problem: Problem) -> dict[str, Any]:
    places = {place for task in problem.tasks.values() for place in (task.from_location, task.to_location)}
    places |= {place for pair in index_of(problem).every_transfer for place in pair}
    if (place := pattern.location) not in places:
        raise InputError(f"pattern: unknown location {place!r}; the nearest is {nearest(place, places)!r}")
    row = {"kind": "standby", "start_location": place, "end_location": place}
    return row | {"start": pattern.start, "end": pattern.end, "qualifications": list(pattern.qualifications)}


def _without(table: pa.Table, duty_ids: set[str]) -> pa.Table:
    return table.filter(
        pa.array([duty_id not in duty_ids for duty_id in table["duty_id"].to_pylist()], pa.bool_())
    )
