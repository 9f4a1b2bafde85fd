"""Finding the config files that apply, and stacking them under the variables and flags."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from crewplug.config import layers
from crewplug.config.layers import FILE_NAME, PATH_KEYS, Given, Key, Layer
from crewplug.inputs.files.own_files import MANIFEST, SUMMARY
from crewplug.inputs.files.source import Source
from crewplug.model.errors import Fault, InputError

# These belong to the job and not to one day's input, so the current folder's config fills them in.
_JOB_KEYS = ("out", "store", "export", "time_limit", "threads", "log_format", "fail_on_uncovered")
# These say how to read an input, so another input's config does without them rightly.
_READING_KEYS = ("input", "adapter")
# An output's times mean nothing without these, whichever config is named.
_DAY_KEYS = ("date", "timezone")


class Files(NamedTuple):
    """The config files that were used, and what in them was not.

    `repaired_at` is the `now` of the run that wrote INPUT, if one did.
    """

    names: Sequence[str] = ()
    unused: Sequence[Fault] = ()
    repaired_at: Given | None = None


def gather(
    flags: Mapping[str, Any], variables: Mapping[str, str], over_file: Layer | None = None
) -> tuple[Layer, Files]:
    """Flags win over variables, and those over the files. A flag that was not given is None."""
    above = layers.from_environment(variables) | (over_file or {}) | layers.from_flags(flags)
    named = above.pop(("config",), None)
    local = _named_file(Path(named.value)) if named else _file_in(Path()) or {}
    given = above.get(("input",)) or local.get(("input",))
    input_path = Path(str(given.value)) if given else Path()
    is_local = not named and input_path.resolve() == Path.cwd().resolve()
    inside = local if is_local else _displaced_file(input_path) if named else _file_in(input_path)
    repaired_at = inside.get(("now",)) if inside and _is_repaired(input_path) else None
    unused: list[Fault] = []
    if is_local or inside is None:
        layer = local
    elif named and _is_output(input_path):
        layer = {key: given for key, given in inside.items() if key[0] in _DAY_KEYS} | local
    elif named:
        layer, unused = local, _left_out(inside, local, above, "--config names another config")
    else:
        if _is_zip(input_path):
            inside, unused = _confined(inside, input_path)
        layer = _stacked(inside, local, leads_to_input=("input",) not in above)
        unused += _left_out(local, layer, above, "the input has a config of its own")
    names = list(dict.fromkeys(given.origin for given in layer.values()))
    return layer | above, Files(names, unused, repaired_at)


def _stacked(inside: Layer, local: Layer, leads_to_input: bool) -> Layer:
    """INPUT's config over the current folder's: all of that if it names INPUT, and else the job's keys."""
    under = {key: given for key, given in local.items() if leads_to_input or key[0] in _JOB_KEYS}
    # What arrives with an input must not lift this machine's allow-list.
    over = {key: given for key, given in local.items() if key in (("plugins",), ("input",))}
    return under | inside | over


def _left_out(displaced: Layer, used: Layer, above: Layer, reason: str) -> list[Fault]:
    def is_lost(key: Key, given: Given) -> bool:
        if key in above or key[0] in _READING_KEYS:
            return False
        return key not in used or not _is_same(used[key].value, given.value)

    if not (lost := [key for key, given in displaced.items() if is_lost(key, given)]):
        return []
    message = f"not used, since {reason}: {', '.join(map('.'.join, lost))}"
    return [Fault(message, displaced[lost[0]].origin)]


def _is_same(one: Any, other: Any) -> bool:
    """TOML has dates and times of its own, which an output writes as text."""
    texts = {str(value).removeprefix("+") for value in (one, other)}
    return bool(one == other) or len(texts) == 1


def _confined(layer: Layer, archive: Path) -> tuple[Layer, list[Fault]]:
    """A zip may come from anywhere, so its config says nothing of where to read or write outside it."""
    kept, unused = {}, []
    for key, given in layer.items():
        if (
            len(key) > 1
            or key[0] not in PATH_KEYS
            or (key == ("changes",) and member_of(archive, given.value))
        ):
            kept[key] = given
        elif key != ("input",):
            message = f"{key[0]} is not used, since a config in a zip sets no path outside it"
            unused.append(Fault(message, given.origin, given.row))
    return kept, unused


def member_of(archive: Path, path: object) -> str | None:
    """The name in the zip of a path that its config gave."""
    if not (isinstance(path, Path) and _is_zip(archive) and path.is_relative_to(archive)):
        return None
    inner = PurePosixPath(path.relative_to(archive))
    return None if ".." in inner.parts or not inner.parts else str(inner)


def _named_file(path: Path) -> Layer:
    layer = layers.from_file(path)
    return _of_output(layer) if path.name == FILE_NAME and _is_output(path.parent) else layer


def _displaced_file(path: Path) -> Layer | None:
    """Naming another config is also the way past one that cannot be read."""
    try:
        return _file_in(path)
    except InputError:
        return None


def _file_in(path: Path) -> Layer | None:
    if not path.exists() or not (source := Source(path)).has(FILE_NAME):
        return None
    folder = path if path.is_dir() or _is_zip(path) else path.parent
    layer = layers.from_toml(source.data(FILE_NAME), str(folder / FILE_NAME), folder)
    return _of_output(layer) if _is_output(path) else layer


def _of_output(layer: Layer) -> Layer:
    """A run writes its `now` as it placed it on the service day, so an early one is that morning's."""
    if (now := layer.get(("now",))) and re.fullmatch(r"[\d:]+", str(now.value)):
        layer = layer | {("now",): now._replace(value=f"+{now.value}")}
    # It also keeps the formats' sections, for a later timetable. Rules that a user adds are still the user's.
    return layer | layers.not_by_user(
        {key: given for key, given in layer.items() if key[0] not in ("rules", "cost")}
    )


def _is_output(path: Path) -> bool:
    return _has_mark(path, MANIFEST) or _is_repaired(path)


def _is_repaired(path: Path) -> bool:
    return _has_mark(path, SUMMARY)


def _has_mark(path: Path, name: str) -> bool:
    """Beside other exporters, one writes into a subfolder, and the marks are in the folder above."""
    if _is_zip(path):
        return Source(path).has(name)
    folder = (path if path.is_dir() else path.parent).resolve()
    manifest = folder.parent / MANIFEST
    is_part = (
        manifest.is_file() and f"{folder.name}/{FILE_NAME}".encode() in manifest.read_bytes().splitlines()
    )
    return ((folder.parent if is_part else folder) / name).is_file()


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()
