"""From run events, and as much of a feed as there is, to a schedule."""

from dataclasses import replace

from crewplug.api import LAYOUTS, Schedule, Source, log
from crewplug_adapters.common.corrections import corrected
from crewplug_adapters.common.rows import Row, outline, quickest_transfers
from crewplug_adapters.common.trips import cut
from crewplug_adapters.gtfs.vehicles import assign_vehicles
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.boarding import Boarding
from crewplug_adapters.tods.events import Use
from crewplug_adapters.tods.kept import keep
from crewplug_adapters.tods.options import TodsOptions
from crewplug_adapters.tods.package import Package
from crewplug_adapters.tods.runs import Run, exclude_other_routes, runs_of
from crewplug_adapters.tods.words import EventTypes
from crewplug_adapters.tods.work import OtherWork

_EMPLOYEES = "employee_run_dates.txt"
_PLANNED_CELLS = ("piece_id", "block_id", "job_type", "start_mid_trip", "end_mid_trip")
_TASKS = (*spec.ON_TRIPS, Use.VEHICLE_WORK, Use.PERSONAL_WORK)
_SET_BY_THE_PLAN = ("service_id", "run_id", "event_sequence", "start_time", "end_time")


def read(source: Source, options: TodsOptions) -> Schedule:
    package = Package(source, options)
    schedule, runs = _read(package)
    as_written, schedule = schedule, corrected(schedule, source)
    if package.is_older_output:
        schedule = _correct_older_output(schedule, as_written, runs)
    if not len(schedule.duties):
        log.warning("there are no runs, so no task has a driver", file=spec.FILE)
    if source.has(_EMPLOYEES):
        source.pass_over(_EMPLOYEES)
        log.warning(
            f"{_EMPLOYEES} is not read, so no output says which employee works a run", file=_EMPLOYEES
        )
    return replace(schedule, kept_rows=LAYOUTS["kept_rows"].table(keep(package, runs, schedule)))


def read_as_written(source: Source, options: TodsOptions) -> Schedule:
    """Read the TODS files alone, without the corrections in the side tables."""
    return _read(Package(source, options))[0]


def _read(package: Package) -> tuple[Schedule, list[Run]]:
    feed, options, types = package.feed, package.options, EventTypes(package.options)
    runs = runs_of(package, types)
    boarding = Boarding(package, runs, types)
    exclude_other_routes(runs, boarding.other_routes)
    duties = [run for run in runs if run.is_duty]
    feed.mark_relief_points(boarding.trips.values(), at_terminals=False)
    boarding.board(duties)
    if not package.is_output:
        feed.couple(boarding.trips.values())
    package.warn(
        "skipped trips that have fewer than two times",
        sorted(set(feed.untimed) - {trip.feed_id for trip in boarding.trips.values()}),
    )
    other = OtherWork(package, boarding, types)
    other.add(duties)
    package.warn(
        "these runs are taken for standbys, although no event plainly says so; name their events in"
        " `work_events` or `idle_events` under [tods]",
        [
            spec.run_in_words(run.run_id, run.events)
            for run in duties
            if _kind(run, types) == "standby"
            and not any(types.is_plainly_standby(event["event_type"]) for event in run.events)
        ],
    )

    trips = [*boarding.trips.values(), *other.on_vehicles]
    if options.vehicles == "inferred":  # `auto` keeps the blocks, since a feed with runs has real ones
        assign_vehicles(trips, options)
    trips += other.personal
    tasks, assignments = cut(trips)
    for task in (task for task in tasks if task["task_id"] in other.events):
        task |= _event_cells(other.events[task["task_id"]])
    # The side table of transfers holds an output's own, and more exactly than its events do.
    has_transfers = package.is_output and package.source.has("transfers.csv")
    travels = [e for run in duties for e in run.events if e["use"] == Use.TRAVEL and not has_transfers]
    schedule = feed.schedule(
        trips,
        tasks=tasks,
        assignments=assignments,
        duties=[_duty(run, package, types) for run in duties],
        transfers=quickest_transfers(travels),
        planned_activities=[_planned(run, event) for run in duties for event in run.events],
    )
    if package.own_trips:  # the writer would take a trip that has calls for one of the feed's
        calls = (call for call in schedule.calls.to_pylist() if call["trip_id"] not in package.own_trips)
        schedule = replace(schedule, calls=LAYOUTS["calls"].table(calls))
    return schedule, runs


def _event_cells(event: Row) -> Row:
    cells = spec.cells_of(event)
    extra = [(spec.PREFIX + name, cell) for name, cell in cells.items() if name not in _SET_BY_THE_PLAN]
    return {"personal": event["use"] == Use.PERSONAL_WORK or None, "extra": extra}


def _kind(run: Run, types: EventTypes) -> str:
    uses = {event["use"] for event in run.events}
    if run.is_released or not uses.isdisjoint((*spec.ON_TRIPS, Use.VEHICLE_WORK)):
        return "regular"
    stands_by = any(types.may_be_standby(event["event_type"]) for event in run.events)
    return "regular" if Use.PERSONAL_WORK in uses and not stands_by else "standby"


def _duty(run: Run, package: Package, types: EventTypes) -> Row:
    service = spec.SHARED_SERVICE if package.is_shared(run.service) else spec.CREW_SERVICE
    extra = [(service, run.service), (spec.RUN, run.run_id)]
    events = list(map(_as_listed, run.events))
    first = min(events, key=lambda event: (event["start"], event["end"]))
    last = max(events, key=lambda event: (event["end"], event["start"]))
    lacks_signing = first["use"] in _TASKS or last["use"] in _TASKS
    return outline(events) | {
        "duty_id": run.duty_id,
        "kind": _kind(run, types),
        "bare_times": lacks_signing or None,
        "extra": extra,
    }


def _as_listed(event: Row) -> Row:
    """An event with its own times, in place of its trip's."""
    return event | {"start": event["start_time"], "end": event["end_time"]}


def _planned(run: Run, event: Row) -> Row:
    return _as_listed(event) | {
        "duty_id": run.duty_id,
        "activity": event["event_type"],
        "name": event["trip_id"],
        "from_location": event["start_location"],
        "to_location": event["end_location"],
        "extra": [(spec.PREFIX + name, event[name] or "") for name in _PLANNED_CELLS],
    }


def _correct_older_output(schedule: Schedule, as_written: Schedule, runs: list[Run]) -> Schedule:
    """Correct an older output, whose side tables take every job for a driver and lack work that has
    no trip.
    """
    others = {run.run_id for run in runs if not run.is_duty}
    duties = [duty for duty in schedule.duties.to_pylist() if duty["duty_id"] not in others]
    work = [row for row in schedule.assignments.to_pylist() if row["duty_id"] not in others]
    unassigned = {
        task["task_id"]
        for task in schedule.tasks.to_pylist()
        if spec.PREFIX + "event_type" in dict(task["extra"] or ())
    } - {row["task_id"] for row in work}
    work += [row for row in as_written.assignments.to_pylist() if row["task_id"] in unassigned]
    return replace(
        schedule, duties=LAYOUTS["duties"].table(duties), assignments=LAYOUTS["assignments"].table(work)
    )
