"""A feed's files, with TODS's supplements laid over them."""

import datetime
import re
from collections.abc import Collection, Container, Mapping
from dataclasses import replace

from crewplug.api import Column, Source
from crewplug_adapters.common.places import parse_degrees
from crewplug_adapters.common.rows import Row, note

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise ValueError("expected a date as YYYYMMDD") from None


def _whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,15}(\.\d+)?([eE]\+?0*\d)?", text, re.ASCII) or not float(text).is_integer():
        raise ValueError("expected a whole number")
    return int(float(text))


class AllBut:
    """For `where`. An id that is mistyped is then read, and can be reported."""

    def __init__(self, values: Collection[str]) -> None:
        self._values = values

    def __contains__(self, value: object) -> bool:
        return value not in self._values


def whole_number(name: str, required: bool = True) -> Column:
    return Column(name, parse=_whole, required=required)


def optional(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, required=False) for name in names)


# By file: its key, and its columns.
_FILES: dict[str, tuple[tuple[str, ...], tuple[Column, ...]]] = {
    "agency": ((), optional("agency_name", "agency_timezone")),
    "calendar": (
        ("service_id",),
        (
            Column("service_id"),
            *(Column(day, "flag") for day in WEEKDAYS),
            Column("start_date", parse=_date),
            Column("end_date", parse=_date),
        ),
    ),
    "calendar_dates": (
        ("service_id", "date"),
        (Column("service_id"), Column("date", parse=_date), Column("exception_type", choices=("1", "2"))),
    ),
    "routes": (("route_id",), (Column("route_id"), *optional("route_short_name", "route_type"))),
    "trips": (
        ("trip_id",),
        (Column("trip_id"), Column("route_id"), Column("service_id"), *optional("block_id")),
    ),
    "stops": (
        ("stop_id",),
        (
            Column("stop_id"),
            *optional("stop_name", "parent_station"),
            *(Column(name, parse=parse_degrees, required=False) for name in ("stop_lat", "stop_lon")),
        ),
    ),
    "stop_times": (
        ("trip_id", "stop_sequence"),
        (
            Column("trip_id"),
            Column("stop_id", may_be_blank=True),
            whole_number("stop_sequence", required=False),
            *(Column(name, "time", required=False) for name in ("arrival_time", "departure_time")),
        ),
    ),
    "frequencies": (
        (),
        (
            Column("trip_id"),
            Column("start_time", "time"),
            Column("end_time", "time"),
            whole_number("headway_secs"),
        ),
    ),
}


class Tables:
    def __init__(self, source: Source, with_supplements: bool) -> None:
        self.source, self._with_supplements = source, with_supplements
        self.deleted: set[str] = set()  # the trips that a supplement has removed

    def has(self, name: str) -> bool:
        return self.source.has(f"{name}.txt") or self._has_supplement(name)

    def rows(self, name: str, where: Mapping[str, Container[str]] | None = None) -> list[Row]:
        """No rows, where there is no such file."""
        columns = _FILES[name][1]
        rows = self.source.rows(f"{name}.txt", columns, where) if self.source.has(f"{name}.txt") else []
        return self._supplemented(name, rows, where) if self._has_supplement(name) else rows

    def _has_supplement(self, name: str) -> bool:
        return self._with_supplements and bool(_FILES[name][0]) and self.source.has(f"{name}_supplement.txt")

    def _supplemented(
        self, name: str, rows: list[Row], where: Mapping[str, Container[str]] | None
    ) -> list[Row]:
        """A new key adds a row, `TODS_delete` removes one, and else filled cells overwrite."""
        key, columns = _FILES[name]
        loose = [column if column.name in key else replace(column, required=False) for column in columns]
        further = self.source.rows(
            f"{name}_supplement.txt", [*loose, Column("TODS_delete", "flag", required=False)], where
        )

        def key_of(row: Row) -> object:
            return tuple(map(row.get, key)) if all(row[part] is not None for part in key) else id(row)

        merged = {key_of(row): row for row in rows}
        for row in further:
            if row["TODS_delete"]:
                merged.pop(key_of(row), None)
                self.deleted.update([row["trip_id"]] if name == "trips" else ())
            else:
                merged[key_of(row)] = merged.get(key_of(row), row) | {
                    column: cell for column, cell in row.items() if cell is not None
                }
        note("a supplement deletes rows", sum(bool(row["TODS_delete"]) for row in further), file=name)
        return list(merged.values())
