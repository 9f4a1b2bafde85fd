"""Finding the config files that apply, and stacking them under the variables and flags."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from crewplug.config import layers
from crewplug.config.layers import FILE_NAME, PATH_KEYS, Given, Key, Layer
from crewplug.inputs.files.folders import locate
from crewplug.inputs.files.opened import OpenInput
from crewplug.inputs.files.outputs import is_output, is_output_of_a_run
from crewplug.model.errors import Fault, InputError

# These belong to the job and not to one day's input, so the current folder's config fills them in.
_JOB_KEYS = ("out", "store", "export", "time_limit", "threads", "log_format", "fail_on_uncovered")
# These say how to read one input, so no warning is needed when another input's config displaces them.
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
    """The settings of a command. Flags win over variables, and those over the config files.

    A flag that was not given is None.
    """
    above = layers.from_environment(variables) | (over_file or {}) | layers.from_flags(flags)
    named = above.pop(("config",), None)
    local = _named_file(Path(named.value)) if named else _file_in(Path()) or {}
    given = above.get(("input",)) or local.get(("input",))
    input_path = Path(str(given.value)) if given else Path()
    if not named and input_path.resolve() == Path.cwd().resolve():
        return _under(above, local, (), _repaired_at(local, input_path))
    return _with_config_of(input_path, above, local, is_named=bool(named))


def gather_given(keywords: Layer) -> tuple[Layer, Files]:
    """The settings of a call from Python, which never come from the current folder or from variables.

    The keywords win over the file that the key `config` names, or else over the config inside `input`.
    """
    above = dict(keywords)
    named = above.pop(("config",), None)
    in_named = _named_file(Path(named.value)) if named else {}
    if given := above.get(("input",)):
        return _with_config_of(Path(str(given.value)), above, in_named, is_named=bool(named))
    return _under(above, in_named, (), None)


def _with_config_of(input_path: Path, above: Layer, local: Layer, is_named: bool) -> tuple[Layer, Files]:
    """Combine INPUT's own config with `local`, which is the named config or else the current folder's."""
    inside = _file_in_if_readable(input_path) if is_named else _file_in(input_path)
    if inside is None:
        return _under(above, local, (), None)
    repaired_at = _repaired_at(inside, input_path)
    unused: list[Fault] = []
    if is_named and is_output(locate(input_path)):
        layer = {key: given for key, given in inside.items() if key[0] in _DAY_KEYS} | local
    elif is_named:
        layer, unused = local, _left_out(inside, local, above, "--config names another config")
    else:
        if _is_zip(input_path):
            inside, unused = _confined(inside, input_path)
        layer = _stacked(inside, local, leads_to_input=("input",) not in above)
        unused += _left_out(local, layer, above, "the input has a config of its own")
    return _under(above, layer, unused, repaired_at)


def _under(
    above: Layer, from_files: Layer, unused: Sequence[Fault], repaired_at: Given | None
) -> tuple[Layer, Files]:
    names = list(dict.fromkeys(given.origin for given in from_files.values()))
    return from_files | above, Files(names, list(unused), repaired_at)


def _repaired_at(inside: Layer, input_path: Path) -> Given | None:
    now = inside.get(("now",))
    return now if now and is_output_of_a_run(locate(input_path)) else None


def _stacked(inside: Layer, local: Layer, leads_to_input: bool) -> Layer:
    """Put INPUT's config over the current folder's.

    All of the current folder's config counts if it is what named INPUT. Otherwise only the job's keys do.
    """
    under = {key: given for key, given in local.items() if leads_to_input or key[0] in _JOB_KEYS}
    # What arrives with an input must not lift this machine's allow-list.
    over = {key: given for key, given in local.items() if key in (("plugins",), ("input",))}
    return under | inside | over


def _left_out(displaced: Layer, used: Layer, above: Layer, reason: str) -> list[Fault]:
    """A warning that names the keys of one config which another has displaced."""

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
    """Drop the paths in a zip's config that lead outside it, since a zip may come from anywhere."""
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
    """For a path that a zip's config gave, the name of that file within the zip."""
    if not (isinstance(path, Path) and _is_zip(archive) and path.is_relative_to(archive)):
        return None
    inner = PurePosixPath(path.relative_to(archive))
    return None if ".." in inner.parts or not inner.parts else str(inner)


def _named_file(path: Path) -> Layer:
    layer = layers.from_file(path)
    return _of_output(layer) if path.name == FILE_NAME and is_output(locate(path.parent)) else layer


def _file_in_if_readable(path: Path) -> Layer | None:
    """INPUT's config may be broken. Naming another config must then still work."""
    try:
        return _file_in(path)
    except InputError:
        return None


def _file_in(path: Path) -> Layer | None:
    if not path.exists() or not (opened := OpenInput(path)).has(FILE_NAME):
        return None
    folder = path if path.is_dir() or _is_zip(path) else path.parent
    layer = layers.from_toml(opened.data(FILE_NAME), str(folder / FILE_NAME), folder)
    return _of_output(layer) if is_output(opened.path) else layer


def _of_output(layer: Layer) -> Layer:
    """The config that a run wrote into its output, as the next run must read it."""
    # `now` was written as a time of the service day. The plus keeps 02:00 from being read as the next night.
    if (now := layer.get(("now",))) and re.fullmatch(r"[\d:]+", str(now.value)):
        layer = layer | {("now",): now._replace(value=f"+{now.value}")}
    # Sections kept for a later timetable must not be reported as unused. Rules and costs may be user edits.
    return layer | layers.not_by_user(
        {key: given for key, given in layer.items() if key[0] not in ("rules", "cost")}
    )


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()
