"""Choosing an adapter, and calling it."""

from pathlib import Path

import structlog

from crewplug.config.loading import Config
from crewplug.intake.source import Source
from crewplug.model.errors import Fault, InputError, PluginError
from crewplug.model.rules import Options
from crewplug.model.service_day import ServiceDay, zone_named
from crewplug.model.tables import Schedule
from crewplug.plugin.records import Adapter

_log = structlog.get_logger()


def open_source(config: Config, path: Path) -> Source:
    return Source(path, config.settings.encoding, config.settings.date)


def service_day(config: Config, source: Source, schedule: Schedule) -> ServiceDay:
    """The date and zone in which the source's times were read."""
    name = config.settings.timezone or next(filter(None, schedule.locations["timezone"].to_pylist()), None)
    try:
        return ServiceDay(source.date, zone_named(name) if name else None)
    except ValueError as error:
        raise InputError(Fault(str(error), "locations", column="timezone", value=name)) from None


def chosen_adapter(config: Config) -> Adapter:
    name = config.settings.adapter
    return config.plugins.get(Adapter, name) if name else detect_adapter(config, config.settings.input)


def call_adapter(adapter: Adapter, options: Options, source: Source) -> Schedule:
    schedule = adapter.read(source, options)
    if not isinstance(schedule, Schedule):
        raise PluginError(f"expected a Schedule, not {type(schedule).__name__}")
    return schedule


def detect_adapter(config: Config, path: Path) -> Adapter:
    adapters, matches = config.plugins.usable(Adapter), []
    Source(path).has("tasks.csv")  # a workbook that cannot be read is no fault of any adapter
    for adapter in adapters:
        try:
            with config.plugins.blame(adapter):
                # A source of its own, so that what it looks at does not count as read.
                if adapter.detect(
                    Source(path, config.settings.encoding, config.settings.date), config.options(adapter)
                ):
                    matches.append(adapter)
        except (PluginError, InputError) as error:
            _log.warning(f"did not try {adapter.name!r} on this input: {error}")
    if len(matches) == 1:
        return matches[0]
    names = ", ".join(adapter.name for adapter in matches or adapters)
    message = (
        f"holds several formats; choose with --adapter: {names}"
        if matches
        else f"expected the files of {names}"
    )
    raise InputError(Fault(message, str(path.resolve())))
