"""Which jobs drive. Several employees may work one trip, and only `job_type` tells them apart."""

from crewplug.api import Fault, InputError
from crewplug_adapters.common.rows import Row, grouped
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.words import DRIVING_JOBS, OTHER_JOBS, PLAIN_DRIVING_JOBS, SPARE_JOBS, EventTypes


def job_of(event: Row) -> str:
    """An event's job in lower case, or a blank. With no `job_type`, a conductor may show in the
    `event_type`.
    """
    if not event["job_type"] and event["trip_id"] and is_other_job(event["event_type"]):
        return str(event["event_type"]).casefold()
    return str(event["job_type"] or "").casefold()


def on_trips(events: list[Row], types: EventTypes) -> list[Row]:
    return [event for event in events if event["trip_id"] and not types.is_ride(event["event_type"])]


def guess_driving_jobs(events: list[Row], types: EventTypes) -> set[str]:
    """The jobs that drive, judged by their names and else by whom they share trips with.

    If neither decides, this raises an error that asks for `job_types`.
    """
    jobs, aboard = set(map(job_of, events)), on_trips(events, types)
    plain = set(filter(_is_plainly_driving, jobs))
    working = set(map(job_of, aboard)) or plain or jobs
    crews = list(grouped(aboard, "trip_id").values())
    driving = working if len(working) <= 1 and not plain else _drivers_among(working, crews)
    if driving is None or (jobs and not (driving or plain)):
        listed = ", ".join(sorted({event["job_type"] for event in events} - {None}) or sorted(working))
        message = f"does not show which jobs drive; under [tods], set job_types to some of: {listed}"
        raise InputError(Fault(message, spec.FILE, column="job_type"))
    return driving | {job for job in jobs if _stands_in_for(job, driving)} | {""}


def _drivers_among(working: set[str], crews: list[list[Row]]) -> set[str] | None:
    """The driving jobs among those that work trips, or None if two unknown jobs share a trip.

    A job that only works beside a driver is not needed to drive.
    """
    named = set(filter(_is_driving_job, working))
    unnamed = {job for job in working - named if not is_other_job(job)}
    jobs_by_trip = [set(map(job_of, crew)) for crew in crews]
    unnamed -= {job for jobs in jobs_by_trip if jobs & named for job in jobs}
    if any(len(jobs & unnamed) > 1 for jobs in jobs_by_trip):
        return None
    alone = {job_of(event) for crew in crews for event in crew if not _is_beside_a_driver(event, crew)}
    return unnamed | {job for job in named if job in alone or _is_plainly_driving(job) or not crews}


def _is_beside_a_driver(event: Row, crew: list[Row]) -> bool:
    return any(
        other["start"] < event["end"] and event["start"] < other["end"] and _is_plainly_driving(job_of(other))
        for other in crew
        if other is not event
    )


def _stands_in_for(job: str, driving: set[str]) -> bool:
    """Whether a job covers for a driving one, as `Reserve` and `Spare operator` do for `Train operator`."""
    if not any(map(_is_driving_job, driving)) and _is_plainly_driving(job):
        return True
    known = {"driver"}.union(*map(SPARE_JOBS.further_words, driving))
    return (job in SPARE_JOBS or _is_plainly_driving(job)) and SPARE_JOBS.further_words(job) <= known


def _is_driving_job(job: str) -> bool:
    return job in DRIVING_JOBS and job not in OTHER_JOBS


def _is_plainly_driving(job: str) -> bool:
    return job in DRIVING_JOBS and PLAIN_DRIVING_JOBS.is_all_of(job)


def is_other_job(job: str) -> bool:
    return job in OTHER_JOBS and job not in DRIVING_JOBS
