"""The ways in which one driver can come to wait at each place, and the few that can be best for a task."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from crewplug.model.checker.duty import Position
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.work import Task, Work


class Way(NamedTuple):
    position: Position
    work: Work


class Waiting:
    """More breaks than `enough` make no difference."""

    def __init__(self, problem: Problem, enough: int) -> None:
        self._problem, self._enough = problem, enough
        self._on_board: dict[Task | None, list[Way]] = defaultdict(list)  # by the vehicle's next task
        self._all: dict[str, list[Way]] = defaultdict(list)
        # By place and count of breaks. Each is free later than the one before, and has rested later too.
        self._rested: dict[str, dict[int, list[Way]]] = defaultdict(lambda: defaultdict(list))

    def add(self, way: Way) -> None:
        position = way.position
        self._on_board[position.last and self._problem.next_on_vehicle(position.last)].append(way)
        insort(self._all[position.place], way, key=_free)
        ways = self._rested[position.place][min(position.breaks, self._enough)]
        index = bisect_right(ways, position.free, key=_free)
        if not index or ways[index - 1].position.rested < position.rested:
            ways[index:] = [
                way,
                *(later for later in ways[index:] if later.position.rested > position.rested),
            ]

    def worth_trying(self, task: Task) -> Iterator[Way]:
        """Whoever waits longest has a break if any does. With no break, the last to rest is best."""
        limits, here = limits_of(self._problem), task.from_location
        yield from self._on_board.get(task, ())
        for place, travel in index_of(self._problem).ways_into(here):
            in_time = task.start - (limits.min_connection if place == here else travel)
            for ways in self._rested.get(place, {}).values():
                ready = bisect_right(ways, in_time, key=_free)
                if ready > 1 and task.start - _free(ways[0]) >= limits.min_break:
                    yield ways[0]
                if ready:
                    yield ways[ready - 1]
        # A rider may change more quickly.
        ways = self._all.get(here, [])
        first, end = (
            bisect_right(ways, task.start - needed, key=_free)
            for needed in (limits.min_connection, limits.min_ride_connection)
        )
        yield from ways[first:end]


def _free(way: Way) -> int:
    return way.position.free
