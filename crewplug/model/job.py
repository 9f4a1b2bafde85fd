"""What a solver is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from crewplug.model.clock import Clock
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution
from crewplug.model.problem import Problem
from crewplug.model.terms import Term

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, kw_only=True)
class Progress:
    stage: str
    cost: float | None = None
    lower_bound: float | None = None
    uncovered: int | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    """`offer` takes a function that gives the best plan so far. crewplug calls it, from another thread, if
    the solver does not return when the clock expires.

    A solver may stop once its bound is within the share `gap` of its cost.

    `starting_plan` is a whole plan for a repair, as a table of assignments, that the solver may start from.
    It names only the problem's duties and tasks, but it need not be legal.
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
    starting_plan: pa.Table | None = None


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
