"""The installed plugins. One that fails to load stops nothing else."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import entry_points
from importlib.util import find_spec
from typing import TypeVar

import pluggy

from crewplug.model.errors import InputError, PluginError, nearest
from crewplug.plugin import hookspecs
from crewplug.plugin.records import API_VERSION, Adapter, Backend, CostModel, Exporter, Record, Solver

R = TypeVar("R", bound=Record)

HOOKS: dict[type[Record], str] = {
    Adapter: "crewplug_adapters",
    Solver: "crewplug_solvers",
    CostModel: "crewplug_cost_models",
    Exporter: "crewplug_exporters",
    Backend: "crewplug_backends",
}


@dataclass(frozen=True)
class Entry:
    record: Record
    origin: str


@dataclass(frozen=True)
class Failure:
    """A plugin that gave no usable records. `name` is its entry point's."""

    name: str
    origin: str
    error: str

    def __str__(self) -> str:
        return f"plugin {self.name!r} from {self.origin} failed to load: {self.error}"


class Plugins:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.failures: list[Failure] = []

    @classmethod
    def installed(cls) -> "Plugins":
        plugins = cls()
        for point in sorted(entry_points(group="crewplug"), key=lambda point: (point.name, point.value)):
            origin = f"{point.dist.name} {point.dist.version}" if point.dist else point.value
            try:
                plugins.add(point.load(), origin)
            except (Exception, SystemExit) as error:
                plugins.failures.append(Failure(point.name, origin, f"{type(error).__name__}: {error}"))
        return plugins

    def add(self, plugin: object, origin: str) -> None:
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
                entries.append(Entry(record, origin))
        self.entries += entries

    def trouble(self, entry: Entry) -> str | None:
        """Why a record cannot be used."""
        record = entry.record
        if len(twins := self._named(type(record), record.name)) > 1:
            return f"is provided by both {' and '.join(twin.origin for twin in twins)}; uninstall one"
        if record.api_version != API_VERSION:
            return f"was written for plugin API {record.api_version}, but this is API {API_VERSION}"
        if missing := [module for module in record.requires if not _is_installed(module)]:
            return f"needs {' and '.join(missing)}, which is not installed"
        return None

    def usable(self, kind: type[R]) -> list[R]:
        return [e.record for e in self.entries if isinstance(e.record, kind) and not self.trouble(e)]

    def get(self, kind: type[R], name: str) -> R:
        for entry in self._named(kind, name):
            if trouble := self.trouble(entry):
                raise PluginError(f"{kind.kind} {name!r} from {entry.origin} {trouble}")
            assert isinstance(entry.record, kind)
            return entry.record
        for failure in self.failures:
            if failure.name == name:
                raise PluginError(str(failure))
        known = sorted({entry.record.name for entry in self.entries if isinstance(entry.record, kind)})
        message = (
            f"unknown {kind.kind} {name!r}; the nearest is {nearest(name, known)!r}, of {', '.join(known)}"
        )
        raise InputError("\n".join([message, *map(str, self.failures)]))

    def _named(self, kind: type[Record], name: str) -> list[Entry]:
        return [e for e in self.entries if e.record.kind == kind.kind and e.record.name == name]


def _is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:
        return False


@contextmanager
def blame(record: Record) -> Iterator[None]:
    """Turn whatever a plugin raises into a plain message that names it."""
    try:
        yield
    except (InputError, PluginError):
        raise
    except Exception as error:
        raise PluginError(f"{record.kind} {record.name!r} failed: {type(error).__name__}: {error}") from error
