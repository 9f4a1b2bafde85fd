"""`transfers.txt`. It is mostly advice to passengers, but also links trips that one vehicle runs."""

from collections import defaultdict
from collections.abc import Collection, Container

from crewplug_adapters.common.notices import note, warn
from crewplug_adapters.common.rows import Row
from crewplug_adapters.common.trips import Trip, in_order
from crewplug_adapters.gtfs.stops import Stops

_FILE = "transfers.txt"
_WALK = "2"
_FOR_PASSENGERS = (None, "0", "1", _WALK, "3")
_SAME_VEHICLE = ("4", "5")


def linked_trips(rows: list[Row], trips: Collection[Trip], listed: Container[str]) -> dict[Trip, Trip]:
    """For each linked trip, the trip that its vehicle runs next. `listed` is every day's trip ids."""
    links = [
        (row["from_trip_id"], row["to_trip_id"]) for row in rows if row["transfer_type"] in _SAME_VEHICLE
    ]
    warn(
        "left out rows whose transfer_type GTFS does not define",
        [row["transfer_type"] for row in rows if row["transfer_type"] not in _FOR_PASSENGERS + _SAME_VEHICLE],
        _FILE,
    )
    warn(
        "left out links between trips that trips.txt lacks",
        [name or "(blank)" for link in links for name in link if name not in listed],
        _FILE,
    )
    runs = defaultdict(list)
    for trip in in_order(trips):
        runs[trip.feed_id].append(trip)
    onward: dict[Trip, Trip] = {}
    reached: set[Trip] = set()
    branching, overlapping, next_day = [], [], 0
    today = [(runs[one], runs[other]) for one, other in dict.fromkeys(links) if one in runs and other in runs]
    for arrivals, departures in sorted(today, key=lambda link: _preference(link[0][0], link[1][0])):
        name = f"{arrivals[0].feed_id} to {departures[0].feed_id}"
        if found := _turns([trip for trip in arrivals if trip not in onward], departures, reached):
            onward |= found
        elif departures[-1].start >= arrivals[0].end:
            branching.append(name)
        elif departures[-1].start > arrivals[0].start:
            overlapping.append(name)
        else:
            next_day += 1
    warn("trains divide or join; a vehicle follows one linked trip, and not these", branching, _FILE)
    warn("left out links to a trip that leaves before the other has arrived", overlapping, _FILE)
    note("skipped links to trips of the next day", next_day)
    return onward


def _preference(arrival: Trip, departure: Trip) -> tuple[bool, int]:
    """The order in which links are tried. A vehicle follows the portion that keeps its block, or
    waits least.
    """
    return arrival.block_id != departure.block_id, departure.start - arrival.end


def _turns(arrivals: list[Trip], departures: list[Trip], reached: set[Trip]) -> dict[Trip, Trip]:
    """Link each arrival to the first departure that is still free. A trip with a frequency has many
    of each.
    """
    turns, free = {}, iter(departures)
    for arrival in arrivals:
        for departure in free:
            is_later = departure.start >= arrival.end and departure.end > arrival.start
            if is_later and departure not in reached:
                turns[arrival] = departure
                reached.add(departure)
                break
    return turns


def report_walks(rows: list[Row], stops: Stops, places: Container[str]) -> None:
    """Warn of passengers' walks between two relief points, which crews might be able to use too."""
    walks = [
        (stops.place(row["from_stop_id"]), stops.place(row["to_stop_id"]))
        for row in rows
        if row["transfer_type"] == _WALK
    ]
    warn(
        "passengers' walks between relief points are not used for crews; list those in transfers.csv",
        [f"{one} to {other}" for one, other in walks if one != other and one in places and other in places],
        _FILE,
    )
