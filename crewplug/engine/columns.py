"""Candidate duties, in flat arrays.

A step `t` *covers* task `t`: the crew drive it, or ride it if someone else drives. A step `~t` only rides,
and so needs another duty to cover the task. Leaving the choice of driver open makes one column do the
work of many.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crewplug.engine.kernels import Floats, Ints, kernel

Index = NDArray[np.int64]


class Columns(NamedTuple):
    """Column `c` has `steps[first[c] : first[c + 1]]`. Equal columns have equal keys."""

    duty: Ints
    cost: Floats
    key: NDArray[np.uint64]
    first: Index
    steps: Ints

    @property
    def size(self) -> int:
        return len(self.duty)

    def steps_of(self, column: int) -> Ints:
        return self.steps[self.first[column] : self.first[column + 1]]

    def owners(self) -> Index:
        """The column of each step."""
        return np.repeat(np.arange(self.size), np.diff(self.first))

    def take(self, chosen: Index) -> "Columns":
        first, steps = _gather(self.first, self.steps, np.ascontiguousarray(chosen, np.int64))
        return Columns(self.duty[chosen], self.cost[chosen], self.key[chosen], first, steps)

    def covering(self) -> tuple[Index, Ints]:
        """The column and the task of each step that covers one."""
        covers = self.steps >= 0
        return self.owners()[covers], self.steps[covers]

    def rides(self) -> Ints:
        return ~self.steps[self.steps < 0]


class Priced(NamedTuple):
    """`bound`: no changed duty with new work has a lower reduced cost, even where labels were dropped."""

    columns: Columns
    reduced_cost: Floats
    bound: Floats


def make_columns(duty: Ints, cost: Floats, lengths: Index, steps: Ints) -> Columns:
    first = np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))
    cost = np.round(cost, 6) + 0.0  # equal costs must have equal bits, and -0.0 is not 0.0
    return Columns(duty, cost, _keys(duty, cost.view(np.uint64), first, steps), first, steps)


def columns_of(rows: Iterable[tuple[int, float, Sequence[int]]]) -> Columns:
    listed = list(rows)
    return make_columns(
        np.array([duty for duty, _, _ in listed], np.int32),
        np.array([cost for _, cost, _ in listed], np.float64),
        np.array([len(steps) for _, _, steps in listed], np.int64),
        np.array([step for _, _, steps in listed for step in steps], np.int32),
    )


def join(*parts: Columns) -> Columns:
    lengths = np.concatenate([[0], *(np.diff(part.first) for part in parts)])
    return Columns(
        duty=np.concatenate([part.duty for part in parts]),
        cost=np.concatenate([part.cost for part in parts]),
        key=np.concatenate([part.key for part in parts]),
        first=np.cumsum(lengths),
        steps=np.concatenate([part.steps for part in parts]),
    )


def distinct(columns: Columns) -> Index:
    """The first of each set of equal columns, in order of duty."""
    firsts = np.sort(np.unique(columns.key, return_index=True)[1])
    return firsts[np.argsort(columns.duty[firsts], kind="stable")]


def is_among(keys: NDArray[np.uint64], known: NDArray[np.uint64]) -> NDArray[np.bool_]:
    """Several times as fast as `np.isin`, which hashes both sides."""
    ordered = np.sort(known)
    return np.asarray(np.searchsorted(ordered, keys, "right") > np.searchsorted(ordered, keys))


def replace_duties(plan: Columns, routes: Columns) -> Columns:
    """A plan has one column for each duty, in order. Swap in `routes` for their duties."""
    chosen = np.arange(plan.size)
    chosen[routes.duty] = plan.size + np.arange(routes.size)
    return join(plan, routes).take(chosen)


@kernel
def _gather(first: Index, steps: Ints, chosen: Index) -> tuple[Index, Ints]:
    starts = np.zeros(len(chosen) + 1, np.int64)
    for index, column in enumerate(chosen):
        starts[index + 1] = starts[index] + first[column + 1] - first[column]
    gathered = np.empty(starts[-1], np.int32)
    for index, column in enumerate(chosen):
        for offset in range(starts[index + 1] - starts[index]):
            gathered[starts[index] + offset] = steps[first[column] + offset]
    return starts, gathered


@kernel
def _keys(duty: Ints, cost_bits: NDArray[np.uint64], first: Index, steps: Ints) -> NDArray[np.uint64]:
    odd = np.uint64(0x9E3779B97F4A7C15)
    keys = np.empty(len(duty), np.uint64)
    for column in range(len(duty)):
        key = cost_bits[column] ^ (np.uint64(duty[column] + 1) * odd)
        for entry in range(first[column], first[column + 1]):
            key = (key ^ (key >> np.uint64(29))) * odd + np.uint64(steps[entry])
        keys[column] = key
    return keys
