"""The features of columns."""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, make_columns
from crewplug.engine.kernels import NONE, Floats, inner, kernel
from crewplug.engine.network.planning_network import Network


class Features(NamedTuple):
    """Where each kind begins. The variables come first."""

    steps: int
    splits: int
    visits: int
    opens: int
    closes: int
    arcs: int
    tasks: int
    nodes: int

    @classmethod
    def of(cls, variables: int, network: Network) -> "Features":
        (groups, nodes), tasks = network.trips.shape, network.task_costs.shape[1]
        sizes = (variables, 2 * tasks, len(network.splits), groups * tasks, groups * nodes, groups * nodes)
        return cls._make((*np.cumsum(sizes).tolist(), tasks, nodes))

    def step(self, task: Any, role: Any) -> Any:
        return self.steps + 2 * task + role


def variables_of(numbers: Index, costs: Floats) -> Columns:
    count = len(numbers)
    return make_columns(
        np.full(count, NONE, np.int32), costs[numbers], np.ones(count, np.int64), numbers.astype(np.int32)
    )


def variable_numbers(columns: Columns) -> Index:
    return np.asarray(columns.steps[columns.first[:-1][columns.duty == NONE]], np.int64)


@kernel
def features_of(columns: Columns, network: Network, features: Features, below: int) -> tuple[Index, Index]:
    """Where each column's features begin, and the features. Only those below a number are listed."""
    first = np.zeros(len(columns.duty) + 1, np.int64)
    found, count = np.empty(3 * len(columns.steps) + 3 * len(columns.duty), np.int64), 0
    for column, split in enumerate(columns.duty):
        steps = columns.steps[columns.first[column] : columns.first[column + 1]]
        if split == NONE:
            count = _note(found, count, steps[0], below)
        else:
            group, before = network.splits[split].group, NONE
            count = _note(found, count, features.splits + split, below)
            count = _note(
                found, count, features.opens + group * features.nodes + max(steps[0], ~steps[0]), below
            )
            for step in steps:
                node = max(step, ~step)
                task = network.nodes[node].task
                count = _note(found, count, features.steps + 2 * task + (step < 0), below)
                count = _note(found, count, features.visits + group * features.tasks + task, below)
                if before != NONE and below > features.arcs:
                    arc = network.first_arc[before]
                    while network.arcs[arc].head != node:
                        arc += 1
                    count = _note(found, count, features.arcs + arc, below)
                before = node
            count = _note(found, count, features.closes + group * features.nodes + before, below)
        first[column + 1] = count
    return first, found[:count]


@inner
def _note(found: Index, count: int, feature: int, below: int) -> int:
    found[count] = feature
    return count + (feature < below)
