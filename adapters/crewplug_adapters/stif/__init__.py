"""The MTA's STIF files: fixed width, one file for each route, with runs that cross files."""

from collections.abc import Iterator

from crewplug.api import Adapter, hookimpl, lazy
from crewplug_adapters.stif.options import StifOptions, stif_files


@hookimpl
def crewplug_adapters() -> Iterator[Adapter]:
    yield Adapter(
        "stif",
        "the MTA's bus runs",
        api_version=1,
        options=StifOptions,
        read=lazy(f"{__name__}.reader:read"),
        detect=lambda source, options: bool(stif_files(source)),
    )
