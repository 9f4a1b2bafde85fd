"""The objective of Yu et al. (section 3.1), with the weights of their Table 5."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from crewplug.api import After, ByEnd, ByLength, CostModel, Duty, PerDuty, PerUncovered, Problem, Term
from crewplug_plugins.costs import concessions
from crewplug_plugins.costs.concessions import ConcessionWeights, Weight

_HOUR = 3600


def _rising(bands: tuple[float, ...]) -> tuple[float, ...]:
    if list(bands) != sorted(bands):
        raise ValueError("expected each band to cost no less than the one before")
    return bands


class Weights(ConcessionWeights):
    uncovered: Weight = 0.96
    """For each task from `now` on that has no driver."""
    changed_duty: Weight = 0.01
    """Once for each changed duty."""
    bands: Annotated[tuple[Weight, ...], AfterValidator(_rising), Field(max_length=24)] = (
        0.001,
        0.002,
        0.003,
        0.004,
    )
    """Once for a driver with overtime of up to one hour, up to two, and so on. The last band has no end."""
    regular_hour: Weight = 0.008
    """For each hour by which a regular duty is longer than planned."""
    standby_hour: Weight = 0.002
    """For each hour that a standby works past its end."""
    extra_duty: Weight = 0.2
    """Once for each extra duty that has work."""
    skipped_break: Weight = 0.1
    """For each break that is skipped under `skippable_breaks`."""
    other_end: Weight = 0.1
    """For each duty that ends away from its place under `may_end_elsewhere`."""
    late_minute: Weight = 0.01
    """For each minute that a task leaves late under `max_delay`."""


def terms(problem: Problem, weights: Weights) -> Iterator[Term]:
    def steps(limit: int) -> list[After]:
        rises = (higher - lower for lower, higher in pairwise((0.0, *weights.bands)))
        return [After(limit + hours * _HOUR, fixed=rise) for hours, rise in enumerate(rises)]

    def regular_time(duty: Duty) -> list[After]:
        return [] if duty.standby else [After(duty.end - duty.start, per_minute=weights.regular_hour / 60)]

    def standby_time(duty: Duty) -> list[After]:
        return [After(duty.end, per_minute=weights.standby_hour / 60)] if duty.standby else []

    yield PerUncovered("uncovered", lambda task: weights.uncovered)
    yield PerDuty("changed_duty", lambda duty: weights.changed_duty, on_day_off=True)
    yield ByLength("overtime_band", lambda duty: [] if duty.standby else steps(duty.end - duty.start))
    yield ByEnd("overtime_band", lambda duty: steps(duty.end) if duty.standby else [])
    yield ByLength("regular_overtime", regular_time)
    yield ByEnd("standby_overtime", standby_time)
    yield from concessions.terms(problem, weights)


MODEL = CostModel(
    "overtime-bands",
    "uncovered tasks, changed duties and overtime by the hour, after Yu et al.",
    api_version=1,
    terms=terms,
    options=Weights,
)
