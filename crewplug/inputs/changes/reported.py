"""Preparing the changes that people report: choosing the rows to apply, and placing their times on
the day.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

from crewplug.inputs.changes.applying import ACTIONS
from crewplug.inputs.changes.draft import fault_in
from crewplug.inputs.files.dates import dates_of
from crewplug.inputs.files.values import Row
from crewplug.model.errors import Fault
from crewplug.model.service_day import ServiceDay, Span
from crewplug.model.tables import CHANGES, DUTY_ACTIONS, Schedule
from crewplug.model.times import DAY, HOUR, format_time

_FURTHEST_MOVE = 6 * HOUR  # a new time this near to the task's old one is taken to be on the same day
_TIMES = ("start", "end")
_OF_EVERY_ACTION = ("action", "id", "date", "exact_times", "written_id", "made_from")
_CELLS = tuple(column.name for column in CHANGES.columns if column.name not in _OF_EVERY_ACTION)


class ReportedChanges:
    """Its `schedule` keeps only the changes that are for this day and that no earlier run has applied.

    Their times are placed on the service day. `is_known` says whether a further column needs no warning.
    """

    def __init__(self, schedule: Schedule, day: ServiceDay, is_known: Callable[[str], bool]) -> None:
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self._day, self._is_known = day, cache(is_known)
        self.schedule = schedule
        if len(schedule.changes):
            self._spans = _spans(schedule)
            rows = self._of_the_day(schedule.changes.to_pylist())
            rows = self._new(rows, schedule.applied_changes.to_pylist())
            for row in rows:
                self._warn_of_unread_cells(row)
            placed = [row for row in rows if self._place_times(row)]
            self.schedule = replace(schedule, changes=CHANGES.table(placed))

    def _of_the_day(self, rows: list[Row]) -> list[Row]:
        dated = [(row, dates_of(row["date"], self._day.zone)) for row in rows if row["date"]]
        today, other_days = self._day.date, set()
        for row, dates in dated:
            if not dates:
                self.faults.append(fault_in(row, "expected a date as YYYY-MM-DD", "date", row["date"]))
            elif today in dates and len(dates) > 1:
                message = f"day and month could be either way round; write {today}, or {max(dates - {today})}"
                self.faults.append(fault_in(row, message, "date", row["date"]))
            elif today and today not in dates:
                other_days.add(id(row))
                message = f"the row is for another day than {today}, so it is skipped"
                self.warnings.append(fault_in(row, message, "date", row["date"]))
        if not today and (readable := [(row, dates) for row, dates in dated if dates]):
            first = readable[0][0]
            if set.intersection(*(dates for _, dates in readable)):
                message = "the row is applied, but no service date is known to check it by; see --date"
                self.warnings.append(fault_in(first, message, "date", first["date"]))
            else:
                message = "holds changes for several days; choose the service date with --date"
                self.faults.append(Fault(message, first["source_file"], column="date"))
        return [row for row in rows if id(row) not in other_days]

    def _new(self, rows: list[Row], applied: list[Row]) -> list[Row]:
        """The rows that no earlier run has applied. If a row is there twice and was applied once,
        one is new.
        """
        earlier = defaultdict(list)
        for row in applied:
            earlier[_content(row)].append(row)
        new = []
        for row in rows:
            alike = [] if row["made_from"] else earlier[_content(row)]
            if match := next((other for other in alike if self._has_times_of(row, other)), None):
                alike.remove(match)
                self.warnings.append(fault_in(row, "an earlier run has applied this row, so it is skipped"))
            else:
                new.append(row)
        return new

    def _has_times_of(self, row: Row, applied: Row) -> bool:
        """Whether a row as written has the times of an applied row, whose times are placed already."""

        def readings(time: int | None) -> list[int | None]:
            if time is None or row["exact_times"] or not 0 <= time < DAY:
                return [time]
            return [time, *self._day.readings(time), *self._day.readings(time + DAY)]

        return all(applied[end] in readings(row[end]) for end in _TIMES)

    def _warn_of_unread_cells(self, row: Row) -> None:
        if row["action"] not in ACTIONS or row["made_from"]:
            return
        reads = ACTIONS[row["action"]].reads
        unread = [name for name in _CELLS if name not in reads and row[name] is not None]
        unread += [name for name, _ in row["extra"] or () if not self._is_known(name)]
        if unread:
            message = f"`{row['action']}` does not read {'these cells' if unread[1:] else 'this cell'}"
            message += f"; it reads {', '.join(reads)}" if reads else ""
            self.warnings.append(fault_in(row, message, ", ".join(unread)))

    def _place_times(self, row: Row) -> bool:
        """Turn the row's clock times into times of the service day. Returns False after a fault."""
        if row["action"] not in ACTIONS or "start" not in ACTIONS[row["action"]].reads:
            return True
        key = row["action"] in DUTY_ACTIONS, row["id"]
        near = self._spans.get(key) if row["action"] in ("absent", "modify") else None
        if near and row["action"] == "modify":
            near = near[0] - _FURTHEST_MOVE, near[1] + _FURTHEST_MOVE
        written = row["start"], row["end"]
        if not row["exact_times"] and written != (None, None):
            try:
                row["start"], row["end"] = self._day.place_span(*written, near)
            except ValueError as error:
                times = "-".join(format_time(time) for time in written if time is not None)
                self.faults.append(fault_in(row, str(error), "start/end", times))
                return False
            first = 1 if written[0] is None else 0
            if doubt := self._day.doubt_of_change(written[first], row[_TIMES[first]], row["end"], near):
                self.warnings.append(fault_in(row, doubt))
            row["exact_times"] = True  # `convert` writes the row, and it must not be placed a second time
        if row["action"] in ("add", "standby") and None not in written:
            self._spans[key] = row["start"], row["end"]
        return True


def _spans(schedule: Schedule) -> dict[tuple[bool, str], Span]:
    """The hours of the duties and tasks that the changes name, by whether it is a duty and by its id."""
    named = set(schedule.changes["id"].to_pylist())

    def of(is_duty: bool, *names: str) -> Iterator[tuple[tuple[bool, str], Span]]:
        for table in (getattr(schedule, name) for name in names):
            columns = (table[key].to_pylist() for key in ("duty_id" if is_duty else "task_id", *_TIMES))
            for name, start, end in zip(*columns, strict=True):
                if name in named and None not in (start, end):
                    yield (is_duty, name), (start, end)

    return dict([*of(True, "absent_duties", "duties"), *of(False, "cancelled_tasks", "tasks")])


def _content(row: Row) -> tuple[object, ...]:
    """The cells by which a row is recognised when it is reported again, apart from its times."""
    cells = (
        row["action"],
        row["written_id"] or row["id"],
        *(row[name] for name in _CELLS if name not in _TIMES),
    )
    return tuple(frozenset(cell) if isinstance(cell, list) else cell for cell in cells)
