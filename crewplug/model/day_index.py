"""Look-ups over one day's tasks, places and transfers, for the checker and the engine."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property
from operator import attrgetter

from crewplug.model.rows_to_work import restrictions_in_force
from crewplug.model.rules.options import UNLIMITED
from crewplug.model.rules.standby import standby_time
from crewplug.model.same_train import find_other_posts, link_vehicles
from crewplug.model.tables import Schedule
from crewplug.model.transfers import places_in_use, read_transfers
from crewplug.model.work import Duty, Task


class DayIndex:
    """Nothing in it depends on a limit of the rules, so a problem shares it with its variants."""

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
        """None where the input does not say, and a break may be taken anywhere."""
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
    def other_posts(self) -> dict[Task, list[Task]]:
        """For each task from `now` on that has them, the other crew's tasks on its train at the time."""
        table = self._schedule.tasks
        trip_of = dict(zip(table["task_id"].to_pylist(), table["trip_id"].to_pylist(), strict=True))
        ahead = self.starting_between(self._now, UNLIMITED)
        return find_other_posts((t for t in ahead if not (t.passenger_only or t.personal)), trip_of)

    def needed_to_ride(self, task: Task) -> tuple[Task, ...]:
        """The input does not say which of a train's tasks is its driver's, so a rider needs them all."""
        return task, *self.other_posts.get(task, ())

    def may_be_ridden(self, task: Task, driven: Collection[Task]) -> bool:
        return task in driven and all(other in driven for other in self.other_posts.get(task, ()))

    def ways_into(self, place: str) -> list[tuple[str, int]]:
        """Each place that leads there with its seconds, the place itself first."""
        return [(place, 0), *self._transfers_into.get(place, ())]

    def starting_between(self, earliest: int, latest: int) -> list[Task]:
        tasks, start = self.tasks_in_order, attrgetter("start")
        return tasks[bisect_left(tasks, earliest, key=start) : bisect_right(tasks, latest, key=start)]


def _canteens(schedule: Schedule) -> set[str] | None:
    places = schedule.locations.to_pylist()
    if all(place["canteen"] is None for place in places):
        return None
    return {place["location_id"] for place in places if place["canteen"]}


def _needing_no_driver(tasks: Collection[Task], duties: Collection[Duty]) -> frozenset[Task]:
    """Other operators' services, and the personal tasks that their duties only attend."""
    personal = {task for task in tasks if task.personal}
    if personal:
        personal -= {task for duty in duties for task, role in duty.work if role == "drive"}
    return frozenset(personal.union(task for task in tasks if task.passenger_only))
