"""Which STIF files hold the day. Each file is of one service: a day of the week, or a holiday."""

import datetime
from calendar import FRIDAY, MONDAY, SATURDAY, SUNDAY, THURSDAY
from collections import defaultdict
from collections.abc import Mapping

from crewplug.api import Fault, InputError, log
from crewplug_adapters.common.notices import note

_SCHOOL_OPEN, _SCHOOL_CLOSED = "weekday with schools open", "weekday with schools closed"
# The service and holiday codes, as the MTA's own parser has them.
_ORDINARY = {"1": _SCHOOL_OPEN, "11": _SCHOOL_CLOSED, "2": "Saturday", "3": "Sunday"}
_ORDINARY |= {"E": _SCHOOL_OPEN, "C": _SCHOOL_CLOSED, "A": "Saturday", "D": "Sunday"}
_HOLIDAYS = {
    "H": "Martin Luther King Day",
    "I": "Presidents' Day",
    "J": "Good Friday",
    "K": "Memorial Day",
    "M": "Independence Day",
    "N": "Labor Day",
    "O": "Columbus Day",
    "R": "Thanksgiving",
    "S": "the day after Thanksgiving",
    "T": "Christmas Eve",
    "U": "Christmas Day",
    "V": "Christmas Day as observed",
    "W": "Christmas week",
    "X": "New Year's Eve",
    "Y": "New Year's Day",
    "Z": "New Year's Day as observed",
}
_BY_ENDING = {"wkd.open": _SCHOOL_OPEN, "wkd.closed": _SCHOOL_CLOSED, "wkd": "weekday"}
_BY_ENDING |= {"sat": "Saturday", "sun": "Sunday"}
_WEEK = ("weekday",) * 5 + ("Saturday", "Sunday")


def of_one_day(headers: Mapping[str, str], date: datetime.date | None, is_chosen: bool) -> list[str]:
    """The names of the files that are for the service date.

    `headers` has each file's `11` record, or a blank. `is_chosen` says that the user has named these files.
    """
    files = defaultdict(list)
    for name, header in headers.items():
        files[_service(name, header)].append(name)
    fitting = _fitting(list(files), date) if date else list(files)
    if not fitting and len(files) == 1 and is_chosen:
        fitting = list(files)
        log.warning(f"the files that were named are for {fitting[0]}, and {date} is not such a day")
    if len(fitting) != 1:
        choices = ", ".join(f"{service} ({files[service][0]})" for service in sorted(fitting or files))
        if not date:
            problem = "hold several services; expected --date, or `files` under [stif], to choose"
        else:
            found = "several services" if fitting else "no service"
            problem = f"hold {found} for {date:%A} {date}; expected `files` under [stif] to choose"
        raise InputError(Fault(f"{problem} one of: {choices}", "the STIF files"))

    chosen = files.pop(service := fitting[0])
    note("skipped files of other days", sum(map(len, files.values())), read=service)
    for other in filter(_has_no_known_days, files):
        log.warning(f"skipped files for {other}, whose days are not known", first=files[other][0])
    if date and service in _HOLIDAYS.values():
        usual = (name for other in files if other.startswith(_WEEK[date.weekday()]) for name in files[other])
        if lacking := sorted({*map(_route, usual)} - {*map(_route, chosen)}):
            log.warning(f"routes with no file for {service} are left out", routes=", ".join(lacking))
    first_of: dict[tuple[str, str], str] = {}
    for name in chosen:
        depot = headers[name][2:6].strip()
        if (first := first_of.setdefault((_route(name), depot), name)) != name:
            log.warning(f"{first} and {name} are of one route and day, and both are read")
    return chosen


def _service(name: str, header: str) -> str:
    """The service that a file is for.

    The holiday code wins over the service code, and that over the ending of a name such as
    `stif.m_0001__.221086.wkd.open`.
    """
    service, holiday = header[14:16].strip().upper(), header[145:153].strip().upper()
    codes = _ORDINARY | _HOLIDAYS
    if holiday:
        return codes.get(holiday, f"the holiday {holiday}")
    ending = ".".join(name.lower().split(".")[3:])
    by_name = (service for start, service in _BY_ENDING.items() if ending.startswith(start))
    return codes.get(service) or next(by_name, f"the day {ending!r}")


def _route(name: str) -> str:
    return name.lower().split(".")[1]


def _has_no_known_days(service: str) -> bool:
    return not service.startswith(_WEEK) and service not in _HOLIDAYS.values()


def _fitting(services: list[str], date: datetime.date) -> list[str]:
    """The services that may run on the date. On a holiday that has no files of its own, the usual
    one runs.
    """
    holidays = [name for code, name in _HOLIDAYS.items() if code in holiday_codes(date) and name in services]
    usual = [service for service in services if service.startswith(_WEEK[date.weekday()])]
    return holidays or usual or list(filter(_has_no_known_days, services))


def holiday_codes(date: datetime.date) -> set[str]:
    month, day, weekday = date.month, date.day, date.weekday()

    def is_the(first_day: int, of_month: int, on: int) -> bool:
        return month == of_month and weekday == on and first_day <= day < first_day + 7

    def observes(holiday: tuple[int, int]) -> bool:
        """A holiday on a Saturday is kept on the Friday, and one on a Sunday on the Monday."""
        shift = {FRIDAY: 1, MONDAY: -1}.get(weekday, 0)
        other = date + datetime.timedelta(days=shift)
        return bool(shift) and (other.month, other.day) == holiday

    fits = {
        "H": is_the(15, 1, MONDAY),
        "I": is_the(15, 2, MONDAY),
        "J": date == _easter(date.year) - datetime.timedelta(days=2),
        "K": is_the(25, 5, MONDAY),
        "M": (month, day) == (7, 4) or observes((7, 4)),
        "N": is_the(1, 9, MONDAY),
        "O": is_the(8, 10, MONDAY),
        "R": is_the(22, 11, THURSDAY),
        "S": is_the(23, 11, FRIDAY),
        "T": (month, day) == (12, 24),
        "U": (month, day) == (12, 25),
        "V": observes((12, 25)),
        "W": month == 12 and 26 <= day <= 30 and weekday not in (SATURDAY, SUNDAY),
        "X": (month, day) == (12, 31),
        "Y": (month, day) == (1, 1),
        "Z": observes((1, 1)),
    }
    return {code for code, is_today in fits.items() if is_today}


def _easter(year: int) -> datetime.date:
    """The Sunday after the Gregorian calendar's first full moon of spring."""
    cycle, century = year % 19, year // 100
    moon = (19 * cycle + 15 + century - century // 4 - (8 * century + 13) // 25) % 30
    moon -= moon == 29 or (moon == 28 and cycle > 10)
    full_moon = datetime.date(year, 3, 21) + datetime.timedelta(days=moon)
    return full_moon + datetime.timedelta(days=7 - full_moon.isoweekday() % 7)
