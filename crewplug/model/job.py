"""What a solver is given, and what it gives back."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution
from crewplug.model.problem import Problem
from crewplug.model.terms import Term

if TYPE_CHECKING:
    import pyarrow as pa


class Clock:
    """The time left for solving. A signal ends it at once."""

    def __init__(self, seconds: float, started: float | None = None) -> None:
        self._started = time.monotonic() if started is None else started
        self._deadline = self._started + seconds
        self._paused_at: float | None = None
        self._signal: int | None = None
        self._is_solving = False  # from here on, a run that is stopped has a plan to write

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return 0.0 if self._signal else max(0.0, self._deadline - (self._paused_at or time.monotonic()))

    @property
    def expired(self) -> bool:
        return self.remaining <= 0

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For one-off compilation, which is outside the time limit."""
        self._paused_at = began = time.monotonic()
        try:
            yield
        finally:
            self._deadline += time.monotonic() - began
            self._paused_at = None

    @property
    def _overrun(self) -> float:
        return (self._paused_at or time.monotonic()) - self._deadline

    def _reserve(self, seconds: float) -> None:
        self._deadline -= seconds

    def share(self, share: float) -> Clock:
        """A clock that expires after this share of the time left, or with this one."""
        return _Share(self, self.remaining * (1 - share))


class _Share(Clock):
    def __init__(self, whole: Clock, left_over: float) -> None:
        super().__init__(0, whole._started)
        self._whole, self._left_over = whole, left_over

    @property
    def remaining(self) -> float:
        return max(0.0, self._whole.remaining - self._left_over)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._whole.paused():
            yield


@dataclass(frozen=True, kw_only=True)
class Progress:
    stage: str
    cost: float | None = None
    lower_bound: float | None = None
    uncovered: int | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    """`offer` takes a function that gives the best plan so far. The host calls it, from another thread, if
    the solver does not return when the clock expires.

    A solver may stop once its bound is within the share `gap` of its cost.
    """

    problem: Problem
    terms: Sequence[Term]
    backend: Callable[[LinearModel, LinearLimits], LinearSolution]
    clock: Clock
    seed: int = 0
    threads: int = 1
    gap: float = 0
    report: Callable[[Progress], None] = lambda progress: None
    offer: Callable[[Callable[[], Solution]], None] = lambda best: None


@dataclass(frozen=True, kw_only=True)
class Solution:
    """`assignments` is the whole plan, past work included. `lower_bound` holds for every legal plan.

    `delays` gives the seconds by which tasks leave late, where `max_delay` allows it.

    From scratch, `bases` names each new duty's base, and `assignments` lists its tasks in order. For freight,
    `departures` is the timetable. `timetable_bound` holds for the plans on it, and `model_bound` for all the
    timetables that the solver allowed itself. `sequential` is the plan on the engines' own best timetable.
    """

    assignments: pa.Table
    lower_bound: float | None
    stop_reason: str
    delays: Mapping[str, int] = field(default_factory=dict)
    bases: Mapping[str, str] = field(default_factory=dict)
    departures: pa.Table | None = None
    timetable_bound: float | None = None
    model_bound: float | None = None
    sequential: Solution | None = None
