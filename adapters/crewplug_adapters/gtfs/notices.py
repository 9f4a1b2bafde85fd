"""Warnings about a feed, in which one slip may recur on thousands of rows."""

from collections.abc import Iterable

import structlog

_MOST_NAMED = 10


def warn(what: str, names: Iterable[str], file: str) -> None:
    """One line for all the cases, if there are any."""
    if distinct := list(dict.fromkeys(names)):
        first = ", ".join(distinct[:_MOST_NAMED])
        structlog.get_logger().warning(what, file=file, count=len(distinct), first=first)
