"""GTFS timetables, with `runcut.txt` where there is one."""

from collections.abc import Iterator

from crewplug.api import Adapter, Source, hookimpl, lazy
from crewplug_adapters.gtfs.options import GtfsOptions


def _detect(source: Source, options: GtfsOptions) -> bool:
    return source.has("stop_times.txt") and not source.has("run_events.txt")


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    summary, read = "one day of a GTFS timetable, with runcut.txt if present", lazy(f"{__name__}.reader:read")
    yield Adapter("gtfs", summary, api_version=1, options=GtfsOptions, read=read, detect=_detect)
