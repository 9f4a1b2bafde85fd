"""The prices of what the rules allow only as a last resort. Every whole cost model for repair has them."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

from pydantic import Field

from crewplug.api import Concession, Options, PerConcession, PerDuty, Problem, Term

Weight = Annotated[float, Field(ge=0, le=1e9, allow_inf_nan=False)]


class ConcessionWeights(Options):
    extra_duty: Weight = 2000
    """This is charged for each driver who is called in on a free day, as the rule `extra_duties` allows."""
    skipped_break: Weight = 1000
    """This is charged for each break that a duty skips, as the rule `skippable_breaks` allows."""
    other_end: Weight = 1000
    """This is charged for each duty that ends away from home, as the rule `may_end_elsewhere` allows."""
    late_minute: Weight = 100
    """This is charged for each minute that a task leaves late, as the rule `max_delay` allows."""


def terms(problem: Problem, weights: ConcessionWeights) -> Iterator[Term]:
    """A term for each last resort that the rules allow. The others are left out of the summary."""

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
