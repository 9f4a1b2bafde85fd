"""Which services run on the service date."""

import datetime
from collections import Counter
from collections.abc import Collection
from functools import cache

from crewplug.api import Fault, InputError
from crewplug_adapters.common.notices import warn
from crewplug_adapters.common.rows import Row, grouped
from crewplug_adapters.gtfs.files import WEEKDAYS, parse_date
from crewplug_adapters.gtfs.tables import Tables

_DAYS_TO_SURVEY = 400


def running(tables: Tables, weights: Counter[str]) -> set[str]:
    """The services that run on the service date. With no date, all days of the feed must be alike.

    `weights` are the services to choose from, each with its number of trips or runs.
    """
    date, source = tables.source.date, tables.source
    if not (tables.has("calendar") or tables.has("calendar_dates")):
        if len(weights) > 1:
            names = ", ".join(sorted(weights)[:10])
            raise InputError(
                Fault(
                    f"not found, nor calendar_dates.txt; expected one, to choose among {names}",
                    "calendar.txt",
                )
            )
        return set(weights)
    if not date and len(weights) == 1:
        source.pass_over("calendar.txt", "calendar_dates.txt", "calendar*_supplement.txt")
        return set(weights)
    weeks = tables.rows("calendar")
    exceptions = tables.rows("calendar_dates", {"date": _NoOtherDate(date)}) if date else []
    source.raise_faults()
    if date and (found := _on(date, weeks, grouped(exceptions, "date")[date]) & weights.keys()):
        _warn_of_contradictions(date, exceptions)
        _warn_outside_validity(date, tables)
        return found
    exceptions = tables.rows("calendar_dates")
    source.raise_faults()
    days = _survey(weeks, exceptions, weights)
    if not date and len({frozenset(services) for services in days.values()}) == 1:
        return next(iter(days.values()))
    raise InputError(Fault(_advice(date, days, weights), "calendar.txt" if weeks else "calendar_dates.txt"))


def undefined(tables: Tables, services: Collection[str]) -> set[str]:
    """The services that no calendar names, and that therefore never run."""
    if not (tables.has("calendar") or tables.has("calendar_dates")):
        return set()
    left = set(services) - {row["service_id"] for row in tables.rows("calendar")}
    left -= tables.deleted_keys["calendar"]
    dated = tables.rows("calendar_dates", {"service_id": _OnceEach(left)}) if left else []
    return left - {row["service_id"] for row in dated}


def running_without_trips(tables: Tables, services: Collection[str], file: str) -> set[str]:
    """Of the services that only `file` uses, such as one for crews, those that run on the date."""
    date = tables.source.date
    unknown = undefined(tables, services) if date else services
    warn("skipped the rows of services that no trip has, and whose days are unknown", sorted(unknown), file)
    if not (date and services):
        return set()
    exceptions = tables.rows("calendar_dates", {"date": _NoOtherDate(date)})
    return _on(date, tables.rows("calendar"), exceptions).intersection(services)


class _NoOtherDate:
    """A filter for `where` that skips other dates, of which a national feed lists thousands.

    A date that cannot be read is kept, so that it is reported.
    """

    def __init__(self, date: datetime.date) -> None:
        self._date = date
        self._is_kept = cache(self._could_be_the_date)

    def __contains__(self, value: object) -> bool:
        return self._is_kept(str(value))

    def _could_be_the_date(self, text: str) -> bool:
        try:
            return parse_date(text) == self._date
        except ValueError:
            return True


class _OnceEach:
    """A filter for `where` that keeps the first row of each value. A service may list hundreds of dates."""

    def __init__(self, values: Collection[str]) -> None:
        self._unseen = set(values)

    def __contains__(self, value: object) -> bool:
        is_first = value in self._unseen
        self._unseen.discard(value)
        return is_first


def _warn_of_contradictions(date: datetime.date, exceptions: list[Row]) -> None:
    by_service = grouped(exceptions, "service_id")
    warn(
        f"services are both added and removed on {date}, and are taken not to run",
        [name for name, rows in by_service.items() if len({row["exception_type"] for row in rows}) > 1],
        "calendar_dates.txt",
    )


def _warn_outside_validity(date: datetime.date, tables: Tables) -> None:
    day = f"{date:%Y%m%d}"
    for row in tables.rows("feed_info"):
        first, last = ((row[f"feed_{end}_date"] or day).replace("-", "") for end in ("start", "end"))
        if not first <= day <= last:
            message = f"{date} is outside the dates for which the feed is complete, so trips may be missing"
            warn(message, [f"{row['feed_start_date'] or ''}-{row['feed_end_date'] or ''}"], "feed_info.txt")


def _on(date: datetime.date, weeks: list[Row], exceptions: list[Row]) -> set[str]:
    usual = {
        row["service_id"]
        for row in weeks
        if row[WEEKDAYS[date.weekday()]] and (row["start_date"] or date) <= date <= (row["end_date"] or date)
    }
    added, removed = (
        {row["service_id"] for row in exceptions if row["exception_type"] == kind} for kind in "12"
    )
    return (usual | added) - removed


def _survey(
    weeks: list[Row], exceptions: list[Row], services: Collection[str]
) -> dict[datetime.date, set[str]]:
    """The services that run on each of a sample of the feed's dates."""
    by_date = grouped(exceptions, "date")
    starts = {row["start_date"].toordinal() for row in weeks if row["start_date"]}
    ordinals = {start + offset for start in starts for offset in range(7)}
    ordinals.update(min(starts, default=0) + offset for offset in range(_DAYS_TO_SURVEY if starts else 0))
    dates = {
        *by_date,
        *(datetime.date.fromordinal(day) for day in ordinals if day <= datetime.date.max.toordinal()),
    }
    days = {date: _on(date, weeks, by_date.get(date, [])).intersection(services) for date in sorted(dates)}
    return {date: found for date, found in days.items() if found}


def _advice(date: datetime.date | None, days: dict[datetime.date, set[str]], weights: Counter[str]) -> str:
    """The message that asks for a date, and suggests the busiest one."""
    if not days:
        return f"has no day on which {', '.join(sorted(weights)[:10]) or 'anything'} runs"
    busiest = max(days, key=lambda day: sum(map(weights.__getitem__, days[day])))
    trouble = f"has no service on {date}" if date else "holds several days"
    return f"{trouble}; choose one from {min(days)} on, such as --date {busiest}"
