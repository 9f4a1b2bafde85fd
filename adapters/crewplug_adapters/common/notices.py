"""What adapters tell the user. One slip may recur on thousands of rows, so each kind gets one line."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from crewplug.api import log

_MOST_NAMED = 10


def note(what: str, count: int, **facts: object) -> None:
    """What an adapter skips or changes on purpose is counted in the log."""
    if count:
        log.info(what, count=count, **facts)


def warn(what: str, names: Iterable[str], file: str) -> None:
    """Counts the cases, if there are any, and names the first few."""
    if distinct := list(dict.fromkeys(names)):
        log.warning(what, file=file, count=len(distinct), first=", ".join(distinct[:_MOST_NAMED]))


def warn_of(what: str, rows: Sequence[Mapping[str, Any]], **facts: object) -> None:
    """Counts rows that were left out or are in doubt, and says where the first of them is."""
    if rows:
        log.warning(what, **facts, file=rows[0]["source_file"], row=rows[0]["source_row"], count=len(rows))
