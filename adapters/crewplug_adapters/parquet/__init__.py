"""The published tables as Parquet."""

from collections.abc import Iterator

from crewplug.api import Adapter, Exporter, hookimpl
from crewplug_adapters.common.plain_tables import PlainTables

_FILES = PlainTables(".parquet")
_SUMMARY = "crewplug's own tables as Parquet"


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    yield Adapter("parquet", _SUMMARY, api_version=1, read=_FILES.read, detect=_FILES.detect)


@hookimpl
def crewplug_exporters() -> Iterator[Exporter]:
    yield Exporter("parquet", _SUMMARY, api_version=1, write=_FILES.write)
