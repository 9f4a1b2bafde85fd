"""Opening an input, choosing an adapter and calling it, and naming what it left unread."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from crewplug.config.layers import FILE_NAME, PATH_KEYS
from crewplug.config.loading import Config
from crewplug.inputs.files.folders import Zip, find
from crewplug.inputs.files.opened import OpenInput, ReadingOptions
from crewplug.inputs.files.source import SourceOf
from crewplug.inputs.files.unused import warn_of_unread_files, warn_of_unused_columns
from crewplug.model.errors import Fault, InputError, PluginError
from crewplug.model.log import log
from crewplug.model.rules.options import Options
from crewplug.model.service_day import ServiceDay, zone_named
from crewplug.model.tables import Schedule
from crewplug.plugin.records import Adapter, CostModel, section_of

_MOST_FOLDERS_TRIED = 200


def open_source(config: Config, path: Path, schedule: Schedule | None = None) -> OpenInput:
    """Open a folder, a zip or a file. `schedule` is the day that it belongs to, if that has been read."""
    opened = OpenInput(path, config.settings.encoding, config.settings.date)
    apply_settings(opened, config)
    if schedule:
        opened.calendar.learn_zone(schedule)
    if isinstance(archive := opened.path.files, Zip) and (folder := _folder_in_zip(config, path, archive)):
        if unread := find(archive, f"{folder}/{FILE_NAME}"):
            log.warning(f"did not read {unread}; a zip's config belongs at its top", file=str(path))
        archive.enter(folder)
    return opened


def apply_settings(opened: OpenInput, config: Config) -> None:
    settings = config.settings
    timetable = settings.timetable and settings.timetable.resolve()
    opened.options = ReadingOptions(settings.int96, settings.side_tables, timetable, settings.rules.licences)
    opened.calendar.zone = zone_named(settings.timezone) if settings.timezone else None


def service_day(config: Config, opened: OpenInput, schedule: Schedule) -> ServiceDay:
    """The date and zone in which the input's times were read."""
    calendar, zone = opened.calendar, None
    names = schedule.locations["timezone"].to_pylist()
    if name := config.settings.timezone or next(filter(None, names), None):
        try:
            zone = zone_named(name)
        except ValueError as error:
            (place,) = schedule.locations.slice(names.index(name), 1).to_pylist()
            file = place["source_file"] or "locations"
            raise InputError(Fault(str(error), file, place["source_row"], "timezone", name)) from None
    return ServiceDay(opened.date or calendar.date, zone or calendar.zone)


def warn_of_unused(config: Config, opened: OpenInput, schedule: Schedule) -> None:
    """After all the reading, name each file, sheet and filled column that nobody read."""
    settings = config.settings
    warn_of_unread_files(opened, settings.known_files, _named_paths(config))
    named = [*settings.known_columns, *settings.rules.licences, *_columns_of_costs(config, schedule)]
    warn_of_unused_columns(opened, named)
    zones = dict.fromkeys(filter(None, [settings.timezone, *schedule.locations["timezone"].to_pylist()]))
    if len(zones) > 1:
        used, *others = zones
        log.warning(f"all times are read in {used}, although locations also names {', '.join(others)}")


def chosen_adapter(config: Config) -> Adapter:
    name = config.settings.adapter
    return config.plugins.get(Adapter, name) if name else detect_adapter(config, config.settings.input)


def call_adapter(adapter: Adapter, options: Options, opened: OpenInput) -> Schedule:
    calendar = opened.calendar
    schedule = _call(adapter, options, opened)
    calendar.learn_zone(schedule)
    if calendar.zone and calendar.lacked_zone:  # a later file named the zone, so read the dates again
        calendar.lacked_zone = False
        schedule = _call(adapter, options, opened)
    return schedule


