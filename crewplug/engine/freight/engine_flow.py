"""Whole engine duties, from a MIP in which engines of each type flow through the stations over time.

This is a standard time-space network model, and is not from Bach et al. It has the same solutions as TESP:
engines of one type are alike, so any whole flow decomposes into engine duties of the same cost.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine.kernels import Floats
from crewplug.engine.master.planning_lp import linear_model
from crewplug.engine.master.planning_rows import RowBuilder, variables_matrix
from crewplug.engine.network.departure_options import slot_cliques
from crewplug.model.checker.freight_timetable import Haul
from crewplug.model.linear import LinearModel
from crewplug.model.planning.freight import Demand, EngineType, Freight, Run


class HaulOption(NamedTuple):
    """One way to serve a demand: in these slots, with an engine of this type."""

    demand: Demand
    run: Run
    engine: EngineType

    @property
    def cost(self) -> float:
        return sum(slot.cost for slot in self.run) + self.engine.running_cost(self.run)


class _StationEvent(NamedTuple):
    """At one time, engines that become ready sort before those that leave."""

    time: int
    leaves: bool  # else the engine has arrived, and its buffer is over
    option: int


class EngineFlow:
    """The flow model over some options. Its variables are, in this order:

    1. for each option, whether it is taken;
    2. for each type and station, the stocks of engines that wait between its events;
    3. for each type, the engines beyond its fleet;
    4. for each set of options that share a slot, the trains too many.

    The last two kinds are 0 in a legal timetable. They serve to explain why there is none.
    """

    def __init__(self, freight: Freight, options: Sequence[HaulOption]) -> None:
        self._options, self._engines, rows = options, list(freight.engines.values()), RowBuilder()
        self._costs = [option.cost for option in options]
        by_demand: dict[Demand, list[int]] = {demand: [] for demand in freight.demands.values()}
        for number, option in enumerate(options):
            by_demand[option.demand].append(number)
        rows.add_sums(by_demand.values(), 1, 1)
        fleet_rows = rows.add(len(self._engines), upper=[engine.fleet for engine in self._engines])
        for (engine, _), events in _events_by_station(options).items():
            self._add_station(rows, events, engine, fleet_rows[self._engines.index(engine)])
        slot_rows = rows.add_sums(slot_cliques([option.run for option in options]), -np.inf, 1)
        self._first_extra_engine = len(self._costs)
        self._first_extra_train = self._first_extra_engine + len(fleet_rows)
        self._size = self._first_extra_train + len(slot_rows)
        rows.put([*fleet_rows, *slot_rows], np.arange(self._first_extra_engine, self._size), -1)
        self._rows, self._coefficients = rows.build()

    def cheapest_timetable(self) -> LinearModel:
        cost = np.pad(self._costs, (0, self._size - len(self._costs)))
        return self._model(cost, usable=self._first_extra_engine)

    def any_timetable(self) -> LinearModel:
        return self._model(np.zeros(self._size), usable=self._first_extra_engine)

    def fewest_extra_engines(self) -> LinearModel:
        cost = (np.arange(self._size) >= self._first_extra_engine).astype(float)
        return self._model(cost, usable=self._first_extra_train)

    def fewest_shared_slots(self) -> LinearModel:
        """It may use any number of engines."""
        cost = (np.arange(self._size) >= self._first_extra_train).astype(float)
        return self._model(cost, usable=self._size)

    def chosen_options(self, values: Floats) -> list[HaulOption]:
        chosen = np.flatnonzero(values[: len(self._options)] > 0.5)
        return [self._options[number] for number in chosen.tolist()]

    def extra_engines(self, values: Floats) -> dict[EngineType, float]:
        counts = np.round(values[self._first_extra_engine : self._first_extra_train]).tolist()
        return {engine: count for engine, count in zip(self._engines, counts, strict=True) if count}

    def _model(self, cost: Floats, usable: int) -> LinearModel:
        """Only the first `usable` variables may be above 0."""
        numbers = np.arange(self._size)
        is_option = numbers < len(self._options)
        upper = np.where(is_option, 1, np.where(numbers < usable, np.inf, 0))
        return linear_model(
            variables_matrix(self._coefficients, self._size), self._rows, cost, upper, is_option
        )

    def _add_station(
        self, rows: RowBuilder, events: list[_StationEvent], engine: EngineType, fleet_row: int
    ) -> None:
        """Conserve the flow at a station, with one row for each run of arrivals and the departures after it.

        The last stock flows back into the first row, so as many engines end here as start here. That stock
        is the engines that the station needs, so it carries their cost and counts towards the fleet.
        """
        _, leaves, options = np.array(events).T
        row_of_event = np.concatenate(([0], np.cumsum(np.diff(leaves) < 0)))
        count = row_of_event[-1] + 2  # with an empty row, so that no stock leaves the row that it enters
        balance, stocks = rows.add(count, 0, 0), len(self._costs) + np.arange(count)
        rows.put(balance[row_of_event], options, np.where(leaves, -1, 1))
        rows.put(balance, stocks, -1)
        rows.put(np.roll(balance, -1), stocks, 1)
        rows.put(fleet_row, stocks[-1])
        self._costs += [0] * (count - 1) + [engine.cost]


def _events_by_station(options: Sequence[HaulOption]) -> dict[tuple[EngineType, str], list[_StationEvent]]:
    """The events of each type of engine at each station, in order of time."""
    events = defaultdict(list)
    for number, (_, run, engine) in enumerate(options):
        events[engine, run[0].from_location].append(_StationEvent(run[0].start, True, number))
        events[engine, run[-1].to_location].append(_StationEvent(run[-1].end + engine.buffer, False, number))
    return {key: sorted(listed) for key, listed in events.items()}


def decompose_into_duties(chosen: Sequence[HaulOption]) -> list[Haul]:
    """Give each train the engine that has waited longest, which spreads the slack for the crew to use."""
    predecessor: dict[int, int] = {}
    for events in _events_by_station(chosen).values():
        waiting = deque[int]()
        for _, leaves, number in events:
            if not leaves:
                waiting.append(number)
            elif waiting:
                predecessor[number] = waiting.popleft()
    engine_ids: dict[int, str] = {}
    used: dict[EngineType, int] = defaultdict(int)
    for number in sorted(range(len(chosen)), key=lambda number: chosen[number].run[0].start):
        if number in predecessor:
            engine_ids[number] = engine_ids[predecessor[number]]
        else:
            engine = chosen[number].engine
            used[engine] += 1
            engine_ids[number] = f"{engine.id}-{used[engine]}"
    return [Haul(demand, run, engine_ids[n], engine) for n, (demand, run, engine) in enumerate(chosen)]
