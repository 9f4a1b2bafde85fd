"""Turni-like exports. Each customer's layout differs, so a file describes it."""

from collections.abc import Iterator

from crewplug.api import Adapter, Exporter, Source, hookimpl, lazy
from crewplug_adapters.turni.layout import TurniOptions, load_layout

_SUMMARY = "tagged records, fixed-width or delimited, as a layout file describes them"


def _detect(source: Source, options: TurniOptions) -> bool:
    return source.has(load_layout(options, source)[0].records["task"].file)


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    yield Adapter(
        "turni",
        _SUMMARY,
        api_version=1,
        options=TurniOptions,
        read=lazy(f"{__name__}.reader:read"),
        detect=_detect,
    )


@hookimpl
def crewplug_exporters() -> Iterator[Exporter]:
    yield Exporter(
        "turni",
        _SUMMARY,
        api_version=1,
        options=TurniOptions,
        write=lazy(f"{__name__}.writer:write"),
        subfolder="turni",
    )
