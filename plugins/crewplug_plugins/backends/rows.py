"""A model by rows, for libraries that build constraints one at a time."""

import numpy as np

from crewplug.api import LinearModel


def by_row(model: LinearModel, first: int = 0) -> list[list[tuple[float, int]]]:
    """The coefficients of each row from `first` on, with their columns."""
    rows: list[list[tuple[float, int]]] = [[] for _ in model.row_lower[first:]]
    columns = np.repeat(np.arange(len(model.cost)), np.diff(model.starts))
    for entry in np.flatnonzero(model.rows >= first).tolist():
        rows[model.rows[entry] - first].append((float(model.values[entry]), int(columns[entry])))
    return rows
