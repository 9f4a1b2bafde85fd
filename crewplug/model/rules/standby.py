"""Standby time: the spans in which the driver of a duty with tasks is on call. It is work, and no break."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from crewplug.model.rules.options import UNLIMITED
from crewplug.model.service_day import Span
from crewplug.model.tables import Schedule
from crewplug.model.times import NEVER


def standby_time(schedule: Schedule) -> dict[str, list[Span]]:
    """Each duty's spans on call, by duty id and in order of time. Spans that meet or overlap are joined."""
    rows = (row for row in schedule.restrictions.to_pylist() if row["restriction"] == "standby")
    spans: dict[str, list[Span]] = defaultdict(list)
    for duty_id, start, end in sorted(map(_duty_and_span, rows)):
        if spans[duty_id] and start <= spans[duty_id][-1][1]:
            start, earlier_end = spans[duty_id].pop()
            end = max(end, earlier_end)
        spans[duty_id].append((start, end))
    return dict(spans)


def within(spans: Iterable[Span], first: int, last: int) -> list[Span]:
    """The parts of the spans that lie between two times."""
    parts = ((max(start, first), min(end, last)) for start, end in spans)
    return [(start, end) for start, end in parts if start < end]


def _duty_and_span(row: dict[str, Any]) -> tuple[str, int, int]:
    start, end = row["start"], row["end"]
    return row["duty_id"], NEVER if start is None else start, UNLIMITED if end is None else end
