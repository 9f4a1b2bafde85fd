"""Small GTFS feeds, written in a line for each trip."""

from structlog.testing import capture_logs

from crewplug.config.loading import load_config
from crewplug.pipeline.stages.adapting import call_adapter, chosen_adapter, open_source, warn_of_unused
from support.formats import GTFS, MONDAY, put

_TRIP = {"route_id": "rail", "service_id": "week"}
_STOP_TIME = ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")


def table(rows):
    header = list(dict.fromkeys(name for row in rows for name in row))
    lines = [header, *([str(row.get(name, "")) for name in header] for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def trip(trip_id, calls, **cells):
    """`calls` is such as "P 07:00, Q 07:20-07:25, R, S 07:40 pickup_type=1"."""
    times = []
    for number, call in enumerate(calls.split(","), 1):
        stop, *words = call.split()
        clock = next((word for word in words if "=" not in word), "").split("-")
        further = dict(word.split("=") for word in words if "=" in word)
        times.append(
            dict(zip(_STOP_TIME, (trip_id, number, stop, clock[0], clock[-1]), strict=True)) | further
        )
    return {"trip_id": trip_id} | _TRIP | cells, times


def feed(*trips, **further):
    """Each further file is named without its `.txt`."""
    files = {
        "agency": GTFS["agency.txt"],
        "calendar": GTFS["calendar.txt"] + "extra,1,0,0,0,0,0,0,20240301,20240331\n",
        "routes": "route_id,route_type\nrail,2\nbranch,106\ntram,0\nbus,3\n",
        "stops": "stop_id,stop_name\n" + "".join(f"{stop},Stop {stop}\n" for stop in "PQRSTU"),
        "trips": table([row for row, _ in trips]),
        "stop_times": table([row for _, times in trips for row in times]),
    }
    return {f"{name}.txt": text for name, text in (files | further).items()}


def read(files, options=""):
    """The schedule as the adapter gives it, and each warning in one line. `options` are those of `[gtfs]`."""
    for old in put("feed", {}).iterdir():
        old.unlink()
    folder = put("feed", files)
    put(".", {"crewplug.toml": f"[gtfs]\n{options}"})
    config = load_config({"input": folder, "date": MONDAY}, {})
    with capture_logs() as logs:
        source, adapter = open_source(config, folder), chosen_adapter(config)
        schedule = call_adapter(adapter, config.options(adapter), source)
        source.raise_faults()
        warn_of_unused(config, source, schedule)
    warnings = [
        " ".join(str(value) for key, value in line.items() if key != "log_level")
        for line in logs
        if line["log_level"] == "warning"
    ]
    return schedule, warnings


def vehicles_of(schedule):
    """By vehicle, its tasks in order of time."""
    vehicles = {}
    for task in schedule.tasks.sort_by("start").to_pylist():
        vehicles.setdefault(task["vehicle"], []).append(task["task_id"])
    return {name: " ".join(tasks) for name, tasks in vehicles.items()}


def names(warnings, *words):
    """Whether one warning holds all these words."""
    return any(all(word in warning for word in words) for warning in warnings)
