"""What every source of changes needs: its rows, its warnings, and their way into the schedule."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pyarrow as pa

from crewplug.inputs.files.values import Row
from crewplug.model.log import log
from crewplug.model.tables import LAYOUTS, Schedule

_MOST_NAMED = 10


class Maker:
    """Makes the rows of one file or flag. Warnings of a kind are gathered, as a feed may earn hundreds."""

    def __init__(self, made_from: str, file: str) -> None:
        self.file = file
        self._cells = {"made_from": made_from, "source_file": file, "exact_times": True}
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)

    def row(self, action: str, name: str, **cells: Any) -> Row:
        return {"action": action, "id": name, **cells, **self._cells}

    def note(self, warning: str, name: str) -> None:
        self._notes[warning][name] = None

    def warn(self) -> None:
        for warning, names in self._notes.items():
            log.warning(warning, file=self.file, count=len(names), first=list(names)[:_MOST_NAMED])


def extended(schedule: Schedule, **rows: Iterable[Row]) -> Schedule:
    """With further rows at the end of these tables."""
    tables = {
        name: pa.concat_tables([getattr(schedule, name), LAYOUTS[name].table(rows[name])]) for name in rows
    }
    return replace(schedule, **tables)


def with_places(schedule: Schedule, places: Iterable[Row]) -> Schedule:
    """A list of places must hold every place. Where there is no list, none is begun."""
    known = set(schedule.locations["location_id"].to_pylist())
    new = {place["location_id"]: place for place in places if place["location_id"] not in known}
    return extended(schedule, locations=new.values()) if known and new else schedule


def before_written_rows(schedule: Schedule, rows: list[Row]) -> Schedule:
    """People may name the tasks that these rows bring."""
    changes = schedule.changes.to_pylist()
    place = next((index for index, row in enumerate(changes) if not row["made_from"]), len(changes))
    return replace(schedule, changes=LAYOUTS["changes"].table([*changes[:place], *rows, *changes[place:]]))
