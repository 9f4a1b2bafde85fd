"""The input of freight planning: demands, time-slots and types of engine. Times are in seconds."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from crewplug.model.problem import Problem
from crewplug.model.times import DAY, HOUR, to_seconds


class Slot(NamedTuple):
    """A time-slot: the right to run one train between two places at one time, for a price."""

    id: str
    from_location: str
    to_location: str
    start: int
    end: int
    cost: float


Run = tuple[Slot, ...]  # the slots in which a train runs consecutive legs of its route


class EngineType(NamedTuple):
    id: str
    fleet: int  # how many engines of this type there are
    buffer: int  # the least time between two demands of one engine
    cost: float  # for each engine that is used
    hour_cost: float  # for each hour that one runs in a slot

    def running_cost(self, run: Run) -> float:
        return self.hour_cost * sum(slot.end - slot.start for slot in run) / HOUR


@dataclass(frozen=True, eq=False)
class Demand:
    """A full train that must run along a route within a time window."""

    id: str
    route: Sequence[str]  # its places. Each two in a row are a leg.
    start: int  # the earliest departure
    end: int  # the latest arrival
    row: dict[str, Any]  # of the table `demands`

    def suits(self, engine: EngineType) -> bool:
        return not self.row["engine_types"] or engine.id in self.row["engine_types"]

    def task_row(self, leg: int, slot: Slot) -> dict[str, Any]:
        """A leg in this slot as a task. Its vehicle is the demand, so crew may stay on from leg to leg."""
        kept = {key: self.row[key] for key in ("line", "requires", "extra")}
        return (
            slot._asdict() | kept | {"task_id": leg_id(self.id, leg), "vehicle": self.id, "trip_id": self.id}
        )


class Freight:
    """A problem's freight tables, and the ways in which a train can run through the slots."""

    def __init__(self, problem: Problem) -> None:
        schedule, rules = problem.schedule, problem.rules.planning
        self.cycle = rules.cycle_days * DAY if rules.cycle_days else None
        self.dwell = to_seconds(rules.min_dwell)
        places = schedule.locations.to_pylist()
        self.parking = {row["location_id"] for row in places if row["parking"] and rules.parking}
        self.demands = {
            row["demand_id"]: Demand(row["demand_id"], row["route"], row["start"], row["end"], row)
            for row in schedule.demands.to_pylist()
        }
        self.engines = {row["engine_type"]: _engine_type(row) for row in schedule.engines.to_pylist()}
        self.slots = {
            row["slot_id"]: Slot(
                row["slot_id"],
                row["from_location"],
                row["to_location"],
                row["start"],
                row["end"],
                row["cost"] or 0,
            )
            for row in schedule.slots.to_pylist()
        }
        self._on_leg: dict[tuple[str, str], list[Slot]] = defaultdict(list)
        for slot in sorted(self.slots.values(), key=attrgetter("start")):
            self._on_leg[slot.from_location, slot.to_location].append(slot)

    def leaving(self, origin: str, destination: str, earliest: int) -> Iterator[Slot]:
        """The slots of a leg that start no sooner than `earliest`, in order."""
        slots = self._on_leg.get((origin, destination), [])
        first = bisect_left(slots, earliest, key=attrgetter("start"))
        return (slots[index] for index in range(first, len(slots)))

    def quickest_onward(self, slot: Slot, destination: str) -> Slot | None:
        """The next slot of a train that does not wait: the first to arrive, and of those the cheapest."""
        best = None
        for other in self.leaving(slot.to_location, destination, slot.end + self.dwell):
            if best and other.start >= best.end:
                break
            if not best or (other.end, other.cost) < (best.end, best.cost):
                best = other
        return best

    def runs(self, route: Sequence[str], earliest: int, latest: int) -> list[Run]:
        """Each way to run the route in that window with no waiting, in order of departure."""
        found = []
        for first in self.leaving(route[0], route[1], earliest):
            if first.start >= latest:
                break
            run = [first]
            for place in route[2:]:
                if not (slot := self.quickest_onward(run[-1], place)):
                    break
                run.append(slot)
            if len(run) == len(route) - 1 and run[-1].end <= latest:
                found.append(tuple(run))
        return found


def leg_id(demand_id: str, leg: int) -> str:
    """The task id of a leg, which is counted from 0 here and from 1 in the id."""
    return f"{demand_id}/{leg + 1}"


def _engine_type(row: dict[str, Any]) -> EngineType:
    buffer, cost, hour_cost = (row[key] or 0 for key in ("buffer", "cost", "hour_cost"))
    return EngineType(row["engine_type"], int(row["count"]), to_seconds(buffer), cost, hour_cost)
