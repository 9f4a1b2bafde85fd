"""A cost model: a premium on late work, and a rule on a duty's length."""

from collections.abc import Iterator

from pydantic import Field

from crewplug.api import (
    After,
    Assignment,
    ByLength,
    CostModel,
    Options,
    PerTask,
    Problem,
    Term,
    Time,
    hookimpl,
)


class Settings(Options):
    """The options that users set under [cost.my-plugin] in crewplug.toml."""

    # Users write a Time as "20:00". The plugin gets it, and gives its default, in seconds.
    evening: Time = 20 * 3600
    """Work that ends after this is late."""
    premium: float = Field(default=25, ge=0, le=1e6)
    """The cost of each late task that is new to its driver."""
    longest_duty: Time = 9 * 3600
    """No changed duty may last longer."""


def terms(problem: Problem, options: Settings) -> Iterator[Term]:
    def late_work(assignment: Assignment) -> float:
        return options.premium if assignment.is_new and assignment.task.end > options.evening else 0

    # The summary lists each term's total under the term's name.
    yield PerTask("late_work", late_work)
    # hard=True makes a term a rule: it forbids whatever it would have charged for.
    yield ByLength("longest_duty", lambda duty: [After(options.longest_duty)], hard=True)


MODEL = CostModel("my-plugin", "a premium on late work", api_version=1, terms=terms, options=Settings)


@hookimpl
def crewplug_cost_models() -> Iterator[CostModel]:
    yield MODEL
