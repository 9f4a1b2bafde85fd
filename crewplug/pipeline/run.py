"""Private: read -> store -> apply changes -> solve -> check -> explain -> store -> export."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from crewplug.config.layers import FILE_NAME
from crewplug.config.loading import Config
from crewplug.config.unused import unused_settings
from crewplug.model.checker.plan import review_plan
from crewplug.model.clock import Clock
from crewplug.model.job import Progress
from crewplug.model.log import log
from crewplug.model.problem import Problem
from crewplug.model.result import Result, describe
from crewplug.model.terms import Term
from crewplug.pipeline.stages.checking import warn_of
from crewplug.pipeline.stages.concluding import conclude
from crewplug.pipeline.stages.costing import with_whole_cost
from crewplug.pipeline.stages.explaining import explained
from crewplug.pipeline.stages.exporting import Export
from crewplug.pipeline.stages.reading import Reading, read
from crewplug.pipeline.stages.recording import Recording, solving_plugins
from crewplug.pipeline.stages.solving import cost_terms, solve
from crewplug.pipeline.stages.supervision import if_in_time
from crewplug.pipeline.stages.watching import ProgressLog
from crewplug.plugin.records import CostModel

_EXIT_SECONDS = 0.12  # for the solver to wind up and the interpreter to exit
_EXPLAINING_SHARE, _EXPLAINING_PER_READING = 0.12, 4  # the most time that the solver leaves for explanations
_SOLVING_SECONDS = 2  # neither they nor a safety margin shorten the solver's time below this


def run(
    config: Config,
    clock: Clock,
    report: Callable[[Progress], None],
    read: Callable[[Config], Reading] = read,
    name: str | None = None,
) -> Result:
    solving_plugins(config)  # a mistyped name fails before the reading
    Export(config)  # and so does a folder that cannot be written
    warn_of_defaults(config)
    began_reading = clock.elapsed
    reading = read(config)
    config = with_whole_cost(reading.settled(config), reading.problem)
    export = Export(config)
    warn_of(unused_settings(config, reading.adapter, reading.problem.from_scratch))
    # Checking and writing grow with the schedule as reading does, and on the same machine.
    reading_seconds = clock.elapsed - began_reading
    writing_seconds = _EXIT_SECONDS + reading_seconds * (0.3 + 0.1 * len(export.exporters))
    clock.reserve(writing_seconds)
    clock.reserve(_spared(clock, 1.5 * writing_seconds))  # to be safe
    explains = config.settings.explain and not reading.problem.from_scratch
    recording = Recording(config, reading, name)
    for_explaining = _spared(
        clock, min(_EXPLAINING_SHARE * clock.remaining, _EXPLAINING_PER_READING * reading_seconds)
    )
    history = ProgressLog(clock, report, for_explaining if explains else 0.0)
    with recording.noting_failure():
        with cost_terms(config, reading.problem) as terms:
            solved = solve(config, reading.problem, terms, clock, history.note)
            history.hold(False)
            result = history.added_to(conclude(config, reading, terms, solved, recording.run_id))
            if explains and len(result.uncovered):
                result = (
                    if_in_time(partial(explained, result, reading.problem, terms, clock), clock) or result
                )
        recording.finish(result, lambda: export.write(result, reading.change_files), clock)
    assert result.summary
    figures = result.summary.model_dump(include={"cost", "status"})
    log.info("wrote the plan", out=str(config.settings.out), run=recording.run_id, **figures)
    return replace(result, date=config.settings.date, now=config.settings.now)


def convert(config: Config) -> Result:
    for name in config.settings.cost.models:  # they go into the output's config
        config.plugins.get(CostModel, name)
    Export(config, has_summary=False)
    problem, config = _as_read(config)
    result = _as_it_stands(problem, ())
    Export(config, has_summary=False).write(result)
    return result


def check(config: Config) -> Result:
    warn_of_defaults(config)
    problem, config = _as_read(config)
    with cost_terms(config, problem) as terms:
        return _as_it_stands(problem, [term for term in terms if term.hard])


def warn_of_defaults(config: Config) -> None:
    if config.default_rules:
        log.warning(f"using default rules; set them under [rules] in {FILE_NAME}", rules=config.default_rules)


def _spared(clock: Clock, wanted: float) -> float:
    return min(wanted, max(0.0, clock.remaining - _SOLVING_SECONDS))


def _as_read(config: Config) -> tuple[Problem, Config]:
    reading = read(config)
    config = reading.settled(config)
    return Problem(reading.schedule, config.settings.rules, config.settings.now), config


def _as_it_stands(problem: Problem, rules: Sequence[Term]) -> Result:
    return describe(
        problem, review_plan(problem, rules, {duty.id: duty.work for duty in problem.duties.values()})
    )
