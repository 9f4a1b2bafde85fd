"""Runs with no work. Such a run is given trains only if its events show that its driver stands by."""

from enum import Enum, auto

from crewplug_adapters.common.rows import Row
from crewplug_adapters.tods.words import EventTypes

_LONGEST_PREPARATION = 30 * 60  # a longer inspection is work of its own, and no part of taking a vehicle


class Presence(Enum):
    AT_WORK = auto()
    ON_LEAVE = auto()
    LEAVE_IN_DOUBT = auto()  # as with `Holiday standby`, or a standby who has reported sick
    UNKNOWN = auto()


def presence(events: list[Row], types: EventTypes) -> Presence:
    """Whether a run's events show that its driver is at work."""
    names = [event["event_type"] for event in events]
    if any(event["trip_id"] or _is_on_a_block(event, types) for event in events):
        return Presence.AT_WORK
    if any(map(types.is_leave, names)):
        is_plain = all(types.is_plainly_leave(name) or types.is_signing(name) for name in names)
        return Presence.ON_LEAVE if is_plain else Presence.LEAVE_IN_DOUBT
    has_work = any(is_own_work(event, types) for event in events)
    stands_by = any(types.may_be_standby(name) or types.is_named_idle(name) for name in names)
    only_signs = any(map(types.is_signing, names)) and all(map(types.is_plainly_no_work, names))
    return Presence.AT_WORK if has_work or stands_by or only_signs else Presence.UNKNOWN


def is_own_work(event: Row, types: EventTypes) -> bool:
    """Whether an event with no trip keeps its driver busy, as training or a long inspection does."""
    name, length = event["event_type"], event["end"] - event["start"]
    if types.is_work(name):
        return bool(length)
    return types.is_preparing(name) and length > _LONGEST_PREPARATION and not types.is_plainly_no_work(name)


def _is_on_a_block(event: Row, types: EventTypes) -> bool:
    name = event["event_type"]
    if types.is_leave(name) or types.is_routine(name) or types.is_travel(name):
        return False
    return bool(event["block_id"] and event["start"] < event["end"])
