"""Routes and their agencies: which are read, and what runs on them."""

from collections.abc import Collection, Iterable, Mapping
from zoneinfo import ZoneInfo

from crewplug.api import Fault, InputError
from crewplug_adapters.common.notices import note, warn
from crewplug_adapters.common.rows import Row
from crewplug_adapters.gtfs.options import FeedOptions
from crewplug_adapters.gtfs.tables import Tables

# The specification's route types, and the extended ones that European feeds use.
_RAILWAYS = {2, *range(100, 200), *range(300, 400)}
_TRAMS_AND_METROS = {0, 1, 12, *range(400, 700), *range(900, 1000)}
_TYPES = {*range(8), 11, 12, *range(100, 1800)}


class Routes:
    def __init__(self, tables: Tables, options: FeedOptions) -> None:
        self._rows, self._options = tables.by_id("routes"), options
        self._agencies = tables.rows("agency")
        self._is_listed = tables.source.has("routes.txt")
        self.railways = self._of_types(_RAILWAYS)
        self.on_rails = self._of_types(_RAILWAYS | _TRAMS_AND_METROS)

    def line(self, route_id: str | None) -> str | None:
        return self._rows.get(route_id or "", {}).get("route_short_name") or route_id

    def zone(self) -> str | None:
        """The zone of all the feed's times. GTFS requires its agencies to share one."""
        zones = list(dict.fromkeys(filter(None, (row["agency_timezone"] for row in self._agencies))))
        if not zones:
            return None
        warn(f"the agencies' time zones differ; all times are read in {zones[0]}", zones[1:], "agency.txt")
        try:
            return ZoneInfo(zones[0]).key
        except (KeyError, ValueError, OSError):
            warn(
                "agency_timezone is no zone such as Europe/Brussels, and is not used", zones[:1], "agency.txt"
            )
            return None

    def chosen(self, trips: list[Row]) -> list[Row]:
        """The rows of trips.txt that the options ask for."""
        if self._is_listed:
            strays = (row["route_id"] for row in trips if row["route_id"] not in self._rows)
            warn("trips name routes that routes.txt lacks", filter(None, strays), "trips.txt")
        names: dict[str, Mapping[str, Collection[str | None]]] = {
            "routes": {key: (key, row["route_short_name"]) for key, row in self._rows.items()},
            "route_types": {key: (row["route_type"],) for key, row in self._rows.items()},
            "agencies": {key: self._agency(row) for key, row in self._rows.items()},
        }
        chosen = trips
        for option, by_route in names.items():
            if wanted := getattr(self._options, option):
                routes = _named(by_route, wanted, option)
                chosen = [row for row in chosen if row["route_id"] in routes]
        note("skipped trips of other routes", len(trips) - len(chosen))
        self._report({row["route_id"] for row in chosen} & self._rows.keys())
        return chosen

    def _report(self, route_ids: Iterable[str]) -> None:
        rows = [self._rows[key] for key in sorted(route_ids)]
        defined = self._of_types(_TYPES)
        warn(
            "GTFS defines no such route_type; the routes are read, but not as railways",
            [row["route_type"] for row in rows if row["route_type"] and row["route_id"] not in defined],
            "routes.txt",
        )
        agencies = dict.fromkeys(filter(None, (row["agency_id"] for row in rows)))
        if len(agencies) > 1 and not (self._options.agencies or self._options.routes):
            message = "any driver may get any of these agencies' trips; choose with the option `agencies`"
            warn(message, agencies, "routes.txt")

    def _agency(self, route: Row) -> tuple[str | None, ...]:
        """The ids and the name of a route's agency. A feed with one agency need not repeat the id."""
        for agency in self._agencies:
            if len(self._agencies) == 1 or agency["agency_id"] == route["agency_id"]:
                return route["agency_id"], agency["agency_id"], agency["agency_name"]
        return (route["agency_id"],)

    def _of_types(self, types: Collection[int]) -> set[str]:
        codes = set(map(str, types))
        return {key for key, row in self._rows.items() if row["route_type"] in codes}


def _named(names: Mapping[str, Collection[str | None]], wanted: Collection[str], option: str) -> set[str]:
    """The routes that have one of the wanted names. An unknown name is a fault in the option."""
    known = {name for found in names.values() for name in found if name}
    for name in sorted(set(wanted) - known):
        raise InputError(Fault(f"expected one of {', '.join(sorted(known)[:20])}", option, value=name))
    return {key for key, found in names.items() if any(name in found for name in wanted)}
