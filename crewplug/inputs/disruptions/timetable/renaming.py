"""Giving the schedule the later export's ids, since those are the ones that its users now have."""

import json
from dataclasses import replace

from crewplug.inputs.disruptions.making import ChangeMaker
from crewplug.inputs.disruptions.timetable.matching import Matching
from crewplug.inputs.disruptions.trips import trip_name
from crewplug.inputs.files.values import Row
from crewplug.model.tables import DUTY_ACTIONS, LAYOUTS, SCHEDULE_LAYOUTS, Schedule


class Renaming:
    """The new id of each task and trip.

    A task that the later export lacks keeps its id. If that id now means another task, it gets the suffix
    `-old`.
    """

    def __init__(self, matching: Matching, maker: ChangeMaker) -> None:
        self._maker = maker
        later = [*(other for _, other in matching.pairs), *matching.new]
        self._later_ids = _ids(later)
        self._taken = self._later_ids | _ids([*(one for one, _ in matching.pairs), *matching.old])
        self._cells = {
            one["task_id"]: {"task_id": other["task_id"], "trip_id": other["trip_id"]}
            for one, other in matching.pairs
        }
        for task in matching.old:
            self._cells[task["task_id"]] = {key: self._unclaimed(task[key]) for key in ("task_id", "trip_id")}
        old = [*matching.old, *(one for one, _ in matching.pairs)]
        # If some parts of a trip are paired and others not, the trip takes its name from the paired ones.
        self.trips = {trip_name(task): trip_name(self._cells[task["task_id"]]) for task in old}
        names = self.trips | {name: cells["task_id"] for name, cells in self._cells.items()}
        self.new_ids = {name: new for name, new in names.items() if name != new}
        self._is_needed = any(task != self.task(task) for task in old)

    def task(self, task: Row) -> Row:
        return task | self._cells.get(task["task_id"], {})

    def applied_to(self, schedule: Schedule, has_own_changes: bool) -> Schedule:
        """Rename the tasks in every table.

        The INPUT's own changes are taken to use the old ids, and changes that a setting names to use the
        later ones.
        """
        if not self._is_needed:
            return schedule
        for name in (name for name in self._cells if name in self.new_ids):
            self._maker.note(
                "the plan follows the later timetable's ids", f"{name} is now {self.new_ids[name]}"
            )
        tables = {
            layout.name: [self.task(row) for row in getattr(schedule, layout.name).to_pylist()]
            for layout in SCHEDULE_LAYOUTS
            if "task_id" in layout.schema.names
        }
        tables["applied_changes"] = [self._translated(row) for row in schedule.applied_changes.to_pylist()]
        tables["kept_rows"] = [self._kept(row) for row in schedule.kept_rows.to_pylist()]
        tables["changes"] = [self._change(row, has_own_changes) for row in schedule.changes.to_pylist()]
        return replace(schedule, **{name: LAYOUTS[name].table(rows) for name, rows in tables.items()})

    def _change(self, row: Row, has_own_changes: bool) -> Row:
        name = row["id"]
        if row["made_from"]:
            return self._translated(row)
        if name not in self.new_ids or row["action"] in (*DUTY_ACTIONS, "add"):
            return row
        where = f"{row['source_file']}, row {row['source_row']}"
        if name not in self._later_ids:
            warning = "changes name tasks by their earlier ids"
            self._maker.note(warning, f"{where}: {name} is now {self.new_ids[name]}")
            return self._translated(row)
        self._note_two_meanings(where, name, "the INPUT's" if has_own_changes else "the later timetable's")
        return self._translated(row) if has_own_changes else row

    def _translated(self, row: Row) -> Row:
        """A change with the new id. `written_id` keeps the old one, so that the row is recognised if it comes
        again.
        """
        if row["action"] in DUTY_ACTIONS or row["id"] not in self.new_ids:
            return row
        cells = {"id": self.new_ids[row["id"]], "written_id": row["written_id"] or row["id"]}
        if row["made_from"] and row["action"] == "add":
            cells["trip_id"] = self._cells[row["id"]]["trip_id"]
        return row | cells

    def _kept(self, row: Row) -> Row:
        """Rename the trip in a row of `kept_rows`, so that other crews' work is written back on the right
        trip.
        """
        try:
            cells = json.loads(row["cells"])
            cells["trip_id"] = self.trips[cells["trip_id"]]
        except (ValueError, TypeError, KeyError):
            return row
        return row | {"cells": json.dumps(cells, ensure_ascii=False)}

    def _note_two_meanings(self, where: str, name: str, reading: str) -> None:
        self._maker.note(
            f"ids mean different tasks in the two exports, and are read as {reading}",
            f"{where}: {name} (the INPUT's {name} is now {self.new_ids[name]})",
        )

    def _unclaimed(self, name: str | None) -> str | None:
        if name not in self._later_ids:
            return name
        while name in self._taken:
            name = f"{name}-old"
        return name


def _ids(tasks: list[Row]) -> set[str]:
    return {name for task in tasks for name in (task["task_id"], trip_name(task))}
