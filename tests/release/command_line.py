"""The part of the public surface that a job's command line and config touch."""

import inspect
import json
import typing
from enum import EnumType

import typer
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from crewplug.cli.app import app
from crewplug.config.settings import Settings
from crewplug.plugin.manager import Plugins


def built_in_records():
    return [entry.record for entry in Plugins.installed().entries if entry.distribution == "crewplug"]


def built_in_plugins():
    for record in built_in_records():
        subject = f"{record.kind} {record.name}"
        yield f"{subject}: exists"
        for ability in ("repairs", "plans"):
            if getattr(record, ability, False):
                yield f"{subject}: {ability}"
        if subfolder := getattr(record, "subfolder", None):
            yield f"{subject}: has the subfolder {subfolder}"
        for key, value in dotted(getattr(record, "settings", {})):
            yield f"{subject}: sets {key} to {_as_json(value)}"


def commands():
    group = typer.main.get_command(app)
    yield from _arguments_and_flags("crewplug", group)
    for name, command in group.commands.items():
        yield from _arguments_and_flags(f"crewplug {name}", command)


def _arguments_and_flags(subject, command):
    yield f"{subject}: exists"
    position, types = 0, typing.get_type_hints(inspect.unwrap(command.callback))
    for parameter in command.params:
        if parameter.param_type_name == "argument":
            position += 1
            name = f"argument {position}"
            yield f"{subject}: takes {name}"
        else:
            name = parameter.opts[0]
            for flag in (*parameter.opts, *parameter.secondary_opts):
                yield f"{subject}: takes {flag}{'' if parameter.is_flag else ' VALUE'}"
        if parameter.required:
            yield f"{subject}: requires {name}"
        elif parameter.default not in (None, False):
            yield f"{subject}: {name} defaults to {_as_json(parameter.default)}"
        if parameter.multiple or parameter.nargs == -1:
            yield f"{subject}: {name} may be repeated"
        if isinstance(choices := types.get(parameter.name), EnumType):
            yield from (f"{subject}: {name} may be {choice.value}" for choice in choices)


def config_keys():
    yield from _keys_of(Settings, "crewplug.toml", "")
    for record in built_in_records():
        # Not `section_of`, which the first release lacks.
        section = record.section or (f"cost.{record.name}" if record.kind == "cost" else record.name)
        yield from _keys_of(record.options, section, f"{section}.")


def _keys_of(model, section, prefix):
    """A key is listed with its default, since another default would change the jobs that leave it out."""
    for name, field in model.model_fields.items():
        key = field.alias or name
        yield f"{section}: has {key}"
        parts = list(_parts_of(field.annotation))
        if field.is_required():
            yield f"{section}: requires {key}"
        elif not isinstance(default := field.get_default(call_default_factory=True), BaseModel):
            yield f"{section}: {key} defaults to {_as_json(default)}"
        else:  # key by key, so that the section may gain keys
            for inner, value in dotted(default.model_dump(exclude_defaults=True, by_alias=True)):
                yield f"{section}: {key}.{inner} defaults to {_as_json(value)}"
        for part in parts:
            if typing.get_origin(part) is typing.Literal:
                yield from (f"{section}: {key} may hold {_as_json(word)}" for word in typing.get_args(part))
            elif isinstance(part, type) and issubclass(part, BaseModel):
                yield from _keys_of(part, prefix + key, f"{prefix}{key}.")


def _parts_of(annotation):
    yield annotation
    for part in typing.get_args(annotation):
        yield from _parts_of(part)


def dotted(nested):
    """Pairs of key and value, with the keys of nested dicts joined by dots."""
    for key, value in nested.items():
        if isinstance(value, dict) and value:
            yield from ((f"{key}.{inner}", leaf) for inner, leaf in dotted(value))
        else:
            yield key, value


def _as_json(value):
    """30 and 30.0 are the same setting."""
    value = to_jsonable_python(value)
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value)
