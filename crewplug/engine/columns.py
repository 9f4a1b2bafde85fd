"""Columns of the master problem, stored in flat arrays.

A *column* is one way for a duty to spend its day from `now` on. It is a cost and a list of *steps*. The step
`t` *covers* task `t`: the duty drives it, or rides it if another duty is chosen to drive. The step `~t` (that
is, `-t - 1`) only rides task `t`, and so needs another duty to cover it. Leaving the choice of driver until
after the search is the set covering view of Huisman (2005, section 4). The steps that only ride are
crewplug's own.

A *plan* is a `Columns` with one column for each duty, in order of duty.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crewplug.engine.kernels import Floats, Ints, kernel

Index = NDArray[np.int64]


class Columns(NamedTuple):
    """A list of columns. Column `c` has the steps `steps[first[c] : first[c + 1]]`."""

    duty: Ints  # by column: its duty's number
    cost: Floats  # by column
    key: NDArray[np.uint64]  # by column: a hash, so equal columns have equal keys
    first: Index  # by column, and one more: where its steps begin
    steps: Ints  # the steps of all columns, each column's in order of time

    @property
    def size(self) -> int:
        return len(self.duty)

    def steps_of(self, column: int) -> Ints:
        return self.steps[self.first[column] : self.first[column + 1]]

    def owners(self) -> Index:
        """Return the column of each step."""
        return np.repeat(np.arange(self.size), np.diff(self.first))

    def take(self, chosen: Index) -> "Columns":
        first, steps = _gather(self.first, self.steps, np.ascontiguousarray(chosen, np.int64))
        return Columns(self.duty[chosen], self.cost[chosen], self.key[chosen], first, steps)

    def covering(self) -> tuple[Index, Ints]:
        """Return the column and the task of each step that covers a task."""
        covers = self.steps >= 0
        return self.owners()[covers], self.steps[covers]

    def rides(self) -> Ints:
        """Return the task of each step that only rides."""
        return ~self.steps[self.steps < 0]


class Priced(NamedTuple):
    """The result of pricing some duties."""

    columns: Columns  # the best columns found below each duty's cutoff
    # by column: its cost less the duals of its tasks. The duty's own dual is not taken off
    reduced_cost: Floats
    # by duty priced: no column that pricing could make has a lower reduced cost, even if labels were dropped
    bound: Floats


def make_columns(duty: Ints, cost: Floats, lengths: Index, steps: Ints) -> Columns:
    """Make columns from arrays, where `lengths` gives each column's number of steps."""
    first = np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))
    cost = np.round(cost, 6) + 0.0  # equal costs must have equal bits, and -0.0 is not 0.0
    return Columns(duty, cost, _keys(duty, cost.view(np.uint64), first, steps), first, steps)


def columns_of(rows: Iterable[tuple[int, float, Sequence[int]]]) -> Columns:
    """Make columns from rows of duty, cost and steps."""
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
    """Return the index of the first of each set of equal columns, in order of duty."""
    firsts = np.sort(np.unique(columns.key, return_index=True)[1])
    return firsts[np.argsort(columns.duty[firsts], kind="stable")]


def is_among(keys: NDArray[np.uint64], known: NDArray[np.uint64]) -> NDArray[np.bool_]:
    """Return whether each key is known. This is faster than `np.isin`, which hashes both sides."""
    ordered = np.sort(known)
    return np.asarray(np.searchsorted(ordered, keys, "right") > np.searchsorted(ordered, keys))


def replace_duties(plan: Columns, columns: Columns) -> Columns:
    """Return the plan with the given columns in place of those that their duties had."""
    chosen = np.arange(plan.size)
    chosen[columns.duty] = plan.size + np.arange(columns.size)
    return join(plan, columns).take(chosen)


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
    """Hash each column's duty, cost and steps into 64 bits."""
    odd = np.uint64(0x9E3779B97F4A7C15)
    keys = np.empty(len(duty), np.uint64)
    for column in range(len(duty)):
        key = cost_bits[column] ^ (np.uint64(duty[column] + 1) * odd)
        for entry in range(first[column], first[column + 1]):
            key = (key ^ (key >> np.uint64(29))) * odd + np.uint64(steps[entry])
        keys[column] = key
    return keys
