"""The config that makes an output folder the input of the next run."""

from collections.abc import Sequence
from typing import Any

import tomli_w

from crewplug.config.layers import Given, nest
from crewplug.config.loading import Config
from crewplug.model.times import format_time
from crewplug.plugin.records import Adapter, CostModel, Exporter


def config_text(config: Config, exporters: Sequence[Exporter], with_defaults: bool) -> str:
    """What defines the problem, and how to read the exporters' files. Paths and limits belong to one run."""
    settings, plugins = config.settings, config.plugins
    readable = {adapter.name for adapter in plugins.usable(Adapter)}
    dump: dict[str, Any] = {"mode": "json", "exclude_none": True}
    values: dict[str, Any] = {
        "adapter": next((exporter.name for exporter in exporters if exporter.name in readable), None),
        "now": None if settings.now is None else format_time(settings.now),
        "rules": settings.rules.model_dump(exclude_unset=not with_defaults, **dump),
        "cost.models": settings.cost.models,
    }
    for name in settings.cost.models:
        model = plugins.get(CostModel, name)
        values[model._section] = config.options(model).model_dump(**dump)
    for exporter in exporters:
        values[exporter._section] = config.options(exporter).model_dump(exclude_unset=True, **dump)
    return tomli_w.dumps(
        nest({tuple(key.split(".")): Given(value, "") for key, value in values.items() if value})
    )
