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
    """This is charged for each task that has no driver."""
    duty: Weight = 1000
    """This is charged once for each duty."""
    hour: Weight = 60
    """This is charged for each hour that a duty lasts, including signing on and off."""
    night: Weight = 0
    """This is charged once for each duty whose work overlaps the night, as `[rules.planning]` defines it."""
    border: Weight = 0
    """This is charged once for each duty that crosses a border."""
    transfer: Weight = 60
    """This is charged for each transfer by taxi, bus or on foot."""
    countries: dict[str, Weight] = Field(default={})
    """Duties cost more or less by the country of their base. With { DK = 1.2 }, the weights `duty`, `hour`,
    `night` and `border` are 1.2 times as high for a base in DK."""


def terms(problem: Problem, pay: Pay) -> Iterator[Term]:
    def factor(duty: Duty) -> float:
        return pay.countries.get(duty.country, 1)

    if unknown := pay.countries.keys() - problem.schedule.locations["country"].to_pylist():
        message = "expected a country from locations"
        raise InputError(Fault(message, "cost.duty-pay.countries", value=min(unknown)))
    yield PerUncovered("uncovered", lambda task: pay.uncovered)
    yield PerDuty("duty", lambda duty: factor(duty) * pay.duty)
    yield ByLength("hour", lambda duty: [After(0, per_minute=factor(duty) * pay.hour / 60)])
    yield PerDuty("night", lambda duty: factor(duty) * pay.night * duty.is_night)
    yield PerDuty("border", lambda duty: factor(duty) * pay.border * duty.crosses_border)
    yield PerConnection("transfer", lambda connection: pay.transfer * connection.is_transfer)


MODEL = CostModel(
    "duty-pay", "new duties by number, time, night and border", api_version=1, terms=terms, options=Pay
)
