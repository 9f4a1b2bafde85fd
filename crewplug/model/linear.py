"""What passes between a solver and an LP/MIP back end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from crewplug.model.job import Clock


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
    """A node limit stops a search at the same point on every machine; the clock is the last resort."""

    clock: Clock
    nodes: int
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class LinearSolution:
    """`values` is None where no solution was found. `duals` comes with the optimum of an LP."""

    status: Literal["optimal", "stopped", "infeasible"]
    values: NDArray[np.float64] | None = None
    duals: NDArray[np.float64] | None = None
