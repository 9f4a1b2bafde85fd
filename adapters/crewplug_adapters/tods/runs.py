"""The day's runs, and which of them are drivers' duties."""

from collections import Counter, defaultdict
from collections.abc import Container
from dataclasses import dataclass

from crewplug.api import Fault, InputError, format_time
from crewplug_adapters.common.midnight import unwrap_run
from crewplug_adapters.common.notices import note
from crewplug_adapters.common.rows import Row, fault_at
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.idle_runs import Presence, presence
from crewplug_adapters.tods.jobs import guess_driving_jobs, is_other_job, job_of, on_trips
from crewplug_adapters.tods.package import Package
from crewplug_adapters.tods.words import EventTypes, folded


@dataclass(eq=False)
class Run:
    """One employee's day. A run that is no duty, such as a conductor's, is only written back."""

    service: str
    run_id: str
    events: list[Row]
    is_duty: bool = True
    duty_id: str = ""
    is_released: bool = False  # a duty whose work an earlier repair has taken away


def runs_of(package: Package, types: EventTypes) -> list[Run]:
    """The day's runs. Each event gains places and times as tasks have them, and `is_driving_job`."""
    by_key = defaultdict(list)
    for event in _without_deleted_trips(package):
        by_key[event["service_id"], event["run_id"]].append(event)
    runs = [Run(*key, events) for key, events in by_key.items()]
    for run in runs:
        _put_in_order(run, package)
    package.source.raise_faults()
    _warn_of_oddities(runs, package)
    if package.written_runs is None:
        _choose_by_job(runs, package, types)
    else:
        _choose_as_written(runs, package.written_runs)
    _exclude_the_absent(runs, package, types)
    _name(runs)
    return runs


def exclude_other_routes(runs: list[Run], other_trips: Container[str]) -> None:
    """Mark the runs that work none of the chosen routes as no duties, so that none passes for a standby."""
    left = 0
    for run in (run for run in runs if run.is_duty):
        trips = [event["trip_id"] for event in run.events if event["trip_id"]]
        if trips and all(trip in other_trips for trip in trips):
            run.is_duty, left = False, left + 1
    note("left the runs of other routes as they are", left)


def _without_deleted_trips(package: Package) -> list[Row]:
    deleted = package.deleted_trips
    package.warn(
        "left out the events on trips that a supplement deletes",
        [
            f"{event['trip_id']} in run {event['run_id']}"
            for event in package.events
            if event["trip_id"] in deleted
        ],
    )
    return [event for event in package.events if event["trip_id"] not in deleted]


def _put_in_order(run: Run, package: Package) -> None:
    run.events.sort(key=lambda event: event["event_sequence"])
    unwrap_run(run.events)
    for event in run.events:
        start, end = event["start_time"], event["end_time"]
        if end < start:
            message = f"expected no earlier than the start, {format_time(start)}"
            package.source.fault(fault_at(event, "end_time", format_time(end), message))
        event["from_location"] = package.feed.stops.place(event["start_location"])
        event["to_location"] = package.feed.stops.place(event["end_location"])
        event["start"], event["end"] = start, end


def _warn_of_oddities(runs: list[Run], package: Package) -> None:
    package.warn(
        "these runs use an event_sequence twice, and are numbered anew if they are written",
        [
            run.run_id
            for run in runs
            if len({event["event_sequence"] for event in run.events}) < len(run.events)
        ],
    )
    if package.source.has("stops.txt"):
        stops = {event[f"{end}_location"] for event in package.events for end in ("start", "end")}
        package.warn(
            "these locations are not in stops.txt or its supplement, and are taken as places of their own",
            sorted(stops - package.feed.stops.rows.keys()),
        )


def _choose_by_job(runs: list[Run], package: Package, types: EventTypes) -> None:
    """Mark the runs of driving jobs as duties."""
    events = [event for run in runs for event in run.events]
    named = folded(package.options.job_types)
    if package.is_older_output:  # whose changed runs have no job
        driving = named | {""} if named else guess_driving_jobs(events, types)
    elif named:
        _require_known(named, events)
        driving = named
    else:
        driving = guess_driving_jobs(events, types)
    for run in runs:
        jobs = set(map(job_of, run.events)) - {""} or {""}
        run.is_duty = not jobs.isdisjoint(driving)
        _mark_jobs(run, driving)
    others = [run for run in runs if not run.is_duty]
    note("left the runs of other jobs as they are", len(others))
    if not named:
        _warn_of_several_jobs(runs, package, types)
        package.warn(
            "no job is named as a driver's, so this one is taken to drive",
            sorted(filter(is_other_job, driving)),
        )
        package.warn(
            "these jobs are taken not to drive, and keep their runs; `job_types` under [tods] decides",
            [
                event["job_type"] or event["event_type"]
                for run in others
                for event in run.events
                if job_of(event)
            ],
        )


