"""A premium on night work that a repair hands to a driver."""

from collections.abc import Iterator

from pydantic import Field

from crewplug.api import Assignment, CostModel, Options, PerTask, Problem, Task, Term, Time, hookimpl

HOUR, DAY = 3600, 86400


class Night(Options):
    start: Time = 22 * HOUR
    """When the night begins."""
    end: Time = 6 * HOUR
    """When it ends."""

    def seconds_of(self, task: Task) -> int:
        """How much of the task lies at night. A service day can run through parts of several nights."""
        dusks = (self.start % DAY + day * DAY for day in range(task.start // DAY - 1, task.end // DAY + 1))
        length = (self.end - self.start) % DAY
        return sum(max(0, min(task.end, dusk + length) - max(task.start, dusk)) for dusk in dusks)


class NightPremium(Night):
    per_minute: float = Field(default=1, ge=0, le=1e6)
    """For each minute at night of a task that is new to its driver."""


def terms(problem: Problem, options: NightPremium) -> Iterator[Term]:
    def premium(assignment: Assignment) -> float:
        return options.per_minute * options.seconds_of(assignment.task) / 60 if assignment.is_new else 0

    yield PerTask("night_minute", premium)


MODEL = CostModel(
    "night-premium", "a premium on new night work", api_version=1, terms=terms, options=NightPremium
)


@hookimpl
def crewplug_cost_models() -> Iterator[CostModel]:
    yield MODEL
