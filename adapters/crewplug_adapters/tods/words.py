"""The usual words for jobs and events. TODS leaves both to each agency, so the options have the last say."""

import re
from collections.abc import Iterable
from functools import cache

from crewplug_adapters.tods.options import TodsOptions


class Words:
    """Finds any of some patterns at the beginning of a word, in any letter case and punctuation."""

    def __init__(self, patterns: str) -> None:
        self._pattern = re.compile(rf"\b(?:{'|'.join(patterns.split())})\w*")

    def __contains__(self, text: str) -> bool:
        return bool(self._pattern.search(_plain(text)))

    def further_words(self, text: str) -> set[str]:
        """What else the text says, apart from numbers, single letters and words such as `early`."""
        rest = self._pattern.sub(" ", _plain(text))
        return {word for word in re.findall(r"[^\W\d]{2,}", rest) if not _FILLER.fullmatch(word)}

    def is_all_of(self, text: str) -> bool:
        """Whether the text says nothing but these words. `Early standby 2` does, and `Spare parts`
        does not.
        """
        return text in self and not self.further_words(text)


@cache
def _plain(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text).strip().casefold()


_FILLER = re.compile(
    "and|at|for|in|of|on|the|to|from|am|pm|early|late|morning|evening|day|night|time|period|duty|shift"
    "|paid|unpaid|full|part|hot|crew|depot|garage|station|terminal"
)

_STANDING_BY = r"stand.?by spare\b reserve\b réserve\b extra.?board on.?call\b \w*bereitschaft"
# The further words mean waiting only when they stand alone, which they do not in `Track protection`.
_WAITING = rf"{_STANDING_BY} cover\b availab protect reserva\b"
_SIGNING = r"(?:sign|book|clock|log|check)(?:ing)?.?(?:on|off|in|out)\b sign.?up report clear\b turn.?in\b"
_PAUSING = r"breaks?\b meal lunch rest\b pause layover recovery wait idle split\b swing\b"
_TRAVELLING = r"walk(?:ing)?\b taxi travel"
_LEAVE = (
    r"vacation holiday leave\b(?!.(?:the.)?(?:depot|garage|yard|station)) sick ill(?:ness)?\b unfit injur"
    r" absen suspen furlough (?:day|time).?off\b off.day rest.?day unavailab"
    r" (?:not|no|non)\b.*(?:availab|stand.?by|on.?call|spare|reserve)"
)
_DRIVERS = r"\w*driver operator engineer motorman machinist maquinist macchinist chauffeur \w*fahrer lokf"
_VEHICLES = r"train\b rail loco tram bus\b coach metro subway streetcar lrv vehicle transit"

DRIVING_JOBS = Words(_DRIVERS)
PLAIN_DRIVING_JOBS = Words(f"{_DRIVERS} {_VEHICLES} {_WAITING} relief")
SPARE_JOBS = Words(f"{_WAITING} relief")
OTHER_JOBS = Words(
    r"conductor guard collector attendant inspector steward host\b hostess cleaner cater ticket fare\b"
    r" security supervisor dispatcher mechanic\b brakem train.?manager zugbegleit schaffner contr[oô]leur"
)

_STANDBY = Words(_STANDING_BY)
_ANY_WAITING = Words(_WAITING)
_PLAIN_WAITING = Words(rf"{_WAITING} {_DRIVERS} as.directed")
_SIGNS = Words(_SIGNING)
_ROUTINE = Words(f"{_SIGNING} {_PAUSING} {_WAITING}")
_TRAVEL = Words(_TRAVELLING)
_NO_WORK = Words(rf"{_SIGNING} {_PAUSING} {_WAITING} {_TRAVELLING} transfer\b deadhead")
_PREPARING = Words(r"check inspect prep p(?:re|ost).?trip hand.?over take.?over relief walk.?around")
_ABSENCE = Words(_LEAVE)
_ABSENCE_OR_WAITING = Words(f"{_LEAVE} {_WAITING} relief")
_WORK = Words(
    r"shunt switch hostl yard.(?:work|duty) training learning course\b class(?:room)?\b meeting medical"
    rf" check.?up\b exam office admin as.directed personal {_LEAVE}"
)


class EventTypes:
    """What an `event_type` says of an event. Words for work and leave win over those that free a driver."""

    def __init__(self, options: TodsOptions) -> None:
        self._rides = folded(options.ride_events)
        self._work, self._idle = folded(options.work_events), folded(options.idle_events)

    def is_ride(self, name: str) -> bool:
        return name.casefold() in self._rides

    def is_leave(self, name: str) -> bool:
        return name in _ABSENCE and not self._is_named(name)

    def is_plainly_leave(self, name: str) -> bool:
        """Whether it can only be leave. `Holiday standby` may as well be a standby."""
        return self.is_leave(name) and _ABSENCE.further_words(name) == _ABSENCE_OR_WAITING.further_words(name)

    def is_work(self, name: str) -> bool:
        """Whether it keeps a driver from other work, as leave does too."""
        if self._is_named(name):
            return name.casefold() in self._work
        return name in _WORK and not _is_plain_standby(name)

    def is_routine(self, name: str) -> bool:
        return not self.is_work(name) and (self._is_named(name) or name in _ROUTINE)

    def is_signing(self, name: str) -> bool:
        return _SIGNS.is_all_of(name)

    def is_preparing(self, name: str) -> bool:
        return name in _PREPARING

    def is_travel(self, name: str) -> bool:
        """For an event between two places: whether it moves the crew alone, even if it has a block."""
        return name.casefold() not in self._work and (self._is_named(name) or name in _TRAVEL)

    def may_be_standby(self, name: str) -> bool:
        if self.is_work(name) or name in OTHER_JOBS:
            return False
        return name in _STANDBY or _is_plain_standby(name)

    def is_named_idle(self, name: str) -> bool:
        return name.casefold() in self._idle - self._work

    def is_plainly_standby(self, name: str) -> bool:
        return self.is_named_idle(name) or (_is_plain_standby(name) and not self.is_work(name))

    def is_plainly_no_work(self, name: str) -> bool:
        if self.is_work(name):
            return False
        return self._is_named(name) or _NO_WORK.is_all_of(name) or _is_plain_standby(name)

    def _is_named(self, name: str) -> bool:
        return any(name.casefold() in names for names in (self._work, self._idle, self._rides))


def _is_plain_standby(name: str) -> bool:
    return name in _ANY_WAITING and name not in _ABSENCE and _PLAIN_WAITING.is_all_of(name)


def folded(names: Iterable[str]) -> set[str]:
    return {name.casefold() for name in names}
