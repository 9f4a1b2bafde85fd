"""Cost models."""

from collections.abc import Iterator

from crewplug.api import CostModel, hookimpl
from crewplug_plugins.costs import (
    cancellations,
    duty_pay,
    long_overtime,
    minimal_change,
    overtime_bands,
    track_works,
    tram,
)


@hookimpl
def crewplug_cost_models() -> Iterator[CostModel]:
    for module in (minimal_change, overtime_bands, track_works, tram, cancellations, long_overtime, duty_pay):
        yield module.MODEL
