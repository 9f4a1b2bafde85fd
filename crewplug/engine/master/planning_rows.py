"""The master's rows as weighted sums of features, and the matrix that they give a set of columns.

A column's coefficient in a row is the sum of the row's coefficients on the column's features. See
`planning_features`. This is crewplug's own.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import Flags, Floats, Ints, Records, kernel, record
from crewplug.engine.master.planning_features import FeatureIndex, features_of
from crewplug.engine.network.planning_network import PlanningNetwork, joined_ranges

ROW = record(
    lower="f8",  # the row's sides, of which either may be infinite
    upper="f8",
    weight="f8",  # the factor on this row's dual steps in the coordinate descent
    margin="f8",  # how far inside the sides of a soft row a dive aims
    is_soft="?",  # the search may violate it for a while, at a penalty; no plan that does is written
)


def violations(rows: Records, activity: Floats) -> Floats:
    """How far each row's activity lies outside its sides."""
    found: Floats = np.maximum(0, np.maximum(rows["lower"] - activity, activity - rows["upper"]))
    return found


class FeatureCoefficients(NamedTuple):
    """The rows' nonzero coefficients on features, as triplets in order of feature."""

    feature: Index
    row: Ints
    value: Floats

    def take(self, chosen: Flags | Index | slice) -> "FeatureCoefficients":
        return FeatureCoefficients(self.feature[chosen], self.row[chosen], self.value[chosen])

    def joined(self, *others: "FeatureCoefficients") -> "FeatureCoefficients":
        joined = FeatureCoefficients(*map(np.concatenate, zip(self, *others, strict=True)))
        return joined.take(np.argsort(joined.feature, kind="stable"))

    def feature_duals(self, duals: Floats, feature_count: int) -> Floats:
        """For each feature, the sum of the rows' duals times their coefficients on it."""
        sums = np.bincount(self.feature, self.value * duals[self.row], feature_count)
        return sums.astype(float, copy=False)


def coefficients_of(row: ArrayLike, feature: ArrayLike, value: ArrayLike = 1.0) -> FeatureCoefficients:
    """The triplets that the three arguments give when they are broadcast against each other."""
    features, rows, values = (array.ravel() for array in np.broadcast_arrays(feature, row, value))
    return FeatureCoefficients(features.astype(np.int64), rows.astype(np.int32), values.astype(np.float64))


class RowBuilder:
    """Collects a model's rows and their coefficients."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, float, float, float, bool]] = []
        self._coefficients: list[FeatureCoefficients] = []

    def add(
        self,
        count: int,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        weight: float = 1,
        margin: float | None = None,
    ) -> Index:
        """Add empty rows, and return their numbers. Rows that are given a margin, even of 0, are soft."""
        sides = (np.broadcast_to(side, count).tolist() for side in (lower, upper))
        is_soft = margin is not None
        self._rows += [(low, high, weight, margin or 0, is_soft) for low, high in zip(*sides, strict=True)]
        return np.arange(len(self._rows) - count, len(self._rows))

    def put(self, row: ArrayLike, feature: ArrayLike, value: ArrayLike = 1.0) -> None:
        """Give rows coefficients on features. The arguments are broadcast against each other."""
        self._coefficients.append(coefficients_of(row, feature, value))

    def add_sums(self, sets: Iterable[Iterable[int]], lower: float, upper: float) -> Index:
        """Add a row for the sum of each set of features, and return their numbers."""
        listed = [list(features) for features in sets]
        rows = self.add(len(listed), lower, upper)
        sizes = [len(features) for features in listed]
        self.put(np.repeat(rows, sizes), [feature for features in listed for feature in features])
        return rows

    def build(self) -> tuple[Records, FeatureCoefficients]:
        coefficients = coefficients_of([], []).joined(*self._coefficients)
        return np.array(self._rows, ROW), coefficients.take(coefficients.value != 0)


class PlanningMatrix(NamedTuple):
    """A constraint matrix in compressed sparse column form."""

    first: Index  # the entries of column `c` are `first[c]` to `first[c + 1]`
    rows: Ints  # by entry
    values: Floats  # by entry

    def entry_columns(self) -> Index:
        """The column of each entry."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def activity(self, primal: Floats, row_count: int) -> Floats:
        """The matrix times the columns' primal values."""
        products = self.values * np.repeat(primal, np.diff(self.first))
        return np.bincount(self.rows, products, row_count).astype(float)

    def reduced_costs(self, cost: Floats, duals: Floats) -> Floats:
        return cost - np.bincount(self.entry_columns(), self.values * duals[self.rows], len(cost))

    def joined(self, other: "PlanningMatrix") -> "PlanningMatrix":
        return PlanningMatrix(
            np.concatenate((self.first, self.first[-1] + other.first[1:])),
            np.concatenate((self.rows, other.rows)),
            np.concatenate((self.values, other.values)),
        )

    def take(self, columns: Index) -> "PlanningMatrix":
        lengths = np.diff(self.first)[columns]
        entries = joined_ranges(self.first[columns], lengths)
        first = np.concatenate(([0], np.cumsum(lengths)))
        return PlanningMatrix(first, self.rows[entries], self.values[entries])


def build_matrix(
    columns: Columns,
    network: PlanningNetwork,
    features: FeatureIndex,
    coefficients: FeatureCoefficients,
    row_count: int,
) -> PlanningMatrix:
    below = int(coefficients.feature[-1]) + 1 if len(coefficients.feature) else 0
    first, listed = features_of(columns, network, features, below)
    return PlanningMatrix(*_sum_coefficients(first, listed, coefficients, row_count))


def variables_matrix(coefficients: FeatureCoefficients, variable_count: int) -> PlanningMatrix:
    """The matrix of a model that has explicit variables and no paths."""
    first = np.searchsorted(coefficients.feature, np.arange(variable_count + 1))
    return PlanningMatrix(first, coefficients.row, coefficients.value)


@kernel
def _sum_coefficients(
    first: Index, features: Index, coefficients: FeatureCoefficients, row_count: int
) -> tuple[Index, Ints, Floats]:
    """The fields of the matrix whose column `c` has `features[first[c] : first[c + 1]]`."""
    low, most_entries = np.searchsorted(coefficients.feature, features), 0
    high = low.copy()
    for index, feature in enumerate(features):
        while high[index] < len(coefficients.feature) and coefficients.feature[high[index]] == feature:
            high[index] += 1
        most_entries += high[index] - low[index]
    starts = np.zeros(len(first), np.int64)
    rows, values = np.empty(most_entries, np.int32), np.zeros(most_entries)
    entry_of_row, size = np.full(row_count, -1), 0
    for column in range(len(first) - 1):
        for index in range(first[column], first[column + 1]):
            for triplet in range(low[index], high[index]):
                row = coefficients.row[triplet]
                if entry_of_row[row] < starts[column]:  # the column has no entry in this row yet
                    entry_of_row[row], rows[size] = size, row
                    size += 1
                values[entry_of_row[row]] += coefficients.value[triplet]
        starts[column + 1] = size
    return starts, rows[:size], values[:size]
