"""A model by rows, for libraries that build constraints one at a time."""

from crewplug.api import LinearModel


def by_row(model: LinearModel) -> list[list[tuple[float, int]]]:
    """Each row's coefficients with their columns."""
    rows: list[list[tuple[float, int]]] = [[] for _ in model.row_lower]
    for column in range(len(model.cost)):
        for entry in range(model.starts[column], model.starts[column + 1]):
            rows[model.rows[entry]].append((float(model.values[entry]), column))
    return rows
