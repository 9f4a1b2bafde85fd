"""A config in which every key is explained and commented out. It is made from the option models."""

import textwrap
from collections.abc import Iterator
from typing import Any

import tomli_w
from pydantic import BaseModel, TypeAdapter
from pydantic.fields import FieldInfo

from crewplug.config.settings import Settings
from crewplug.model.descriptions import descriptions
from crewplug.plugin.manager import Plugins
from crewplug.plugin.records import section_of

_INTRODUCTION = """\
# crewplug's settings. To set a key, remove the # before it. The value shown is its default, or an example.
# Flags and CREWPLUG_* variables override this file. Relative paths start from its folder.
"""
_WIDTH = 110


def commented_config(plugins: Plugins) -> str:
    sections: dict[str, tuple[type[BaseModel], str]] = {}
    for entry in plugins.entries:
        if entry.record.options.model_fields:
            sections.setdefault(
                ".".join(section_of(entry.record)),
                (entry.record.options, f"{entry.record.name}: {entry.record.summary}."),
            )
    parts = [_INTRODUCTION, *_section("", Settings, "")]
    for name in sorted(sections, key=lambda name: (not name.startswith("cost."), name)):
        parts += _section(name, *sections[name])
    return "\n".join(parts)


def _section(name: str, model: type[BaseModel], about: str) -> Iterator[str]:
    if name:
        yield f"\n{_comment(about)}[{name}]\n"
    tables = {}
    for (key, about), field in zip(descriptions(model).items(), model.model_fields.values(), strict=True):
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            tables[f"{name}.{key}".lstrip(".")] = field.annotation, about
        else:
            yield _key(key, field, about)
    for table, (inner, description) in tables.items():
        yield from _section(table, inner, description)


def _key(key: str, field: FieldInfo, about: str) -> str:
    default = None if field.is_required() else field.get_default(call_default_factory=True)
    if default is not None:
        value = TypeAdapter(field.rebuild_annotation()).dump_python(default, mode="json", exclude_none=True)
    else:
        value = field.examples[0] if field.examples else ""
        about += " Required." if field.is_required() else " Not set by default."
    return f"{_comment(about.strip())}#{key} = {inline(value)}\n"


def inline(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(str(key))} = {inline(item)}" for key, item in value.items()) + "}"
    whole = int(value) if isinstance(value, float) and value.is_integer() else value
    return tomli_w.dumps({"key": whole}).removeprefix("key = ").strip()


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(text, _WIDTH - 2))
