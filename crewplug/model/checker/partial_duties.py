"""The labels of the search for a legal finish, and the dominance between them."""

from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from crewplug.model.checker.duty import Position
from crewplug.model.problem import Problem, index_of, limits_of
from crewplug.model.work import Task, Work


class PartialDuty(NamedTuple):
    """A label: the legal beginning of a duty, and the position in which it leaves the driver."""

    position: Position
    work: Work


class PartialDuties:
    """The partial duties found so far for one driver, filed so that few need be tried for each task.

    `most_breaks` is the largest number of breaks that any rule asks for. More make no difference.
    """

    def __init__(self, problem: Problem, most_breaks: int) -> None:
        self._problem, self._most_breaks = problem, most_breaks
        self._by_next_on_vehicle: dict[Task | None, list[PartialDuty]] = defaultdict(list)
        self._by_place: dict[str, list[PartialDuty]] = defaultdict(list)  # in order of `free`
        # By place and number of breaks. One partial duty dominates another if the driver is free no later and
        # the stretch began no earlier. So each list rises in both `free` and `stretch_start`.
        self._undominated: dict[str, dict[int, list[PartialDuty]]] = defaultdict(lambda: defaultdict(list))

    def add(self, partial: PartialDuty) -> None:
        position = partial.position
        next_on_vehicle = self._problem.next_on_vehicle(position.last) if position.last else None
        self._by_next_on_vehicle[next_on_vehicle].append(partial)
        insort(self._by_place[position.place], partial, key=_free)
        front = self._undominated[position.place][min(position.breaks, self._most_breaks)]
        index = bisect_right(front, position.free, key=_free)
        if index == 0 or front[index - 1].position.stretch_start < position.stretch_start:
            later = [old for old in front[index:] if old.position.stretch_start > position.stretch_start]
            front[index:] = [partial, *later]

    def worth_extending(self, task: Task) -> Iterator[PartialDuty]:
        """The partial duties that may be the best ones to take this task next."""
        limits, here = limits_of(self._problem), task.from_location
        yield from self._by_next_on_vehicle.get(task, ())
        for place, travel in index_of(self._problem).origins_of(here):
            free_by = task.start - (limits.min_connection if place == here else travel)
            for front in self._undominated.get(place, {}).values():
                in_time = bisect_right(front, free_by, key=_free)
                # The first one waits longest, so it has a break if any of them does.
                if in_time > 1 and task.start - _free(front[0]) >= limits.min_break:
                    yield front[0]
                # Without a break, the one whose stretch began last is best.
                if in_time:
                    yield front[in_time - 1]
        # These are too late to drive the task, but in time to ride it.
        at_this_place = self._by_place.get(here, [])
        first = bisect_right(at_this_place, task.start - limits.min_connection, key=_free)
        end = bisect_right(at_this_place, task.start - limits.min_ride_connection, key=_free)
        yield from at_this_place[first:end]


def _free(partial: PartialDuty) -> int:
    return partial.position.free
