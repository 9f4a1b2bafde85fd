"""The hooks through which plugins register their records.

A plugin is a module that is named in the entry point group `crewplug` and implements one or more of them.
"""

from collections.abc import Iterable

import pluggy

from crewplug.plugin.records import Adapter, Backend, CostModel, Exporter, Preset, Solver

hookspec = pluggy.HookspecMarker("crewplug")
hookimpl = pluggy.HookimplMarker("crewplug")


@hookspec
def crewplug_adapters() -> Iterable[Adapter]:
    """Yield readers of planning systems' files."""


@hookspec
def crewplug_solvers() -> Iterable[Solver]:
    """Yield methods that repair a schedule or plan one from scratch."""


@hookspec
def crewplug_cost_models() -> Iterable[CostModel]:
    """Yield cost models, each of which gives named cost terms."""


@hookspec
def crewplug_exporters() -> Iterable[Exporter]:
    """Yield writers of a result."""


@hookspec
def crewplug_backends() -> Iterable[Backend]:
    """Yield back ends, which solve the LPs and MIPs that solvers give them."""


@hookspec
def crewplug_presets() -> Iterable[Preset]:
    """Yield named sets of rules and other settings."""
