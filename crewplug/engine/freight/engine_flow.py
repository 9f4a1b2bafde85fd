"""Whole engine duties from departure options: a flow of each type through the stations, as a MIP.

Engines of one type are alike, so any whole flow splits into duties of the same cost.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine.kernels import Floats
from crewplug.engine.master.planning_lp import linear_model, matrix_of
from crewplug.engine.master.planning_rows import RowBuilder
from crewplug.engine.network.departure_options import sharing_a_slot
from crewplug.model.checker.freight_timetable import Haul
from crewplug.model.linear import LinearModel
from crewplug.model.planning.freight import Demand, EngineType, Freight, Run


class Option(NamedTuple):
    demand: Demand
    run: Run
    engine: EngineType

    @property
    def cost(self) -> float:
        return sum(slot.cost for slot in self.run) + self.engine.running_cost(self.run)


class Flow:
    """Variables: the options, the engines that wait at each station, then those beyond each fleet, and the
    trains too many in each set that shares a slot. The last two kinds only say why there is no plan."""

    def __init__(self, freight: Freight, options: Sequence[Option]) -> None:
        self.options, self.engines, rows = options, list(freight.engines.values()), RowBuilder()
        self._costs = [option.cost for option in options]
        by_demand: dict[Demand, list[int]] = {demand: [] for demand in freight.demands.values()}
        for number, option in enumerate(options):
            by_demand[option.demand].append(number)
        rows.add_sets(by_demand.values(), 1, 1)
        fleets = dict(
            zip(
                self.engines,
                rows.add(len(self.engines), upper=[engine.fleet for engine in self.engines]),
                strict=True,
            )
        )
        for (engine, _), events in _events(options).items():
            self._add_station(rows, events, engine, fleets[engine])
        self.first_extra, self.shared = len(self._costs), sharing_a_slot([option.run for option in options])
        self.first_clash = self.first_extra + len(fleets)
        sharing = rows.add_sets(self.shared, -np.inf, 1)
        rows.put([*fleets.values(), *sharing], self.first_extra + np.arange(len(fleets) + len(sharing)), -1)
        self._rows, self._entries = rows.build()
        self.size = self.first_clash + len(sharing)

    def model(self) -> LinearModel:
        return self._model(np.pad(self._costs, (0, self.size - self.first_extra)), self.first_extra)

    def with_more_engines(self) -> LinearModel:
        return self._model((np.arange(self.size) >= self.first_extra).astype(float), self.first_clash)

    def with_shared_slots(self) -> LinearModel:
        return self._model((np.arange(self.size) >= self.first_clash).astype(float), self.size)

    def chosen(self, values: Floats) -> list[Option]:
        return [self.options[number] for number in np.flatnonzero(values[: len(self.options)] > 0.5).tolist()]

    def _model(self, cost: Floats, usable: int) -> LinearModel:
        numbers = np.arange(self.size)
        upper = np.where(numbers < len(self.options), 1, np.where(numbers < usable, np.inf, 0))
        return linear_model(
            matrix_of(self._entries, self.size), self._rows, cost, upper, numbers < len(self.options)
        )

    def _add_station(
        self, rows: RowBuilder, events: list[tuple[int, bool, int]], engine: EngineType, fleet: int
    ) -> None:
        """One row for each run of arrivals and the departures after it. The last stock is also the first."""
        _, leaves, options = np.array(events).T
        moments = np.concatenate(([0], np.cumsum(np.diff(leaves) < 0)))
        count = moments[-1] + 2  # with an empty one, so that no stock leaves the row that it enters
        balance, stocks = rows.add(count, 0, 0), len(self._costs) + np.arange(count)
        rows.put(balance[moments], options, 1 - 2 * leaves)
        rows.put([balance, np.roll(balance, -1)], stocks, [[-1], [1]])
        rows.put(fleet, stocks[-1])
        self._costs += [0] * (count - 1) + [engine.cost]


def _events(options: Sequence[Option]) -> dict[tuple[EngineType, str], list[tuple[int, bool, int]]]:
    """By type and station, in order: when an engine is ready or leaves, which of the two, and the option."""
    events = defaultdict(list)
    for number, (_, run, engine) in enumerate(options):
        events[engine, run[0].from_location].append((run[0].start, True, number))
        events[engine, run[-1].to_location].append((run[-1].end + engine.buffer, False, number))
    return {key: sorted(listed) for key, listed in events.items()}


def into_duties(chosen: Sequence[Option]) -> list[Haul]:
    """Each train takes the engine that has waited longest, which spreads the slack for the crew to use."""
    before: dict[int, int] = {}
    for events in _events(chosen).values():
        waiting = deque[int]()
        for _, leaves, number in events:
            if not leaves:
                waiting.append(number)
            elif waiting:
                before[number] = waiting.popleft()
    names: dict[int, str] = {}
    counts: dict[EngineType, int] = defaultdict(int)
    for number in sorted(range(len(chosen)), key=lambda number: chosen[number].run[0].start):
        engine = chosen[number].engine
        counts[engine] += number not in before
        names[number] = names[before[number]] if number in before else f"{engine.id}-{counts[engine]}"
    return [Haul(demand, run, names[number], engine) for number, (demand, run, engine) in enumerate(chosen)]
