"""The terms that a cost model is made of.

Terms are charged on changed duties and uncovered tasks; an unchanged duty costs nothing. Each holds a
plain function that gives the same answer every time, and never a negative one. A solver calls the
functions once, up front, to fill its arrays. Only `WholeDuty` is called during the search.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from crewplug.model.errors import PluginError
from crewplug.model.problem import Duty, Role, Task, Work
from crewplug.model.times import MINUTE


@dataclass(frozen=True, slots=True)
class Assignment:
    """A task in a changed duty. `group` is what the term's `group_by` says of that duty."""

    task: Task
    role: Role
    is_new: bool
    group: Any = None


@dataclass(frozen=True, slots=True)
class Connection:
    """A change of vehicle, a transfer, or both. Staying on board is no connection and is free.

    `past`: it leads into a task that began before `now`.
    """

    position: Literal["opening", "between", "closing"]
    from_location: str
    to_location: str
    past: bool = False

    @property
    def is_transfer(self) -> bool:
        return self.from_location != self.to_location


@dataclass(frozen=True, slots=True)
class WorkedDuty:
    """A changed duty as the driver would work it."""

    duty: Duty
    work: Work
    start: int
    end: int
    breaks: int


@dataclass(frozen=True)
class _Band:
    seconds: int
    _: KW_ONLY
    per_minute: float = 0
    fixed: float = 0

    def _charge(self, beyond: int) -> float:
        return self.fixed + self.per_minute * beyond / MINUTE if beyond > 0 else 0


class Before(_Band):
    """Charges `fixed`, and `per_minute` for each minute, where a time is earlier than `seconds`."""

    def at(self, time: int) -> float:
        return self._charge(self.seconds - time)


class After(_Band):
    """Charges `fixed`, and `per_minute` for each minute, where a time or length passes `seconds`."""

    def at(self, time: int) -> float:
        return self._charge(time - self.seconds)


@dataclass(frozen=True)
class PerDuty:
    """Once for a changed duty. A day off pays it only with `on_day_off`."""

    name: str
    cost: Callable[[Duty], float]
    _: KW_ONLY
    on_day_off: bool = False


@dataclass(frozen=True)
class PerTask:
    """For each task of a changed duty. The cost is worked out once for each group of duties."""

    name: str
    cost: Callable[[Assignment], float]
    _: KW_ONLY
    group_by: Callable[[Duty], Hashable] = lambda duty: None


@dataclass(frozen=True)
class PerConnection:
    """For each connection of a changed duty."""

    name: str
    cost: Callable[[Connection], float]


@dataclass(frozen=True)
class ByStart:
    """By when a changed duty starts: the sum of its bands."""

    name: str
    bands: Callable[[Duty], Sequence[Before | After]]


@dataclass(frozen=True)
class ByEnd:
    """By when a changed duty ends: the sum of its bands."""

    name: str
    bands: Callable[[Duty], Sequence[Before | After]]


@dataclass(frozen=True)
class ByLength:
    """By how long a changed duty lasts: the sum of its bands."""

    name: str
    bands: Callable[[Duty], Sequence[After]]


@dataclass(frozen=True)
class PerUncovered:
    """For each task from `now` on that has no driver."""

    name: str
    cost: Callable[[Task], float]


@dataclass(frozen=True)
class WholeDuty:
    """Any function of a changed duty that has work. Pricing cannot see it, so it slows the search."""

    name: str
    cost: Callable[[WorkedDuty], float]


Term = PerDuty | PerTask | PerConnection | ByStart | ByEnd | ByLength | PerUncovered | WholeDuty


def amount(term: PerDuty | PerTask | PerConnection | PerUncovered | WholeDuty, subject: Any) -> float:
    """Call a term's function, and hold it to its promise."""
    try:
        value = float(term.cost(subject))
    except Exception as error:
        raise PluginError(f"cost term {term.name!r} failed on {subject}: {error!r}") from error
    if not 0 <= value < math.inf:
        raise PluginError(f"cost term {term.name!r} gave {value} for {subject}; expected a finite cost >= 0")
    return value


def bands(term: ByStart | ByEnd | ByLength, duty: Duty) -> Sequence[Before | After]:
    try:
        found = tuple(term.bands(duty))
    except Exception as error:
        raise PluginError(f"cost term {term.name!r} failed on duty {duty.id}: {error!r}") from error
    # Pricing prefers later starts, which is only right while a longer duty never costs less.
    allowed = After if isinstance(term, ByLength) else (Before, After)
    for band in found:
        if not (isinstance(band, allowed) and 0 <= band.per_minute < math.inf and 0 <= band.fixed < math.inf):
            raise PluginError(f"cost term {term.name!r} gave the unusable band {band} for duty {duty.id}")
    return found
