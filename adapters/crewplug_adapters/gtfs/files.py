"""The files and columns of GTFS: those that are read, and those that say nothing about crews."""

import datetime
import re
from typing import NamedTuple

from crewplug.api import Column
from crewplug_adapters.common.places import parse_degrees

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

PASSED_OVER = (
    "areas.txt",
    "attributions.txt",
    "fare_*.txt",
    "feed_info.txt",
    "levels.txt",
    "networks.txt",
    "pathways.txt",
    "rider_categories.txt",
    "route_networks.txt",
    "shapes.txt",
    "stop_areas.txt",
    "timeframes.txt",
    "translations.txt",
    # These describe service on demand. A trip that has any is reported by name.
    "booking_rules.txt",
    "location_group_stops.txt",
    "location_groups.txt",
    "locations.geojson",
)


class File(NamedTuple):
    """A file of GTFS. `key` is how a TODS supplement names a row. `known` columns are unused, but need no
    warning.
    """

    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    known: tuple[str, ...] = ()
    is_optional: bool = True


def parse_date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.removesuffix(".0"))
    except ValueError:
        raise ValueError("expected a date as YYYYMMDD") from None


def _whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,15}(\.\d+)?([eE]\+?0*\d)?", text, re.ASCII) or not float(text).is_integer():
        raise ValueError("expected a whole number")
    return int(float(text))


def _code(text: str) -> str:
    """A numeric code as text, without the `.0` that a data frame saves in a column that has blanks."""
    try:
        return str(_whole(text))
    except ValueError:
        return text


def whole_number(name: str, required: bool = True) -> Column:
    return Column(name, parse=_whole, required=required)


def optional(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, required=False) for name in names)


def codes(*names: str) -> tuple[Column, ...]:
    """Optional columns whose values the specification numbers."""
    return tuple(Column(name, parse=_code, required=False) for name in names)


def one_of(name: str, *choices: str) -> Column:
    def parse(text: str) -> str:
        if (code := _code(text)) not in choices:
            raise ValueError(f"expected one of {', '.join(choices)}")
        return code

    return Column(name, parse=parse)


_CONTINUOUS = ("continuous_pickup", "continuous_drop_off")

FILES = {
    "agency": File(
        optional("agency_id", "agency_name", "agency_timezone"),
        known=(
            "agency_url",
            "agency_lang",
            "agency_phone",
            "agency_fare_url",
            "agency_email",
            "cemv_support",
        ),
    ),
    "feed_info": File(
        optional("feed_publisher_name", "feed_start_date", "feed_end_date"),
        known=(
            *("feed_id", "feed_publisher_url", "feed_lang", "default_lang", "feed_version", "feed_license"),
            *("feed_contact_email", "feed_contact_url"),
        ),
    ),
    "calendar": File(
        (
            Column("service_id"),
            *(Column(day, "flag") for day in WEEKDAYS),
            Column("start_date", parse=parse_date),
            Column("end_date", parse=parse_date),
        ),
        key=("service_id",),
    ),
    "calendar_dates": File(
        (Column("service_id"), Column("date", parse=parse_date), one_of("exception_type", "1", "2")),
        key=("service_id", "date"),
    ),
    "routes": File(
        (Column("route_id"), *optional("agency_id", "route_short_name"), *codes("route_type")),
        key=("route_id",),
        known=(
            *("route_long_name", "route_desc", "route_url", "route_color", "route_text_color"),
            *("route_sort_order", "network_id", "cemv_support", *_CONTINUOUS),
        ),
    ),
    "trips": File(
        (
            *map(Column, ("trip_id", "route_id", "service_id")),
            *optional("block_id", "trip_short_name"),
            *codes("direction_id"),
        ),
        key=("trip_id",),
        is_optional=False,
        known=(
            *("trip_headsign", "shape_id", "wheelchair_accessible", "bikes_allowed", "cars_allowed"),
            *("safe_duration_factor", "safe_duration_offset", "TODS_trip_type"),
        ),
    ),
    "stops": File(
        (
            Column("stop_id"),
            *optional("stop_name", "parent_station"),
            *(Column(name, parse=parse_degrees, required=False) for name in ("stop_lat", "stop_lon")),
        ),
        key=("stop_id",),
        is_optional=False,
        known=(
            *("stop_code", "tts_stop_name", "stop_desc", "zone_id", "stop_url", "wheelchair_boarding"),
            *("level_id", "platform_code", "stop_access"),
            "stop_timezone",  # a stop's times are in the agency's zone all the same
            "location_type",  # parent_station says all that it means for places
            "TODS_location_type",
        ),
    ),
    "stop_times": File(
        (
            Column("trip_id"),
            whole_number("stop_sequence", required=False),
            *(Column(name, "time", required=False) for name in ("arrival_time", "departure_time")),
            *optional("stop_id", "shape_dist_traveled", "start_pickup_drop_off_window"),
            *codes("pickup_type", "drop_off_type"),
        ),
        key=("trip_id", "stop_sequence"),
        is_optional=False,
        known=(
            *("stop_headsign", "timepoint", *_CONTINUOUS),
            *("location_id", "location_group_id", "end_pickup_drop_off_window"),
            *("pickup_booking_rule_id", "drop_off_booking_rule_id"),
        ),
    ),
    "frequencies": File(
        (
            Column("trip_id"),
            Column("start_time", "time"),
            Column("end_time", "time"),
            whole_number("headway_secs"),
            *codes("exact_times"),
        )
    ),
    "transfers": File(
        (*optional("from_stop_id", "to_stop_id", "from_trip_id", "to_trip_id"), *codes("transfer_type")),
        known=("from_route_id", "to_route_id", "min_transfer_time"),
    ),
}
