"""The terms that a cost model is made of.

Terms are charged on changed duties and uncovered tasks; an unchanged duty costs nothing. Each holds a
plain function that gives the same answer every time, and never a negative one. A solver calls the
functions once, up front, to fill its arrays. Only `WholeDuty` is called during the search.

A `hard` term is a rule: it forbids whatever it would have charged for.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal

from crewplug.model.errors import PluginError, describe_error
from crewplug.model.times import MINUTE, NEVER
from crewplug.model.work import Duty, Role, Task, Work

_DEAREST = 1e12  # beyond this, sums lose their small costs and MIP solvers see infinity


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
class Succession:
    """Two tasks in a row, in whichever roles."""

    before: Task
    after: Task


@dataclass(frozen=True, slots=True)
class WorkedDuty:
    """A changed duty as the driver would work it."""

    duty: Duty
    work: Work
    start: int
    end: int
    breaks: int


ConcessionKind = Literal["skipped_break", "other_end", "late_minute"]


@dataclass(frozen=True, slots=True)
class Concession:
    """Something that the rules allow at a price. A late minute has a `task`, and the others a `duty`."""

    kind: ConcessionKind
    duty: Duty | None = None
    task: Task | None = None


@dataclass(frozen=True)
class _Band:
    seconds: int
    _: KW_ONLY
    per_minute: float = 0
    fixed: float = 0

    def _beyond(self, time: int) -> int:
        raise NotImplementedError

    def at(self, time: int) -> float:
        beyond = self._beyond(time)
        return self.fixed + self.per_minute * beyond / MINUTE if beyond > 0 else 0


class Before(_Band):
    """Charges `fixed`, and `per_minute` for each minute, where a time is earlier than `seconds`."""

    def _beyond(self, time: int) -> int:
        return self.seconds - time


class After(_Band):
    """Charges `fixed`, and `per_minute` for each minute, where a time or length passes `seconds`."""

    def _beyond(self, time: int) -> int:
        return time - self.seconds


@dataclass(frozen=True)
class _DutyTerm:
    name: str
    _: KW_ONLY
    hard: bool = False


@dataclass(frozen=True)
class PerDuty(_DutyTerm):
    """Once for a changed duty. A day off pays it only with `on_day_off`."""

    cost: Callable[[Duty], float]
    _: KW_ONLY
    on_day_off: bool = False

    def __post_init__(self) -> None:
        if self.hard and self.on_day_off:
            raise ValueError(f"the rule {self.name!r} cannot forbid a day off, which is always legal")


@dataclass(frozen=True)
class PerTask(_DutyTerm):
    """For each task of a changed duty. The cost is worked out once for each group of duties."""

    cost: Callable[[Assignment], float]
    _: KW_ONLY
    group_by: Callable[[Duty], Hashable] = lambda duty: None


@dataclass(frozen=True)
class PerConnection(_DutyTerm):
    """For each connection of a changed duty."""

    cost: Callable[[Connection], float]


@dataclass(frozen=True)
class PerSuccession(_DutyTerm):
    """For each task and the next in a changed duty. A repair treats it as a `WholeDuty` term."""

    cost: Callable[[Succession], float]


@dataclass(frozen=True)
class ByStart(_DutyTerm):
    """By when a changed duty starts: the sum of its bands."""

    bands: Callable[[Duty], Sequence[Before | After]]


@dataclass(frozen=True)
class ByEnd(_DutyTerm):
    """By when a changed duty ends: the sum of its bands."""

    bands: Callable[[Duty], Sequence[Before | After]]


@dataclass(frozen=True)
class ByLength(_DutyTerm):
    """By how long a changed duty lasts: the sum of its bands."""

    bands: Callable[[Duty], Sequence[After]]


@dataclass(frozen=True)
class WholeDuty(_DutyTerm):
    """Any function of a changed duty that has work. Pricing cannot see it, so it slows the search."""

    cost: Callable[[WorkedDuty], float]


@dataclass(frozen=True)
class PerUncovered:
    """For each task from `now` on that has no driver. It is never hard: no plan can promise cover."""

    name: str
    cost: Callable[[Task], float]
    hard: ClassVar[bool] = False


@dataclass(frozen=True)
class PerConcession:
    """For each break that is skipped, duty that ends elsewhere, and minute that a task leaves late."""

    name: str
    cost: Callable[[Concession], float]
    hard: ClassVar[bool] = False


Term = (
    PerDuty
    | PerTask
    | PerConnection
    | PerSuccession
    | ByStart
    | ByEnd
    | ByLength
    | PerUncovered
    | PerConcession
    | WholeDuty
)


class TermError(PluginError):
    """A term broke its promise. The host adds which plugin it came from."""

    def __init__(self, term: Term, what: str) -> None:
        super().__init__(f"term {term.name!r} {what}")
        self.term = term


def amount(
    term: PerDuty | PerTask | PerConnection | PerSuccession | PerUncovered | PerConcession | WholeDuty,
    subject: Any,
) -> float:
    """Call a term's function, and hold it to its promise. What a hard term forbids costs infinity."""
    try:
        value = float(term.cost(subject))
    except (Exception, SystemExit) as error:
        raise TermError(term, f"failed on {_in_words(subject)}: {describe_error(error)}") from error
    if not 0 <= value <= _DEAREST:
        advice = "; to forbid something, use hard=True" if value > 0 else ""
        expected = f"expected a cost from 0 to {_DEAREST:g}{advice}"
        raise TermError(term, f"gave {value:g} for {_in_words(subject)}; {expected}")
    return math.inf if term.hard and value else value


def group_of(term: PerTask, duty: Duty) -> Hashable:
    try:
        hash(group := term.group_by(duty))
    except (Exception, SystemExit) as error:
        raise TermError(term, f"gave no group for duty {duty.id}: {describe_error(error)}") from error
    return group


def bands(term: ByStart | ByEnd | ByLength, duty: Duty) -> Sequence[Before | After]:
    """A hard term's bands cost infinity, whatever they say."""
    try:
        found = tuple(term.bands(duty))
    except (Exception, SystemExit) as error:
        raise TermError(term, f"failed on duty {duty.id}: {describe_error(error)}") from error
    # Pricing prefers later starts, which is only right while a longer duty never costs less.
    allowed = After if isinstance(term, ByLength) else (Before, After)
    for band in found:
        if not (isinstance(band, allowed) and _is_usable(band)):
            expected = "After" if allowed is After else "Before or After"
            message = f"gave {band} for duty {duty.id}; expected {expected}, whole seconds and costs >= 0"
            raise TermError(term, message)
    return [replace(band, fixed=math.inf, per_minute=0) for band in found] if term.hard else found


def _is_usable(band: _Band) -> bool:
    try:
        is_time = abs(band.seconds) < -NEVER and band.seconds == int(band.seconds)
        return is_time and 0 <= band.per_minute <= _DEAREST and 0 <= band.fixed <= _DEAREST
    except TypeError:
        return False


def _in_words(subject: Duty | Task | Assignment | Connection | Succession | Concession | WorkedDuty) -> str:
    match subject:
        case Assignment():
            return f"task {subject.task.id} ({subject.role})"
        case Connection():
            return f"a connection from {subject.from_location} to {subject.to_location}"
        case Succession():
            return f"task {subject.after.id} after {subject.before.id}"
        case Concession():
            return f"a {subject.kind}"
        case WorkedDuty():
            return f"duty {subject.duty.id} with {' '.join(task.id for task, _ in subject.work)}"
    return f"{type(subject).__name__.lower()} {subject.id}"
