"""A closed stretch of line, in a planner's words."""

import re
from collections import defaultdict, deque
from collections.abc import Collection, Iterable
from itertools import pairwise

from crewplug.disruptions.trips import Row, Trip, change, trips_of
from crewplug.model.errors import Fault, InputError, nearest
from crewplug.model.log import log
from crewplug.model.tables import TASKS, Schedule
from crewplug.model.times import DAY, parse_time

_ORIGIN = "--closure"
_WORDS = re.compile(r"(?:no \w+ )?between (.+ and .+?),?(?: from (.+) (?:to|until) (.+?))?\.?", re.IGNORECASE)


def closed_tasks(text: str, schedule: Schedule, changes: Iterable[Row]) -> list[Row]:
    """Cancel each task that is on the stretch, in either direction, at some time of the closure."""
    trips = trips_of(_as_changed(schedule, changes), schedule.calls)
    try:
        (one_end, other_end), start, end = _parse(text, schedule, trips.values())
        stretch = _stretch(one_end, other_end, trips.values())
    except ValueError as error:
        raise InputError(Fault(str(error), _ORIGIN, value=text)) from None
    hit = []
    for calls, stretches in trips.values():
        for task, first, last in stretches:
            # The calls keep their planned times.
            early, late = sorted((task["start"] - calls[first].departure, task["end"] - calls[last].arrival))
            hops = (
                hop
                for hop in pairwise(calls[first : last + 1])
                if len({call.place for call in hop} & stretch) == 2
            )
            if any(one.departure + early < end and start < other.arrival + late for one, other in hops):
                hit.append(change("cancel", task["task_id"], _ORIGIN))
    (log.info if hit else log.warning)(
        "a closure cancels tasks", closure=text, tasks=len(hit), places=len(stretch)
    )
    return hit


def _as_changed(schedule: Schedule, changes: Iterable[Row]) -> list[Row]:
    tasks, blank = (
        {task["task_id"]: task for task in schedule.tasks.to_pylist()},
        dict.fromkeys(TASKS.schema.names),
    )
    for row in changes:
        if row["action"] == "add" or (row["action"] == "modify" and row["id"] in tasks):
            filled = {name: cell for name, cell in row.items() if cell is not None}
            tasks[row["id"]] = tasks.get(row["id"], blank | {"task_id": row["id"]}) | filled
    return [task for task in tasks.values() if None not in (task["start"], task["end"])]


def _parse(text: str, schedule: Schedule, trips: Iterable[Trip]) -> tuple[list[set[str]], int, int]:
    if not (words := _WORDS.fullmatch(" ".join(text.split()))):
        raise ValueError('expected the form "no trains between A and B from 10:00 to 16:00"')
    known = defaultdict(set)
    for row in schedule.locations.to_pylist():
        known[(row["name"] or row["location_id"]).casefold()].add(row["location_id"])
    for place in {call.place for trip in trips for call in trip.calls}:
        known[place.casefold()].add(place)
    # A name may itself hold the word "and".
    cuts = [(words[1][: cut.start()], words[1][cut.end() :]) for cut in re.finditer(" and ", words[1], re.I)]
    names = min(cuts, key=lambda pair: sum(name.casefold() not in known for name in pair))
    for name in (name for name in names if name.casefold() not in known):
        raise ValueError(f"{name!r} is no place of the input; the nearest is {nearest(name, known)!r}")
    start, end = (parse_time(words[2]), parse_time(words[3])) if words[2] else (-DAY, 999 * DAY)
    return [known[name.casefold()] for name in names], start, end + DAY * (end <= start)


def _stretch(one: set[str], other: set[str], trips: Collection[Trip]) -> set[str]:
    """The places that trips pass on their way between the two. If none does, the fewest hops count."""
    if one & other:
        raise ValueError("expected two different places")
    found: set[str] = set()
    for places in ([call.place for call in trip.calls] for trip in trips):
        visits = [
            (index, place in one) for index, place in enumerate(places) if place in one or place in other
        ]
        for (first, side), (last, next_side) in pairwise(visits):
            found.update(places[first : last + 1] if side != next_side else ())
    if found:
        return found
    neighbours = defaultdict(set)
    for before, after in (hop for trip in trips for hop in pairwise(trip.calls)):
        neighbours[before.place].add(after.place)
        neighbours[after.place].add(before.place)
    ways = {place: {place} for place in one}
    queue = deque(sorted(one))
    while queue:
        if (place := queue.popleft()) in other:
            return ways[place]
        for onward in sorted(neighbours[place] - ways.keys()):
            ways[onward] = ways[place] | {onward}
            queue.append(onward)
    raise ValueError("no trips link these places")
