"""Progress on stderr: one live line on a terminal, and else a log line now and then."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from crewplug.model.clock import Clock
from crewplug.model.job import Progress
from crewplug.model.log import log

_SECONDS_BETWEEN_LINES = 2
_COMPILING = (
    "compiling the kernels (the solver's machine code); this does not count towards the time limit, "
    "and `crewplug warmup` does it in advance"
)


class _ProgressDisplay:
    """Takes the solver's reports. Rich draws the latest as the live line; without one, some are logged."""

    def __init__(self, clock: Clock, is_live: bool) -> None:
        self._clock, self._is_live = clock, is_live
        self._latest, self._logged = Progress(stage="reading"), Progress(stage="reading")
        self._logged_at = -float(_SECONDS_BETWEEN_LINES)
        self._told_of_compiling = False

    def __call__(self, progress: Progress) -> None:
        self._latest, elapsed = progress, self._clock.elapsed
        if progress.stage == "compiling":
            if not self._told_of_compiling:
                log.info(_COMPILING)
            self._told_of_compiling = True
        elif (progress.cost, progress.lower_bound) != (self._logged.cost, self._logged.lower_bound):
            is_due = not self._is_live and elapsed >= self._logged_at + _SECONDS_BETWEEN_LINES
            (log.info if is_due else log.debug)("progress", **vars(progress), seconds=round(elapsed, 1))
            if is_due:
                self._logged, self._logged_at = progress, elapsed

    def __rich__(self) -> str:
        latest = self._latest
        figures = {"cost": latest.cost, "bound": latest.lower_bound, "uncovered": latest.uncovered}
        shown = [f"{name} [bold]{value:,.0f}[/]" for name, value in figures.items() if value is not None]
        time = f"{self._clock.elapsed:.0f} s, {self._clock.remaining:.0f} s left"
        return "  ".join([f"[cyan]{latest.stage:<10}[/]", *shown, time])


@contextmanager
def show_progress(clock: Clock, as_json: bool) -> Iterator[Callable[[Progress], None]]:
    """Yield the function that a run reports its progress to."""
    is_live = sys.stderr.isatty() and not as_json
    display = _ProgressDisplay(clock, is_live)
    with ExitStack() as exits:
        if is_live:
            from rich.console import Console
            from rich.live import Live

            exits.enter_context(
                Live(display, console=Console(stderr=True), transient=True, redirect_stdout=False)
            )
        yield display
