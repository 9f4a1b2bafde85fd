"""The installed plugins. One that fails to load stops nothing else."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from importlib.metadata import Distribution, EntryPoint, distributions
from importlib.util import find_spec
from typing import TypeVar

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


@dataclass(frozen=True)
class Entry:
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
    """A plugin that gave no usable records. `name` is its entry point's. `barred`: it was not imported."""

    name: str
    origin: str
    error: str
    barred: bool = False

    def __str__(self) -> str:
        outcome = "is not allowed" if self.barred else "failed to load"
        return f"plugin {self.name!r} from {self.origin} {outcome}: {self.error}"


class Plugins:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.failures: list[Failure] = []

    @classmethod
    def installed(cls, allowed: Sequence[str] | None = None) -> "Plugins":
        plugins, present = cls(), set()
        for point, name, version in sorted(
            plugins._find(), key=lambda found: (found[0].name, found[0].value)
        ):
            present.add(_normal(name))
            if reason := _barred(name, version, allowed):
                plugins.failures.append(Failure(point.name, f"{name} {version}", reason, barred=True))
                continue
            try:
                plugins.add(point.load(), name, version)
            except (Exception, SystemExit) as error:
                plugins.failures.append(Failure(point.name, f"{name} {version}", describe_error(error)))
        for name in sorted({name for name, _ in map(_parse_pin, allowed or ())} - present):
            reason = f"no such distribution is installed; the nearest is {nearest(name, present)!r}"
            plugins.failures.append(Failure(name, "the allow-list", reason))
        return plugins

    def _find(self) -> Iterator[tuple[EntryPoint, str, str]]:
        """Each entry point, with its distribution's name and version. A damaged distribution is a failure."""
        seen = set()
        for distribution in distributions():
            if not (points := self._entry_points(distribution)):
                continue
            name, version = _identity(distribution)
            if not (name and version):
                reason = "its METADATA is missing or damaged; install it again, or delete what is left of it"
                self.failures += [Failure(point.name, _place(distribution), reason) for point in points]
            elif _normal(name) not in seen:  # of two copies, Python imports the first
                seen.add(_normal(name))
                yield from ((point, name, version) for point in points)

    def _entry_points(self, distribution: Distribution) -> list[EntryPoint]:
        listing = ""
        try:
            listing = distribution.read_text("entry_points.txt") or ""
            return list(distribution.entry_points.select(group="crewplug")) if "crewplug" in listing else []
        except (OSError, TypeError, ValueError):
            if "[crewplug]" in listing:
                name, reason = _identity(distribution)[0], "its entry_points.txt is damaged; install it again"
                self.failures.append(Failure(name, _place(distribution), reason))
            return []

    def add(self, plugin: object, distribution: str, version: str) -> None:
        """Take all of a plugin's records, or raise and take none."""
        # A manager of its own keeps one plugin's failing hook from hiding another's records.
        manager = pluggy.PluginManager("crewplug")
        manager.add_hookspecs(hookspecs)
        manager.register(plugin)
        manager.check_pending()
        entries = []
        for kind, hook in HOOKS.items():
            for record in (record for records in getattr(manager.hook, hook)() for record in records):
                if not isinstance(record, kind):
                    raise TypeError(f"{hook} gave {record!r}; expected {kind.__name__} records")
                entries.append(Entry(record, distribution, version))
        self.entries += entries

    def trouble(self, entry: Entry) -> str | None:
        """Why a record cannot be used."""
        record = entry.record
        if len(twins := self._named(type(record), record.name)) > 1:
            return f"is provided by both {' and '.join(twin.origin for twin in twins)}; uninstall one"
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
        return blame(str(self.entry(record)))

    def _named(self, kind: type[Record], name: str) -> list[Entry]:
        return [e for e in self.entries if e.record.kind == kind.kind and e.record.name == name]


def _identity(distribution: Distribution) -> tuple[str, str]:
    """Its name and version, each blank if it cannot be read."""
    with suppress(OSError, KeyError, TypeError, ValueError):
        metadata = distribution.metadata  # each look parses the file again
        return metadata["Name"] or "", metadata["Version"] or ""
    return "", ""


def _place(distribution: Distribution) -> str:
    return f"a package in {distribution.locate_file('')}"


def _is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:
        return False


def _barred(name: str, version: str, allowed: Sequence[str] | None) -> str | None:
    """Why the allow-list keeps a distribution out. crewplug's own plugins need no entry."""
    pins = [pin for listed, pin in map(_parse_pin, allowed or ()) if listed == _normal(name)]
    if any(pins) and version not in pins:
        return f"`plugins` allows only version {' or '.join(filter(None, pins))}"
    if allowed is not None and not pins and name != "crewplug":
        return f"`plugins` does not list {name}"
    return None


def _parse_pin(text: str) -> tuple[str, str]:
    name, _, version = text.partition("==")
    return _normal(name.strip()), version.strip()


def _normal(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()
