"""For writing: tasks, joined again into the rows of the trips file."""

from collections import Counter, defaultdict
from itertools import pairwise

from crewplug_adapters.common.rows import Row
from crewplug_adapters.hastus import files
from crewplug_adapters.hastus.mapping import Mapping, Meaning, word_key
from crewplug_adapters.hastus.standby import is_standby_name

_OWN_EXTRAS = (files.RAW_FROM, files.RAW_TO)
_SIDE_ONLY = ("requires", "passenger_only", "personal")


class Trips:
    """`groups` holds the tasks of each row to write. `driver` gives the duty id for each task id."""

    def __init__(self, tasks: list[Row], driver: dict[str, str], mapping: Mapping) -> None:
        self._driver, self._mapping = driver, mapping
        self._departures = Counter((task["vehicle"], task["start"]) for task in tasks)
        by_trip = defaultdict(list)
        self._personal = [task for task in tasks if self.is_personal_activity(task)]
        for task in tasks:
            if not (self.is_deadhead(task) or self.is_personal_activity(task)):
                by_trip[_trip_id(task)].append(task)
        self.groups: list[list[Row]] = []
        for parts in by_trip.values():
            parts.sort(key=lambda task: (task["start"], task["end"]))
            joins = all(self._joins(one, other) for one, other in pairwise(parts))
            self.groups += [parts] if joins else [[part] for part in parts]
        self.relieved = {part["task_id"] for parts in self.groups for part in parts[:-1]}
        self.relieving = {part["task_id"] for parts in self.groups for part in parts[1:]}

    def is_deadhead(self, task: Row) -> bool:
        """Whether the task came from a deadhead activity, and would read back the same from one."""
        extra, duty = dict(task["extra"] or ()), self._driver.get(task["task_id"])
        if duty is None or extra.keys() - _OWN_EXTRAS != {files.ACTIVITY}:
            return False
        is_plain = not any(task[name] for name in (*_SIDE_ONLY, "line", "trip_id"))
        return is_plain and task["task_id"] == files.deadhead_id(task["vehicle"] or duty, task["start"])

    def is_personal_activity(self, task: Row) -> bool:
        """Whether the task is personal, and has nothing that only a trip could hold."""
        further = dict(task["extra"] or ()).keys() - {*_OWN_EXTRAS, files.ACTIVITY, files.NAME}
        needs_trip = further or any(task[name] for name in ("vehicle", "line", "trip_id"))
        return bool(task["personal"] and task["task_id"] in self._driver and not needs_trip)

    def word(self, task: Row, meaning: Meaning) -> str:
        """The activity that the task was read from, as long as the mapping gives it this meaning."""
        word: str = dict(task["extra"] or ()).get(files.ACTIVITY, "")
        return (
            word if self._mapping.meanings().get(word_key(word)) == meaning else self._mapping.word(meaning)
        )

    def places(self, task: Row) -> tuple[str, str]:
        """The export's own names for a task's ends, unless a change has moved them."""
        extra = dict(task["extra"] or ())
        origin, destination = (
            extra[name] if name in extra and self._mapping.place(extra[name]) == task[end] else task[end]
            for name, end in zip(_OWN_EXTRAS, ("from_location", "to_location"), strict=True)
        )
        return origin, destination

    def row(self, parts: list[Row]) -> Row:
        first, last = parts[0], parts[-1]
        return {
            "block_id": first["vehicle"],
            "start_time": first["start"],
            "end_time": last["end"],
            "start_place": self.places(first)[0],
            "end_place": self.places(last)[1],
            "route_id": first["line"],
            "trip_id": _trip_id(first),
            "extra": _site_extras(first),
        }

    def side_rows(self) -> list[Row]:
        """The rows of `crewplug_tasks.csv`: the tasks that would not read back the same from the
        two files.
        """
        rows = []
        for parts in self.groups:
            for number, task in enumerate(parts, start=1):
                derived = f"{_trip_id(task)}/{number}" if len(parts) > 1 else _trip_id(task)
                mistaken = is_standby_name(task["line"]) or is_standby_name(task["vehicle"])
                if task["task_id"] != derived or mistaken or any(task[name] for name in _SIDE_ONLY):
                    rows.append(task | {"trip_id": _trip_id(task), "extra": None})
        for task in self._personal:
            word, duty = self.word(task, "personal"), self._driver[task["task_id"]]
            if task["task_id"] != files.personal_id(word, duty, task["start"]) or task["requires"]:
                rows.append(task | {"trip_id": activity_name(task), "extra": None})
        return rows

    def _joins(self, one: Row, other: Row) -> bool:
        """Whether two tasks can be one row, because a reader will find the cut again from the drivers'
        pieces.
        """
        return bool(
            one["task_id"] in self._driver
            and other["task_id"] in self._driver
            and one["start"] < one["end"] == other["start"] < other["end"]
            and one["to_location"] == other["from_location"]
            and one["vehicle"]
            and (one["vehicle"], one["line"], _site_extras(one))
            == (other["vehicle"], other["line"], _site_extras(other))
            and self._departures[other["vehicle"], other["start"]] == 1
        )


def activity_name(task: Row) -> str:
    return str(dict(task["extra"] or ()).get(files.NAME) or task["task_id"])


def _trip_id(task: Row) -> str:
    return str(task["trip_id"] or task["task_id"])


def _site_extras(task: Row) -> list[tuple[str, str]]:
    return [(name, value) for name, value in task["extra"] or () if name not in _OWN_EXTRAS]
