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


@dataclass(frozen=True, kw_only=True)
class LinearModel:
    """Minimise `cost @ x` with `row_lower <= A @ x <= row_upper` and `0 <= x <= upper`.

    Column `j` of A has `values[k]` in `rows[k]` for `k` in `range(starts[j], starts[j + 1])`.
    `hint` is a feasible solution, if one is known.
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
    """A node limit stops a search at the same point on every machine; the clock is the last resort.

    Calls that share a `session` solve a growing LP: each model has the last one's rows and columns first,
    with the same entries and sides. Costs and upper bounds may differ. A back end may keep its work there.
    """

    clock: Clock
    nodes: int
    seed: int = 0
    session: dict[str, Any] | None = None


@dataclass(frozen=True, kw_only=True)
class LinearSolution:
    """`values` is None where no solution was found. `duals` comes with the optimum of an LP.

    `stopped` means that the clock or the node limit ended the search. It never stands for an error.
    """

    status: Literal["optimal", "stopped", "infeasible"]
    values: NDArray[np.float64] | None = None
    duals: NDArray[np.float64] | None = None


def require_sound(model: LinearModel, solution: LinearSolution) -> None:
    """Raise unless the values, if there are any, meet the model's constraints."""
    import numpy as np

    if not isinstance(solution, LinearSolution) or solution.status not in (
        "optimal",
        "stopped",
        "infeasible",
    ):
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
    used = model.values * np.repeat(values, np.diff(model.starts))
    rows = np.bincount(model.rows, used, len(model.row_lower))
    fractions = np.abs(values - np.round(values))[model.integer]
    excesses = (-values, values - model.upper, model.row_lower - rows, rows - model.row_upper, fractions)
    if max(excess.max(initial=0) for excess in excesses) > _TOLERANCE:
        raise PluginError("gave values that do not meet the model's constraints")
