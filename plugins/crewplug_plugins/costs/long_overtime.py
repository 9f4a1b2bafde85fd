"""An addition that makes each minute of overtime cost more as it grows (van Dockum, section 7.2.4)."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from crewplug.api import After, Before, ByEnd, ByStart, CostModel, Options, Problem, Term
from crewplug_plugins.costs.concessions import Weight


class Weights(Options):
    after: Annotated[tuple[Annotated[int, Field(ge=0, le=1440)], ...], Field(max_length=24)] = (20, 40)
    """The price of a minute rises after each of these numbers of minutes of overtime. An early start and a
    late end are counted separately."""
    rise: Weight = 3
    """The price of a minute rises by this much each time."""


def terms(problem: Problem, weights: Weights) -> Iterator[Term]:
    thresholds, rise = [minutes * 60 for minutes in weights.after], weights.rise
    yield ByStart(
        "long_overtime",
        lambda duty: [Before(duty.start - seconds, per_minute=rise) for seconds in thresholds],
    )
    yield ByEnd(
        "long_overtime", lambda duty: [After(duty.end + seconds, per_minute=rise) for seconds in thresholds]
    )


MODEL = CostModel(
    "long-overtime",
    "adds a price of overtime that rises as it grows, which spreads it over drivers",
    api_version=1,
    terms=terms,
    options=Weights,
)
