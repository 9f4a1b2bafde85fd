"""The default cost: cancel as little as possible, then change as little as possible."""

from collections.abc import Iterator

from crewplug.api import (
    After,
    Before,
    ByEnd,
    ByStart,
    Connection,
    CostModel,
    PerConnection,
    PerDuty,
    PerTask,
    PerUncovered,
    Problem,
    Term,
)
from crewplug_plugins.costs import concessions
from crewplug_plugins.costs.concessions import ConcessionWeights, Weight


class Weights(ConcessionWeights):
    uncovered: Weight = 10_000
    """For each task from `now` on that has no driver."""
    changed_duty: Weight = 100
    """Once for each changed duty."""
    standby_used: Weight = 200
    """Once for each changed standby duty that has work."""
    new_task: Weight = 20
    """For each task, driven or ridden, that was not in the original duty."""
    vehicle_change: Weight = 10
    """For each connection into a task from `now` on where crew do not stay on the vehicle."""
    transfer: Weight = 60
    """For each transfer into a task from `now` on, and for a closing transfer."""
    overtime_minute: Weight = 3
    """For each minute before the planned start or after the planned end."""


def terms(problem: Problem, weights: Weights) -> Iterator[Term]:
    def vehicle_change(connection: Connection) -> float:
        return weights.vehicle_change * (connection.position == "between" and not connection.past)

    def transfer(connection: Connection) -> float:
        return weights.transfer * (connection.is_transfer and not connection.past)

    yield PerUncovered("uncovered", lambda task: weights.uncovered)
    yield PerDuty("changed_duty", lambda duty: weights.changed_duty, on_day_off=True)
    yield PerDuty("standby_used", lambda duty: weights.standby_used * duty.standby)
    yield PerTask("new_task", lambda assignment: weights.new_task * assignment.is_new)
    yield PerConnection("vehicle_change", vehicle_change)
    yield PerConnection("transfer", transfer)
    yield ByStart("overtime_minute", lambda duty: [Before(duty.start, per_minute=weights.overtime_minute)])
    yield ByEnd("overtime_minute", lambda duty: [After(duty.end, per_minute=weights.overtime_minute)])
    yield from concessions.terms(problem, weights)


MODEL = CostModel(
    "minimal-change",
    "few uncovered tasks first, then few and small changes to duties",
    api_version=1,
    terms=terms,
    options=Weights,
    section="cost.weights",
)
