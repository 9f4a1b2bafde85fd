"""The built-in cost models, one to a module. `minimal_change` is the default, and the one to read first.

A whole model prices both uncovered tasks and duties. `cancellations` and `long_overtime` are additions to a
whole model. `concessions` is no model, but holds the weights that the whole models for repair share.
"""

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
