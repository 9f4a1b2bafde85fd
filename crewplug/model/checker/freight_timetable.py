"""The definition of a legal freight timetable with its engine duties."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import pyarrow as pa

from crewplug.model.checker.duty import Breach
from crewplug.model.planning.freight import Demand, EngineType, Freight, Run
from crewplug.model.planning.tables import DEPARTURES


class Haul(NamedTuple):
    """How one demand is served. The hauls with one `engine_id` are that engine's duty."""

    demand: Demand
    run: Run  # a slot for each leg of its route
    engine_id: str
    engine: EngineType


@dataclass(frozen=True)
class TimetableReview:
    """A timetable that has been checked and costed. It is legal if it has no breaches."""

    hauls: Sequence[Haul]
    breaches: Sequence[Breach]
    charges: Mapping[str, float]  # "engine" and "slot", or nothing where there is no freight

    @property
    def engines(self) -> int:
        return len({haul.engine_id for haul in self.hauls})

    def legs(self) -> list[dict[str, Any]]:
        """A row for each leg, with the columns of both `tasks` and `departures`."""
        return [
            demand.task_row(leg, slot)
            | {"demand_id": demand.id, "slot_id": slot.id, "engine_id": engine_id, "engine_type": engine.id}
            for demand, run, engine_id, engine in self.hauls
            for leg, slot in enumerate(run)
        ]

    def departures(self) -> pa.Table | None:
        """The table `departures`, or None where there is no freight."""
        return DEPARTURES.table(leg | {"extra": None} for leg in self.legs()) if self.hauls else None


def read_hauls(freight: Freight, departures: Sequence[Mapping[str, Any]]) -> list[Haul]:
    """The hauls of a table of departures. Raises ValueError on a name that is not in the input."""
    slot_ids = defaultdict(list)
    for row in departures:
        slot_ids[row["demand_id"], row["engine_id"], row["engine_type"]].append(row["slot_id"])
    try:
        return [
            Haul(
                freight.demands[demand], tuple(freight.slots[s] for s in slots), engine, freight.engines[kind]
            )
            for (demand, engine, kind), slots in slot_ids.items()
        ]
    except KeyError as error:
        raise ValueError(f"the departures name {error}, which is not in the input") from None


def review_timetable(freight: Freight, hauls: Sequence[Haul]) -> TimetableReview:
    by_engine: dict[str, list[Haul]] = defaultdict(list)
    for haul in sorted(hauls, key=lambda haul: haul.run[0].start):
        by_engine[haul.engine_id].append(haul)
    breaches = [
        *_check_demands_and_slots(freight, hauls),
        *(breach for haul in hauls for breach in _check_haul(freight, haul)),
        *(breach for duty in by_engine.values() for breach in _check_engine_duty(freight, duty)),
        *_check_fleet(list(by_engine.values())),
    ]
    engines = sum(duty[0].engine.cost for duty in by_engine.values())
    charges = {
        "engine": engines + sum(haul.engine.running_cost(haul.run) for haul in hauls),
        "slot": sum(slot.cost for haul in hauls for slot in haul.run),
    }
    return TimetableReview(hauls, breaches, charges if freight.demands else {})


def _check_demands_and_slots(freight: Freight, hauls: Sequence[Haul]) -> Iterator[Breach]:
    """Each demand is hauled once, and each slot takes at most one train."""
    hauled = Counter(haul.demand for haul in hauls)
    for demand in freight.demands.values():
        if hauled[demand] != 1:
            yield Breach(demand.id, "demand", f"is hauled {hauled[demand]} times")
    for slot, count in Counter(slot for haul in hauls for slot in haul.run).items():
        if count > 1:
            yield Breach(slot.id, "slot", f"is taken by {count} trains")


def _check_haul(freight: Freight, haul: Haul) -> Iterator[Breach]:
    demand, run = haul.demand, haul.run
    if [(slot.from_location, slot.to_location) for slot in run] != list(pairwise(demand.route)):
        yield Breach(demand.id, "route", "does not follow its route")
    if run[0].start < demand.start or run[-1].end > demand.end:
        yield Breach(demand.id, "window", "runs outside its window")
    if not demand.suits(haul.engine):
        yield Breach(demand.id, "engine_type", f"cannot be hauled by {haul.engine.id}")
    for before, after in pairwise(run):
        if after.start < before.end + freight.dwell:
            yield Breach(demand.id, "min_dwell", f"leaves {before.to_location} too soon")
        elif before.to_location not in freight.parking and after != freight.quickest_onward(
            before, after.to_location
        ):
            yield Breach(
                demand.id, "parking", f"does not take the quickest slot on from {before.to_location}"
            )


def _check_engine_duty(freight: Freight, duty: Sequence[Haul]) -> Iterator[Breach]:
    name, engine = duty[0].engine_id, duty[0].engine
    if any(haul.engine != engine for haul in duty):
        yield Breach(name, "engine_type", "is of several types")
    for before, after in pairwise(duty):
        if before.run[-1].to_location != after.run[0].from_location:
            yield Breach(name, "engine_duty", f"is not at {after.run[0].from_location} for {after.demand.id}")
        if after.run[0].start < before.run[-1].end + engine.buffer:
            yield Breach(name, "buffer", f"is not ready for {after.demand.id}")
    if freight.cycle and duty[-1].run[-1].end + engine.buffer > freight.cycle:
        yield Breach(name, "buffer", "is not ready for the next cycle")


def _check_fleet(duties: Sequence[Sequence[Haul]]) -> Iterator[Breach]:
    """No type uses more engines than it has, and as many of them end at each place as start there."""
    for engine, count in Counter(duty[0].engine for duty in duties).items():
        if count > engine.fleet:
            yield Breach(engine.id, "fleet", f"has {engine.fleet} engines, and {count} are used")
    surplus = Counter((duty[0].engine.id, duty[-1].run[-1].to_location) for duty in duties)
    surplus.subtract((duty[0].engine.id, duty[0].run[0].from_location) for duty in duties)
    for (kind, place), count in surplus.items():
        if count > 0:
            yield Breach(kind, "balance", f"ends with {count} more at {place} than it starts with")
