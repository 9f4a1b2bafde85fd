"""The calls that are in force once a later timetable is, since realtime delays count from them."""

from crewplug.inputs.disruptions.trips import Call, Trip, along, by_trip, call_rows
from crewplug.inputs.files.values import Row


def calls_in_force(
    tasks: list[Row], later: dict[str, list[Call]], earlier: dict[str, list[Call]], names: dict[str, str]
) -> list[Row]:
    """A trip that has none in the later export keeps its earlier calls, moved to its tasks' times.

    `names` are the trips' new ids, by their earlier ones.
    """
    kept = {
        names.get(name, name): [call._replace(coupled_to=names.get(call.coupled_to or "")) for call in calls]
        for name, calls in sorted(earlier.items(), key=lambda item: item[0] in names)
    }
    trips, rows = by_trip(tasks), []
    for name, parts in trips.items():
        if along(parts, later.get(name, [])):
            rows += call_rows(name, later[name])
        elif trip := along(parts, kept.get(name, [])):
            rows += call_rows(name, _moved(trip))
    # A trip that is coupled to another all the way has no task of its own.
    for name, calls in (later or kept).items():
        if name not in trips and calls[0].coupled_to:
            rows += call_rows(name, calls)
    return rows


def _moved(trip: Trip) -> list[Call]:
    planned, calls = trip.calls, list(trip.calls)
    for task, first, last in trip.stretches:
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
    first, last = trip.stretches[0].first, trip.stretches[-1].last
    before = [call.later(calls[first].departure - planned[first].departure) for call in planned[: first + 1]]
    after = [call.later(calls[last].arrival - planned[last].arrival) for call in planned[last + 1 :]]
    return [*before, *calls[first + 1 : last + 1], *after]
