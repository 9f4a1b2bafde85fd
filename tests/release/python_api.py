"""The part of the public surface that a plugin's code touches."""

import importlib
import inspect
import re
import sys
import typing
from functools import cached_property
from pathlib import Path

from pydantic import BaseModel

import crewplug
from crewplug import api, engine
from crewplug.plugin import hookspecs

_PUBLIC_MODULES = ("crewplug", "crewplug.api", "crewplug.engine", "crewplug.testing")
_SPECIAL_METHODS = ("__call__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__")


def public_names():
    """Each public name, with the parameters of functions and the members of classes."""
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, _PUBLIC_MODULES)
        for name in getattr(module, "__all__", ())
    }
    classes = {thing: path for path, thing in public.items() if inspect.isclass(thing)}
    lister = _ClassLister(classes)
    for path, thing in public.items():
        yield f"{path}: exists"
        if inspect.isclass(thing):
            if issubclass(thing, BaseModel):
                thing.model_rebuild()  # until its first use, a model has only a general signature
            yield from _parameters(path, thing)
            yield from lister.members(path, thing)
        elif inspect.isfunction(thing):
            yield from _parameters(path, thing)
            yield from lister.reached(f"{path}()", thing.__annotations__.get("return"), thing.__module__)
        elif _is_ours(type(thing)):
            yield from lister.members(path, type(thing))
        else:  # a union, such as `Term`, or a plain value
            yield from (
                f"{path}: includes {classes[kind]}"
                for kind in typing.get_args(thing)
                if kind in public.values()
            )


def hooks():
    for name, hook in vars(hookspecs).items():
        if name.startswith("crewplug_"):
            yield f"{name}: exists"
            yield from _parameters(name, hook)


def tables():
    """The Arrow tables that plugins exchange. Their layouts are also those of the input files."""
    for name, layout in api.LAYOUTS.items():
        for field in layout.schema:
            yield f"{name}: has the column {field.name} ({field.type})"
        for column in layout.columns:
            if column.required:
                yield f"{name}: requires {column.name}"
            yield from (f"{name}: {column.name} may be {choice}" for choice in column.choices)
            yield from (f"{name}: {column.name} may be called {alias}" for alias in column.aliases)


class _ClassLister:
    """A class with no public name is listed under the path that leads to it, so that it may be renamed."""

    def __init__(self, public_classes):
        self._public = public_classes
        self._instances = _sample_instances()

    def members(self, path, kind):
        for base in kind.__mro__[1:-1]:
            if base in self._public or not _is_ours(base):
                yield f"{path}: derives from {self._public.get(base, base.__name__)}"
        for position, name in enumerate(getattr(kind, "_fields", ()), 1):  # a NamedTuple can be unpacked
            yield f"{path}: unpacks {name} at position {position}"
        for name, (member, annotation, module) in sorted(self._attributes(kind).items()):
            if inspect.isfunction(member):
                yield f"{path}: has the method {name}"
                yield from _parameters(f"{path}.{name}", member, is_method=True)
                yield from self.reached(f"{path}.{name}()", annotation, module)
            else:
                yield f"{path}: has {name}"
                yield from self.reached(f"{path}.{name}", annotation, module)

    def reached(self, path, annotation, module):
        for kind in dict.fromkeys(_classes_in(annotation, module)):
            if kind not in self._public:
                yield from self.members(path, kind)

    def _attributes(self, kind):
        """By name: the function if it is a method, its annotation, and the annotation's module."""
        found = dict.fromkeys(getattr(self._instances.get(kind), "__dict__", ()), (None, None, None))
        for owner in filter(_is_ours, reversed(kind.__mro__)):
            for name, member in list(vars(owner).items()):
                function = _function_behind(member)
                returned = function and function.__annotations__.get("return")
                is_attribute = isinstance(member, property | cached_property)
                found[name] = (None if is_attribute else function, returned, owner.__module__)
            for name, annotation in inspect.get_annotations(owner).items():
                found[name] = (None, annotation, owner.__module__)
        return {
            name: about
            for name, about in found.items()
            if name in _SPECIAL_METHODS or not (name.startswith("_") or name == "model_config")
        }


def _sample_instances():
    """Attributes that are set in `__init__` show only on an instance."""
    schedule = api.Schedule(
        **{name: api.LAYOUTS[name].table() for name in ("tasks", "duties", "assignments")}
    )
    problem, clock = api.Problem(schedule, api.Rules()), api.Clock(1)
    job = api.Job(problem=problem, terms=[], backend=None, clock=clock)
    samples = (problem, clock, api.Source(Path(__file__).parent), api.InputError(), engine.Search(job))
    return {type(sample): sample for sample in samples}


def _function_behind(member):
    for holder in ("fget", "func", "__func__"):  # a property, a cached property, a class or static method
        member = getattr(member, holder, member)
    return member if inspect.isfunction(member) else None


def _classes_in(annotation, module):
    """crewplug's classes that an annotation mentions. It may be text that names modules not yet imported."""
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        for word in re.findall(r"\w+", annotation):
            if not isinstance(meaning := vars(sys.modules[module]).get(word), str):
                yield from _classes_in(meaning, module)
    elif _is_ours(annotation):
        yield annotation
    else:
        for part in annotation if isinstance(annotation, list) else typing.get_args(annotation):
            yield from _classes_in(part, module)


def _is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.partition(".")[0] == crewplug.__name__


def _parameters(path, function, is_method=False):
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # an exception with no `__init__` of its own
        return
    if is_method and parameters and parameters[0].name in ("self", "cls"):
        del parameters[0]
    yield f"{path}(): can be called"
    for position, parameter in enumerate(parameters, 1):
        for fact in _about_parameter(parameter, position):
            yield f"{path}(): {fact}"


def _about_parameter(parameter, position):
    name, kind, default = parameter.name, parameter.kind, parameter.default
    if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        yield f"takes any further {'arguments' if kind == parameter.VAR_POSITIONAL else 'keywords'}"
        return
    if default is parameter.empty:
        yield f"requires {name}"
    if name.startswith("_"):
        return
    if kind != parameter.KEYWORD_ONLY:
        yield f"takes {name} at position {position}"
    if kind != parameter.POSITIONAL_ONLY:
        yield f"takes {name} by keyword"
    if default is None or isinstance(default, str | int | float) or default == ():
        yield f"{name} defaults to {default!r}"
