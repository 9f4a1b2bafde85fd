"""Look-ups over one day's tasks, places and transfers, for the checker and the engine."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property
from operator import attrgetter

from crewplug.model.rows_to_work import restrictions_in_force
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.rules.standby import standby_time
from crewplug.model.same_train import find_simultaneous_tasks, link_vehicles
from crewplug.model.tables import Schedule
from crewplug.model.transfers import places_in_use, read_transfers
from crewplug.model.work import Duty, Task


class DayIndex:
    """The look-ups of one problem. None depends on a limit in the rules, so its variants share them."""

    def __init__(
        self, schedule: Schedule, tasks: Mapping[str, Task], duties: Mapping[str, Duty], now: int
    ) -> None:
        self._schedule, self._now = schedule, now
        self.tasks_in_order = list(tasks.values())
        self.needing_no_driver = _needing_no_driver(self.tasks_in_order, duties.values())
        self.has_restrictions = bool(restrictions_in_force(schedule)) or any(
            task.personal for task in self.tasks_in_order
        )
        self.next_on_vehicle = link_vehicles(self.tasks_in_order)
        self.standby_time = standby_time(schedule)
        self.canteens = _canteens(schedule)
        """The places with a canteen. It is None if the input does not say, so that every place counts."""
        self.places = places_in_use(schedule)
        self.transfers = read_transfers(schedule.transfers, self.places)
        """Seconds, by origin and destination, between the places that the day's work uses."""
        self._transfers_into = defaultdict(list)
        for (origin, destination), seconds in self.transfers.items():
            if origin != destination:
                self._transfers_into[destination].append((origin, seconds))

    @cached_property
    def every_transfer(self) -> dict[tuple[str, str], int]:
        return read_transfers(self._schedule.transfers)

    @cached_property
    def simultaneous_tasks(self) -> dict[Task, list[Task]]:
        """For a task from `now` on, the other tasks on the same train at the same time, such as a guard's.

        A task that has no such others is left out.
        """
        table = self._schedule.tasks
        trip_of = dict(zip(table["task_id"].to_pylist(), table["trip_id"].to_pylist(), strict=True))
        ahead = self.starting_between(self._now, UNLIMITED)
        services = (task for task in ahead if not (task.passenger_only or task.personal))
        return find_simultaneous_tasks(services, trip_of)

    def needed_to_ride(self, task: Task) -> tuple[Task, ...]:
        """The tasks that must all have crew before anyone can ride this one.

        The input does not say which of a train's tasks is the one that moves it, so a rider needs them all.
        """
        return task, *self.simultaneous_tasks.get(task, ())

    def may_be_ridden(self, task: Task, driven: Collection[Task]) -> bool:
        return task in driven and all(other in driven for other in self.simultaneous_tasks.get(task, ()))

    def origins_of(self, place: str) -> list[tuple[str, int]]:
        """Each origin from which this place can be reached, itself first, with the seconds that it takes."""
        return [(place, 0), *self._transfers_into.get(place, ())]

    def starting_between(self, earliest: int, latest: int) -> list[Task]:
        """The tasks that start in this span, both ends included, in order of time."""
        tasks, start = self.tasks_in_order, attrgetter("start")
        return tasks[bisect_left(tasks, earliest, key=start) : bisect_right(tasks, latest, key=start)]


def _canteens(schedule: Schedule) -> set[str] | None:
    places = schedule.locations.to_pylist()
    if all(place["canteen"] is None for place in places):
        return None
    return {place["location_id"] for place in places if place["canteen"]}


def _needing_no_driver(tasks: Collection[Task], duties: Collection[Duty]) -> frozenset[Task]:
    """Other operators' services, and the personal tasks that no duty holds as the driver."""
    personal = {task for task in tasks if task.personal}
    if personal:
        personal -= {task for duty in duties for task, role in duty.work if role == "drive"}
    return frozenset(personal.union(task for task in tasks if task.passenger_only))
