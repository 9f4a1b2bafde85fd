"""The features of a column: the facts about it that a row of the master can count. This is crewplug's own.

A column is a *path*, which is a duty, or an *explicit variable* from 0 to 1, such as a departure option. An
explicit variable is its own single feature. A path has a feature for each of these:

- each step, by task and role;
- its pricing subproblem;
- each task that it visits in either role, by commodity;
- its first node and its last node, by commodity;
- each arc.

Every row is a weighted sum of features. So the dual of any row, a branching constraint included, reaches
pricing as a dual on features, and one pricer serves every model and every node of the tree.

In `Columns`, `duty` holds a path's pricing subproblem. For an explicit variable it is NONE, and the column's
one step is the variable's number.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, make_columns
from crewplug.engine.kernels import NONE, Flags, Floats, inner, kernel
from crewplug.engine.network.planning_network import PlanningNetwork


class FeatureIndex(NamedTuple):
    """The number at which each kind of feature begins. The explicit variables come first, from 0."""

    steps: int  # + 2 * task + role
    pricing_subproblems: int  # + its number
    visits: int  # + commodity * task_count + task
    openings: int  # + commodity * node_count + node
    closings: int  # + commodity * node_count + node
    arcs: int  # + its number. Arcs come last, because a restricted network numbers them anew.
    task_count: int
    node_count: int

    @classmethod
    def of(cls, variable_count: int, network: PlanningNetwork) -> "FeatureIndex":
        (commodities, nodes), tasks = network.access.shape, network.task_costs.shape[1]
        sizes = (
            variable_count,
            2 * tasks,
            len(network.pricing_subproblems),
            commodities * tasks,
            commodities * nodes,
            commodities * nodes,
        )
        return cls._make((*np.cumsum(sizes).tolist(), tasks, nodes))

    @property
    def variable_count(self) -> int:
        return self.steps

    def step(self, task: Any, role: Any) -> Any:
        return self.steps + 2 * task + role

    def visit(self, commodity: int, task: Any) -> Any:
        return self.visits + commodity * self.task_count + task

    def opening(self, commodity: int, node: Any) -> Any:
        return self.openings + commodity * self.node_count + node

    def closing(self, commodity: int, node: Any) -> Any:
        return self.closings + commodity * self.node_count + node


def is_path(columns: Columns) -> Flags:
    return np.asarray(columns.duty != NONE)


def is_variable(columns: Columns) -> Flags:
    return np.asarray(columns.duty == NONE)


def variable_columns(numbers: Index, costs: Floats) -> Columns:
    """The explicit variables of these numbers as columns. `costs` holds those of all variables."""
    count = len(numbers)
    return make_columns(
        np.full(count, NONE, np.int32), costs[numbers], np.ones(count, np.int64), numbers.astype(np.int32)
    )


def variable_numbers(columns: Columns) -> Index:
    """The numbers of the explicit variables among these columns."""
    return np.asarray(columns.steps[columns.first[:-1][is_variable(columns)]], np.int64)


@kernel
def features_of(
    columns: Columns, network: PlanningNetwork, features: FeatureIndex, below: int
) -> tuple[Index, Index]:
    """List each column's features with numbers `below` a limit. Returns where each list begins, and all."""
    first = np.zeros(len(columns.duty) + 1, np.int64)
    found, count = np.empty(3 * len(columns.steps) + 3 * len(columns.duty), np.int64), 0
    for column, pricing in enumerate(columns.duty):
        steps = columns.steps[columns.first[column] : columns.first[column + 1]]
        if pricing == NONE:
            count = _append(found, count, steps[0], below)
        else:
            commodity, previous = network.pricing_subproblems[pricing].commodity, NONE
            node_offset = commodity * features.node_count
            count = _append(found, count, features.pricing_subproblems + pricing, below)
            count = _append(found, count, features.openings + node_offset + max(steps[0], ~steps[0]), below)
            for step in steps:
                node, rides = max(step, ~step), step < 0
                task = network.nodes[node].task
                count = _append(found, count, features.steps + 2 * task + rides, below)
                count = _append(found, count, features.visits + commodity * features.task_count + task, below)
                if previous != NONE and below > features.arcs:
                    count = _append(found, count, features.arcs + _find_arc(network, previous, node), below)
                previous = node
            count = _append(found, count, features.closings + node_offset + previous, below)
        first[column + 1] = count
    return first, found[:count]


@inner
def _append(found: Index, count: int, feature: int, below: int) -> int:
    """Returns the new count. A feature that is not below the limit is overwritten by the next."""
    found[count] = feature
    return count + (feature < below)


@inner
def _find_arc(network: PlanningNetwork, tail: int, head: int) -> int:
    arc: int = network.first_arc[tail]
    while network.arcs[arc].head != head:
        arc += 1
    return arc