def _warn_of_several_jobs(runs: list[Run], package: Package, types: EventTypes) -> None:
    """Warn if several jobs drive. Those that work no trip are named first, as they are the least certain."""
    names, working = dict[str, str](), set[str]()
    for run in (run for run in runs if run.is_duty):
        events = [event for event in run.events if event["is_driving_job"]]
        events = list(filter(job_of, events)) or events
        names |= {job_of(event): event["job_type"] or "a blank job_type" for event in events}
        working.update(map(job_of, on_trips(events, types)))
    if len(names) > 1:
        package.warn(
            "several jobs are taken to drive, and may swap trips; `job_types` under [tods] decides",
            [f"{name} (works no trip)" for job, name in names.items() if job not in working]
            + [name for job, name in names.items() if job in working],
        )


def _exclude_the_absent(runs: list[Run], package: Package, types: EventTypes) -> None:
    """Mark as no duties the runs that record leave, or that do not show what their driver does."""
    written = {row["run_id"] for row in package.written_runs or ()}
    left = defaultdict(list)
    for run in (run for run in runs if run.is_duty):
        names = [event["event_type"] for event in run.events]
        run.is_released = names == [spec.DAY_OFF] and (run.run_id in written or package.is_older_output)
        if run.is_released or run.run_id in written:
            continue
        if (found := presence(run.events, types)) != Presence.AT_WORK:
            run.is_duty = False
            left[found].append(spec.run_in_words(run.run_id, run.events))
    note("left the runs of drivers on leave as they are", len(left[Presence.ON_LEAVE]))
    package.warn(
        "these runs seem to record leave, so they are no duties and get no work",
        left[Presence.LEAVE_IN_DOUBT],
    )
    package.warn(
        "these runs show neither work nor standing by, so they are no duties and get no work; name their"
        " events in `work_events` or `idle_events` under [tods]",
        left[Presence.UNKNOWN],
    )


def _require_known(jobs: set[str], events: list[Row]) -> None:
    known = set(map(job_of, events)) - {""}
    if events and (unknown := sorted(jobs - known)):
        message = (
            f"expected one of {', '.join(sorted(known))}" if known else "no event of the day has a job_type"
        )
        raise InputError(Fault(message, "tods.job_types", value=unknown[0]))


def _choose_as_written(runs: list[Run], written: list[Row]) -> None:
    """Mark the duties of an output, by its own list of runs."""
    others = {row["run_id"] for row in written if not row["is_duty"]}
    listed = {row["run_id"] for row in written}
    driving = folded(job for row in written for job in row["driving_jobs"] or ()) | {""}
    for run in runs:
        is_other_job = driving.isdisjoint(map(job_of, run.events))
        run.is_duty = run.run_id not in others and (run.run_id in listed or not is_other_job)
        _mark_jobs(run, driving)


def _mark_jobs(run: Run, driving: set[str]) -> None:
    for event in run.events:
        event["is_driving_job"] = not job_of(event) or job_of(event) in driving


def _name(runs: list[Run]) -> None:
    """Give each duty its run's id. Where several services use one id, the duties are named `SERVICE-RUN`."""
    uses = Counter(run.run_id for run in runs if run.is_duty)
    taken = {run_id for run_id, count in uses.items() if count == 1}
    for run in runs:
        if run.is_duty and uses[run.run_id] == 1:
            run.duty_id = run.run_id
        elif run.is_duty:
            run.duty_id = unused(f"{run.service}-{run.run_id}", taken)
            taken.add(run.duty_id)


def unused(name: str, taken: Container[str]) -> str:
    """The name itself if it is free, and else with a number such as `-2` after it."""
    free, number = name, 1
    while free in taken:
        number += 1
        free = f"{name}-{number}"
    return free
