"""The usual words for jobs and events. TODS leaves both to each agency, so the options have the last say."""

import re
from collections.abc import Iterable
from functools import cache

from crewplug_adapters.tods.options import TodsOptions


class Words:
    """Finds any of some patterns at the beginning of a word, in any letter case and punctuation."""

    def __init__(self, patterns: str) -> None:
        self._pattern = re.compile(rf"\b(?:{'|'.join(patterns.split())})")

    def __contains__(self, text: str) -> bool:
        return bool(self._pattern.search(_plain(text)))


@cache
def _plain(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text).strip().casefold()


_WAITING = r"stand.?by spare reserv réserv extra.?board cover\b on.?call availab protect bereitschaft"

_LEAVE = r"vacation holiday leave$ sick day.off rest.day"

DRIVING_JOBS = Words(
    r"\w*driver operator engineer motorman machinist maquinist macchinist chauffeur \w*fahrer lokf"
)
OTHER_JOBS = Words(
    r"conductor guard collector attendant inspector steward host\b hostess cleaner cater ticket fare\b"
    r" security supervisor dispatcher mechanic\b brakem train.?manager zugbegleit schaffner contr[oô]leur"
)
WAITING, LEAVE = Words(_WAITING), Words(_LEAVE)
_ROUTINE = Words(
    r"(?:sign|book|clock|log|check)\w*.?(?:on|off|in|out|up)\b report clear\b turn.?in\b day.off"
    r" break\b meal lunch rest\b pause layover recovery wait idle split\b swing\b " + _WAITING
)
_TRAVEL = Words(r"walk taxi travel")
_PREPARING = Words(r"check inspect prep p(?:re|ost).?trip hand.?over take.?over relief")
_WORK = Words(
    r"shunt switch hostl yard.(?:work|duty) training course\b class\b meeting medical exam office admin"
    r"  as.directed personal " + _LEAVE
)


class EventTypes:
    """What an `event_type` says of an event."""

    def __init__(self, options: TodsOptions) -> None:
        self._rides = folded(options.ride_events)
        self._work, self._idle = folded(options.work_events), folded(options.idle_events)

    def is_ride(self, name: str) -> bool:
        return name.casefold() in self._rides

    def is_work(self, name: str) -> bool:
        if name.casefold() in self._work:
            return True
        return name in _WORK and name not in _ROUTINE and not self._is_named_idle(name)

    def is_routine(self, name: str) -> bool:
        return name.casefold() not in self._work and (self._is_named_idle(name) or name in _ROUTINE)

    def is_travel(self, name: str) -> bool:
        """For an event between two places: whether it moves the crew alone, even if it has a block."""
        return name.casefold() not in self._work and (self._is_named_idle(name) or name in _TRAVEL)

    def is_known(self, name: str) -> bool:
        return name in _PREPARING or self.is_travel(name) or self.is_routine(name) or self.is_work(name)

    def _is_named_idle(self, name: str) -> bool:
        return name.casefold() in self._idle or self.is_ride(name)


def folded(names: Iterable[str]) -> set[str]:
    return {name.casefold() for name in names}
