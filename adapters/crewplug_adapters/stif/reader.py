"""From STIF records to a schedule."""

import glob
import re
from collections import Counter
from itertools import pairwise

from crewplug.api import Fault, InputError, Schedule, Source, format_time, log
from crewplug_adapters.common.notices import note, warn_of
from crewplug_adapters.common.places import Point, metres
from crewplug_adapters.common.rows import Row, fault_at, origin, read_cells, schedule_of
from crewplug_adapters.common.trips import Call, Stint, Trip, cut, duties_around
from crewplug_adapters.stif.days import of_one_day
from crewplug_adapters.stif.options import StifOptions, stif_files

# By tag, each field's first and last position, counting from 1.
_FIELDS = {
    "15": {
        "place": (3, 6),
        "street": (7, 28),
        "cross_street": (29, 50),
        "latitude": (78, 87),
        "longitude": (88, 97),
    },
    "21": {
        "origin": (3, 6),
        "departure": (7, 14),
        "destination": (19, 22),
        "arrival": (23, 30),
        "run": (35, 40),
    }
    | {"route": (53, 58), "next_run": (59, 64), "next_route": (65, 70), "relief_time": (71, 78)}
    | {"relief_place": (79, 82), "depot": (113, 114), "block": (116, 125), "next_depot": (206, 207)},
    "31": {"place": (3, 6), "time": (7, 14)},
}
_REQUIRED = {
    "15": ("place",),
    "21": ("origin", "departure", "destination", "arrival"),
    "31": ("place", "time"),
}
_HEADER = "11"
_UNREAD = ("35", "41")  # destination signs, and a file's totals


def _number(text: str) -> int:
    if not re.fullmatch(r"-?\d+", text, re.ASCII):
        raise ValueError("expected a whole number")
    return int(text)


def _time(text: str) -> int:
    return round(_number(text) * 0.6)  # from hundredths of a minute


_PARSERS = dict.fromkeys(("departure", "arrival", "relief_time", "time"), _time) | dict.fromkeys(
    ("latitude", "longitude"), _number
)


def read(source: Source, options: StifOptions) -> Schedule:
    places: dict[str, Row] = {}
    texts = _files_of_the_day(source, options)
    rows = [trip for name, text in texts.items() for trip in _read_file(source, name, text, places)]
    source.raise_faults()
    if not rows:
        raise InputError(Fault("holds no trips; expected lines that begin with 21", "the STIF files"))
    place, uses = _grouped_places(rows, places, options.same_place_metres), Counter[str]()
    trips = [_trip(row, place, uses, source) for row in rows]
    source.raise_faults()
    note("read trips", len(trips), reliefs=sum(len(trip.stints) > 1 for trip in trips))
    tasks, assignments = cut(trips)
    used = sorted({task[end] for task in tasks for end in ("from_location", "to_location")})
    names = {
        key: " at ".join(filter(None, (row["street"], row["cross_street"]))) for key, row in places.items()
    }
    return schedule_of(
        tasks=tasks,
        assignments=assignments,
        duties=duties_around(tasks, assignments),
        locations=[{"location_id": key, "name": names.get(key) or None} for key in used],
    )


def _files_of_the_day(source: Source, options: StifOptions) -> dict[str, str]:
    """The text of each file that is for the service date, by name."""
    if not (names := stif_files(source, options.files)):
        raise InputError(
            Fault("not found; expected STIF files, whose names match this pattern", f"stif.{options.files}")
        )
    source.pass_over(*map(glob.escape, stif_files(source)))
    texts = {name: source.text(name) for name in names}
    headers = {name: _header(text) for name, text in texts.items()}
    return {name: texts[name] for name in of_one_day(headers, source.date, is_chosen=options.files != "*")}


def _header(text: str) -> str:
    found = re.search(f"^{_HEADER}.*", text, re.MULTILINE)
    return found[0] if found else ""


