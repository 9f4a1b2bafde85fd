"""Merging the layers and checking every key, the plugins' sections included."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from crewplug.config import layers
from crewplug.config.layers import FILE_NAME, Given, Key, Layer
from crewplug.config.settings import Settings
from crewplug.intake.source import Source
from crewplug.model.errors import Fault, InputError, nearest
from crewplug.model.rules import BreakRule, Options
from crewplug.plugin.manager import Plugins
from crewplug.plugin.records import Record

M = TypeVar("M", bound=BaseModel)


@dataclass(frozen=True)
class Config:
    settings: Settings
    plugins: Plugins
    _layer: Layer

    def options(self, record: Record) -> Options:
        section = _section(record)
        return _validate(record.options, section, _within(self._layer, section), self.plugins)

    @property
    def default_rules(self) -> list[str]:
        rules = self.settings.rules
        return [name for name in type(rules).model_fields if name not in rules.model_fields_set]


def load_config(flags: Mapping[str, Any], variables: Mapping[str, str], plugins: Plugins) -> Config:
    """Flags win over variables, and those over the file. A flag that was not given is None."""
    above = layers.from_environment(variables) | layers.from_flags(flags)
    named = above.pop(("config",), None)
    layer = (layers.from_file(Path(named.value)) if named else _find_file(above.get(("input",)))) | above
    records = [entry.record for entry in plugins.entries]
    # A plugin that failed to load cannot check its section, and must not stop a run that does without it.
    unchecked = [key for failure in plugins.failures for key in ((failure.name,), ("cost", failure.name))]
    sections = [*map(_section, records), *unchecked]
    own = {
        key: given for key, given in layer.items() if not any(_is_in(key, section) for section in sections)
    }
    faults: list[Fault] = []
    models: list[tuple[type[Options], Key]] = [(Settings, ()), *((r.options, _section(r)) for r in records)]
    for model, section in models:
        if part := _within(layer, section) if section else own:
            try:
                _validate(model, section, part, plugins)
            except InputError as error:
                faults += error.faults
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return Config(_validate(Settings, (), own, plugins), plugins, layer)


def _find_file(given_input: Given | None) -> Layer:
    """INPUT's config, else the current folder's. One that leads to INPUT lies under INPUT's own."""
    local = Path(FILE_NAME)
    if given_input:
        inside = _file_in(Path(given_input.value))
        return layers.from_file(local) if inside is None and local.is_file() else inside or {}
    layer = layers.from_file(local) if local.is_file() else {}
    pointer = layer.get(("input",))
    if pointer and isinstance(pointer.value, Path):
        return layer | (_file_in(pointer.value) or {}) | {("input",): pointer}
    return layer


def _file_in(path: Path) -> Layer | None:
    source = Source(path)
    if not source.has(FILE_NAME):
        return None
    return layers.from_toml(
        source.data(FILE_NAME), str((source._zip or source._folder) / FILE_NAME), source._folder
    )


def _section(record: Record) -> Key:
    return tuple(record._section.split("."))


def _is_in(key: Key, section: Key) -> bool:
    return len(key) > len(section) and key[: len(section)] == section


def _within(layer: Layer, section: Key) -> Layer:
    return {key[len(section) :]: given for key, given in layer.items() if _is_in(key, section)}


def _validate(model: type[M], section: Key, layer: Layer, plugins: Plugins) -> M:
    try:
        return model.model_validate(layers.nest(layer))
    except ValidationError as error:
        raise InputError(*(f for e in error.errors() for f in _explain(e, section, layer, plugins))) from None


def _explain(error: Any, section: Key, layer: Layer, plugins: Plugins) -> Iterator[Fault]:
    place = tuple(part for part in error["loc"] if isinstance(part, str) and part != "[key]")
    involved = {key: given for key, given in layer.items() if key[: len(place)] == place[: len(key)]}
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
    for entry in plugins.entries:
        yield from _keys_of(entry.record.options, f"{entry.record._section}.")


def _keys_of(model: type[BaseModel], prefix: str) -> Iterator[str]:
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _keys_of(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name
