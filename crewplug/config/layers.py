"""The places that settings come from, each as a flat map from dotted key to value."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from crewplug.inputs.files.limits import require_within
from crewplug.inputs.files.own_files import CONFIG
from crewplug.inputs.files.text import decode
from crewplug.model.errors import Fault, InputError

FILE_NAME = CONFIG
_PREFIX = "CREWPLUG_"
_MOST_BYTES = 10_000_000
PATH_KEYS = ("input", "changes", "timetable", "realtime", "side_tables", "out", "store")

Key = tuple[str, ...]


class Given(NamedTuple):
    """A value with where it was given, for messages."""

    value: Any
    origin: str
    row: int | None = None
    folder: Path = Path()  # where a relative path starts
    by_user: bool = True  # and not by a preset, or by a run for the next one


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
        require_within(path.stat().st_size, _MOST_BYTES, "bytes", str(path))
        return from_toml(path.read_bytes(), str(path), path.parent)
    except OSError as error:
        raise InputError(Fault(f"expected a config file ({error.strerror})", str(path))) from None


def from_toml(data: bytes, name: str, folder: Path) -> Layer:
    require_within(len(data), _MOST_BYTES, "bytes", name)
    text = decode(data, name, advice="save the file as UTF-8")
    return from_document(parse_toml(text, name), name, folder, text)


def parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:  # from a word processor or a web page
            return parse_toml(text.replace("\xa0", " "), name)
        raise InputError(Fault(f"expected TOML: {error}", name)) from None


def from_document(document: dict[str, Any], name: str, folder: Path = Path(), text: str = "") -> Layer:
    layer = {}
    for key, value in flatten(document, ()):
        is_path = len(key) == 1 and key[0] in PATH_KEYS and isinstance(value, str)
        layer[key] = Given(folder / value if is_path else value, name, _row_of(key, text), folder)
    return _expand_cost(layer)


def allow_list(layer: Layer) -> list[str] | None:
    """It is read apart from the other settings, since it decides which of those are known."""
    given = layer.get(("plugins",))
    names = given and as_names(given.value)
    if given and not isinstance(names, list):
        message = "plugins: expected a list of distributions"
        raise InputError(Fault(message, given.origin, given.row, value=str(given.value)))
    return names


def as_names(value: Any) -> Any:
    names = [name.strip() for name in value.split(",")] if isinstance(value, str) else value
    return list(dict.fromkeys(map(str, names))) if isinstance(names, list) else names


def not_by_user(layer: Layer) -> Layer:
    return {key: given._replace(by_user=False) for key, given in layer.items()}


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


def flatten(table: dict[str, Any], prefix: Key) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        if isinstance(value, dict):
            yield from flatten(value, (*prefix, name))
        else:
            yield (*prefix, name), value


def is_in(key: Key, section: Key) -> bool:
    return len(key) > len(section) and key[: len(section)] == section


def within(layer: Layer, section: Key) -> Layer:
    return {key[len(section) :]: given for key, given in layer.items() if is_in(key, section)}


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
