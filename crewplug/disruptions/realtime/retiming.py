"""From a trip's predicted calls to the places and times of its tasks."""

from collections.abc import Collection

from crewplug.changes.draft import MOVE, Row
from crewplug.disruptions.making import Maker
from crewplug.disruptions.realtime.visits import Visit
from crewplug.disruptions.standing import Standing
from crewplug.disruptions.trips import Call, Stretch, Trip, along
from crewplug.model.times import NEVER

Forecast = dict[str, Row | None]  # by task: its places and times, or None if it does not run


class Retimer:
    """`shared` are the tasks that several coupled trips run on."""

    def __init__(self, standing: Standing, shared: Collection[str], maker: Maker) -> None:
        self._standing, self._shared, self._maker = standing, shared, maker

    def forecast(self, trip: Trip, visits: list[Visit]) -> Forecast:
        self._recall_skips(trip, visits)
        forecast: Forecast = {part.task["task_id"]: None for part in trip.stretches}
        free = NEVER
        for run in self._between_reliefs(trip, visits):
            served = [
                index for index in range(run[0].first, run[-1].last + 1) if not visits[index].is_skipped
            ]
            if len(served) > 1:
                task_id = next(part.task["task_id"] for part in run if served[0] < part.last)
                move = self._move(self._standing.tasks[task_id], trip.calls, visits, served, free)
                forecast[task_id], free = move, move["end"]
        return forecast

    def _recall_skips(self, trip: Trip, visits: list[Visit]) -> None:
        """A feed drops the stops that are past. That does not take back the skipping of one."""
        task_ids = [part.task["task_id"] for part in trip.stretches]
        running = [self._standing.tasks[name] for name in task_ids if name not in self._standing.cancelled]
        first_news = next((index for index, visit in enumerate(visits) if visit.is_updated), 0)
        if not running and all(visit.is_skipped for visit in visits[first_news:]):
            for visit in visits:
                visit.is_skipped = True
        if not (running and (now := along(running, trip.calls))):
            return
        reliefs, kept = ({end for _, *ends in each.stretches for end in ends} for each in (trip, now))
        for index in range(first_news):
            visits[index].is_skipped |= index < now.stretches[0].first or index in reliefs - kept

    def _between_reliefs(self, trip: Trip, visits: list[Visit]) -> list[list[Stretch]]:
        """Nobody is relieved where the train does not stop, so the tasks on either side become one."""
        runs: list[list[Stretch]] = []
        for part in trip.stretches:
            if runs and visits[part.first].is_skipped and self._may_join(runs[-1][-1], part):
                runs[-1].append(part)
            else:
                runs.append([part])
        return runs

    def _may_join(self, one: Stretch, other: Stretch) -> bool:
        standing = self._standing
        return one.last == other.first and not any(
            task["passenger_only"]
            or task["task_id"] in self._shared
            or standing.cancelled.get(task["task_id"], "realtime") != "realtime"
            or standing.is_moved_by_person(task["task_id"])
            or standing.is_restored_by_person(task["task_id"])
            for task in (one.task, other.task)
        )

    def _move(self, task: Row, calls: list[Call], visits: list[Visit], served: list[int], free: int) -> Row:
        """An end with no prediction keeps its time, as far as the rest of the trip allows."""
        (first, *_, last), start, end = served, visits[served[0]].departure, visits[served[-1]].arrival
        places = visits[first].place, visits[last].place
        length = max(0, calls[last].arrival - calls[first].departure)
        if start is None:
            start = task["start"] if places[0] == task["from_location"] else calls[first].departure
            if end is not None and end <= start:
                start = end - length
        start = max(start, free)
        if end is None:
            known = [(visits[index].departure, index) for index in served[1:-1]]
            left, at = max([(start, first), *((time, index) for time, index in known if time is not None)])
            if places[1] == task["to_location"] and task["end"] > left:
                end = task["end"]
            else:
                end = left + max(0, calls[last].arrival - calls[at].departure)
        elif end < start:
            self._maker.note("tasks are to arrive before they leave, and keep their length", task["task_id"])
            end = start + length
        return dict(zip(MOVE, (*places, start, end), strict=True))
