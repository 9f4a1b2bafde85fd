"""The tasks that a closure cancels."""

from itertools import pairwise

from crewplug.inputs.disruptions.closure.passing import Passages
from crewplug.inputs.disruptions.closure.stretch import Stretch
from crewplug.inputs.disruptions.closure.words import Closure, read_closure
from crewplug.inputs.disruptions.current_tasks import CurrentTasks
from crewplug.inputs.disruptions.making import ChangeMaker, extended
from crewplug.inputs.disruptions.trips import Trip, calls_by_trip, trip_name, trip_of, trips_of
from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.model.service_day import ServiceDay
from crewplug.model.tables import Schedule

_FLAG = "--closure"


def with_closure(schedule: Schedule, text: str, day: ServiceDay) -> Schedule:
    """Cancel each task that is on the stretch, in either direction, at some time of the closure."""
    current, calls = CurrentTasks(schedule), calls_by_trip(schedule.calls)
    services = [task for task in current.tasks.values() if not task["personal"]]
    services.sort(key=lambda task: task["start"])
    runs = [trip_of([task], calls.get(trip_name(task), [])) for task in services]
    trips = [*trips_of((task for task in current.timetabled() if not task["personal"]), calls).values()]
    # A change may have diverted a task from its trip's calls.
    trips += [run for run in runs if run.calls is not calls.get(trip_name(run.spans[0].task))]
    places = {call.place for trip in trips for call in trip.calls}
    try:
        closure = read_closure(text, schedule.locations, places, day)
        stretch = Stretch(closure, trips)
    except ValueError as error:
        raise InputError(Fault(str(error), _FLAG, value=text)) from None
    maker = ChangeMaker("closure", _FLAG)
    finder = _Finder(closure, stretch, Passages(stretch, trips), current, maker)
    rows = [maker.row("cancel", run.spans[0].task["task_id"]) for run in runs if finder.is_cancelled(run)]
    _warn_of_doubts(text, closure, stretch)
    maker.warn()
    (log.info if rows else log.warning)(
        "a closure cancels tasks", closure=text, tasks=len(rows), places=len(stretch.places)
    )
    return extended(schedule, changes=rows)


class _Finder:
    """Decides for each task whether the closure cancels it."""

    def __init__(
        self,
        closure: Closure,
        stretch: Stretch,
        passages: Passages,
        current: CurrentTasks,
        maker: ChangeMaker,
    ) -> None:
        self._closure, self._stretch, self._passages = closure, stretch, passages
        self._current, self._maker = current, maker

    def is_cancelled(self, run: Trip) -> bool:
        """`run` is a trip of one task.

        A task that a realtime feed has cancelled is cancelled again, since the feed could otherwise restore
        it.
        """
        ((task, first, last),), calls = run.spans, run.calls
        task_id = task["task_id"]
        if self._current.cancelled.get(task_id) in ("changes", "closure"):
            return False
        # The calls have their planned times, so allow for the least and the most by which the task has moved.
        early, late = sorted((task["start"] - calls[first].departure, task["end"] - calls[last].arrival))
        is_on_it = is_passing = may_pass = False
        for one, other in pairwise(calls[first : last + 1]):
            start, seconds = one.departure, other.arrival - one.departure
            if self._stretch.holds(one, other):
                is_on_it |= self._is_during(start + early, other.arrival + late)
            for way in self._passages.of(one, other):
                if self._is_during(
                    start + early + way.from_fraction * seconds, start + late + way.to_fraction * seconds
                ):
                    may_pass = True
                    is_passing |= not self._passages.is_doubtful(one, other)
        if self._current.is_restored_by_person(task_id):
            if is_on_it:
                self._maker.note("the closure cancels tasks that a person had restored", task_id)
            return is_on_it
        if is_passing and not is_on_it:
            self._maker.note(
                "cancelled tasks that seem to pass the stretch without calling; `restore` those that do not",
                task_id,
            )
        elif may_pass and not is_on_it and task_id not in self._current.cancelled:
            self._maker.note(
                "tasks may pass the closed stretch without calling; cancel those that do", task_id
            )
        return is_on_it or is_passing

    def _is_during(self, start: float, end: float) -> bool:
        return start < self._closure.end and self._closure.start < end


def _warn_of_doubts(text: str, closure: Closure, stretch: Stretch) -> None:
    """Warn where the closure's words could mean other times or other track."""
    if closure.doubt:
        log.warning(closure.doubt, closure=text)
    elsewhere = [str(way) for way in stretch.open if not way.between <= stretch.between]
    if elsewhere and not (closure.via or closure.is_direct):
        warning = 'a longer way between the places stays open; to close it, add "via" and a place on it'
        log.warning(warning, closure=text, way=elsewhere[0])
    if stretch.between and any(not way.between for way in stretch.closed):
        way = max(stretch.closed, key=lambda way: len(way.places))
        warning = (
            "trips that run non-stop between the places are taken to use the same track as those that call"
        )
        log.warning(warning, closure=text, way=str(way))
