"""The master's rows, as sums over features.

A column is a path, or a single variable from 0 to 1 (its `duty` is NONE). A path has a feature for its split,
each step, each task that its group visits, the nodes that open and close it, and each arc. So any row's
dual reaches pricing as prizes on features, and one pricing routine serves every model and every branch.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import Flags, Floats, Ints, kernel, record
from crewplug.engine.master.planning_features import (
    Features,
    features_of,
)
from crewplug.engine.network.planning_network import Network, spans

# `weight` scales a row's dual steps. A plan may break a soft row while the search mends it, by aiming its
# `margin` inside the sides.
ROW = record(lower="f8", upper="f8", weight="f8", margin="f8", is_soft="?")


class Entries(NamedTuple):
    """In order of feature."""

    feature: Index
    row: Ints
    value: Floats

    def take(self, chosen: Flags | Index | slice) -> "Entries":
        return Entries(self.feature[chosen], self.row[chosen], self.value[chosen])

    def joined(self, *others: "Entries") -> "Entries":
        joined = Entries(*map(np.concatenate, zip(self, *others, strict=True)))
        return joined.take(np.argsort(joined.feature, kind="stable"))


def entries_of(row: ArrayLike, feature: ArrayLike, value: ArrayLike = 1.0) -> Entries:
    features, rows, values = (part.ravel() for part in np.broadcast_arrays(feature, row, value))
    return Entries(features.astype(np.int64), rows.astype(np.int32), values.astype(np.float64))


class RowBuilder:
    def __init__(self) -> None:
        self._rows: list[tuple[float, float, float, float, bool]] = []
        self._entries: list[Entries] = []

    def add(
        self,
        count: int,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        weight: float = 1,
        margin: float | None = None,
    ) -> Index:
        """Rows with a margin are soft."""
        sides = (np.broadcast_to(side, count).tolist() for side in (lower, upper))
        self._rows += [
            (low, high, weight, margin or 0, margin is not None) for low, high in zip(*sides, strict=True)
        ]
        return np.arange(len(self._rows) - count, len(self._rows))

    def put(self, row: ArrayLike, feature: ArrayLike, value: ArrayLike = 1.0) -> None:
        self._entries.append(entries_of(row, feature, value))

    def add_sets(self, sets: Iterable[Iterable[int]], lower: float, upper: float) -> Index:
        """A row for the sum of each set of features."""
        listed = [list(features) for features in sets]
        rows = self.add(len(listed), lower, upper)
        self.put(
            np.repeat(rows, list(map(len, listed))), [feature for features in listed for feature in features]
        )
        return rows

    def build(self) -> tuple[Any, Entries]:
        entries = entries_of([], []).joined(*self._entries)
        return np.array(self._rows, ROW), entries.take(entries.value != 0)


class Matrix(NamedTuple):
    """By column."""

    first: Index
    rows: Ints
    values: Floats

    def owners(self) -> Index:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def times(self, share: Floats, rows: int) -> Floats:
        return np.bincount(self.rows, self.values * np.repeat(share, np.diff(self.first)), rows).astype(float)

    def joined(self, other: "Matrix") -> "Matrix":
        first = np.concatenate((self.first, self.first[-1] + other.first[1:]))
        return Matrix(
            first, np.concatenate((self.rows, other.rows)), np.concatenate((self.values, other.values))
        )

    def take(self, chosen: Index) -> "Matrix":
        lengths = np.diff(self.first)[chosen]
        entries = spans(self.first[chosen], lengths)
        return Matrix(np.concatenate(([0], np.cumsum(lengths))), self.rows[entries], self.values[entries])


def expand(columns: Columns, network: Network, features: Features, entries: Entries, rows: int) -> Matrix:
    below = int(entries.feature[-1]) + 1 if len(entries.feature) else 0
    return Matrix(*_sum_entries(*features_of(columns, network, features, below), entries, rows))


@kernel
def _sum_entries(first: Index, features: Index, entries: Entries, count: int) -> tuple[Index, Ints, Floats]:
    low, most = np.searchsorted(entries.feature, features), 0
    high = low.copy()
    for index, feature in enumerate(features):
        while high[index] < len(entries.feature) and entries.feature[high[index]] == feature:
            high[index] += 1
        most += high[index] - low[index]
    starts, rows, values = np.zeros(len(first), np.int64), np.empty(most, np.int32), np.zeros(most)
    place, size = np.full(count, -1), 0
    for column in range(len(first) - 1):
        for index in range(first[column], first[column + 1]):
            for entry in range(low[index], high[index]):
                row = entries.row[entry]
                if place[row] < starts[column]:
                    place[row], rows[size] = size, row
                    size += 1
                values[place[row]] += entries.value[entry]
        starts[column + 1] = size
    return starts, rows[:size], values[:size]
