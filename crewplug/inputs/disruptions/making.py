"""Making rows of `changes`, and adding them to a schedule."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pyarrow as pa

from crewplug.inputs.files.values import Row
from crewplug.model.log import log
from crewplug.model.tables import LAYOUTS, Schedule

_MOST_NAMED = 10


class ChangeMaker:
    """Makes the rows of `changes` for one file or flag, and collects its warnings.

    A feed may cause the same warning hundreds of times, so each is logged once, with a count and the first
    names.
    """

    def __init__(self, made_from: str, file: str) -> None:
        self.file = file
        self._cells = {"made_from": made_from, "source_file": file, "exact_times": True}
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)

    def row(self, action: str, name: str, **cells: Any) -> Row:
        return {"action": action, "id": name, **cells, **self._cells}

    def note(self, warning: str, name: str) -> None:
        """Record that a warning applies to the trip or task `name`."""
        self._notes[warning][name] = None

    def warn(self) -> None:
        """Log the warnings that were noted."""
        for warning, names in self._notes.items():
            log.warning(warning, file=self.file, count=len(names), first=list(names)[:_MOST_NAMED])


def extended(schedule: Schedule, **rows: Iterable[Row]) -> Schedule:
    """The schedule with further rows at the end of the named tables."""
    tables = {
        name: pa.concat_tables([getattr(schedule, name), LAYOUTS[name].table(rows[name])]) for name in rows
    }
    return replace(schedule, **tables)


def with_places(schedule: Schedule, places: Iterable[Row]) -> Schedule:
    """Add new places to `locations`, which must be complete. A schedule without that table gets none."""
    known = set(schedule.locations["location_id"].to_pylist())
    new = {place["location_id"]: place for place in places if place["location_id"] not in known}
    return extended(schedule, locations=new.values()) if known and new else schedule


def before_written_rows(schedule: Schedule, rows: list[Row]) -> Schedule:
    """Insert rows before the changes that people wrote, which may name the tasks that these rows add."""
    changes = schedule.changes.to_pylist()
    place = next((index for index, row in enumerate(changes) if not row["made_from"]), len(changes))
    return replace(schedule, changes=LAYOUTS["changes"].table([*changes[:place], *rows, *changes[place:]]))
