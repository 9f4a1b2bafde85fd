"""The places that settings come from, each as a flat map from dotted key to value."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from crewplug.intake.text import decode
from crewplug.model.errors import Fault, InputError

FILE_NAME = "crewplug.toml"
_PREFIX = "CREWPLUG_"
_PATH_KEYS = ("input", "changes", "out", "store")

Key = tuple[str, ...]


class Given(NamedTuple):
    """A value with where it was given, for messages."""

    value: Any
    origin: str
    row: int | None = None


Layer = dict[Key, Given]


def from_flags(flags: Mapping[str, Any]) -> Layer:
    return _expand_cost(
        {
            (name,): Given(value, "INPUT" if name == "input" else f"--{name.replace('_', '-')}")
            for name, value in flags.items()
            if value is not None
        }
    )


def from_environment(variables: Mapping[str, str]) -> Layer:
    """`CREWPLUG_RULES__MAX_DUTY` is `max_duty` in `[rules]`."""
    return _expand_cost(
        {
            tuple(name.removeprefix(_PREFIX).lower().split("__")): Given(_variable_value(value), name)
            for name, value in variables.items()
            if name.startswith(_PREFIX) and value
        }
    )


def from_file(path: Path) -> Layer:
    try:
        return from_toml(path.read_bytes(), str(path), path.parent)
    except OSError as error:
        raise InputError(Fault(f"expected a config file ({error.strerror})", str(path))) from None


def from_toml(data: bytes, name: str, folder: Path) -> Layer:
    text = decode(data, name)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(Fault(f"expected TOML: {error}", name)) from None
    layer = {}
    for key, value in _flatten(document, ()):
        is_path = len(key) == 1 and key[0] in _PATH_KEYS and isinstance(value, str)
        layer[key] = Given(folder / value if is_path else value, name, _row_of(key, text))
    return _expand_cost(layer)


def nest(layer: Layer) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, given in layer.items():
        table = document
        for name in key[:-1]:
            if not isinstance(table.get(name), dict):
                table[name] = {}
            table = table[name]
        table[key[-1]] = given.value
    return document


def _flatten(table: dict[str, Any], prefix: Key) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, (*prefix, name))
        else:
            yield (*prefix, name), value


def _expand_cost(layer: Layer) -> Layer:
    """`cost` names the models on the command line, but is a table in the config."""
    return {("cost", "models") if key == ("cost",) else key: given for key, given in layer.items()}


def _variable_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"] if text.startswith("[") else text
    except tomllib.TOMLDecodeError:
        return text


def _row_of(key: Key, text: str) -> int | None:
    """The line of a key, where it is written plainly: the TOML reader keeps no positions."""
    section = re.search(rf"^\s*\[{re.escape('.'.join(key[:-1]))}\]", text, re.MULTILINE)
    pattern = re.compile(rf"^[ \t]*{re.escape(key[-1])}\s*=", re.MULTILINE)
    found = pattern.search(text, section.end() if section else 0)
    return text.count("\n", 0, found.start()) + 1 if found else None
