"""The core of every run: a problem and settings in, a checked result out.

It reads no input, writes no output, and knows nothing of the store or of signals. The command line, chains,
batches and `crewplug.run` add those around it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from crewplug.config.loading import Config
from crewplug.model.clock import Clock
from crewplug.model.job import Progress
from crewplug.model.log import keeping_warnings
from crewplug.model.result import Result, with_summary_fields
from crewplug.pipeline.stages.explaining import explained
from crewplug.pipeline.stages.plan_checks import checked_result
from crewplug.pipeline.stages.progress import ProgressLog
from crewplug.pipeline.stages.reading import Reading
from crewplug.pipeline.stages.solving import call_solver, cost_terms
from crewplug.pipeline.stages.starting_plan import StartingPlan, fitted_starting_plan
from crewplug.pipeline.stages.supervision import if_in_time


def solve(
    reading: Reading,
    config: Config,
    clock: Clock,
    report: Callable[[Progress], None],
    starting_plan: StartingPlan | None = None,
    seconds_for_explaining: float = 0,
) -> Result:
    """Solve `reading.problem` until the clock expires or is cancelled, and check and explain the best plan.

    A repair searches on from `starting_plan`, and is never worse than a legal one.
    While tasks are uncovered, the search leaves `seconds_for_explaining` on the clock to find out why.
    """
    problem, settings = reading.problem, config.settings
    explains = settings.explain and not problem.from_scratch
    progress = ProgressLog(clock, report, seconds_for_explaining if explains else 0.0)
    with keeping_warnings() as warnings, cost_terms(config, problem) as terms:
        starting_plan = fitted_starting_plan(starting_plan, reading)
        assignments = starting_plan.assignments if starting_plan else None
        solved = call_solver(config, problem, terms, clock, progress, assignments)
        progress.release_reserve()
        result = progress.added_to(checked_result(config, reading, terms, solved, starting_plan))
        if explains and len(result.uncovered):
            result = if_in_time(partial(explained, result, problem, terms, clock), clock) or result
    assert result.summary
    report(
        Progress(stage="checked", **result.summary.model_dump(include={"cost", "lower_bound", "uncovered"}))
    )
    return with_summary_fields(replace(result, date=settings.date, now=settings.now), warnings=warnings)
