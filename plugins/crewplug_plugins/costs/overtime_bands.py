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
    """This is charged for each task from `now` on that has no driver."""
    changed_duty: Weight = 0.01
    """This is charged once for each changed duty, even if it is left with no tasks."""
    bands: Annotated[tuple[Weight, ...], AfterValidator(_rising), Field(max_length=24)] = (
        0.001,
        0.002,
        0.003,
        0.004,
    )
    """A duty with overtime is charged one of these prices: the first for up to one hour, the second for up to
    two hours, and so on. The last price also holds for any longer overtime."""
    regular_hour: Weight = 0.008
    """This is charged for each hour by which a regular duty lasts longer than planned."""
    standby_hour: Weight = 0.002
    """This is charged for each hour that a standby works past its planned end."""
    extra_duty: Weight = 0.2
    """This is charged for each driver who is called in on a free day, as the rule `extra_duties` allows."""
    skipped_break: Weight = 0.1
    """This is charged for each break that a duty skips, as the rule `skippable_breaks` allows."""
    other_end: Weight = 0.1
    """This is charged for each duty that ends away from home, as the rule `may_end_elsewhere` allows."""
    late_minute: Weight = 0.01
    """This is charged for each minute that a task leaves late, as the rule `max_delay` allows."""


def terms(problem: Problem, weights: Weights) -> Iterator[Term]:
    def hourly_bands(limit: int) -> list[After]:
        """Bands add up, so each one charges only the rise over the one before."""
        rises = (higher - lower for lower, higher in pairwise((0.0, *weights.bands)))
        return [After(limit + hours * _HOUR, fixed=rise) for hours, rise in enumerate(rises)]

    def regular_time(duty: Duty) -> list[After]:
        return [] if duty.standby else [After(duty.end - duty.start, per_minute=weights.regular_hour / 60)]

    def standby_time(duty: Duty) -> list[After]:
        return [After(duty.end, per_minute=weights.standby_hour / 60)] if duty.standby else []

    yield PerUncovered("uncovered", lambda task: weights.uncovered)
    yield PerDuty("changed_duty", lambda duty: weights.changed_duty, on_day_off=True)
    yield ByLength("overtime_band", lambda duty: [] if duty.standby else hourly_bands(duty.end - duty.start))
    yield ByEnd("overtime_band", lambda duty: hourly_bands(duty.end) if duty.standby else [])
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
