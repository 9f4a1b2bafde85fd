"""Extra duties: drivers who can be called in on their free day."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

from crewplug.model.rules.options import Rules
from crewplug.model.tables import Schedule
from crewplug.model.times import to_seconds


def extra_duties(schedule: Schedule, duties: list[dict[str, Any]], rules: Rules) -> Iterator[dict[str, Any]]:
    """At each place where duties start and end. They span the day, and know all that its drivers do."""
    if not (rules.extra_duties and len(schedule.tasks)):
        return
    knowledge: dict[str, set[str]] = defaultdict(set)
    for duty in duties:
        if duty["start_location"] == duty["end_location"]:
            knowledge[duty["start_location"]].update(duty["qualifications"] or ())
    taken = {duty["duty_id"] for duty in duties}
    travel = max(schedule.transfers["minutes"].to_pylist(), default=0)
    span = {
        "start": min(schedule.tasks["start"].to_pylist()) - to_seconds(rules.sign_on + travel),
        "end": max(schedule.tasks["end"].to_pylist()) + to_seconds(rules.sign_off + travel),
    }
    for base, held in knowledge.items():
        names = (f"extra-{base}-{number}" for number in count(1))
        for name in islice((name for name in names if name not in taken), rules.extra_duties):
            places = {"start_location": base, "end_location": base}
            yield {"duty_id": name, "kind": "extra", "qualifications": sorted(held) or None} | places | span
