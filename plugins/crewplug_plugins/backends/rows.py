"""Gives a model's matrix row by row, for libraries that build constraints one at a time."""

import numpy as np

from crewplug.api import LinearModel


def by_row(model: LinearModel, first: int = 0) -> list[list[tuple[float, int]]]:
    """For each row from `first` on, its nonzero entries as pairs of coefficient and column."""
    rows: list[list[tuple[float, int]]] = [[] for _ in model.row_lower[first:]]
    columns = np.repeat(np.arange(len(model.cost)), np.diff(model.starts))
    for entry in np.flatnonzero(model.rows >= first).tolist():
        rows[model.rows[entry] - first].append((float(model.values[entry]), int(columns[entry])))
    return rows
