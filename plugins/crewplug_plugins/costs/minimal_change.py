"""The default cost of a repair: leave few tasks uncovered, and then change as little as possible."""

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
    """This is charged for each task from `now` on that has no driver."""
    changed_duty: Weight = 100
    """This is charged once for each changed duty, even if it is left with no tasks."""
    standby_used: Weight = 200
    """This is charged once for each changed standby duty that has work."""
    new_task: Weight = 20
    """This is charged for each task that a duty drives or rides, and did not hold before."""
    vehicle_change: Weight = 10
    """This is charged each time a changed duty changes vehicle for a task from `now` on."""
    transfer: Weight = 60
    """This is charged for each transfer to a task from `now` on, and for a transfer home at a duty's end."""
    overtime_minute: Weight = 3
    """This is charged for each minute by which a changed duty starts earlier or ends later than planned."""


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
