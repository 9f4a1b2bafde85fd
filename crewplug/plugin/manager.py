"""Finds and loads the installed plugins. A plugin that fails to load is noted, and stops no other."""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from importlib import invalidate_caches
from importlib.metadata import Distribution, EntryPoint, distributions
from importlib.util import find_spec
from itertools import chain
from typing import NamedTuple, TypeVar

import pluggy

from crewplug.model.errors import InputError, describe_error, nearest
from crewplug.plugin import hookspecs
from crewplug.plugin.blame import BlamedError, blame
from crewplug.plugin.records import API_VERSION, Adapter, Backend, CostModel, Exporter, Preset, Record, Solver

R = TypeVar("R", bound=Record)

HOOKS: dict[type[Record], str] = {
    Adapter: "crewplug_adapters",
    Solver: "crewplug_solvers",
    CostModel: "crewplug_cost_models",
    Exporter: "crewplug_exporters",
    Backend: "crewplug_backends",
    Preset: "crewplug_presets",
}

# Plugins' hooks need not be safe for threads, and `invalidate_caches` is not.
_loading_lock = threading.RLock()


class _EntryPoint(NamedTuple):
    """An entry point of the group `crewplug`, with the name and version of the package that declares it."""

    point: EntryPoint
    distribution: str
    version: str


@dataclass(frozen=True)
class Entry:
    """A record, with the name and version of the distribution (the installed package) that it came from."""

    record: Record
    distribution: str
    version: str

    @property
    def origin(self) -> str:
        return f"{self.distribution} {self.version}"

    def __str__(self) -> str:
        return f"{self.record.kind} {self.record.name!r} from {self.origin}"


@dataclass(frozen=True)
class Failure:
    """A plugin that gave no records.

    `name` is the name of its entry point. It is `barred` if the allow-list kept it from being imported.
    """

    name: str
    origin: str
    error: str
    barred: bool = False

    def __str__(self) -> str:
        outcome = "is not allowed" if self.barred else "failed to load"
        return f"plugin {self.name!r} from {self.origin} {outcome}: {self.error}"


class Plugins:
    """The records of the plugins that loaded, as `entries`, and the `failures` of the others."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.failures: list[Failure] = []

    @classmethod
    def installed(cls, allowed: Sequence[str] | None = None) -> "Plugins":
        """Load the plugins that are installed now. Nothing is cached, so each call sees new ones.

        `allowed` is the allow-list: the distributions that may be imported, each as NAME or NAME==VERSION.
        """
        plugins = cls()
        with _loading_lock:
            invalidate_caches()  # or Python may miss a module that was installed since its last import
            found = sorted(_entry_points(plugins.failures), key=lambda e: (e.point.name, e.point.value))
            for point, name, version in found:
                origin = f"{name} {version}"
                if reason := _why_barred(name, version, allowed):
                    plugins.failures.append(Failure(point.name, origin, reason, barred=True))
                    continue
                try:
                    plugins.add(point.load(), name, version)
                except (Exception, SystemExit) as error:
                    plugins.failures.append(Failure(point.name, origin, describe_error(error)))
        present = {_normalised(entry_point.distribution) for entry_point in found}
        listed = {name for name, _ in map(_name_and_version, allowed or ())}
        for name in sorted(listed - present):
            reason = f"no such distribution is installed; the nearest is {nearest(name, present)!r}"
            plugins.failures.append(Failure(name, "the allow-list", reason))
        return plugins

    def add(self, plugin: object, distribution: str, version: str) -> None:
        """Call a plugin's hooks and add all their records. If any hook fails, raise and add none."""
        # A manager of its own keeps one plugin's failing hook from hiding another's records.
        manager = pluggy.PluginManager("crewplug")
        manager.add_hookspecs(hookspecs)
        manager.register(plugin)
        manager.check_pending()
        entries = []
        for kind, hook in HOOKS.items():
            for record in chain.from_iterable(getattr(manager.hook, hook)()):
                if not isinstance(record, kind):
                    raise TypeError(f"{hook} gave {record!r}; expected {kind.__name__} records")
                entries.append(Entry(record, distribution, version))
        self.entries += entries

    def trouble(self, entry: Entry) -> str | None:
        """Why a record that loaded still cannot be chosen, or None if it can."""
        record = entry.record
        if len(namesakes := self._named(type(record), record.name)) > 1:
            return f"is provided by both {' and '.join(other.origin for other in namesakes)}; uninstall one"
        if record.api_version != API_VERSION:
            is_newer = isinstance(record.api_version, int) and record.api_version > API_VERSION
            older = "crewplug" if is_newer else entry.distribution
            return f"was written for plugin API {record.api_version}, not {API_VERSION}; upgrade {older}"
        if missing := [module for module in record.requires if not _is_installed(module)]:
            return f"needs {' and '.join(missing)}, which is not installed"
        return None

    def usable(self, kind: type[R]) -> list[R]:
        return [e.record for e in self.entries if isinstance(e.record, kind) and not self.trouble(e)]

    def get(self, kind: type[R], name: str) -> R:
        """The record that a user chose. An unknown name is bad input, and an unusable record a fault."""
        for entry in self._named(kind, name):
            if trouble := self.trouble(entry):
                raise BlamedError(f"{entry} {trouble}")
            assert isinstance(entry.record, kind)
            return entry.record
        for failure in self.failures:
            if failure.name == name:
                raise BlamedError(str(failure))
        known = sorted({entry.record.name for entry in self.entries if isinstance(entry.record, kind)})
        message = (
            f"unknown {kind.kind} {name!r}; the nearest is {nearest(name, known)!r}, of {', '.join(known)}"
        )
        raise InputError("\n".join([message, *map(str, self.failures)]))

    def entry(self, record: Record) -> Entry:
        return next(entry for entry in self.entries if entry.record is record)

    def blame(self, record: Record) -> AbstractContextManager[None]:
        """Wrap each call of a record's functions in this, so that an error names the plugin."""
        return blame(str(self.entry(record)))

    def _named(self, kind: type[Record], name: str) -> list[Entry]:
        return [e for e in self.entries if e.record.kind == kind.kind and e.record.name == name]