def _read_file(source: Source, name: str, text: str, places: dict[str, Row]) -> list[Row]:
    """A file's trips. Its places are added to `places`.

    Stop events are many, so they are read only for a relief whose place is blank.
    """
    trips: list[Row] = []
    unknown: list[Row] = []
    for number, line in enumerate(text.split("\n"), 1):
        tag = line[:2]
        if (tag == "31" and not (trips and _lacks_relief_place(trips[-1]))) or not line.strip():
            continue
        where = {"source_file": name, "source_row": number}
        if not (tag.isascii() and tag.isdigit()):
            source.fault(fault_at(where, "tag", tag, "expected a line that begins with two digits"))
        elif tag not in (*_FIELDS, _HEADER, *_UNREAD):
            unknown.append(where | {"tag": tag})
        elif tag in _FIELDS:
            cells = {field: line[first - 1 : last].strip() for field, (first, last) in _FIELDS[tag].items()}
            row = read_cells(source, where, cells, _PARSERS, _REQUIRED[tag])
            if tag == "15":
                places[row["place"]] = row
            elif tag == "21":
                trips.append(row)
            elif row["time"] == trips[-1]["relief_time"]:
                trips[-1]["relief_place"] = row["place"]
    tags = ", ".join(sorted({row["tag"] for row in unknown}))
    warn_of("skipped lines with unknown tags", unknown, tags=tags)
    if not trips:
        log.warning(f"{name} holds no trips")
    unrelieved = [trip for trip in trips if trip["relief_time"] and not trip["next_run"]]
    warn_of("skipped reliefs that name no relieving run", unrelieved)
    return trips


def _lacks_relief_place(trip: Row) -> bool:
    return bool(trip["next_run"]) and not trip["relief_place"]


def _grouped_places(trips: list[Row], places: dict[str, Row], within: float) -> dict[str, str]:
    """Each stop's place. Nearby stops are one place if a bus ends a trip at one and starts its next at the
    other.
    """
    points: dict[str, Point] = {
        key: (row["latitude"] / 1e6, row["longitude"] / 1e6)
        for key, row in places.items()
        if row["latitude"] and row["longitude"]
    }
    in_order = sorted(
        (trip for trip in trips if trip["block"]), key=lambda trip: (trip["block"], trip["departure"])
    )
    links = Counter(
        (one["destination"], other["origin"])
        for one, other in pairwise(in_order)
        if one["block"] == other["block"]
    )
    groups = {key: {key} for key in points}
    for one, other in (pair for pair, _ in links.most_common() if set(pair) <= points.keys()):
        if all(metres(points[a], points[b]) <= within for a in groups[one] for b in groups[other]):
            merged = groups[one] | groups[other]
            groups |= dict.fromkeys(merged, merged)
    return {key: min(group) for key, group in groups.items()}


def _trip(row: Row, place: dict[str, str], uses: Counter[str], source: Source) -> Trip:
    def call(stop: str, time: int) -> Call:
        return Call(place.get(stop, stop), time, time)

    name = f"{row['block'] or row['origin']}-{format_time(row['departure']).replace(':', '')}"
    uses[name] += 1
    calls = [call(row["origin"], row["departure"]), call(row["destination"], row["arrival"])]
    runs = [
        _run(row["route"], row["run"], row["depot"]),
        _run(row["next_route"], row["next_run"], row["next_depot"]),
    ]
    if runs[1] in (None, runs[0]):
        del runs[1]
    elif row["relief_time"] is None or not (
        row["relief_place"] and row["departure"] <= row["relief_time"] <= row["arrival"]
    ):
        source.fault(
            fault_at(
                row,
                "relief_time",
                None,
                "expected a time within the trip, and its place or a stop event then",
            )
        )
    else:
        calls.insert(1, call(row["relief_place"], row["relief_time"]))
    line = row["route"] and row["route"].upper()
    trip = Trip(name if uses[name] == 1 else f"{name}.{uses[name]}", calls, row["block"], line, origin(row))
    trip.stints += [
        Stint(run, *ends, origin(row)) for run, ends in zip(runs, pairwise(calls), strict=False) if run
    ]
    return trip


def _run(route: str | None, run: str | None, depot: str | None) -> str | None:
    route = (route or "").upper()
    return run and "-".join(filter(None, (route, depot if route == "MISC" else None, run)))
