"""Huisman's preferences (section 3): `minimal-change`, with taxis and buses kept to a duty's ends."""

from collections.abc import Iterator

from crewplug.api import Connection, CostModel, PerConnection, Problem, Term
from crewplug_plugins.costs import minimal_change
from crewplug_plugins.costs.concessions import Weight


class Weights(minimal_change.Weights):
    transfer_within: Weight = 240
    """This is charged on top of `transfer` for a transfer between two tasks, since traffic could delay it."""


def terms(problem: Problem, weights: Weights) -> Iterator[Term]:
    def within(connection: Connection) -> float:
        is_risky = connection.is_transfer and connection.position == "between" and not connection.past
        return weights.transfer_within * is_risky

    yield from minimal_change.terms(problem, weights)
    yield PerConnection("transfer_within", within)


MODEL = CostModel(
    "track-works",
    "minimal-change, with taxis and buses kept to a duty's ends, after Huisman",
    api_version=1,
    terms=terms,
    options=Weights,
)
