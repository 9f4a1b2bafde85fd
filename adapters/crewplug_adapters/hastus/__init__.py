"""HASTUS's two-file export: `trips.csv` and `activities.csv`."""

from collections.abc import Iterator

from crewplug.api import Adapter, Exporter, Source, hookimpl, lazy
from crewplug_adapters.hastus.mapping import SUBFOLDER, Mapping

_SUMMARY = "HASTUS trips and activities, as two CSV files"


def _detect(source: Source, mapping: Mapping) -> bool:
    return source.has(mapping.trips_file)


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    read = lazy(f"{__name__}.reader:read")
    yield Adapter("hastus", _SUMMARY, api_version=1, options=Mapping, read=read, detect=_detect)


@hookimpl
def crewplug_exporters() -> Iterator[Exporter]:
    write = lazy(f"{__name__}.writer:write")
    yield Exporter("hastus", _SUMMARY, api_version=1, options=Mapping, write=write, subfolder=SUBFOLDER)
