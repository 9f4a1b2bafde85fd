"""Parsing the sentence that describes a closure. Each function raises a ValueError whose text is for the
user.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pyarrow as pa

from crewplug.model.errors import nearest
from crewplug.model.service_day import ServiceDay
from crewplug.model.times import DAY, NEVER, format_time, parse_time

_WORDS = re.compile(
    r"(?:no \w+ )?between (?P<places>.+ and .+?),?"
    r"(?: from (?P<start>.+?))?(?: (?(start)(?:to|until)|until) (?P<end>.+?))?\.?",
    re.IGNORECASE,
)
_WAY = re.compile(r"(?P<ends>.+?),? (?:via (?P<via>.+)|direct)", re.IGNORECASE)


class Closure(NamedTuple):
    """A parsed closure. Its ends are sets, since one name may stand for several places.

    `via` is empty unless the sentence names a place on the way. `doubt` is a warning about its times.
    """

    one_end: set[str]
    other_end: set[str]
    via: set[str]
    is_direct: bool
    start: int
    end: int
    doubt: str | None


def read_closure(text: str, locations: pa.Table, places: Iterable[str], day: ServiceDay) -> Closure:
    if not (words := _WORDS.fullmatch(" ".join(text.split()))):
        raise ValueError('expected the form "no trains between A and B from 10:00 to 16:00"')
    known = defaultdict(set)
    for row in locations.to_pylist():
        known[(row["name"] or row["location_id"]).casefold()].add(row["location_id"])
    for place in places:
        known[place.casefold()].add(place)
    # A name may itself hold the word "and" or "via".
    readings = [(names, False) for names in _both_ends(words["places"])]
    if way := _WAY.fullmatch(words["places"]):
        via = [way["via"]] if way["via"] else []
        readings[:0] = [([*names, *via], not via) for names in _both_ends(way["ends"])]
    names, is_direct = min(readings, key=lambda read: sum(name.casefold() not in known for name in read[0]))
    for name in (name for name in names if name.casefold() not in known):
        raise ValueError(f"{name!r} is no place of the input; the nearest is {nearest(name, known)!r}")
    one, other, *between = (known[name.casefold()] for name in names)
    if one & other:
        raise ValueError("expected two different places")
    return Closure(one, other, set().union(*between), is_direct, *_times(words["start"], words["end"], day))


def _both_ends(text: str) -> list[list[str]]:
    return [[text[: cut.start()], text[cut.end() :]] for cut in re.finditer(" and ", text, re.IGNORECASE)]


def _times(start_text: str | None, end_text: str | None, day: ServiceDay) -> tuple[int, int, str | None]:
    """The closure's start and end on the service day, and any warning about them.

    With no start or no end, it is open on that side. A time with a leading `+` is taken as written.
    """
    if not (first_text := start_text or end_text):
        return NEVER, -NEVER, None
    clock, last = parse_time(first_text), parse_time(end_text) if start_text and end_text else None
    placed, doubt = clock, None
    if not first_text.startswith("+"):
        # A closure lasts until its end next comes round, however long that is.
        is_overnight = last is not None and 0 <= last <= clock < DAY and not (end_text or "").startswith("+")
        placed = day.place_span(clock, None if last is None else last + DAY * is_overnight)[0] or 0
        doubt = day.doubt(clock, placed)
    if last is None or not end_text:
        return (placed, -NEVER, doubt) if start_text else (NEVER, placed, doubt)
    end = last if end_text.startswith("+") else day.after(placed + 1, last)
    if end <= placed:
        raise ValueError(f"expected an end after the start, which is at {format_time(placed)}")
    return placed, end, doubt
