"""What the commands that solve do around it: the clock, signals, progress, the report and the exit status."""

from collections.abc import Callable, Iterable

from typer import Exit

from crewplug import cli
from crewplug.cli.printing.progress import show_progress
from crewplug.cli.printing.report import describe_run
from crewplug.cli.session import FINDINGS
from crewplug.cli.signals import signals
from crewplug.config.settings import Settings
from crewplug.model.clock import Clock
from crewplug.model.job import Progress
from crewplug.model.result import Result
from crewplug.model.summary import Summary


def watch(
    settings: Settings,
    solve: Callable[[Clock, Callable[[Progress], None]], Result],
    remarks: Callable[[Result], Iterable[str]] = lambda result: (),
    is_first: bool = True,
) -> Summary:
    """The time limit of a command's first run covers its start too."""
    clock = Clock(settings.time_limit, cli.STARTED if is_first else None)
    signals.hand_to(None)
    with show_progress(clock, settings.log_format == "json") as report:

        def follow(progress: Progress) -> None:
            signals.hand_to(clock)  # the first report says that solving has begun
            report(progress)

        result = solve(clock, follow)
    assert result.summary
    where = f"The plan is in {settings.out}, after {result.summary.seconds:.1f} s."
    print(*describe_run(result, result.summary), "", where, *remarks(result), sep="\n")
    if settings.fail_on_uncovered and result.summary.uncovered:
        raise Exit(FINDINGS)
    return result.summary
