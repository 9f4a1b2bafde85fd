"""The gaps between a duty's tasks, and the transfers that must exist for drivers to bridge them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from crewplug.model.problem import Problem
from crewplug.model.rules.options import Limits
from crewplug.model.rules.standby import within
from crewplug.model.service_day import Span
from crewplug.model.times import MINUTE
from crewplug.model.work import Duty

Move = tuple[str, str]  # from one place to another


class Gap(NamedTuple):
    """A time in a duty with no task. The driver is at `origin` when it starts, and at `destination` after."""

    origin: str
    destination: str
    start: int
    end: int
    stays_on_vehicle: bool = False
    on_call: bool = False  # it holds standby time, which is no break

    @property
    def length(self) -> int:
        return self.end - self.start


def span_of(duty: Duty) -> tuple[int, int]:
    """Return the duty's start and end, as repaired if an earlier run has changed them."""
    start = duty.start if duty.repaired_start is None else duty.repaired_start
    return start, duty.end if duty.repaired_end is None else duty.repaired_end


def gaps_of(problem: Problem, duty: Duty, standby: Sequence[Span]) -> list[Gap]:
    return [
        Gap(
            one.to_location,
            other.from_location,
            one.end,
            other.start,
            stays_on_vehicle=problem.next_on_vehicle(one) is other,
            on_call=bool(within(standby, one.end, other.start)),
        )
        for one, other in pairwise(task for task, _ in duty.work)
    ]


def outer_gaps(duty: Duty, limits: Limits) -> Iterator[Gap]:
    """Yield the gap from signing on to the first task, and that from the last task to signing off."""
    first, last, (start, end) = duty.work[0].task, duty.work[-1].task, span_of(duty)
    yield Gap(duty.start_location, first.from_location, start + limits.sign_on, first.start)
    yield Gap(last.to_location, duty.end_location, last.end, end - limits.sign_off)


def new_transfers(problem: Problem, gaps: Iterable[Gap]) -> dict[Move, int | None]:
    """Find the moves that drivers make in these gaps and that `transfers` lacks, each with its minutes.

    A move is taken to need the shortest gap that any duty has for it. A gap of no minutes says nothing of
    that, so a move that only has such gaps gets None.
    """
    minutes = defaultdict(list)
    for gap in gaps:
        if problem.transfer(gap.origin, gap.destination) is None:
            minutes[gap.origin, gap.destination].append(gap.length // MINUTE)
    return {
        move: min((time for time in times if time > 0), default=None)
        for move, times in sorted(minutes.items())
    }
