"""The rule `extra_duties`: drivers who can be called in on their free day."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count, islice
from typing import Any

from crewplug.model.rules.options import Rules
from crewplug.model.tables import Schedule
from crewplug.model.times import to_seconds


def extra_duties(schedule: Schedule, duties: list[dict[str, Any]], rules: Rules) -> Iterator[dict[str, Any]]:
    """The rows of `duties` that the rule `extra_duties` adds.

    Each base gets that many, where a base is a place at which some duty both starts and ends. An extra duty
    spans the whole day, and holds every qualification that any duty of its base holds.
    """
    if not (rules.extra_duties and len(schedule.tasks)):
        return
    qualifications: dict[str, set[str]] = defaultdict(set)
    for duty in duties:
        if duty["start_location"] == duty["end_location"]:
            qualifications[duty["start_location"]].update(duty["qualifications"] or ())
    used_ids = {duty["duty_id"] for duty in duties}
    longest_transfer = max(schedule.transfers["minutes"].to_pylist(), default=0)
    span = {
        "start": min(schedule.tasks["start"].to_pylist()) - to_seconds(rules.sign_on + longest_transfer),
        "end": max(schedule.tasks["end"].to_pylist()) + to_seconds(rules.sign_off + longest_transfer),
    }
    for base, held in qualifications.items():
        names = (f"extra-{base}-{number}" for number in count(1))
        for name in islice((name for name in names if name not in used_ids), rules.extra_duties):
            places = {"start_location": base, "end_location": base}
            yield {"duty_id": name, "kind": "extra", "qualifications": sorted(held) or None} | places | span
