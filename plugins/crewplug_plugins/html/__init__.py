"""The report for planners: one HTML file that needs nothing else."""

from collections.abc import Iterator

from crewplug.api import Exporter, hookimpl, lazy


@hookimpl
def crewplug_exporters() -> Iterator[Exporter]:
    yield Exporter(
        "html", "a report for planners, in one file", api_version=1, write=lazy(f"{__name__}.page:write")
    )
