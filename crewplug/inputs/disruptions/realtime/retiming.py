"""From a trip's predicted calls to the places and times of its tasks."""

from collections.abc import Callable, Collection

from crewplug.inputs.changes.draft import MOVE
from crewplug.inputs.disruptions.current_tasks import CurrentTasks
from crewplug.inputs.disruptions.making import ChangeMaker
from crewplug.inputs.disruptions.realtime.visits import Visit
from crewplug.inputs.disruptions.trips import Call, TaskSpan, Trip, locate_tasks
from crewplug.inputs.files.values import Row
from crewplug.model.times import NEVER

Forecast = dict[str, Row | None]  # by task: its places and times, or None if it does not run

_RECOVERY = 0.25  # the most of its running time that a late train is taken to make up


class Retimer:
    """Forecasts a trip's tasks. `shared` are the tasks that several coupled trips run on."""

    def __init__(self, current: CurrentTasks, shared: Collection[str], maker: ChangeMaker) -> None:
        self._current, self._shared, self._maker = current, shared, maker

    def forecast(self, trip: Trip, visits: list[Visit], is_to_come: Callable[[int], bool]) -> Forecast:
        """The new places and times of each task. `is_to_come` says whether a time is known to be after the
        update.
        """
        self._recall_skips(trip, visits, is_to_come)
        forecast: Forecast = {part.task["task_id"]: None for part in trip.spans}
        free = NEVER
        for run in self._between_reliefs(trip, visits):
            served = [
                index for index in range(run[0].first, run[-1].last + 1) if not visits[index].is_skipped
            ]
            if len(served) > 1:
                task_id = next(part.task["task_id"] for part in run if served[0] < part.last)
                move = self._move(self._current.tasks[task_id], trip.calls, visits, served, free)
                forecast[task_id], free = move, move["end"]
        return forecast

    def _recall_skips(self, trip: Trip, visits: list[Visit], is_to_come: Callable[[int], bool]) -> None:
        """Mark again the calls that an earlier update skipped.

        A feed drops the stops that are past, which does not mean that the train called there after all.
        """
        task_ids = [part.task["task_id"] for part in trip.spans]
        running = [self._current.tasks[name] for name in task_ids if name not in self._current.cancelled]
        first_updated = next((index for index, visit in enumerate(visits) if visit.is_updated), 0)
        has_begun = not is_to_come(trip.start)
        if has_begun and not running and all(visit.is_skipped for visit in visits[first_updated:]):
            for visit in visits:
                visit.is_skipped = True
        if not (running and (now := locate_tasks(running, trip.calls))):
            return
        reliefs, kept = ({end for _, *ends in each.spans for end in ends} for each in (trip, now))
        for index in range(first_updated):
            if index < now.spans[0].first:
                visits[index].is_skipped |= has_begun
            elif index in reliefs - kept:
                visits[index].is_skipped |= not is_to_come(trip.calls[index].departure)

    def _between_reliefs(self, trip: Trip, visits: list[Visit]) -> list[list[TaskSpan]]:
        """Group the tasks that become one, because the train skips the relief point between them."""
        runs: list[list[TaskSpan]] = []
        for part in trip.spans:
            if runs and visits[part.first].is_skipped and self._may_join(runs[-1][-1], part):
                runs[-1].append(part)
            else:
                runs.append([part])
        return runs

    def _may_join(self, one: TaskSpan, other: TaskSpan) -> bool:
        current = self._current
        return one.last == other.first and not any(
            task["passenger_only"]
            or task["task_id"] in self._shared
            or current.cancelled.get(task["task_id"], "realtime") != "realtime"
            or current.is_moved_by_person(task["task_id"])
            or current.is_restored_by_person(task["task_id"])
            for task in (one.task, other.task)
        )

    def _move(self, task: Row, calls: list[Call], visits: list[Visit], served: list[int], free: int) -> Row:
        """A task's new places and times. It starts no earlier than `free`, when the task before it ends.

        An end with no prediction keeps its time, as far as the rest of the trip allows.
        """
        (first, *_, last), start, end = served, visits[served[0]].departure, visits[served[-1]].arrival
        places = visits[first].place, visits[last].place
        length = max(0, calls[last].arrival - calls[first].departure)
        if start is None:
            start = task["start"] if places[0] == task["from_location"] else calls[first].departure
            if end is not None and end - start < length * (1 - _RECOVERY):
                warning = "tasks have no predicted departure, and the one they had does not fit their arrival"
                self._maker.note(warning, task["task_id"])
                start = start if start < end else end - length
        start = max(start, free)
        if end is None:
            end = self._unpredicted_end(task, calls, visits, served, start)
        elif end < start:
            self._maker.note(
                "tasks are predicted to arrive before they leave, so they keep their length", task["task_id"]
            )
            end = start + length
        return dict(zip(MOVE, (*places, start, end), strict=True))

    def _unpredicted_end(
        self, task: Row, calls: list[Call], visits: list[Visit], served: list[int], start: int
    ) -> int:
        """Estimate a task's end from the last departure that is known."""
        first, *_, last = served
        known = [(time, index) for index in served[:-1] if (time := visits[index].departure) is not None]
        left, at = max([(start, first), *known])
        running_time = max(0, calls[last].arrival - calls[at].departure)
        end: int = task["end"]
        if visits[last].place != task["to_location"]:
            return left + running_time
        if not known and start <= task["start"]:
            return end
        delay = left - calls[at].departure
        if delay <= 0:
            return end if end > left else left + running_time
        warning = "late tasks have no prediction for their end (NO_DATA), so it is an estimate"
        self._maker.note(warning, task["task_id"])
        return max(end, left + running_time - _made_up(delay, running_time))


def _made_up(delay: int, running_time: int) -> int:
    """How much of a delay a train makes up: all of a small one and none of a large one, with no
    jump between.
    """
    most = round(running_time * _RECOVERY)
    return max(0, min(delay, 2 * most - delay))
