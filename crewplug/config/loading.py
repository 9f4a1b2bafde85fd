"""Merging the layers and checking every key, the plugins' sections included."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from crewplug.config import layers
from crewplug.config.finding import Files, gather
from crewplug.config.layers import FILE_NAME, Given, Key, Layer, is_in, within
from crewplug.config.settings import PLANNING_COST, Cost, Settings
from crewplug.model.errors import Fault, InputError, nearest
from crewplug.model.problem import is_from_scratch
from crewplug.model.rules.options import CORE_RULES, BreakRule, DutyLimit, Options, PlanningRules
from crewplug.model.tables import Schedule
from crewplug.plugin.manager import Plugins
from crewplug.plugin.records import Preset, Record
from crewplug.plugin.records import section_of as section_of

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Config:
    settings: Settings
    plugins: Plugins
    layer: Layer
    files: Files = field(default_factory=Files)

    def options(self, record: Record) -> Options:
        section = section_of(record)
        layer = within(self.layer, section)
        with self.plugins.blame(record):
            options = _validate(record.options, section, layer, self.plugins)
        paths = {name: value for name, value in options if isinstance(value, Path) and (name,) in layer}
        for name in (name for name in paths if layer[name,].folder.is_file()):
            message = f"{'.'.join((*section, name))}: a config in a zip cannot name a file; unpack the zip"
            raise InputError(Fault(message, layer[name,].origin, layer[name,].row))
        found = {name: (layer[name,].folder / path).resolve() for name, path in paths.items()}
        return options.model_copy(update=found) if found else options

    def with_settings(self, **settings: Any) -> "Config":
        """The values are not checked again."""
        return replace(self, settings=self.settings.model_copy(update=settings))

    def fitted_to(self, schedule: Schedule) -> "Config":
        """Planning from scratch has a default cost of its own."""
        if self.settings.cost.model_fields_set or not is_from_scratch(schedule, self.settings.rules):
            return self
        return self.with_settings(cost=Cost(models=[PLANNING_COST]))

    def after_planning(self) -> "Config":
        """For the new duties, which a later run repairs."""
        rules = self.settings.rules.model_copy(update={"planning": PlanningRules()})
        return self.with_settings(cost=Cost(), rules=rules)

    @property
    def default_rules(self) -> list[str]:
        rules = self.settings.rules
        return [name for name in CORE_RULES if name not in rules.model_fields_set]


def load_config(
    flags: Mapping[str, Any], variables: Mapping[str, str], over_file: Layer | None = None
) -> Config:
    return checked_config(*gather(flags, variables, over_file))


def checked_config(layer: Layer, files: Files) -> Config:
    """Raises InputError with every key or value that is wrong."""
    plugins = Plugins.installed(layers.allow_list(layer))
    if chosen := layer.get(("preset",)):
        preset = plugins.get(Preset, str(chosen.value))
        layer = (
            layers.not_by_user(layers.from_document(dict(preset.settings), f"preset {preset.name}")) | layer
        )
    records = [entry.record for entry in plugins.entries]
    # A plugin that failed to load cannot check its section, and must not stop a run that does without it.
    unchecked = [key for failure in plugins.failures for key in ((failure.name,), ("cost", failure.name))]
    sections = [s for s in (*map(section_of, records), *unchecked) if s not in (("rules",), ("cost",))]
    own = {key: given for key, given in layer.items() if not any(is_in(key, section) for section in sections)}
    faults: list[Fault] = []
    try:
        settings = _validate(Settings, (), own, plugins)
    except InputError as error:
        faults += error.faults
        faults += [Fault(str(failure)) for failure in plugins.failures if "unknown key" in str(error)]
    for record in records:
        if part := within(layer, section_of(record)):
            try:
                _validate(record.options, section_of(record), part, plugins)
            except InputError as error:
                faults += error.faults
            except Exception:  # a validator at fault is named when its plugin is chosen
                continue
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return Config(settings, plugins, layer, files)


def trusted_config(layer: Layer, plugins: Plugins) -> Config:
    """For settings that were checked before. The sections of plugins that are gone since do no harm."""
    own = {key: given for key, given in layer.items() if is_own_setting(key)}
    return Config(_validate(Settings, (), own, plugins), plugins, layer)


def is_own_setting(key: Key) -> bool:
    return key[0] in Settings.model_fields and (key[0] != "cost" or key == ("cost", "models"))


def _validate(model: type[M], section: Key, layer: Layer, plugins: Plugins) -> M:
    try:
        return model.model_validate(layers.nest(layer))
    except ValidationError as error:
        raise InputError(*(f for e in error.errors() for f in _explain(e, section, layer, plugins))) from None


def _explain(error: Any, section: Key, layer: Layer, plugins: Plugins) -> Iterator[Fault]:
    place = tuple(part for part in error["loc"] if isinstance(part, str) and part != "[key]")
    involved = {key: given for key, given in layer.items() if key[: len(place)] == place[: len(key)]}
    if error["type"] == "value_error" and isinstance(error["input"], dict):  # it is about several keys
        origin = next((given.origin for given in involved.values()), FILE_NAME)
        yield Fault(f"{'.'.join((*section, *place))}: {error['msg'].removeprefix('Value error, ')}", origin)
        return
    for key, given in (involved or {place: Given(None, FILE_NAME)}).items():
        name = ".".join((*section, *max(key, place, key=len)))
        if error["type"] == "extra_forbidden":
            known = nearest(name, _known_keys(plugins))
            yield Fault(f"unknown key {name!r}; the nearest known one is {known!r}", given.origin, given.row)
        elif error["type"] == "missing":
            yield Fault(f"expected the key {name!r}", given.origin, given.row)
        else:
            expected = error["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
            yield Fault(f"{name}: {expected}", given.origin, given.row, value=str(error["input"]))


def _known_keys(plugins: Plugins) -> Iterator[str]:
    yield from _keys_of(Settings, "")
    yield from _keys_of(BreakRule, "rules.breaks.")
    yield from _keys_of(DutyLimit, "rules.duty_limits.")
    for entry in plugins.entries:
        yield from _keys_of(entry.record.options, ".".join(section_of(entry.record)) + ".")


def _keys_of(model: type[BaseModel], prefix: str) -> Iterator[str]:
    for name, key in model.model_fields.items():
        if isinstance(key.annotation, type) and issubclass(key.annotation, BaseModel):
            yield from _keys_of(key.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name
