"""Following a solver's progress."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from crewplug.model.clock import Clock
from crewplug.model.explanations import PROGRESS
from crewplug.model.job import Progress
from crewplug.model.result import Result

_SECONDS_TO_CATCH_UP = 0.1


class ProgressLog:
    """Notes each new cost and bound. While tasks are uncovered, it reserves time for explaining why.

    Any thread may `note` a step, but `report` is called only by `pass_on`, in the run's own thread.
    So that function never runs under a lock of the solver's, and is not cut off when a solver is abandoned.
    """

    def __init__(self, clock: Clock, report: Callable[[Progress], None], for_explaining: float) -> None:
        self._clock, self._report, self._for_explaining = clock, report, for_explaining
        self._rows: list[tuple[float, float | None, float | None]] = []
        self._unreported: deque[Progress] = deque()
        self._reserved = 0.0
        self._reserve(for_explaining)

    def note(self, progress: Progress) -> None:
        figures = progress.cost, progress.lower_bound
        is_usable = progress.cost is not None and all(math.isfinite(figure or 0) for figure in figures)
        if is_usable and (not self._rows or self._rows[-1][1:] != figures):
            self._rows.append((round(self._clock.elapsed, 3), *figures))
        if progress.uncovered is not None:
            self._reserve(self._for_explaining if progress.uncovered else 0.0)
        self._unreported.append(progress)

    def pass_on(self) -> None:
        """Report the steps noted since the last call. If `report` is too slow for all, skip to the latest."""
        deadline = time.monotonic() + _SECONDS_TO_CATCH_UP
        for later_steps in reversed(range(len(self._unreported))):
            progress = self._unreported.popleft()
            if not later_steps or time.monotonic() < deadline:
                self._report(progress)

    def release_reserve(self) -> None:
        self._reserve(0.0)

    def added_to(self, result: Result) -> Result:
        summary = result.summary
        assert summary
        rows = (*self._rows, (summary.seconds, summary.cost, summary.lower_bound))
        names = [column.name for column in PROGRESS.columns]
        return replace(result, progress=PROGRESS.table(dict(zip(names, row, strict=True)) for row in rows))

    def _reserve(self, seconds: float) -> None:
        self._clock.reserve(seconds - self._reserved)
        self._reserved = seconds
