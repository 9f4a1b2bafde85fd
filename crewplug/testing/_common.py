"""Helpers that all the conformance checks use."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from crewplug.model.errors import InputError, PluginError
from crewplug.model.rules.options import Options
from crewplug.plugin.blame import blame
from crewplug.plugin.manager import Plugins
from crewplug.plugin.records import API_VERSION, Record

R = TypeVar("R", bound=Record)
GivenOptions = Mapping[str, Any] | None


class ConformanceError(AssertionError):
    """A plugin does not keep a promise that crewplug relies on."""


def require(holds: object, message: str) -> None:
    if not holds:
        raise ConformanceError(message)


@contextmanager
def checking(kind: type[R], plugin: R | str, given: GivenOptions = None) -> Iterator[tuple[R, Options]]:
    """Yield the plugin's record and its validated options.

    Any error in the block becomes a `ConformanceError` whose message starts with the plugin's kind and name.
    """
    culprit = f"{kind.kind} {plugin if isinstance(plugin, str) else plugin.name!r}"
    try:
        with blame(culprit):
            try:
                record = Plugins.installed().get(kind, plugin) if isinstance(plugin, str) else plugin
                require(isinstance(record, kind), f"expected a {kind.__name__} record")
                require(record.api_version == API_VERSION, f"expected api_version={API_VERSION}")
                yield record, record.options.model_validate(given or {})
            except ConformanceError as error:
                raise PluginError(str(error)) from error  # so that `blame` adds only the plugin's name
    except (InputError, PluginError) as error:
        message = str(error)
        raise ConformanceError(message if message.startswith(culprit) else f"{culprit}: {message}") from error


def files_in(folder: Path) -> dict[str, bytes]:
    """The contents of every file at any depth, by its path within the folder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }
