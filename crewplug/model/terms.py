"""The terms that a cost model is made of.

The cost of a plan is the sum of its terms. Terms are charged on changed duties and uncovered tasks, so an
unchanged duty costs nothing. Each term has a `name`, under which the summary lists it, and terms with the
same name are added up. For example:

    PerTask("new_task", lambda assignment: 20 if assignment.is_new else 0)
    ByEnd("overtime", lambda duty: [After(duty.end, per_minute=3)])

A term's function must give the same answer every time, and never a negative one. A solver calls the functions
before it searches, to fill its arrays. Only `WholeDuty`, and `PerSuccession` in a repair, are called during
the search.

With `hard=True` a term is a rule and no cost: it forbids whatever it would have charged for.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal

from crewplug.model.errors import PluginError, describe_error
from crewplug.model.times import MINUTE, NEVER
from crewplug.model.work import Duty, Role, Task, Work

_LARGEST_COST = 1e12  # beyond this, sums lose their small costs and MIP solvers see infinity


@dataclass(frozen=True, slots=True)
class Assignment:
    """What a `PerTask` term is asked about: one task in a changed duty.

    Attributes:
        task: The task.
        role: "drive" or "ride".
        is_new: The original duty did not hold the task, in either role.
        group: What the term's `group_by` returned for the duty.
    """

    task: Task
    role: Role
    is_new: bool
    group: Any = None


@dataclass(frozen=True, slots=True)
class Connection:
    """What a `PerConnection` term is asked about: a change of vehicle at one place, or a transfer.

    Staying on board is no connection, and so is always free.

    Attributes:
        position: "opening" for a transfer before the first task, "closing" for one after the last, and
            "between" for any connection between two tasks.
        from_location, to_location: The ids of the two places. They differ only for a transfer.
        past: The connection leads into a task that began before `now`.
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
    """What a `PerSuccession` term is asked about: a task of a duty and its next, whether driven or ridden."""

    before: Task
    after: Task


@dataclass(frozen=True, slots=True)
class WorkedDuty:
    """What a `WholeDuty` term is asked about: a changed duty as the driver would work it.

    Attributes:
        duty: The duty as it was before the repair.
        work: Its new steps in order of time, including those before `now`.
        start, end: When it would sign on and finish signing off, in seconds on the service day.
        breaks: How many breaks it would hold.
    """

    duty: Duty
    work: Work
    start: int
    end: int
    breaks: int


ConcessionKind = Literal["skipped_break", "other_end", "late_minute"]


@dataclass(frozen=True, slots=True)
class Concession:
    """What a `PerConcession` term is asked about: one use of something that the rules allow at a price.

    Attributes:
        kind: "skipped_break" for a break skipped under `skippable_breaks`, "other_end" for a duty that ends
            away from home under `may_end_elsewhere`, or "late_minute" for a minute late under `max_delay`.
        duty: The duty that skips the break or ends elsewhere. It is None for a late minute.
        task: The task that leaves late. It is None for the other kinds.
    """

    kind: ConcessionKind
    duty: Duty | None = None
    task: Task | None = None


@dataclass(frozen=True)
class _Band:
    seconds: int
    _: KW_ONLY
    per_minute: float = 0
    fixed: float = 0

    def at(self, time: int) -> float:
        """What the band charges for this time or length, which is in seconds."""
        beyond = seconds_beyond(self, time)
        return self.fixed + self.per_minute * beyond / MINUTE if beyond > 0 else 0


class Before(_Band):
    """A band that charges for a time earlier than `seconds`: `fixed` once, and `per_minute` a minute.

    `Before(6 * 3600, fixed=50, per_minute=2)` charges 70 for 05:50, and nothing for 06:00.
    """


class After(_Band):
    """A band that charges for a time or length above `seconds`: `fixed` once, and `per_minute` a minute.

    `After(22 * 3600, fixed=50, per_minute=2)` charges 70 for 22:10, and nothing for 22:00.
    """


def seconds_beyond(band: _Band, time: int) -> int:
    """How far a time lies past the band's limit. The band charges only if this is above 0."""
    return band.seconds - time if isinstance(band, Before) else time - band.seconds


@dataclass(frozen=True)
class _DutyTerm:
    name: str
    _: KW_ONLY
    hard: bool = False


@dataclass(frozen=True)
class PerDuty(_DutyTerm):
    """A term that charges `cost(duty)` once for each changed duty.

    A duty that is left with no tasks is a day off, and is charged only if `on_day_off` is set. If the term is
    `hard`, a duty for which `cost` is above 0 may stay unchanged or become a day off, but nothing else.
    """

    cost: Callable[[Duty], float]
    _: KW_ONLY
    on_day_off: bool = False

    def __post_init__(self) -> None:
        if self.hard and self.on_day_off:
            raise ValueError(f"the rule {self.name!r} cannot forbid a day off, which is always legal")


@dataclass(frozen=True)
class PerTask(_DutyTerm):
    """A term that charges `cost(assignment)` for each task that a changed duty drives or rides.

    `cost` does not see the duty. To let it depend on the duty, give a function `group_by(duty)`, whose answer
    reaches `cost` as `assignment.group`. `cost` is called for every task, role and group, so keep the groups
    few: group by base, for example, and not by the duty's id.
    """

    cost: Callable[[Assignment], float]
    _: KW_ONLY
    group_by: Callable[[Duty], Hashable] = lambda duty: None


@dataclass(frozen=True)
class PerConnection(_DutyTerm):
    """A term that charges `cost(connection)` for each vehicle change and transfer in a changed duty."""

    cost: Callable[[Connection], float]


@dataclass(frozen=True)
class PerSuccession(_DutyTerm):
    """A term that charges `cost(succession)` for each two tasks that follow each other in a changed duty.

    In a repair it slows the search, as a `WholeDuty` term does. In planning from scratch it does not.
    """

    cost: Callable[[Succession], float]


@dataclass(frozen=True)
class ByStart(_DutyTerm):
    """A term on the time at which a changed duty starts. `bands(duty)` gives bands, whose charges add up."""

    bands: Callable[[Duty], Sequence[Before | After]]


@dataclass(frozen=True)
class ByEnd(_DutyTerm):
    """A term on the time at which a changed duty ends. `bands(duty)` gives bands, whose charges add up."""

    bands: Callable[[Duty], Sequence[Before | After]]


@dataclass(frozen=True)
class ByLength(_DutyTerm):
    """A term on how long a changed duty lasts. `bands(duty)` gives `After` bands, whose charges add up."""

    bands: Callable[[Duty], Sequence[After]]


@dataclass(frozen=True)
class WholeDuty(_DutyTerm):
    """A term that charges `cost(worked_duty)` once for each changed duty that has work.

    It can express any cost, but the solver can ask for it only once it has built a whole duty. That slows the
    search, so use the other kinds of term where you can. Planning from scratch refuses it.
    """

    cost: Callable[[WorkedDuty], float]


@dataclass(frozen=True)
class PerUncovered:
    """A term that charges `cost(task)` for each task from `now` on that has no driver.

    It cannot be hard, since a day may have no plan that covers every task.
    """

    name: str
    cost: Callable[[Task], float]
    hard: ClassVar[bool] = False


@dataclass(frozen=True)
class PerConcession:
    """A term that charges `cost(concession)` for each `Concession`. Without such a term, they are free."""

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
    """A term's function failed or gave an unusable answer. The caller adds which plugin it came from."""

    def __init__(self, term: Term, what: str) -> None:
        super().__init__(f"term {term.name!r} {what}")
        self.term = term


def amount(
    term: PerDuty | PerTask | PerConnection | PerSuccession | PerUncovered | PerConcession | WholeDuty,
    subject: Any,
) -> float:
    """What a term charges for its subject, checked to be usable. What a hard term forbids costs infinity."""
    try:
        value = float(term.cost(subject))
    except (Exception, SystemExit) as error:
        raise TermError(term, f"failed on {_in_words(subject)}: {describe_error(error)}") from error
    if not 0 <= value <= _LARGEST_COST:
        advice = "; to forbid something, use hard=True" if value > 0 else ""
        expected = f"expected a cost from 0 to {_LARGEST_COST:g}{advice}"
        raise TermError(term, f"gave {value:g} for {_in_words(subject)}; {expected}")
    return math.inf if term.hard and value else value


def group_of(term: PerTask, duty: Duty) -> Hashable:
    try:
        hash(group := term.group_by(duty))
    except (Exception, SystemExit) as error:
        raise TermError(term, f"gave no group for duty {duty.id}: {describe_error(error)}") from error
    return group


def bands(term: ByStart | ByEnd | ByLength, duty: Duty) -> Sequence[Before | After]:
    """The term's bands for a duty, checked to be usable. Those of a hard term charge infinity."""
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
        return is_time and 0 <= band.per_minute <= _LARGEST_COST and 0 <= band.fixed <= _LARGEST_COST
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
