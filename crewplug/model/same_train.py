"""Which tasks are one train: at the same time, as its driver's and its guard's are, or one after another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crewplug.model.work import Task


def link_vehicles(tasks: Iterable[Task]) -> dict[Task, Task]:
    """Each task's next on its vehicle. Where a move has several tasks, crew keep to what they require."""
    links: dict[Task, Task] = {}
    latest: dict[str, list[Task]] = {}
    previous: dict[str, list[Task]] = {}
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


def find_other_posts(tasks: Iterable[Task], trip_of: Mapping[str, str | None]) -> dict[Task, list[Task]]:
    """For each task that has them, the others that are worked on its train at the same time."""
    posts: dict[Task, list[Task]] = defaultdict(list)
    trains: dict[tuple[str, str], list[Task]] = defaultdict(list)
    for task in tasks:
        if task.vehicle:
            trains["vehicle", task.vehicle].append(task)
        if trip := trip_of[task.id]:
            trains["trip", trip].append(task)
    for one, other in (pair for train in trains.values() for pair in _overlapping(train)):
        is_same_trip = trip_of[one.id] and (trip_of[one.id], one.vehicle) == (
            trip_of[other.id],
            other.vehicle,
        )
        is_aboard = _is_same_move(one, other) or (is_same_trip and not _are_in_turn(one, other))
        if is_aboard and other not in posts[one]:
            posts[one].append(other)
            posts[other].append(one)
    return dict(posts)


def _overlapping(tasks: Sequence[Task]) -> Iterator[tuple[Task, Task]]:
    for index, task in enumerate(tasks):
        later = index + 1
        while later < len(tasks) and tasks[later].start < task.end:
            yield task, tasks[later]
            later += 1


def _is_same_move(one: Task, other: Task) -> bool:
    is_same_way = (one.from_location, one.to_location) == (other.from_location, other.to_location)
    return is_same_way and (one.start, one.end) == (other.start, other.end)


def _are_in_turn(one: Task, other: Task) -> bool:
    """Two parts of a trip, which overlap only because one of them is late."""
    return one.to_location == other.from_location or other.to_location == one.from_location
