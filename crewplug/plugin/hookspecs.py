"""The hooks. A plugin is a module, named in the entry point group `crewplug`, that implements some."""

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
    """Yield methods that repair a schedule."""


@hookspec
def crewplug_cost_models() -> Iterable[CostModel]:
    """Yield sets of cost terms."""


@hookspec
def crewplug_exporters() -> Iterable[Exporter]:
    """Yield writers of a result."""


@hookspec
def crewplug_backends() -> Iterable[Backend]:
    """Yield LP/MIP solvers."""


@hookspec
def crewplug_presets() -> Iterable[Preset]:
    """Yield named sets of rules and other settings."""
