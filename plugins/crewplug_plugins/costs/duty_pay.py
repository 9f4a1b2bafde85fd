"""The default cost of planning from scratch: what the duties cost to work."""

from collections.abc import Iterator

from pydantic import Field

from crewplug.api import (
    After,
    ByLength,
    CostModel,
    Duty,
    Fault,
    InputError,
    Options,
    PerConnection,
    PerDuty,
    PerUncovered,
    Problem,
    Term,
)
from crewplug_plugins.costs.concessions import Weight


class Pay(Options):
    uncovered: Weight = 100_000
    """For each task that has no driver."""
    duty: Weight = 1000
    """Once for each duty."""
    hour: Weight = 60
    """For each hour from sign-on to sign-off."""
    night: Weight = 0
    """Once for each night duty."""
    border: Weight = 0
    """Once for each duty that crosses a border."""
    transfer: Weight = 60
    """For each transfer."""
    countries: dict[str, Weight] = Field(default={})
    """A factor on `duty`, `hour`, `night` and `border` by the base's country, such as { DK = 1.2 }."""


def terms(problem: Problem, pay: Pay) -> Iterator[Term]:
    def factor(duty: Duty) -> float:
        return pay.countries.get(duty.country, 1)

    for country in sorted(pay.countries.keys() - problem.schedule.locations["country"].to_pylist()):
        raise InputError(Fault("expected a country from locations", "cost.duty-pay.countries", value=country))
    yield PerUncovered("uncovered", lambda task: pay.uncovered)
    yield PerDuty("duty", lambda duty: factor(duty) * pay.duty)
    yield ByLength("hour", lambda duty: [After(0, per_minute=factor(duty) * pay.hour / 60)])
    yield PerDuty("night", lambda duty: factor(duty) * pay.night * duty.is_night)
    yield PerDuty("border", lambda duty: factor(duty) * pay.border * duty.crosses_border)
    yield PerConnection("transfer", lambda connection: pay.transfer * connection.is_transfer)


MODEL = CostModel(
    "duty-pay", "new duties by number, time, night and border", api_version=1, terms=terms, options=Pay
)
