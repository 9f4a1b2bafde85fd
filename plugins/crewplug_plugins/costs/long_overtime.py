"""Overtime that costs more as it grows (van Dockum, section 7.2.4), to add to a whole cost model."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from crewplug.api import After, Before, ByEnd, ByStart, CostModel, Options, Problem, Term
from crewplug_plugins.costs.concessions import Weight


class Weights(Options):
    after: Annotated[tuple[Annotated[int, Field(ge=0, le=1440)], ...], Field(max_length=24)] = (20, 40)
    """The minutes of overtime at which its price rises."""
    rise: Weight = 3
    """By how much the price of a minute rises each time."""


def terms(problem: Problem, weights: Weights) -> Iterator[Term]:
    steps, rise = [minutes * 60 for minutes in weights.after], weights.rise
    yield ByStart(
        "long_overtime", lambda duty: [Before(duty.start - step, per_minute=rise) for step in steps]
    )
    yield ByEnd("long_overtime", lambda duty: [After(duty.end + step, per_minute=rise) for step in steps])


MODEL = CostModel(
    "long-overtime",
    "adds a price of overtime that rises as it grows, which spreads it over drivers",
    api_version=1,
    terms=terms,
    options=Weights,
)
