"""The keywords of `crewplug.run` as a layer of settings, which are then checked as a config file's are."""

import datetime
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from crewplug.config.layers import PATH_KEYS, Layer, from_document
from crewplug.model.errors import Fault, InputError
from crewplug.model.times import format_time

ORIGIN = "crewplug.run()"


def from_keywords(keywords: Mapping[str, object]) -> Layer:
    """A keyword that is None counts as not given."""
    given = {key: _own_meaning(key, value) for key, value in keywords.items()}
    return from_document(_as_in_toml(given), ORIGIN)


def _own_meaning(key: str, value: object) -> object:
    """Convert the values whose meaning depends on their key."""
    if isinstance(value, datetime.timedelta) and key in ("now", "time_limit"):
        return format_time(round(value.total_seconds())) if key == "now" else value.total_seconds()
    if key == "rules":
        return _in_minutes(value)
    if key == "date" and isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date()
    if key in PATH_KEYS and isinstance(value, str | os.PathLike):
        if value == "":
            raise InputError(Fault(f"{key}: expected a path, not an empty text", ORIGIN))
        try:
            return Path(value).expanduser()
        except RuntimeError:
            raise InputError(Fault(f"{key}: cannot find the home folder in {value}", ORIGIN)) from None
    if key == "absent" and value is not None and not isinstance(value, str):
        ids = _as_in_toml(value)
        # pandas turns a column of numbers into floats if it has a blank.
        listed = ids if isinstance(ids, list) else [ids]
        return [int(one) if isinstance(one, float) and one.is_integer() else one for one in listed]
    return value


def _in_minutes(rules: object) -> object:
    if isinstance(rules, Mapping):
        return {key: _in_minutes(value) for key, value in rules.items()}
    return rules / datetime.timedelta(minutes=1) if isinstance(rules, datetime.timedelta) else rules


def _as_in_toml(value: object) -> Any:
    """What a config file would hold for a Python value."""
    if isinstance(value, BaseModel):
        return _as_in_toml(value.model_dump(mode="json", by_alias=True, exclude_unset=True))
    if isinstance(value, Mapping):
        return {str(key): _as_in_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, ZoneInfo):
        return value.key
    if isinstance(value, set | frozenset):
        return sorted(map(_as_in_toml, value), key=str)
    for to_python in ("to_pylist", "tolist", "as_py"):  # the arrays and scalars of Arrow, NumPy and pandas
        if hasattr(value, to_python):
            return _as_in_toml(getattr(value, to_python)())
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_as_in_toml(item) for item in value]
    return value
