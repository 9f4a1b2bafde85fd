"""One run from end to end: read the input, call the core, then store the result and write it."""

from collections.abc import Callable
from contextlib import nullcontext

from crewplug.config.loading import Config
from crewplug.config.unused import unused_settings, warn_of_default_rules
from crewplug.model.clock import Clock
from crewplug.model.job import Progress
from crewplug.model.log import keeping_warnings, log
from crewplug.model.result import Result, with_summary_fields
from crewplug.pipeline import core
from crewplug.pipeline.stages.default_cost import with_default_cost_model
from crewplug.pipeline.stages.exporting import Export, check_export
from crewplug.pipeline.stages.input_checks import warn_of
from crewplug.pipeline.stages.reading import Reading, read
from crewplug.pipeline.stages.recording import Recording, require_solving_plugins
from crewplug.pipeline.stages.starting_plan import StartingPlan

# The time limit covers the whole run, so the solver must leave time for what follows it. That work grows with
# the schedule as reading does, and on the same machine, so it is estimated from the time that reading took.
_EXIT_SECONDS = 0.12  # for the solver to wind up and the interpreter to exit
_CHECKING_PER_READING, _EXPORT_PER_READING = 0.3, 0.1
_SAFETY_PER_WRITING = 1.5
_EXPLAINING_SHARE, _EXPLAINING_PER_READING = 0.12, 4  # explanations get the lesser of the two
_SOLVING_SECONDS = 2  # neither they nor the safety margin shorten the solver's time below this


def run_job(
    config: Config,
    clock: Clock,
    report: Callable[[Progress], None],
    read: Callable[[Config], Reading] = read,
    name: str | None = None,
    *,
    starting_plan: StartingPlan | None = None,
    writes_output: bool = True,
    uses_store: bool = True,
) -> Result:
    """Read, solve, store and write one job, and return its result.

    `read` gives the problem, and `name` is what the store calls the run.
    """
    with keeping_warnings() as warnings:
        warnings += [str(failure) for failure in config.plugins.failures if not failure.barred]
        # A mistyped name, or a folder that cannot be written, fails before the reading.
        require_solving_plugins(config)
        if writes_output:
            check_export(config)
        warn_of_default_rules(config)
        began_reading = clock.elapsed
        reading = read(config)
        config = with_default_cost_model(reading.completed(config), reading.problem)
        export = Export(config, reading.change_files) if writes_output else None
        warn_of(unused_settings(config, reading.adapter, reading.problem.from_scratch))
        reading_seconds = clock.elapsed - began_reading
        _reserve_time_to_write(clock, reading_seconds, len(config.settings.export) if export else 0)
        recording = Recording(config, reading, name) if uses_store else None
        with recording.noting_failure() if recording else nullcontext():
            for_explaining = _seconds_for_explaining(clock, reading_seconds)
            result = core.solve(reading, config, clock, report, starting_plan, for_explaining)
            result = with_summary_fields(result, warnings=warnings, run_id=recording and recording.run_id)
            _deliver(result, export, recording, clock)
    result = with_summary_fields(result, warnings=warnings)  # exporters may have added some
    assert result.summary
    figures = result.summary.model_dump(include={"cost", "status"})
    log.info("wrote the plan", out=str(config.settings.out), run=result.summary.run_id, **figures)
    return result


def _deliver(result: Result, export: Export | None, recording: Recording | None, clock: Clock) -> None:
    def write() -> None:
        if export:
            export.write(result)

    if recording:
        recording.finish(result, write, clock)
    else:
        write()


def _reserve_time_to_write(clock: Clock, reading_seconds: float, exporters: int) -> None:
    writing = _EXIT_SECONDS + reading_seconds * (_CHECKING_PER_READING + _EXPORT_PER_READING * exporters)
    clock.reserve(writing)
    clock.reserve(_as_far_as_solving_allows(clock, _SAFETY_PER_WRITING * writing))


def _seconds_for_explaining(clock: Clock, reading_seconds: float) -> float:
    wanted = min(_EXPLAINING_SHARE * clock.remaining, _EXPLAINING_PER_READING * reading_seconds)
    return _as_far_as_solving_allows(clock, wanted)


def _as_far_as_solving_allows(clock: Clock, seconds: float) -> float:
    return min(seconds, max(0.0, clock.remaining - _SOLVING_SECONDS))
