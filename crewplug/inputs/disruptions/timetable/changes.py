"""Turning the differences between two timetables into changes. What people have changed stays as it is."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import takewhile

from crewplug.inputs.changes.draft import MOVE
from crewplug.inputs.changes.tasks import MODIFIABLE
from crewplug.inputs.disruptions.current_tasks import CurrentTasks
from crewplug.inputs.disruptions.making import ChangeMaker, before_written_rows, extended, with_places
from crewplug.inputs.disruptions.timetable.calls import calls_in_force
from crewplug.inputs.disruptions.timetable.matching import Matching
from crewplug.inputs.disruptions.timetable.renaming import Renaming
from crewplug.inputs.disruptions.trips import calls_by_trip
from crewplug.inputs.files.values import Row
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.tables import CALLS, CHANGES, LAYOUTS, Schedule

_UNUSED_TABLES = ("duties", "changes", "demands", "slots", "engines", "restrictions")
_FLAGS = ("passenger_only", "personal")
_BLANK: tuple[object, ...] = (None, [])


def with_timetable(
    schedule: Schedule, later: Schedule, file: str, has_own_changes: bool, columns: Collection[str] = ()
) -> tuple[Schedule, dict[str, str]]:
    """Add the changes that turn the schedule's timetable into the later one.

    They come before all other changes, which may name the new tasks. Also returns the new id of each renamed
    task or trip. `columns` are those that the later export's table of tasks has, even if they are blank
    throughout.
    """
    maker, later_calls = ChangeMaker("timetable", file), calls_by_trip(later.calls)
    current = _before_other_changes(schedule)
    old = current.timetabled()
    extras = {task["task_id"] for task in old if task["personal"] or current.is_extra(task["task_id"])}
    matching = Matching(old, _checked_tasks(later, bool(old), file), later_calls, extras)
    renaming = Renaming(matching, maker)
    schedule = renaming.applied_to(schedule, has_own_changes)

    comparison = _Comparison(_before_other_changes(schedule), maker)
    pairs = [(renaming.task(one), other) for one, other in matching.pairs]
    dropped = [renaming.task(task) for task in matching.old if task["task_id"] not in extras]
    _note_blanks(pairs, later, columns, maker)
    rows = [
        *comparison.cancellations(dropped),
        *comparison.modifications(pairs),
        *comparison.additions(matching.new),
    ]
    schedule = before_written_rows(comparison.brought_up_to_date(schedule), rows)
    schedule = extended(schedule, tasks=(task for task in matching.new if task["passenger_only"]))

    tasks = [*(other for _, other in pairs), *matching.new, *map(renaming.task, matching.old)]
    calls = calls_in_force(tasks, later_calls, calls_by_trip(schedule.calls), renaming.trips)
    schedule = replace(schedule, calls=CALLS.table(calls))
    schedule = _with_new_places(schedule, later, tasks, maker)

    for name in (name for name in _UNUSED_TABLES if len(getattr(later, name))):
        maker.note("only the trips of a later timetable are used, and not its other tables", name)
    counts = dict.fromkeys(("cancel", "restore", "modify", "add"), 0) | Counter(row["action"] for row in rows)
    if counts["cancel"] > len(old) / 2:
        log.warning("most tasks are not in the later timetable; is it of the same day and places?", file=file)
    maker.warn()
    log.info("compared the timetables", file=file, **counts)
    return schedule, renaming.new_ids


def _before_other_changes(schedule: Schedule) -> CurrentTasks:
    """The tasks after any earlier comparison, whose rows an output of `convert` holds unapplied."""
    rows = takewhile(lambda row: row["made_from"] == "timetable", schedule.changes.to_pylist())
    return CurrentTasks(replace(schedule, changes=CHANGES.table(rows)))


def _checked_tasks(later: Schedule, must_have_some: bool, file: str) -> list[Row]:
    tasks: list[Row] = later.tasks.to_pylist()
    if must_have_some and not tasks:
        raise InputError(Fault("has no tasks, which would cancel the whole day", file))
    seen, faults = set(), []
    for task in tasks:
        if task["task_id"] in seen or task["end"] < task["start"]:
            message = (
                "expected once" if task["task_id"] in seen else "expected to end no earlier than it starts"
            )
            where = task["source_file"] if task["source_file"] in file else f"{file}/{task['source_file']}"
            faults.append(Fault(message, where, task["source_row"], "task_id", task["task_id"]))
        seen.add(task["task_id"])
    if faults:
        raise InputError(*faults)
    return tasks


def _note_blanks(
    pairs: list[tuple[Row, Row]], later: Schedule, columns: Collection[str], maker: ChangeMaker
) -> None:
    """Warn of cells that are blank in the later timetable, since no change can blank a cell.

    A column that the later format does not have at all needs no warning.
    """
    for name in (name for name in (*MODIFIABLE, *_FLAGS) if name not in MOVE):
        if name in columns or any(cell not in _BLANK for cell in later.tasks[name].to_pylist()):
            for one in (one for one, other in pairs if one[name] and other[name] in _BLANK):
                warning = f"tasks keep their `{name}`, although it is blank in the later timetable"
                maker.note(warning, one["task_id"])


class _Comparison:
    """Makes the rows for the tasks that the later timetable drops, changes and adds."""

    def __init__(self, current: CurrentTasks, maker: ChangeMaker) -> None:
        self._current, self._maker = current, maker
        self._differences: dict[str, Row] = {}  # by task, the cells in which the timetables differ
        self._of_cancelled: dict[str, Row] = {}

    def cancellations(self, tasks: list[Row]) -> Iterator[Row]:
        for task_id in (task["task_id"] for task in tasks):
            if self._current.is_restored_by_person(task_id):
                self._maker.note(
                    "tasks that a person restored still run, although the later timetable lacks them", task_id
                )
            elif task_id not in self._current.cancelled:
                yield self._maker.row("cancel", task_id)
            elif self._current.cancelled[task_id] == "realtime":  # it is no longer the feed's to restore
                self._of_cancelled[task_id] = {"cancelled_by": "timetable"}

    def modifications(self, pairs: list[tuple[Row, Row]]) -> Iterator[Row]:
        for name in _FLAGS:
            for one in (
                one for one, other in pairs if other[name] is not None and other[name] != bool(one[name])
            ):
                self._maker.note(
                    f"tasks keep their `{name}`, although the later timetable differs", one["task_id"]
                )
        names = self._compared_cells(pairs)
        for one, other in pairs:
            task_id = one["task_id"]
            differences = self._differences[task_id] = {
                name: other[name] for name in names if other[name] not in (*_BLANK, one[name])
            }
            cells, cancelled_by = self._cells(one, other, differences), self._current.cancelled.get(task_id)
            if cancelled_by not in (None, "timetable"):
                warning = (
                    "tasks stay cancelled although the later timetable has them; `restore` takes that back"
                )
                self._maker.note(warning, task_id)
                self._of_cancelled[task_id] = cells
                continue
            if cancelled_by:
                yield self._maker.row("restore", task_id)
            if cells:
                yield self._maker.row("modify", task_id, **cells)

    def additions(self, tasks: list[Row]) -> Iterator[Row]:
        """Rows for the new tasks. The caller adds the `passenger_only` ones, since a change cannot."""
        for task in tasks:
            if task["personal"]:
                self._maker.note("left out new personal tasks, as their duties are not used", task["task_id"])
            elif not task["passenger_only"]:
                cells = {name: task[name] for name in (*MODIFIABLE, "trip_id", "extra")}
                yield self._maker.row("add", task["task_id"], **cells)

    def brought_up_to_date(self, schedule: Schedule) -> Schedule:
        """Update `former_tasks` and `cancelled_tasks` directly, since no row of `changes` can."""
        tables = {
            name: LAYOUTS[name].table(
                task | cells.get(task["task_id"], {}) for task in getattr(schedule, name).to_pylist()
            )
            for name, cells in (("former_tasks", self._differences), ("cancelled_tasks", self._of_cancelled))
        }
        return replace(schedule, **tables)

    def _compared_cells(self, pairs: list[tuple[Row, Row]]) -> Collection[str]:
        """The columns to compare. `line` is left out if most lines differ, as they may in another format."""
        renamed = [one["line"] for one, other in pairs if other["line"] not in (None, one["line"])]
        if len(renamed) <= len(pairs) / 2:
            return MODIFIABLE
        for line in filter(None, renamed):
            self._maker.note(
                "the plan keeps its names of lines, although the later timetable has others", line
            )
        return [name for name in MODIFIABLE if name != "line"]

    def _cells(self, one: Row, other: Row, differences: Row) -> Row:
        """The cells to modify. What a person has changed stays, but a realtime prediction is replaced."""
        current, task_id = self._current, one["task_id"]
        task = current.tasks[task_id]
        held = {name for name in MODIFIABLE if name not in MOVE and task[name] != one[name]}
        if current.is_moved_by_person(task_id) or current.is_delayed_by_person(task_id):
            held.update(MOVE)
        moved = () if differences.keys().isdisjoint(MOVE) else MOVE
        wanted = {name: other[name] for name in (*moved, *differences) if other[name] != task[name]}
        if not held.isdisjoint(wanted):
            self._maker.note(
                "tasks stay as a person changed them, although the later timetable differs", task_id
            )
        return {name: cell for name, cell in wanted.items() if name not in held}


def _with_new_places(schedule: Schedule, later: Schedule, tasks: list[Row], maker: ChangeMaker) -> Schedule:
    """Add the later timetable's new places, with their names and transfers. Known places stay as they are."""
    ends = ("from_location", "to_location")
    known = set(schedule.locations["location_id"].to_pylist())
    known.update(place for end in ends for place in schedule.tasks[end].to_pylist())
    used = {task[end] for task in tasks for end in ends} | set(schedule.calls["location_id"].to_pylist())
    listed = {row["location_id"]: row for row in later.locations.to_pylist()}
    # Where no place says whether it has a canteen, all do. One new row must not end that.
    unsaid = {"canteen": None} if not schedule.locations["canteen"].drop_null() else {}
    places = (listed.get(place, {"location_id": place}) | unsaid for place in sorted(used - known))
    minutes = {tuple(row[end] for end in ends): row["minutes"] for row in schedule.transfers.to_pylist()}
    transfers = []
    for row in later.transfers.to_pylist():
        way = tuple(row[end] for end in ends)
        if way not in minutes and not known.issuperset(way) and (known | used).issuperset(way):
            transfers.append(row)
        elif minutes.get(way) != row["minutes"]:
            maker.note(
                "the plan keeps its transfers, although the later timetable has others", " to ".join(way)
            )
    return extended(with_places(schedule, places), transfers=transfers)
