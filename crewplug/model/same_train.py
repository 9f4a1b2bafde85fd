"""Which tasks are one train: at the same time, as its driver's and its guard's are, or one after another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from crewplug.model.problem import Task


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
    running: dict[tuple[str, str], list[Task]] = {}
    for task in tasks:
        trip = trip_of[task.id]
        for key in ("vehicle", task.vehicle), ("trip", trip or ""):
            if not key[1]:
                continue
            running[key] = [other for other in running.get(key, ()) if task.start < other.end]
            for other in running[key]:
                is_same_trip = bool(trip) and trip == trip_of[other.id] and task.vehicle == other.vehicle
                is_aboard = _is_same_move(other, task) or (is_same_trip and not _are_in_turn(other, task))
                if is_aboard and other not in posts[task]:
                    posts[task].append(other)
                    posts[other].append(task)
            running[key].append(task)
    return dict(posts)


def _is_same_move(one: Task, other: Task) -> bool:
    is_same_way = (one.from_location, one.to_location) == (other.from_location, other.to_location)
    return is_same_way and (one.start, one.end) == (other.start, other.end)


def _are_in_turn(one: Task, other: Task) -> bool:
    """Two parts of a trip, which overlap only because one of them is late."""
    return one.to_location == other.from_location or other.to_location == one.from_location
