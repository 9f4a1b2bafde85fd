"""Stops grouped into places: by parent station, else by name."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from crewplug.api import Fault, InputError
from crewplug_adapters.common.notices import note
from crewplug_adapters.common.places import metres
from crewplug_adapters.common.rows import Row, origin
from crewplug_adapters.gtfs.tables import Tables

_SAME_PLACE_METRES = 500  # a town has more than one "Main Street"


class Stops:
    def __init__(self, tables: Tables, zone: str | None) -> None:
        self.rows, self._zone = tables.by_id("stops"), zone
        for row in self.rows.values():
            if row["parent_station"] in tables.deleted_keys["stops"]:
                row["parent_station"] = None
        self._places: dict[str, str] = {}
        named: dict[str, list[Row]] = defaultdict(list)
        parents = {row["parent_station"] for row in self.rows.values()}
        # Stations come first, so that a stop with no parent joins the station of its name.
        for row in sorted(
            self.rows.values(), key=lambda row: (row["stop_id"] not in parents, row["stop_id"] or "")
        ):
            if row["parent_station"]:
                self._places[row["stop_id"]] = (
                    self.rows.get(row["parent_station"], {}).get("parent_station") or row["parent_station"]
                )
            elif name := _plain(row["stop_name"] or ""):
                if row["stop_id"] not in parents and (
                    twin := next((other for other in named[name] if _near(row, other)), None)
                ):
                    self._places[row["stop_id"]] = twin["stop_id"]
                else:
                    named[name].append(row)
        note("grouped stops into places", len(self._places))

    def place(self, stop_id: str) -> str:
        return self._places.get(stop_id, stop_id)

    def add(self, row: Row) -> None:
        """Add a place that no passenger sees, such as a yard."""
        self.rows.setdefault(row["stop_id"], row)

    def named(self, names: Iterable[str], option: str) -> set[str]:
        """The places of the stops that an option names, by id or by name."""
        known = defaultdict(set)
        for stop_id, row in self.rows.items():
            for key in filter(None, (stop_id, row["stop_name"])):
                known[_plain(key)].add(self.place(stop_id))
        if unknown := [name for name in names if _plain(name) not in known]:
            raise InputError(
                *(Fault("expected the id or name of a stop", option, value=name) for name in unknown)
            )
        return {place for name in names for place in known[_plain(name)]}

    def locations(self, places: Iterable[str]) -> list[Row]:
        found = ((place, self.rows.get(place)) for place in sorted(set(places)))
        return [
            {"location_id": place, "timezone": self._zone}
            | ({"name": row["stop_name"]} | origin(row) if row else {})
            for place, row in found
        ]


def _plain(name: str) -> str:
    """The form in which names are compared, however their accents and spaces are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _near(one: Row, other: Row) -> bool:
    points = [(row["stop_lat"], row["stop_lon"]) for row in (one, other)]
    return None in (*points[0], *points[1]) or metres(*points) <= _SAME_PLACE_METRES
