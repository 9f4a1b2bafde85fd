"""Turning each trip's forecast into rows of `changes`, without undoing the changes that people wrote."""

from collections import defaultdict
from collections.abc import Iterator

from crewplug.inputs.changes.draft import MOVE
from crewplug.inputs.disruptions.current_tasks import CurrentTasks
from crewplug.inputs.disruptions.making import ChangeMaker
from crewplug.inputs.disruptions.realtime.retiming import Forecast
from crewplug.inputs.disruptions.trips import Trip
from crewplug.inputs.files.values import Row
from crewplug.model.times import format_time

_ENDS = (("from_location", "start"), ("to_location", "end"))


class Reconciler:
    """Compares forecasts with the current tasks. `shared` are the tasks that several coupled trips run on."""

    def __init__(self, current: CurrentTasks, trips: dict[str, Trip], maker: ChangeMaker) -> None:
        self._current, self._trips, self._maker = current, trips, maker
        self._timetabled = {task["task_id"]: task for task in current.timetabled()}
        self._trips_of_task = defaultdict(list)
        for name, trip in trips.items():
            for part in trip.spans:
                self._trips_of_task[part.task["task_id"]].append(name)
        self.shared = {task_id for task_id, names in self._trips_of_task.items() if len(names) > 1}

    def rows(self, forecasts: dict[str, Forecast]) -> Iterator[Row]:
        """The rows for the `forecasts`, which are by trip. A shared task runs as far as any of its trips
        still does.
        """
        for task_id in dict.fromkeys(task_id for forecast in forecasts.values() for task_id in forecast):
            names = self._trips_of_task[task_id]
            predicted = [forecasts[name][task_id] for name in names if name in forecasts]
            whole = [move for move in predicted if move and not self._has_other_ends(task_id, move)]
            moves = whole or [move for move in predicted if move]
            is_needed = any(self._still_runs(name, task_id) for name in names if name not in forecasts)
            if not whole and is_needed:
                self._note_coupled(task_id)
            elif moves:
                if None in predicted:
                    self._note_coupled(task_id)
                yield from self._run(task_id, max(moves, key=lambda move: move["end"]))
            else:
                yield from self._cancel(task_id)

    def _still_runs(self, trip: str, task_id: str) -> bool:
        """Whether a trip with no update still runs, judged by the tasks that it does not share."""
        own = [part.task["task_id"] for part in self._trips[trip].spans]
        own = [name for name in own if name not in self.shared] or [task_id]
        return not all(name in self._current.cancelled for name in own)

    def _note_coupled(self, task_id: str) -> None:
        if task_id not in self._current.cancelled:
            self._maker.note("tasks of cancelled or shortened trips still run, for a coupled trip", task_id)

    def _has_other_ends(self, task_id: str, move: Row) -> bool:
        return any(move[place] != self._timetabled[task_id][place] for place, _ in _ENDS)

    def _cancel(self, task_id: str) -> Iterator[Row]:
        current = self._current
        if current.is_restored_by_person(task_id):
            self._maker.note(
                "tasks that a person restored still run, although the feed cancels them", task_id
            )
        elif task_id not in current.cancelled:
            if current.is_moved_by_person(task_id) or current.is_delayed_by_person(task_id):
                self._maker.note("the feed cancels tasks that a person has changed", task_id)
            yield self._maker.row("cancel", task_id)

    def _run(self, task_id: str, move: Row) -> Iterator[Row]:
        current, task = self._current, self._current.tasks[task_id]
        if current.cancelled.get(task_id, "realtime") != "realtime":
            self._maker.note("tasks stay cancelled although the feed has them run; see `restore`", task_id)
            return
        if task_id in current.cancelled:
            yield self._maker.row("restore", task_id)
        if _differ(task, move) and current.is_moved_by_person(task_id):
            self._maker.note("tasks stay as a person modified them, although the feed differs", task_id)
            return
        if _differ(task, move) and current.is_delayed_by_person(task_id):
            self._maker.note("a person's delay and the feed differ, and the later times hold", task_id)
            move = _no_earlier(move, task)
        if self._has_other_ends(task_id, move):
            self._maker.note(
                "tasks start or end elsewhere, as their stops have changed; check how the vehicles go on",
                f"{task_id} from {move['from_location']} at {format_time(move['start'])} "
                f"to {move['to_location']} at {format_time(move['end'])}",
            )
        if _differ(task, move):
            places = {place: move[place] for place, _ in _ENDS if move[place] != task[place]}
            yield self._maker.row("modify", task_id, start=move["start"], end=move["end"], **places)


def _differ(task: Row, move: Row) -> bool:
    return any(task[name] != move[name] for name in MOVE)


def _no_earlier(move: Row, task: Row) -> Row:
    """Delay a forecast so that it is no earlier than the task's current times.

    An end that is now at another place cannot be compared, so it moves as far as the other end does.
    """
    delays = [
        max(0, task[time] - move[time]) if move[place] == task[place] else None for place, time in _ENDS
    ]
    most = max(delay or 0 for delay in delays)
    start, end = (
        move[time] + (most if delay is None else delay)
        for (_, time), delay in zip(_ENDS, delays, strict=True)
    )
    return move | {"start": start, "end": end}
