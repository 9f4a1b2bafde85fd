"""Bringing the table `calls` up to date with a later timetable, since realtime delays count from it."""

from crewplug.inputs.disruptions.trips import Call, Trip, by_trip, call_rows, locate_tasks
from crewplug.inputs.files.values import Row


def calls_in_force(
    tasks: list[Row], later: dict[str, list[Call]], earlier: dict[str, list[Call]], names: dict[str, str]
) -> list[Row]:
    """The rows of `calls` for these tasks.

    A trip with no calls in the later export keeps its earlier ones, moved to its tasks' times. `names` are
    the trips' new ids, by their earlier ones.
    """
    kept = {
        names.get(name, name): [call._replace(coupled_to=names.get(call.coupled_to or "")) for call in calls]
        for name, calls in sorted(earlier.items(), key=lambda item: item[0] in names)
    }
    trips, rows = by_trip(tasks), []
    for name, parts in trips.items():
        if locate_tasks(parts, later.get(name, [])):
            rows += call_rows(name, later[name])
        elif trip := locate_tasks(parts, kept.get(name, [])):
            rows += call_rows(name, _moved(trip))
    # A trip that is coupled to another all the way has no task of its own.
    for name, calls in (later or kept).items():
        if name not in trips and calls[0].coupled_to:
            rows += call_rows(name, calls)
    return rows


def _moved(trip: Trip) -> list[Call]:
    """The trip's calls, shifted and stretched to fit the times of its tasks."""
    planned, calls = trip.calls, list(trip.calls)
    for task, first, last in trip.spans:
        start, length = planned[first].departure, planned[last].arrival - planned[first].departure
        scale = (task["end"] - task["start"]) / (length or 1)
        for index in range(first + 1, last + 1):
            arrival, departure = (
                task["start"] + round((time - start) * scale)
                for time in (planned[index].arrival, planned[index].departure)
            )
            calls[index] = planned[index]._replace(arrival=arrival, departure=departure)
        calls[first] = calls[first]._replace(
            arrival=min(calls[first].arrival, task["start"]), departure=task["start"]
        )
    first, last = trip.spans[0].first, trip.spans[-1].last
    before = [call.later(calls[first].departure - planned[first].departure) for call in planned[: first + 1]]
    after = [call.later(calls[last].arrival - planned[last].arrival) for call in planned[last + 1 :]]
    return [*before, *calls[first + 1 : last + 1], *after]
