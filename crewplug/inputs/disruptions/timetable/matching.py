"""Pairing the tasks of a later export with those of the schedule, although ids may have changed."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable
from operator import itemgetter

from crewplug.inputs.changes.draft import MOVE
from crewplug.inputs.disruptions.trips import Call, by_trip, locate_tasks, trip_name
from crewplug.inputs.files.values import Row
from crewplug.model.times import MINUTE

_FURTHEST_MOVE = 30 * MINUTE  # the most that a task with another id may move and still be the same task
_IDS_KEPT = 0.9  # ids are trusted if this fraction of the paired tasks have kept theirs


class Matching:
    """Pairs tasks in several passes, from the surest evidence to the weakest.

    `pairs` are the matches, and `old` and `new` the tasks that are left over. The later tasks get the
    schedule's vehicle names. `calls` are the later export's. The tasks named in `extras` are from no
    timetable, so a later task that is merely similar is not paired with one of them.
    """

    def __init__(
        self, old: list[Row], new: list[Row], calls: dict[str, list[Call]], extras: Collection[str]
    ) -> None:
        self.old, self.new = list(old), list(new)
        self.pairs: list[tuple[Row, Row]] = []
        self._calls = calls
        self._match_trips(_outline)
        self._match(itemgetter(*MOVE))
        if self._are_ids_kept():
            self._match_trips(lambda parts: (trip_name(parts[0]), *_outline(parts)[::2]))
            self._match(itemgetter("task_id"))
        self._rename_vehicles()
        set_aside = [task for task in self.old if task["task_id"] in extras]
        self._remove(set_aside)
        self._match(itemgetter("from_location", "to_location", "line"), _FURTHEST_MOVE)
        # Cut short or extended, at one end.
        self._match(itemgetter("from_location", "start", "line", "vehicle"))
        self._match(itemgetter("to_location", "end", "line", "vehicle"))
        self.old += set_aside

    def _match_trips(self, key: Callable[[list[Row]], Hashable]) -> None:
        """Pair whole trips that the two exports cut at different relief points. The schedule's cuts stay."""
        later = defaultdict(list)
        for parts in by_trip(self.new).values():
            later[key(parts)].append(parts)
        ids = {task["task_id"] for task in (*self.new, *(other for _, other in self.pairs))}
        matched: list[Row] = []
        for parts in by_trip(self.old).values():
            alike = later[key(parts)]
            if len(alike) == 1 and _cuts(parts) != _cuts(alike[0]):
                others = alike.pop()
                self.pairs += zip(parts, self._cut_like(parts, others, ids), strict=True)
                matched += [*parts, *others]
        self._remove(matched)

    def _cut_like(self, parts: list[Row], others: list[Row], ids: set[str]) -> list[Row]:
        """The later trip, as if it had been cut into the plan's parts."""
        name, shift = trip_name(others[0]), others[0]["start"] - parts[0]["start"]
        details = _new_details(parts, others)
        cut = [
            part | details | {"start": part["start"] + shift, "end": part["end"] + shift} for part in parts
        ]
        if trip := locate_tasks(cut, self._calls.get(name, [])):
            for task, first, last in trip.spans:
                task |= {"start": trip.calls[first].departure, "end": trip.calls[last].arrival}
        cut[-1]["end"] = max(cut[-1]["start"], others[-1]["end"])
        if len(cut) == 1:
            return [cut[0] | {"task_id": name, "trip_id": None}]
        own = {task["task_id"] for task in others}
        if name == trip_name(parts[0]) and all(t["task_id"] in own or t["task_id"] not in ids for t in cut):
            return cut
        return [task | {"task_id": f"{name}/{number}", "trip_id": name} for number, task in enumerate(cut, 1)]

    def _match(self, key: Callable[[Row], Hashable], within: int | None = None) -> None:
        """Pair the tasks that have the same key, the nearest in time first."""
        groups = defaultdict(list)
        for task in self.new:
            groups[key(task)].append(task)
        candidates = [
            (one, other)
            for one in self.old
            for other in groups[key(one)]
            if within is None or abs(one["start"] - other["start"]) <= within
        ]
        taken: dict[int, Row] = {}
        for one, other in sorted(candidates, key=_unlikeness):
            if id(one) not in taken and id(other) not in taken:
                self.pairs.append((one, other))
                taken |= {id(one): one, id(other): other}
        self._remove(taken.values())

    def _are_ids_kept(self) -> bool:
        """Whether the later export keeps the ids. With no pairs yet, this goes by the places of equal ids."""
        kept = [one["task_id"] == other["task_id"] for one, other in self.pairs]
        if not kept:
            old = {task["task_id"]: task for task in self.old}
            kept = [
                any(task[end] == old[task["task_id"]][end] for end in ("from_location", "to_location"))
                for task in self.new
                if task["task_id"] in old
            ]
        return sum(kept) >= _IDS_KEPT * len(kept)

    def _rename_vehicles(self) -> None:
        """Give each later vehicle the name of the old one with which it shares the most tasks."""
        names: dict[str, str] = {}
        shared = Counter((other["vehicle"], one["vehicle"]) for one, other in self.pairs)
        kept = set()
        for (new, old), _ in shared.most_common():
            if new and old and new not in names and old not in kept:
                names[new] = old
                kept.add(old)
        for task in (*self.new, *(other for _, other in self.pairs)):
            name = task["vehicle"]
            task["vehicle"] = names.get(name, f"{name}+" if name in kept else name)

    def _remove(self, tasks: Iterable[Row]) -> None:
        gone = set(map(id, tasks))
        self.old = [task for task in self.old if id(task) not in gone]
        self.new = [task for task in self.new if id(task) not in gone]


def _new_details(parts: list[Row], others: list[Row]) -> Row:
    """The vehicle, line and qualifications of the later trip, compared over the whole trip."""
    details = {"vehicle": others[0]["vehicle"]}
    if {task["line"] for task in parts}.isdisjoint(task["line"] for task in others):
        details["line"] = others[0]["line"]
    old, new = ({name for task in tasks for name in task["requires"] or ()} for tasks in (parts, others))
    if old != new:
        details["requires"] = sorted(new) or None
    return details


def _unlikeness(pair: tuple[Row, Row]) -> tuple[int, ...]:
    one, other = pair
    differences = (one[name] != other[name] for name in ("requires", "line", "task_id", "vehicle"))
    return abs(one["start"] - other["start"]), *differences


def _outline(parts: list[Row]) -> tuple[Hashable, ...]:
    return parts[0]["from_location"], parts[0]["start"], parts[-1]["to_location"], parts[-1]["end"]


def _cuts(parts: list[Row]) -> list[str]:
    return [part["to_location"] for part in parts]
