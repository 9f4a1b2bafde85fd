"""Checks an LP/MIP back end on small random models with binary variables."""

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
    """Check a back end on small MIPs, and on their LP relaxations.

    Each MIP's answer must agree with trying every point. Each LP's duals must prove its value optimal. With
    no time left, a feasible model must not be called infeasible.
    """
    with checking(Backend, backend, options) as (record, chosen):

        def solve(model: LinearModel, seconds: float = 600) -> LinearSolution:
            solution = record.solve(model, LinearLimits(clock=Clock(seconds), nodes=10_000), chosen)
            require_sound(model, solution)
            return solution

        for number in range(_MODELS):
            name = f"sample model {number}"
            model, matrix = _random_model(number)
            feasible = _feasible_points(model, matrix)
            if not len(feasible):
                require(solve(model).status == "infeasible", f"expected the status infeasible for {name}")
                continue
            hint = feasible[-1] if number % 2 else None
            _require_value(model, solve(replace(model, hint=hint)), (feasible @ model.cost).min(), name)

            relaxed = solve(replace(model, integer=np.zeros(_COLUMNS, np.bool_)))
            require(relaxed.duals is not None, f"expected duals for the LP of {name}")
            dual_bound = _dual_bound(model, matrix, np.asarray(relaxed.duals))
            _require_value(model, relaxed, dual_bound, f"the LP of {name}, by its duals,")

            require(
                solve(model, seconds=0).status != "infeasible",
                f"called {name} infeasible when it had no time to solve it; expected the status stopped",
            )


def _feasible_points(model: LinearModel, matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    points = np.array(list(product((0.0, 1.0), repeat=_COLUMNS)))
    row_values = points @ matrix.T
    is_feasible = ((row_values >= model.row_lower) & (row_values <= model.row_upper)).all(axis=1)
    return np.compress(is_feasible, points, axis=0)


def _require_value(model: LinearModel, solution: LinearSolution, best: float, name: str) -> None:
    require(solution.status == "optimal", f"expected the status optimal for {name}, not {solution.status}")
    value = float(model.cost @ np.asarray(solution.values))
    require(abs(value - best) < 1e-4, f"gave the value {value:g}, where {name} has {best:g}")


def _dual_bound(model: LinearModel, matrix: NDArray[np.float64], duals: NDArray[np.float64]) -> float:
    """The lower bound that the duals prove for the LP. It is the LP's optimum only if they are optimal."""
    is_nonzero = np.abs(duals) > 1e-9
    binding_sides = np.where(duals > 0, model.row_lower, model.row_upper)
    reduced_costs = model.cost - duals @ matrix
    return float(duals[is_nonzero] @ binding_sides[is_nonzero] + np.minimum(reduced_costs, 0) @ model.upper)


def _random_model(seed: int) -> tuple[LinearModel, NDArray[np.float64]]:
    """A model with rows of each sense (at least, equal, at most), and its matrix in dense form."""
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