def detect_adapter(config: Config, path: Path) -> Adapter:
    adapters, matches = config.plugins.usable(Adapter), []
    opened = OpenInput(path)
    opened.has("tasks.csv")  # raises for a broken workbook, which no adapter should be blamed for
    folder = _folder_in_zip(config, path, opened.path.files) if isinstance(opened.path.files, Zip) else ""
    for adapter in adapters:
        try:
            if _detects(config, adapter, _probe(config, path, folder)):
                matches.append(adapter)
        except (PluginError, InputError) as error:
            log.warning(f"did not try {adapter.name!r} on this input: {error}")
    if len(matches) == 1:
        return matches[0]
    names = ", ".join(adapter.name for adapter in matches or adapters)
    message = (
        f"holds several formats; choose with --adapter: {names}"
        if matches
        else f"expected the files of {names}"
    )
    raise InputError(Fault(message, str(path.resolve())))


def _call(adapter: Adapter, options: Options, opened: OpenInput) -> Schedule:
    schedule = adapter.read(SourceOf(opened), options)
    if not isinstance(schedule, Schedule):
        raise PluginError(f"expected a Schedule, not {type(schedule).__name__}")
    return schedule


def _detects(config: Config, adapter: Adapter, opened: OpenInput) -> bool:
    with config.plugins.blame(adapter):
        return adapter.detect(SourceOf(opened), config.options(adapter))


def _probe(config: Config, path: Path, folder: str) -> OpenInput:
    """Open the input afresh for detection, so that what is looked at does not count as read.

    `folder` is the folder to look into, if the input is a zip.
    """
    opened = OpenInput(path, config.settings.encoding, config.settings.date)
    if folder and isinstance(opened.path.files, Zip):
        opened.path.files.narrow(folder)
    return opened


def _folder_in_zip(config: Config, path: Path, archive: Zip) -> str:
    """The one folder of a zip that holds a format's files. It is empty if the zip's top holds them."""

    def holds(folder: str, adapters: Sequence[Adapter]) -> bool:
        opened = _probe(config, path, folder)
        for adapter in adapters:
            with suppress(PluginError, InputError):
                if _detects(config, adapter, opened):
                    return True
        return False

    folders, name = archive.subfolders()[:_MOST_FOLDERS_TRIED], config.settings.adapter
    if not folders or holds("", usable := config.plugins.usable(Adapter)):
        return ""
    chosen = [config.plugins.get(Adapter, name)] if name else usable
    if chosen[0].detect is Adapter.detect and name:
        return ""
    found = [folder for folder in folders if holds(folder, chosen)]
    # An output has a subfolder for each further format.
    found = [folder for folder in found if not any(folder.startswith(f"{outer}/") for outer in found)]
    if len(found) > 1:
        names = ", ".join(f"{archive.wrapper}/{folder}".lstrip("/") for folder in found)
        raise InputError(Fault(f"holds an input in each of {names}; unpack it and name one", str(path)))
    return found[0] if found else ""


def _named_paths(config: Config) -> Iterator[Path]:
    """The files and folders that a setting names, and the config files that the settings came from."""
    settings = config.settings
    yield from filter(None, (getattr(settings, key) for key in PATH_KEYS))
    yield settings.store.with_name(f"{settings.store.name}.wal")
    # A manifest's origin is its path, and then the section.
    yield from {Path(given.origin.partition(" [")[0]) for given in config.layer.values()}
    sections = {key[:length] for key in config.layer for length in (1, 2)}
    chosen = {*settings.cost.models, settings.solver, *settings.export}
    for record in (entry.record for entry in config.plugins.entries):
        if record.name not in chosen and section_of(record) not in sections:
            continue
        with suppress(PluginError, InputError):  # they are reported when the plugin is used
            for _, value in config.options(record):
                values = value if isinstance(value, list | tuple) else [value]
                yield from (path for path in values if isinstance(path, Path))


def _columns_of_costs(config: Config, schedule: Schedule) -> Iterator[str]:
    """The further columns that cost models may read. Such a model has an option that names the column."""
    for name in config.fitted_to(schedule).settings.cost.models:
        with suppress(PluginError, InputError):
            options = config.options(config.plugins.get(CostModel, name))
            yield from (value for _, value in options if isinstance(value, str))