def _entry_points(failures: list[Failure]) -> Iterator[_EntryPoint]:
    """Yield the entry points of all installed distributions. A damaged one is added to `failures`."""
    seen = set()
    for distribution in distributions():
        if not (points := _entry_points_of(distribution, failures)):
            continue
        name, version = _identity(distribution)
        if not (name and version):
            reason = "its METADATA is missing or damaged; install it again, or delete what is left of it"
            failures.extend(Failure(point.name, _location(distribution), reason) for point in points)
        elif _normalised(name) not in seen:  # of two copies, Python imports the first
            seen.add(_normalised(name))
            yield from (_EntryPoint(point, name, version) for point in points)


def _entry_points_of(distribution: Distribution, failures: list[Failure]) -> list[EntryPoint]:
    listing = ""
    try:
        listing = distribution.read_text("entry_points.txt") or ""
        # Most distributions have nothing to do with crewplug, and searching the text is quicker than parsing.
        return list(distribution.entry_points.select(group="crewplug")) if "crewplug" in listing else []
    except (OSError, TypeError, ValueError):
        if "[crewplug]" in listing:
            name, _ = _identity(distribution)
            reason = "its entry_points.txt is damaged; install it again"
            failures.append(Failure(name, _location(distribution), reason))
        return []


def _identity(distribution: Distribution) -> tuple[str, str]:
    """The distribution's name and version, each blank if it cannot be read."""
    with suppress(OSError, KeyError, TypeError, ValueError):
        metadata = distribution.metadata  # each look parses the file again
        return metadata["Name"] or "", metadata["Version"] or ""
    return "", ""


def _location(distribution: Distribution) -> str:
    return f"a package in {distribution.locate_file('')}"


def _is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:
        return False


def _why_barred(name: str, version: str, allowed: Sequence[str] | None) -> str | None:
    """Why the allow-list keeps a distribution out, or None. crewplug's own plugins need not be listed."""
    pins = [pin for listed, pin in map(_name_and_version, allowed or ()) if listed == _normalised(name)]
    if any(pins) and version not in pins:
        return f"`plugins` allows only version {' or '.join(filter(None, pins))}"
    if allowed is not None and not pins and name != "crewplug":
        return f"`plugins` does not list {name}"
    return None


def _name_and_version(text: str) -> tuple[str, str]:
    """Split an item of the allow-list. The version is blank if the item names none."""
    name, _, version = text.partition("==")
    return _normalised(name.strip()), version.strip()


def _normalised(name: str) -> str:
    """A distribution's name in the form in which pip compares names."""
    return re.sub(r"[-_.]+", "-", name).lower()
