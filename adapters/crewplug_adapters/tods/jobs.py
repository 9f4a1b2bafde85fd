"""Which jobs drive. Several employees may work one trip, and only `job_type` tells them apart."""

from collections import defaultdict

from crewplug.api import Fault, InputError
from crewplug_adapters.common.rows import Row
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.words import DRIVING_JOBS, OTHER_JOBS, WAITING, EventTypes


def job_of(event: Row) -> str:
    """Blank if the event does not say. With no `job_type`, a conductor shows in the `event_type`."""
    if not event["job_type"] and event["trip_id"] and is_other_job(event["event_type"]):
        return str(event["event_type"]).casefold()
    return str(event["job_type"] or "").casefold()


def guess_driving_jobs(events: list[Row], types: EventTypes) -> set[str]:
    """By their names, and else by whom they share their trips with. Where neither tells, the user must."""
    crews = defaultdict(set)
    for event in events:
        if event["trip_id"] and not types.is_ride(event["event_type"]):
            crews[event["trip_id"]].add(job_of(event))
    jobs = set(map(job_of, events))
    working = set().union(*crews.values()) or jobs
    if len(working) <= 1 and not any(map(_is_driving_job, jobs)):
        return working | {job for job in jobs if _is_spare(job)} | {""}

    others = set(filter(is_other_job, jobs))
    named = set(filter(_is_driving_job, jobs))
    # A job that works a trip beside a driver is not needed to drive it.
    beside_drivers = {job for crew in crews.values() if crew & named for job in crew}
    unnamed = working - others - named - beside_drivers
    if not (named or unnamed) or any(len(crew & unnamed) > 1 for crew in crews.values()):
        listed = ", ".join(sorted({event["job_type"] for event in events} - {None}) or sorted(working))
        message = f"does not show which jobs drive; under [tods], set job_types to some of: {listed}"
        raise InputError(Fault(message, spec.FILE, column="job_type"))
    return named | unnamed | {job for job in jobs if _is_spare(job)} | {""}


def _is_driving_job(job: str) -> bool:
    return job in DRIVING_JOBS and job not in OTHER_JOBS


def is_other_job(job: str) -> bool:
    return job in OTHER_JOBS and job not in DRIVING_JOBS


def _is_spare(job: str) -> bool:
    return job in WAITING and job not in OTHER_JOBS
