"""What the store is told of a run, and when."""

import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import PackageNotFoundError, version

from crewplug.config.loading import Config
from crewplug.config.saving import settings_json
from crewplug.model.clock import Clock
from crewplug.model.result import Result
from crewplug.pipeline.stages.reading import Reading
from crewplug.plugin.records import Adapter, Backend, CostModel, Exporter, Record, Solver
from crewplug.store.runs import PluginVersion, Store

_BRIEF_WAIT = 0.2
_LIBRARIES = ("numba", "numpy")  # the engine's arithmetic and random numbers


def solving_plugins(config: Config) -> list[Record]:
    settings, get = config.settings, config.plugins.get
    models = [get(CostModel, name) for name in settings.cost.models]
    return [get(Solver, settings.solver), get(Backend, settings.backend), *models]


def require_solving_plugins(config: Config) -> None:
    """Raises InputError if the solver, the back end or a cost model is unknown."""
    solving_plugins(config)


def used_plugins(config: Config, adapter: str) -> list[Record]:
    """The adapter of a run that is repeated from the store need not be there."""
    adapters = [record for record in config.plugins.usable(Adapter) if record.name == adapter]
    return [
        *adapters,
        *solving_plugins(config),
        *(config.plugins.get(Exporter, n) for n in config.settings.export),
    ]


def versions(config: Config, records: list[Record]) -> list[PluginVersion]:
    entries = map(config.plugins.entry, records)
    found = [PluginVersion(e.record.kind, e.record.name, e.distribution, e.version) for e in entries]
    found.append(
        PluginVersion("library", "python", platform.python_implementation(), platform.python_version())
    )
    for name in sorted(
        {"crewplug", *_LIBRARIES, *(module for record in records for module in record.requires)}
    ):
        with suppress(PackageNotFoundError):
            found.append(PluginVersion("library", name, name, version(name)))
    return found


class Recording:
    """A run in the store. It is there from before the solving, so that one which dies leaves a trace."""

    def __init__(self, config: Config, reading: Reading, name: str | None = None) -> None:
        self._store, records = Store(config.settings.store), used_plugins(config, reading.adapter)
        self.run_id = self._store.begin_run(
            reading.schedule, settings_json(config, records), reading.inputs, versions(config, records), name
        )

    def revise(self, config: Config, reading: Reading) -> None:
        """For settings that were known only after the run had begun."""
        records = used_plugins(config, reading.adapter)
        self._store.revise_run(self.run_id, settings_json(config, records), versions(config, records))

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            with suppress(Exception):  # the first error is the one to report
                Store(self._store.path, _BRIEF_WAIT).fail_run(self.run_id, str(error))
            raise

    def finish(self, result: Result, write_out: Callable[[], None], clock: Clock | None = None) -> None:
        """The plan goes to the store and to the output. Trouble with one does not keep it from the other."""
        try:
            Store(self._store.path, _BRIEF_WAIT).finish_run(self.run_id, result)
        except OSError:
            write_out()
            try:
                self._store.finish_run(
                    self.run_id, result, give_up=lambda: bool(clock and clock.cancel_reason)
                )
            except OSError as error:
                raise OSError(f"the plan was written, but is not in the store: {error}") from error
        else:
            try:
                write_out()
            except Exception as error:
                error.add_note(f"The plan is in the store: crewplug export {self.run_id} --out DIR")
                raise
