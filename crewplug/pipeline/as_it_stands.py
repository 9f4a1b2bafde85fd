"""Converting or checking a schedule as it stands, with no changes applied and nothing solved."""

from collections.abc import Sequence

from crewplug.config.loading import Config
from crewplug.config.unused import warn_of_default_rules
from crewplug.model.checker.plan import review_plan
from crewplug.model.problem import Problem
from crewplug.model.result import Result, describe
from crewplug.model.terms import Term
from crewplug.pipeline.stages.exporting import Export, check_export
from crewplug.pipeline.stages.reading import read
from crewplug.pipeline.stages.solving import cost_terms
from crewplug.plugin.records import CostModel


def convert_schedule(config: Config) -> Result:
    for name in config.settings.cost.models:  # they go into the output's config
        config.plugins.get(CostModel, name)
    check_export(config, has_summary=False)
    problem, config = _as_read(config)
    result = _reviewed(problem, ())
    Export(config, has_summary=False).write(result)
    return result


def check_schedule(config: Config) -> Result:
    warn_of_default_rules(config)
    problem, config = _as_read(config)
    with cost_terms(config, problem) as terms:
        return _reviewed(problem, [term for term in terms if term.hard])


def _as_read(config: Config) -> tuple[Problem, Config]:
    reading = read(config)
    config = reading.completed(config)
    return Problem(reading.schedule, config.settings.rules, config.settings.now), config


def _reviewed(problem: Problem, hard_terms: Sequence[Term]) -> Result:
    plan = {duty.id: duty.work for duty in problem.duties.values()}
    return describe(problem, review_plan(problem, hard_terms, plan))
