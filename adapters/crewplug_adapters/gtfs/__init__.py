"""GTFS timetables, with their runs where they have any."""

from collections.abc import Iterator

from crewplug.api import Adapter, Source, hookimpl, lazy
from crewplug_adapters.gtfs.options import GtfsOptions


def has_ods_runs(source: Source) -> bool:
    """Whether the feed has runs in ODS 1.0. Its successor TODS has a `run_events.txt` with other columns."""
    if not source.has("runs_pieces.txt"):
        return False
    return not source.has("run_events.txt") or "event_sequence" not in source.text("run_events.txt").lower()


def _detect(source: Source, options: GtfsOptions) -> bool:
    return source.has("stop_times.txt") and (not source.has("run_events.txt") or has_ods_runs(source))


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    summary, read = (
        "one day of a GTFS timetable, with its runs if it has any",
        lazy(f"{__name__}.reader:read"),
    )
    yield Adapter("gtfs", summary, api_version=1, options=GtfsOptions, read=read, detect=_detect)
