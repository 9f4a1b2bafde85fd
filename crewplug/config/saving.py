"""Writing settings down: beside an output for the next run, and in the store to repeat this one."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import ValidationError

from crewplug.config.layers import Given, Layer, flatten, from_document, from_flags, is_in, nest, not_by_user
from crewplug.config.loading import Config, is_own_setting, trusted_config
from crewplug.model.rules.options import CORE_RULES, Options
from crewplug.plugin.records import Adapter, CostModel, Exporter, Record, section_of

# These belong to the place where a command runs, and not to the problem or its solution.
LOCAL_KEYS = ("out", "store", "log_format", "plugins", "threads", "fail_on_uncovered")
_CARRIED_KEYS = ("date", "timezone", "now", "encoding", "int96", "known_columns", "known_files")


def config_text(config: Config, exporters: Sequence[Exporter], with_defaults: bool) -> str:
    """What defines the problem, and how to read the exporters' files. Paths and limits belong to one run."""
    settings, plugins = config.settings, config.plugins
    readable = {adapter.name for adapter in plugins.usable(Adapter)}
    # After a repair, pins may name what is no longer there.
    rules = set(settings.rules.model_dump(exclude_defaults=with_defaults, exclude_unset=True))
    rules = (rules | set(CORE_RULES)) - {"pinned_duties", "pinned_tasks"} if with_defaults else rules
    values = settings.model_dump(mode="json", include={*_CARRIED_KEYS, "cost"}) | {
        "adapter": next((exporter.name for exporter in exporters if exporter.name in readable), None),
        "rules": settings.rules.model_dump(mode="json", include=rules, exclude_none=True),
    }
    layer = from_document(
        {key: values[key] for key in ("adapter", *_CARRIED_KEYS, "rules", "cost") if values[key]}, ""
    )
    models = {model.name: model for model in plugins.usable(CostModel)}
    for name in settings.cost.models:
        # The model of a past run may be gone, but its options still belong to the problem.
        given = {key: value for key, value in config.layer.items() if is_in(key, ("cost", name))}
        layer |= _section(config, models[name]) if name in models else given
    # A later timetable is read as the input was, with the same routes and mapping.
    formats = [a for a in plugins.usable(Adapter) if any(is_in(key, section_of(a)) for key in config.layer)]
    for record in (*formats, *exporters):
        layer |= _section(config, record)
    return tomli_w.dumps(nest(layer))


def settings_json(config: Config, records: Iterable[Record]) -> str:
    """Every setting of a run and of the plugins that it uses."""
    values = config.settings.model_dump(exclude_none=True)
    paths = {key: str(value.resolve()) for key, value in values.items() if isinstance(value, Path)}
    layer = from_document(config.settings.model_dump(mode="json", exclude_none=True) | paths, "")
    for record in records:
        layer |= _section(config, record)
        if isinstance(record, Adapter):
            layer["adapter",] = Given(record.name, "")
    return json.dumps(nest(layer), default=str)


def restored_config(settings: str, origin: str, present: Config, flags: Mapping[str, Any]) -> Config:
    """A past run's settings, under the flags and with the present command's local ones."""
    past = {
        k: given
        for k, given in not_by_user(from_document(json.loads(settings), origin)).items()
        if k[0] not in LOCAL_KEYS and given.value is not None
    }
    past_sections = {key[:2] if key[0] == "cost" else key[:1] for key in past}
    kept = {
        key: given
        for key, given in present.layer.items()
        if key[0] in LOCAL_KEYS
        or not (is_own_setting(key) or any(is_in(key, section) for section in past_sections))
    }
    return trusted_config(past | kept | from_flags(flags), present.plugins)


def _section(config: Config, record: Record) -> Layer:
    """With defaults filled in where they decide the plan, since a later version may have others."""
    section, options = section_of(record), config.options(record)
    with config.plugins.blame(record):
        values = options.model_dump(
            mode="json",
            by_alias=True,
            exclude_none=True,
            exclude_unset=isinstance(record, Adapter | Exporter),
        )
        if _reads_back(options, values):
            return {key: Given(value, "") for key, value in flatten(values, section)}
    return {key: given for key, given in config.layer.items() if is_in(key, section)}


def _reads_back(options: Options, values: Mapping[str, Any]) -> bool:
    """A vendor's validator may turn what the user wrote into something that it would not accept."""
    try:
        return type(options).model_validate(values).model_dump() == options.model_dump()
    except (ValidationError, TypeError, AttributeError):
        return False
