"""The prices of what the rules allow only as a last resort. Every whole cost model has them."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

from pydantic import Field

from crewplug.api import Concession, Options, PerConcession, PerDuty, Problem, Term

Weight = Annotated[float, Field(ge=0, le=1e9, allow_inf_nan=False)]


class ConcessionWeights(Options):
    extra_duty: Weight = 2000
    """Once for each extra duty that has work."""
    skipped_break: Weight = 1000
    """For each break that is skipped under `skippable_breaks`."""
    other_end: Weight = 1000
    """For each duty that ends away from its place under `may_end_elsewhere`."""
    late_minute: Weight = 100
    """For each minute that a task leaves late under `max_delay`."""


def terms(problem: Problem, weights: ConcessionWeights) -> Iterator[Term]:
    """Only those that can arise, so that the summary lists no others."""

    def price(kind: str, concession: Concession) -> float:
        return float(getattr(weights, kind)) * (concession.kind == kind)

    if any(duty.kind == "extra" for duty in problem.duties.values()):
        yield PerDuty("extra_duty", lambda duty: weights.extra_duty * (duty.kind == "extra"))
    rules = problem.rules
    allowed = {
        "skipped_break": rules.skippable_breaks,
        "other_end": rules.may_end_elsewhere,
        "late_minute": rules.max_delay,
    }
    yield from (PerConcession(kind, partial(price, kind)) for kind in allowed if allowed[kind])
