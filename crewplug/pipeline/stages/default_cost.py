"""Making sure that the chosen cost models give a plan a reason to cover its tasks."""

from collections.abc import Sequence

from crewplug.config.loading import Config
from crewplug.config.settings import PLANNING_COST, Cost
from crewplug.model.errors import InputError, PluginError
from crewplug.model.log import log
from crewplug.model.problem import Problem, index_of
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.model.work import Task
from crewplug.plugin.records import CostModel

_MOST_NAMED = 5


def default_model(problem: Problem) -> str:
    return PLANNING_COST if problem.from_scratch else Cost().models[0]


def with_default_cost_model(config: Config, problem: Problem, warns: bool = True) -> Config:
    """With the default model added, where the chosen ones are only additions and leave tasks without a price.

    A whole model is one with terms both on uncovered tasks and on duties.
    """
    names = config.settings.cost.models
    default = default_model(problem)
    if default in names:
        return config
    try:
        by_model = [_terms_of(config, problem, name) for name in names]
        if any(map(_is_whole, by_model)):
            return config
        terms = [term for terms in by_model for term in terms]
        if any(isinstance(term, PerUncovered) for term in terms) and not _unpriced(problem, terms):
            return config
    except (InputError, PluginError):  # solving meets it again, and records the run as failed
        return config
    if warns:
        warn_of_added_model(default, names)
    return config.with_settings(cost=Cost(models=[default, *names]))


def warn_of_added_model(added: str, chosen: Sequence[str]) -> None:
    log.warning(
        f"added the cost model {added}, since {' and '.join(chosen)} alone would leave tasks "
        f"uncovered at no cost; name {added} too, with --cost or in cost.models"
    )


def warn_of_unpriced_tasks(problem: Problem, terms: Sequence[Term]) -> None:
    if tasks := _unpriced(problem, terms):
        more = f" and {len(tasks) - _MOST_NAMED:,} more" if len(tasks) > _MOST_NAMED else ""
        log.warning(
            "it costs nothing to leave these tasks uncovered, so even an optimal plan may: "
            f"{', '.join(task.id for task in tasks[:_MOST_NAMED])}{more}; raise the weight `uncovered`"
        )


def _terms_of(config: Config, problem: Problem, name: str) -> list[Term]:
    model = config.plugins.get(CostModel, name)
    with config.plugins.blame(model):
        return list(model.terms(problem, config.options(model)))


def _is_whole(terms: Sequence[Term]) -> bool:
    return {isinstance(term, PerUncovered) for term in terms} == {True, False}


def _unpriced(problem: Problem, terms: Sequence[Term]) -> list[Task]:
    prices = [term for term in terms if isinstance(term, PerUncovered)]
    tasks = [
        task
        for task in problem.tasks.values()
        if task.start >= problem.now and task not in index_of(problem).needing_no_driver
    ]
    return [task for task in tasks if not any(amount(price, task) for price in prices)]
