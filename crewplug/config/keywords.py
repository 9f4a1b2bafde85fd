"""The keywords of `crewplug.run` as a layer of settings, which are then checked as a config file's are."""

import datetime
import os
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel

from crewplug.config.layers import Layer, from_document
from crewplug.model.times import format_time

ORIGIN = "crewplug.run()"


def from_keywords(keywords: Mapping[str, object]) -> Layer:
    """A keyword that is None counts as not given."""
    document = _as_in_toml(keywords)
    if isinstance(absent := document.get("absent"), int) and not isinstance(absent, bool):
        document["absent"] = [absent]
    return from_document(document, ORIGIN)


def _as_in_toml(value: object) -> Any:
    """What a config file would hold for a Python value."""
    if isinstance(value, BaseModel):
        return _as_in_toml(value.model_dump(mode="json", by_alias=True, exclude_unset=True))
    if isinstance(value, Mapping):
        return {str(key): _as_in_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.timedelta):
        return format_time(round(value.total_seconds()))
    if isinstance(value, set | frozenset):
        return sorted(map(_as_in_toml, value), key=str)
    for to_python in ("to_pylist", "tolist", "as_py"):  # the arrays and scalars of Arrow, NumPy and pandas
        if hasattr(value, to_python):
            return _as_in_toml(getattr(value, to_python)())
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_as_in_toml(item) for item in value]
    return value
