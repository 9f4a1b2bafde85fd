"""The manifest: which jobs a batch has, and their settings."""

import glob
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from crewplug.config import layers
from crewplug.config.layers import Layer
from crewplug.inputs.files.limits import require_within
from crewplug.inputs.files.text import decode
from crewplug.model.errors import Fault, InputError, nearest
from crewplug.pipeline.batch.reserves import Scenario, Standby, Study

_MOST_BYTES = 10_000_000
_SECTIONS = ("defaults", "job", "reserves")
_UNFIT = r'\x00-\x1f/\\:*?"<>|'  # for a folder's name, on some system
_NAME = re.compile(rf"\w[^{_UNFIT}]{{0,59}}(?<![ .])")
_BATCHS_OWN = {"out": "--out", "store": "--store", "log_format": "--log-format"}


@dataclass(frozen=True)
class BatchJob:
    """`name` is also its folder. `settings` lie over the config of its input."""

    name: str
    settings: Layer
    scenario: Scenario | None = None


def read_manifest(path: Path) -> list[BatchJob]:
    try:
        require_within(path.stat().st_size, _MOST_BYTES, "bytes", str(path))
        document = layers.parse_toml(decode(path.read_bytes(), str(path)), str(path))
    except OSError as error:
        raise InputError(Fault(f"expected a manifest ({error.strerror})", str(path))) from None
    for key in document.keys() - _SECTIONS:
        raise InputError(
            Fault(f"unknown key {key!r}; expected [defaults], [[job]] or [[reserves]]", str(path))
        )
    defaults = document.get("defaults", {})
    if not isinstance(defaults, dict):
        raise InputError(Fault("expected one table [defaults]", str(path)))
    shared = _settings(defaults, f"{path} [defaults]", path.parent)
    jobs = [
        job
        for table, origin in _tables(document, "job", path)
        for job in _jobs(table, origin, path.parent, shared)
    ]
    for table, origin in _tables(document, "reserves", path):
        jobs += _scenarios(table, origin, path.parent, shared)
    if not jobs:
        raise InputError(Fault("expected at least one [[job]] or [[reserves]]", str(path)))
    # A job's folder must be its own, also where letter case does not count.
    owners = {id(job.settings): job.name.partition("/")[0].casefold() for job in jobs}
    names = Counter([*owners.values(), "comparison.csv", "reserves.csv"])
    if twice := sorted(name for name, times in names.items() if times > 1):
        raise InputError(Fault(f"expected a name of its own for each job, not {', '.join(twice)}", str(path)))
    return jobs


def _tables(document: dict[str, Any], section: str, path: Path) -> Iterator[tuple[dict[str, Any], str]]:
    tables = document.get(section, [])
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise InputError(Fault(f"expected [[{section}]], with double brackets", str(path)))
    for number, table in enumerate(tables, 1):
        yield dict(table), f"{path} [[{section}]] {number}"


def _jobs(table: dict[str, Any], origin: str, folder: Path, shared: Layer) -> Iterator[BatchJob]:
    name, pattern = table.pop("name", None), table.pop("each", None)
    if pattern is None:
        settings = shared | _settings(table, origin, folder)
        given = settings.get(("input",))
        yield BatchJob(_checked(name or (given and Path(str(given.value)).stem), origin), settings)
        return
    if "input" in table:
        raise InputError(Fault("expected `input` or `each`, not both", origin))
    matches = sorted(glob.glob(str(pattern), root_dir=folder))  # noqa: PTH207 takes absolute patterns too
    if not matches:
        raise InputError(Fault(f"each: nothing in {folder.resolve()} matches", origin, value=str(pattern)))
    for match in matches:
        stem = re.sub(f"[{_UNFIT}]|^\\W", "_", Path(match).name.removesuffix(".zip"))
        settings = shared | _settings(table | {"input": match}, origin, folder)
        yield BatchJob(_checked(f"{name}-{stem}" if name else stem, origin), settings)


def _scenarios(table: dict[str, Any], origin: str, folder: Path, shared: Layer) -> Iterator[BatchJob]:
    own = {key: table.pop(key) for key in Study.model_fields if key in table}
    try:
        study = Study.model_validate(own)
    except ValidationError as error:
        raise InputError(*(Fault(_explain(found), origin) for found in error.errors())) from None
    settings = shared | _settings(table, origin, folder)
    for sample in range(1, study.samples + 1):
        for standby in study.standby:
            name = f"{_checked(study.name, origin)}/standby-{standby}-day-{sample}"
            yield BatchJob(name, settings, Scenario(study, standby, sample))


def _settings(table: dict[str, Any], origin: str, folder: Path) -> Layer:
    for key in table.keys() & _BATCHS_OWN:
        raise InputError(Fault(f"{key!r} is the same for a whole batch; use {_BATCHS_OWN[key]}", origin))
    layer = layers.from_document(table, origin, folder)
    if named := layer.get(("config",)):
        layer["config",] = named._replace(value=folder / str(named.value))
    return layer


def _checked(name: Any, origin: str) -> str:
    if not _NAME.fullmatch(text := unicodedata.normalize("NFC", "" if name is None else str(name))):
        raise InputError(Fault("expected a short `name` that suits a folder", origin, value=text or None))
    return text


def _explain(error: Any) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    if error["type"] == "extra_forbidden":
        known = nearest(error["loc"][-1], Standby.model_fields)
        return f"unknown key {key!r}; the nearest known one is {known!r}"
    if error["type"] == "missing":
        return f"expected the key {key!r}"
    expected = error["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
    return f"{key}: {expected}" if key else str(expected)
