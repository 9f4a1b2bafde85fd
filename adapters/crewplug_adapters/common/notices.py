"""Log lines for adapters. One mistake may recur on thousands of rows, so each kind gets one line."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from crewplug.api import log

_MOST_NAMED = 10


def note(what: str, count: int, **facts: object) -> None:
    """Log, as information, how many things an adapter has skipped or changed on purpose."""
    if count:
        log.info(what, count=count, **facts)


def warn(what: str, names: Iterable[str], file: str) -> None:
    """Warn once about some named cases, if there are any, with their count and the first few names."""
    if distinct := list(dict.fromkeys(names)):
        log.warning(what, file=file, count=len(distinct), first=", ".join(distinct[:_MOST_NAMED]))


def warn_of(what: str, rows: Sequence[Mapping[str, Any]], **facts: object) -> None:
    """Warn once about some rows, if there are any, with their count and the place of the first."""
    if rows:
        log.warning(what, **facts, file=rows[0]["source_file"], row=rows[0]["source_row"], count=len(rows))
