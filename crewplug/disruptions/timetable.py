"""What differs between two exports of a timetable, whose ids may have changed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator
from operator import itemgetter

import pyarrow as pa

from crewplug.disruptions.trips import Row, by_trip, change
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.times import MINUTE

_MOVE = ("from_location", "to_location", "start", "end")
_FURTHEST_MOVE = 30 * MINUTE  # by which a task with another id is still the same task
_IDS_KEPT = 0.9  # of the tasks that are alike in both, for ids to be trusted


def differences(earlier: pa.Table, later: pa.Table, origin: str) -> list[Row]:
    old, new = earlier.to_pylist(), later.to_pylist()
    if old and not new:
        raise InputError(Fault("has no tasks, which would cancel the whole day", origin))
    matching = _Matching(old, new)
    matching.match_whole_trips()
    matching.match(itemgetter(*_MOVE), 0)
    if sum(one["task_id"] == other["task_id"] for one, other in matching.pairs) >= _IDS_KEPT * len(
        matching.pairs
    ):
        matching.match(itemgetter("task_id"), None)
    vehicle = matching.vehicle_names()
    for task in new:
        task["vehicle"] = vehicle(task["vehicle"])
    matching.match(itemgetter("from_location", "to_location", "line"), _FURTHEST_MOVE)
    # Cut short or extended, at one end.
    matching.match(itemgetter("from_location", "start", "line", "vehicle"), None)
    matching.match(itemgetter("to_location", "end", "line", "vehicle"), None)
    changes = [
        *(change("cancel", task["task_id"], origin) for task in matching.old),
        *_modifications(matching, origin),
        *_additions(matching.new, {task["task_id"] for task in old}, origin),
    ]
    counts = dict.fromkeys(("cancel", "modify", "add"), 0) | Counter(row["action"] for row in changes)
    if len(matching.old) > len(old) / 2:
        log.warning(
            "most tasks are not in the later timetable; is it of the same day and places?", file=origin
        )
    log.info("compared the timetables", file=origin, **counts)
    return changes


class _Matching:
    """`old` and `new` are the tasks that are still unmatched."""

    def __init__(self, old: list[Row], new: list[Row]) -> None:
        self.old, self.new = list(old), list(new)
        self.pairs: list[tuple[Row, Row]] = []
        self.cut_otherwise: list[tuple[Row, Row]] = []

    def match_whole_trips(self) -> None:
        """The same trip may be cut at other relief points."""
        outlines = defaultdict(list)
        for parts in by_trip(self.new).values():
            outlines[_outline(parts)].append(parts)
        taken: list[Row] = []
        for parts in by_trip(self.old).values():
            alike = outlines[_outline(parts)]
            if len(alike) == 1 and _differ_in_cuts(parts, alike[0]):
                self.cut_otherwise += [(part, alike[0][0]) for part in parts]
                taken += [*parts, *alike.pop()]
        self._remove(taken)

    def match(self, key: Callable[[Row], Hashable], within: int | None) -> None:
        """Among tasks with the same key, the nearest in time first."""
        groups = defaultdict(list)
        for task in self.new:
            groups[key(task)].append(task)
        candidates = [
            (distance, one["task_id"] != other["task_id"], one["vehicle"] != other["vehicle"], one, other)
            for one in self.old
            for other in groups[key(one)]
            for distance in [abs(one["start"] - other["start"])]
            if within is None or distance <= within
        ]
        taken: dict[int, Row] = {}
        for *_, one, other in sorted(candidates, key=lambda candidate: candidate[:3]):
            if id(one) not in taken and id(other) not in taken:
                self.pairs.append((one, other))
                taken |= {id(one): one, id(other): other}
        self._remove(list(taken.values()))

    def vehicle_names(self) -> Callable[[str | None], str | None]:
        """Blocks may be renumbered too. Each new one is the old one with which it shares most tasks."""
        names: dict[str, str] = {}
        shared = Counter(
            (other["vehicle"], one["vehicle"]) for one, other in (*self.pairs, *self.cut_otherwise)
        )
        kept = set()
        for (new, old), _ in shared.most_common():
            if new and old and new not in names and old not in kept:
                names[new] = old
                kept.add(old)
        return lambda name: name and names.get(name, f"{name}+" if name in kept else name)

    def _remove(self, tasks: list[Row]) -> None:
        gone = set(map(id, tasks))
        self.old, self.new = (
            [task for task in side if id(task) not in gone] for side in (self.old, self.new)
        )


def _outline(parts: list[Row]) -> Hashable:
    return parts[0]["from_location"], parts[0]["start"], parts[-1]["to_location"], parts[-1]["end"]


def _differ_in_cuts(parts: list[Row], others: list[Row]) -> bool:
    return [part["to_location"] for part in parts] != [part["to_location"] for part in others]


def _modifications(matching: _Matching, origin: str) -> Iterator[Row]:
    for pairs, names in (
        (matching.pairs, (*_MOVE, "vehicle", "requires")),
        (matching.cut_otherwise, ("vehicle",)),
    ):
        for one, other in pairs:
            if cells := {name: other[name] for name in names if other[name] not in (None, one[name])}:
                yield change("modify", one["task_id"], origin, **cells)


def _additions(tasks: list[Row], taken: set[str], origin: str) -> Iterator[Row]:
    for task in tasks:
        if task["passenger_only"]:
            log.warning("a new passenger-only service is left out", task=task["task_id"])
            continue
        name = task["task_id"]
        while name in taken:
            name += "+"
        taken.add(name)
        yield change(
            "add", name, origin, **{key: task[key] for key in (*_MOVE, "vehicle", "line", "requires")}
        )
