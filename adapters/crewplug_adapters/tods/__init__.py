"""TODS 2.1, the open standard for crew runs, laid over a GTFS feed."""

from collections.abc import Iterator

from crewplug.api import Adapter, Exporter, Source, hookimpl, lazy
from crewplug_adapters.gtfs import has_ods_runs
from crewplug_adapters.tods.options import TodsOptions

_SUMMARY = "TODS run events and supplements, over a GTFS feed"


def _detect(source: Source, options: TodsOptions) -> bool:
    if source.has("run_events.txt"):
        return not has_ods_runs(source)
    has_assignments = source.has("vehicle_assignments.txt") or source.has("employee_run_dates.txt")
    return has_assignments and not source.has("stop_times.txt")


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    yield Adapter(
        "tods",
        _SUMMARY,
        api_version=1,
        options=TodsOptions,
        read=lazy(f"{__name__}.reader:read"),
        detect=_detect,
    )


@hookimpl
def crewplug_exporters() -> Iterator[Exporter]:
    yield Exporter(
        "tods",
        _SUMMARY,
        api_version=1,
        options=TodsOptions,
        write=lazy(f"{__name__}.writer:write"),
        subfolder="tods",
    )
