"""HASTUS's two-file export: `trips.csv` and `activities.csv`; and its standard AVL interface."""

from collections.abc import Iterator

from crewplug.api import Adapter, Exporter, Source, hookimpl, lazy
from crewplug_adapters.hastus.avl_files import files_of
from crewplug_adapters.hastus.mapping import SUBFOLDER, Mapping

_SUMMARY = "HASTUS trips and activities, as two CSV files"


def _detect(source: Source, mapping: Mapping) -> bool:
    return source.has(mapping.trips_file) or bool(files_of(source, "crw"))


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    read = lazy(f"{__name__}.reader:read")
    yield Adapter(
        "hastus",
        f"{_SUMMARY}; or the AVL interface",
        api_version=1,
        options=Mapping,
        read=read,
        detect=_detect,
    )


@hookimpl
def crewplug_exporters() -> Iterator[Exporter]:
    write = lazy(f"{__name__}.writer:write")
    yield Exporter("hastus", _SUMMARY, api_version=1, options=Mapping, write=write, subfolder=SUBFOLDER)
