"""Checking an LP/MIP back end, against enumeration and by duality."""

from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from crewplug.model.clock import Clock
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution, require_sound
from crewplug.plugin.records import Backend
from crewplug.testing._common import GivenOptions, checking, require

_MODELS, _ROWS, _COLUMNS = 16, 5, 8


def check_backend(backend: Backend | str, options: GivenOptions = None) -> None:
    """MIPs reach the enumerated optimum or are found infeasible. LPs come with duals that prove them."""
    with checking(Backend, backend, options) as (record, chosen):

        def solve(model: LinearModel, seconds: float = 600) -> LinearSolution:
            solution = record.solve(model, LinearLimits(clock=Clock(seconds), nodes=10_000), chosen)
            require_sound(model, solution)
            return solution

        for number in range(_MODELS):
            model, matrix = _random_model(number)
            points = np.array(list(product((0.0, 1.0), repeat=_COLUMNS)))
            rows = points @ matrix.T
            feasible = points[((rows >= model.row_lower) & (rows <= model.row_upper)).all(axis=1)]
            solution, name = (
                solve(replace(model, hint=feasible[-1] if len(feasible) and number % 2 else None)),
                f"sample model {number}",
            )
            if not len(feasible):
                require(solution.status == "infeasible", f"expected the status infeasible for {name}")
                continue
            _require_value(model, solution, (feasible @ model.cost).min(), name)
            relaxed = solve(replace(model, integer=np.zeros(_COLUMNS, np.bool_)))
            require(relaxed.duals is not None, f"expected duals for the LP of {name}")
            _require_value(
                model,
                relaxed,
                _dual_value(model, matrix, np.asarray(relaxed.duals)),
                f"the LP of {name}, by its duals,",
            )
            require(
                solve(model, seconds=0).status != "infeasible",
                f"took a lack of time for infeasibility in {name}",
            )


def _require_value(model: LinearModel, solution: LinearSolution, best: float, name: str) -> None:
    require(solution.status == "optimal", f"expected the status optimal for {name}, not {solution.status}")
    value = float(model.cost @ np.asarray(solution.values))
    require(abs(value - best) < 1e-4, f"gave the value {value:g}, where {name} has {best:g}")


def _dual_value(model: LinearModel, matrix: NDArray[np.float64], duals: NDArray[np.float64]) -> float:
    active = np.abs(duals) > 1e-9
    sides = np.where(duals > 0, model.row_lower, model.row_upper)
    return float(duals[active] @ sides[active] + np.minimum(model.cost - duals @ matrix, 0) @ model.upper)


def _random_model(seed: int) -> tuple[LinearModel, NDArray[np.float64]]:
    """Rows that ask for at least, exactly and at most."""
    random = np.random.default_rng(seed)
    matrix = random.choice([0.0, 0.0, 1.0, 1.0, 2.0], (_ROWS, _COLUMNS))
    columns, rows = np.nonzero(matrix.T)
    model = LinearModel(
        cost=random.integers(-3, 20, _COLUMNS).astype(float),
        upper=np.ones(_COLUMNS),
        integer=np.ones(_COLUMNS, np.bool_),
        starts=np.searchsorted(columns, np.arange(_COLUMNS + 1)).astype(np.int32),
        rows=rows.astype(np.int32),
        values=matrix[rows, columns],
        row_lower=np.array([1, 2, 3, 1, -np.inf]),
        row_upper=np.array([np.inf, np.inf, 3, 1, 2]),
    )
    return model, matrix
