"""Fatigue grows with the square of the longest spell of driving. That is a cost of the whole duty."""

from collections.abc import Iterator

from pydantic import Field

from crewplug.api import CostModel, Options, Problem, Term, WholeDuty, WorkedDuty, hookimpl


class Fatigue(Options):
    easy_minutes: float = Field(default=120, ge=0)
    """A spell of driving up to this long is free."""
    rest_minutes: float = Field(default=20, ge=0)
    """A pause in driving of at least this length ends a spell."""
    per_square_hour: float = Field(default=10, ge=0, le=1e6)
    """The cost is this, times the square of the hours by which the longest spell exceeds `easy_minutes`."""


def terms(problem: Problem, options: Fatigue) -> Iterator[Term]:
    def fatigue(worked: WorkedDuty) -> float:
        longest, spell, free_since = 0, 0, worked.start
        for task in (task for task, role in worked.work if role == "drive"):
            is_rested = task.start - free_since >= options.rest_minutes * 60
            spell = task.end - task.start + (0 if is_rested else spell)
            longest = max(longest, spell)
            free_since = task.end
        hours_over = max(0, longest / 60 - options.easy_minutes) / 60
        return options.per_square_hour * hours_over**2

    yield WholeDuty("fatigue", fatigue)


MODEL = CostModel("fatigue", "a cost on long spells of driving", api_version=1, terms=terms, options=Fatigue)


@hookimpl
def crewplug_cost_models() -> Iterator[CostModel]:
    yield MODEL
