"""What passes between a solver and an LP/MIP back end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from crewplug.model.errors import PluginError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from crewplug.model.clock import Clock

_TOLERANCE = 1e-3  # far above any solver's own
_STATUSES = ("optimal", "stopped", "infeasible")


@dataclass(frozen=True, kw_only=True)
class LinearModel:
    """An LP or MIP for a back end to solve:

        minimise cost @ x  subject to  row_lower <= A @ x <= row_upper  and  0 <= x <= upper

    Attributes:
        cost, upper: One entry for each variable.
        integer: For each variable, whether it must take a whole value. In an LP, none must.
        starts, rows, values: The matrix A in compressed sparse column form. Column `j` has the value
            `values[k]` in row `rows[k]`, for each `k` in `range(starts[j], starts[j + 1])`.
        row_lower, row_upper: One entry for each row. A side with no limit is infinite.
        hint: A feasible solution to start from, or None. A back end may ignore it.
    """

    cost: NDArray[np.float64]
    upper: NDArray[np.float64]
    integer: NDArray[np.bool_]
    starts: NDArray[np.int32]
    rows: NDArray[np.int32]
    values: NDArray[np.float64]
    row_lower: NDArray[np.float64]
    row_upper: NDArray[np.float64]
    hint: NDArray[np.float64] | None = None


@dataclass(frozen=True, kw_only=True)
class LinearLimits:
    """When a back end must stop, and what it may keep from one call to the next.

    Attributes:
        clock: The back end must stop when this expires.
        nodes: The most branch-and-bound nodes that it may search. This is meant to be the usual limit,
            because it stops a search at the same point on every machine, which a clock does not.
        seed: The seed for any random choices.
        session: A dict in which the back end may keep its work, such as a basis, or None. Calls that share
            one solve a growing LP. Each model begins with the rows and columns of the one before, with the
            same entries and row limits. Costs and upper bounds may differ.
    """

    clock: Clock
    nodes: int
    seed: int = 0
    session: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True)
class LinearSolution:
    """What a back end returns for a `LinearModel`.

    Attributes:
        status: "optimal", "infeasible", or "stopped" if the clock or the node limit ended the search. For any
            other failure, a back end raises `PluginError`.
        values: The value of each variable in the best solution, or None if no solution was found.
        duals: The dual value of each row, when an LP was solved to optimality. Their signs are such that the
            reduced costs are `cost - duals @ A`.
    """

    status: Literal["optimal", "stopped", "infeasible"]
    values: NDArray[np.float64] | None = None
    duals: NDArray[np.float64] | None = None


def require_sound(model: LinearModel, solution: LinearSolution) -> None:
    """Raise unless the values, if there are any, meet the model's constraints."""
    import numpy as np

    if not isinstance(solution, LinearSolution) or solution.status not in _STATUSES:
        raise PluginError("expected a LinearSolution with the status optimal, stopped or infeasible")
    values = solution.values
    if values is None:
        if solution.status == "optimal":
            raise PluginError("gave the status optimal but no values")
        return
    if (
        not isinstance(values, np.ndarray)
        or values.shape != model.cost.shape
        or not np.isfinite(values).all()
    ):
        raise PluginError(f"expected an array of {len(model.cost)} finite values")
    products = model.values * np.repeat(values, np.diff(model.starts))
    rows = np.bincount(model.rows, products, len(model.row_lower))
    fractions = np.abs(values - np.round(values))[model.integer]
    excesses = (-values, values - model.upper, model.row_lower - rows, rows - model.row_upper, fractions)
    if max(excess.max(initial=0) for excess in excesses) > _TOLERANCE:
        raise PluginError("gave values that do not meet the model's constraints")
