"""The published tables as CSV."""

from collections.abc import Iterator

from crewplug.api import Adapter, Exporter, hookimpl
from crewplug_adapters.common.plain_tables import PlainTables

_FILES = PlainTables(".csv")
_SUMMARY = "crewplug's own tables as CSV"


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    yield Adapter("tables", _SUMMARY, api_version=1, read=_FILES.read, detect=_FILES.detect)


@hookimpl
def crewplug_exporters() -> Iterator[Exporter]:
    yield Exporter("tables", _SUMMARY, api_version=1, write=_FILES.write)
