"""The files of an input: an agency's own, or an output of crewplug, which has no feed beside it."""

from collections import Counter
from collections.abc import Collection, Container, Mapping
from functools import cached_property

from crewplug.api import Fault, InputError, Source
from crewplug_adapters.common.notices import note, warn
from crewplug_adapters.common.rows import Row, fault_at
from crewplug_adapters.gtfs.calendar import running, undefined
from crewplug_adapters.gtfs.feed import Feed
from crewplug_adapters.gtfs.tables import Tables
from crewplug_adapters.tods import events as spec
from crewplug_adapters.tods.options import TodsOptions

# An output is read without these options. They were applied to the feed, which it does not hold.
_NO_CHOICE = {"routes": (), "route_types": (), "relief_points": None}


class Package:
    """A TODS input, with its feed if it has one.

    `events` are the day's. `written_runs` are the rows of `crewplug_runs.csv`, or None if there is no such
    file.
    """

    def __init__(self, source: Source, options: TodsOptions) -> None:
        self.source = source
        listed = source.rows(spec.FILE, spec.COLUMNS)
        self.written_runs = (
            source.rows(spec.RUNS_FILE, spec.RUNS.columns) if source.has(spec.RUNS_FILE) else None
        )
        weights = Counter(row["service_id"] for row in listed)
        has_feed, has_list = source.has("trips.txt"), self.written_runs is not None
        self.is_older_output = not (has_feed or has_list) and _is_older_output(source, weights)
        self.is_output = self.is_older_output or (has_list and not has_feed)
        if self.is_output:
            self.options = options.model_copy(update=_NO_CHOICE)
            self._tables: Tables = _OwnTrips(source, with_supplements=True)
        else:
            self.options, self._tables = options, Tables(source, with_supplements=True)
        self.feed = Feed(self._tables, self.options)
        self.services = self._written_services(weights) if self.is_output else self._services(listed, weights)
        self.events = [row for row in listed if row["service_id"] in self.services]
        note("skipped events of other days", len(listed) - len(self.events))

    @property
    def deleted_trips(self) -> set[str]:
        return self._tables.deleted

    @cached_property
    def is_dated(self) -> bool:
        """Whether the feed's calendar has chosen the services."""
        has_calendar = self.source.has("calendar.txt") or self.source.has("calendar_dates.txt")
        return has_calendar and not self.options.services

    @cached_property
    def own_trips(self) -> set[str]:
        """The trips that the writer made up for tasks. It makes them anew each time."""
        return _own_trips(self.feed.listed)

    @cached_property
    def untyped_routes(self) -> set[str]:
        """The routes that a supplement adds with no `route_type`, which GTFS requires."""
        routes = self._tables.rows("routes") if self.source.has("routes.txt") else []
        return {row["route_id"] for row in routes if row["route_type"] is None}

    def is_shared(self, service: str) -> bool:
        """Whether trips may run under this service too."""
        return service in self._trip_services or (self.is_output and not spec.OWN_SERVICE.fullmatch(service))

    def warn(self, message: str, names: list[str]) -> None:
        """Warn, unless the input is an output. The run that wrote it has warned, and its side tables correct
        it.
        """
        if self.is_older_output or not self.is_output:
            warn(message, names, spec.FILE)

    @cached_property
    def _trip_services(self) -> set[str]:
        return {row["service_id"] for row in self.feed.listed if row["trip_id"] not in self.own_trips}

    def _written_services(self, weights: Counter[str]) -> set[str]:
        services = {
            *weights,
            *(row["service_id"] for row in self.feed.listed if row["trip_id"] in self.own_trips),
        }
        if self.source.date and services and all(map(spec.OWN_SERVICE.fullmatch, services)):
            return running(self._tables, Counter(services))
        return services

    def _services(self, events: list[Row], weights: Counter[str]) -> set[str]:
        tables, chosen = self._tables, set(self.options.services)
        trips = Counter(row["service_id"] for row in self.feed.listed if row["service_id"])
        if unknown := sorted(chosen - weights.keys() - trips.keys()):
            raise InputError(
                Fault(f"expected one of {', '.join(sorted(weights))}", "tods.services", value=unknown[0])
            )
        if chosen or not (tables.has("calendar") or tables.has("calendar_dates")):
            return chosen or running(tables, weights)
        services = running(tables, weights + trips)
        if events and services.isdisjoint(weights):
            raise InputError(
                Fault(f"has no runs on that day; its services are {', '.join(sorted(weights))}", spec.FILE)
            )
        strays = undefined(tables, weights.keys() - services)
        if stray := next((row for row in events if row["service_id"] in strays), None):
            message = "unknown; expected a service of a calendar"
            raise InputError(fault_at(stray, "service_id", stray["service_id"], message))
        return services


def _is_older_output(source: Source, services: Collection[str]) -> bool:
    """Whether this is an output of a version that did not list its runs, judged by its services and files."""
    has_calendar = source.has("calendar_dates_supplement.txt") or source.has("calendar_supplement.txt")
    return has_calendar and source.has("crewplug.toml") and all(map(spec.OWN_SERVICE.fullmatch, services))


class _OwnTrips(Tables):
    """The files of an output, of which only the trips that the writer made up are read.

    With no feed, a supplement's change to one of the feed's trips would pass for the whole trip.
    """

    def rows(self, name: str, where: Mapping[str, Container[str]] | None = None) -> list[Row]:
        rows = super().rows(name, where)
        return (
            [row for row in rows if row["trip_id"] in self._own] if name in ("trips", "stop_times") else rows
        )

    @cached_property
    def _own(self) -> set[str]:
        return _own_trips(super().rows("trips"))


def _own_trips(trips: list[Row]) -> set[str]:
    return {row["trip_id"] for row in trips if spec.OWN_ROUTE.fullmatch(row["route_id"] or "")}
