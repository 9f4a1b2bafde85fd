"""Which tasks belong to one train, either one after another or at the same time.

A train has several tasks at the same time if it needs several crew, such as a driver and a guard.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crewplug.model.work import Task


def link_vehicles(tasks: Iterable[Task]) -> dict[Task, Task]:
    """For each task, the task that its crew reach by staying on board. `tasks` are in order of time.

    A move is a vehicle's tasks with the same places and times. If the next move has several tasks, crew stay
    for the one that requires the same qualifications, or else for the first.
    """
    links: dict[Task, Task] = {}
    latest: dict[str, list[Task]] = {}  # by vehicle, its latest move so far
    previous: dict[str, list[Task]] = {}  # and the move before that
    for task in (task for task in tasks if task.vehicle):
        move = latest.get(task.vehicle, [])
        if move and task.start < move[0].end and _is_same_move(move[0], task):
            move.append(task)
        else:
            previous[task.vehicle], latest[task.vehicle] = move, [task]
        for before in previous[task.vehicle]:
            connects = before.to_location == task.from_location and before.end <= task.start
            if connects and (before not in links or task.requires == before.requires):
                links[before] = task
    return links


def find_simultaneous_tasks(
    tasks: Iterable[Task], trip_of: Mapping[str, str | None]
) -> dict[Task, list[Task]]:
    """For each task that has them, the others that are worked on its train at the same time."""
    others: dict[Task, list[Task]] = defaultdict(list)
    trains: dict[tuple[str, str], list[Task]] = defaultdict(list)
    for task in tasks:
        if task.vehicle:
            trains["vehicle", task.vehicle].append(task)
        if trip := trip_of[task.id]:
            trains["trip", trip].append(task)
    for one, other in (pair for train in trains.values() for pair in _overlapping(train)):
        trip = trip_of[one.id]
        is_same_trip = trip and trip == trip_of[other.id] and one.vehicle == other.vehicle
        is_same_train = _is_same_move(one, other) or (is_same_trip and not _follow_each_other(one, other))
        if is_same_train and other not in others[one]:
            others[one].append(other)
            others[other].append(one)
    return dict(others)


def _overlapping(tasks: Sequence[Task]) -> Iterator[tuple[Task, Task]]:
    for index, task in enumerate(tasks):
        later = index + 1
        while later < len(tasks) and tasks[later].start < task.end:
            yield task, tasks[later]
            later += 1


def _is_same_move(one: Task, other: Task) -> bool:
    has_same_places = (one.from_location, one.to_location) == (other.from_location, other.to_location)
    return has_same_places and (one.start, one.end) == (other.start, other.end)


def _follow_each_other(one: Task, other: Task) -> bool:
    """Whether they are successive parts of a trip, which overlap only because one of them is late."""
    return one.to_location == other.from_location or other.to_location == one.from_location
