"""Moving clock times to the day that they must mean, such as the 00:20 in a task from 23:40 to 00:20."""

from dataclasses import replace

from crewplug.inputs.files.values import Row
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.service_day import ServiceDay
from crewplug.model.tables import DUTIES, LAYOUTS, Schedule
from crewplug.model.times import DAY, HOUR, crosses_midnight, format_time

_SPANS = ("tasks", "duties", "slots")
_SHORT_REST = 4 * HOUR


def unwrap_midnight(schedule: Schedule, day: ServiceDay | None = None) -> Schedule:
    """Move each time that can only mean another day to that day. `day` knows when the clocks change."""
    mover = _Mover(day or ServiceDay())
    schedule = _with_rests(_with_nights(schedule, mover), mover)
    if mover.faults:
        raise InputError(*mover.faults)
    return schedule


class _Mover:
    """Moves times by whole days, and collects the faults."""

    def __init__(self, day: ServiceDay) -> None:
        self._day = day
        self.faults: list[Fault] = []

    def move(self, row: Row, column: str, days: int = 1) -> None:
        """Move a time to the same clock time on another day."""
        clock = row[column]
        row[column] = clock + days * DAY
        try:
            row[column] = self._day.of_clock(row[column])
        except ValueError as error:
            self.fault(str(error), row, column, format_time(clock))

    def fault(self, message: str, row: Row, column: str, value: str) -> None:
        self.faults.append(Fault(message, row["source_file"], row["source_row"], column, value))


def _with_nights(schedule: Schedule, mover: _Mover) -> Schedule:
    """Move night work past 24:00, but only if some row crosses midnight and so shows that it is needed."""
    if not any(
        any(map(crosses_midnight, *(getattr(schedule, name)[end].to_pylist() for end in ("start", "end"))))
        for name in _SPANS
    ):
        return schedule
    rows = {name: getattr(schedule, name).to_pylist() for name in (*_SPANS, "calls")}
    crossing = [row for name in _SPANS for row in rows[name] if crosses_midnight(row["start"], row["end"])]
    for row in crossing:
        mover.move(row, "end")
    tasks = {task["task_id"]: task for task in rows["tasks"] if None not in (task["start"], task["end"])}
    moved = _night_tasks(tasks, rows["duties"], schedule.assignments.to_pylist(), mover)
    for task in moved:
        mover.move(task, "start")
        mover.move(task, "end")
    _move_calls(rows["calls"], tasks, mover)
    log.info("read times after midnight as 24:00 and later", rows=len(crossing) + len(moved))
    return replace(schedule, **{name: LAYOUTS[name].table(table) for name, table in rows.items()})


def _night_tasks(
    tasks: dict[str, Row], duties: list[Row], assignments: list[Row], mover: _Mover
) -> list[Row]:
    """The tasks that are after midnight, judged by the hours of their duties."""
    timed = {duty["duty_id"]: duty for duty in duties if None not in (duty["start"], duty["end"])}
    days: dict[str, dict[bool, str]] = {}
    for row in (row for row in assignments if row["task_id"] in tasks and row["duty_id"] in timed):
        start, duty = tasks[row["task_id"]]["start"], timed[row["duty_id"]]
        is_next_day = duty["start"] - start > start + DAY - duty["end"] and start < duty["start"]
        days.setdefault(row["task_id"], {})[is_next_day] = row["duty_id"]
    for name, found in days.items():
        if len(found) > 1:
            message = f"is early for duty {found[False]}, but after midnight for duty {found[True]}"
            message += "; write 24:20 for 00:20"
            mover.fault(message, tasks[name], "task_id", name)
    if unsure := [name for name, task in tasks.items() if name not in days and task["start"] < 4 * HOUR]:
        log.warning(
            "tasks with no duty are read as early, not as after midnight", tasks=len(unsure), first=unsure[0]
        )
    return [tasks[name] for name, found in days.items() if True in found]


def _move_calls(calls: list[Row], tasks: dict[str, Row], mover: _Mover) -> None:
    """Move the calls that are after midnight, judged by the start of their trip."""
    starts: dict[str, int] = {}
    for task in tasks.values():
        trip, start = task["trip_id"] or task["task_id"], int(task["start"])
        starts[trip] = min(start, starts.get(trip, start))
    for call in (call for call in calls if call["trip_id"] in starts):
        for column in ("arrival", "departure"):
            if call[column] is not None and 0 <= call[column] < starts[call["trip_id"]] - DAY // 2:
                mover.move(call, column)


def _with_rests(schedule: Schedule, mover: _Mover) -> Schedule:
    """Move `previous_end` to yesterday and `next_start` to tomorrow, where they cannot be today's."""
    if all(
        schedule.duties[column].null_count == len(schedule.duties)
        for column in ("previous_end", "next_start")
    ):
        return schedule
    duties = schedule.duties.to_pylist()
    moved, unsure = 0, []
    for duty in (duty for duty in duties if None not in (duty["start"], duty["end"])):
        for column, edge, direction in (("previous_end", "start", -1), ("next_start", "end", 1)):
            if (clock := duty[column]) is None or not 0 <= clock < DAY:
                continue
            rest = direction * (clock - duty[edge])
            if rest < 0:
                mover.move(duty, column, days=-direction * (rest // DAY))
                moved += 1
            elif rest < _SHORT_REST:
                other_day = "tomorrow" if direction > 0 else "yesterday"
                other = f"for {other_day}, write {format_time(clock + direction * DAY)}"
                message = f"is read as today, which leaves {format_time(rest)} of rest; {other}"
                unsure.append(
                    Fault(message, duty["source_file"], duty["source_row"], column, format_time(clock))
                )
    if moved:
        log.info("read previous_end as yesterday's and next_start as tomorrow's", cells=moved)
    if unsure:
        log.warning(str(unsure[0]), cells=len(unsure))
    return replace(schedule, duties=DUTIES.table(duties))
