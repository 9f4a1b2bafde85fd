"""Column generation on a part, with a rough master."""

from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, is_among, join
from crewplug.engine.kernels import NONE, Floats
from crewplug.engine.master.planning_coordinate_descent import Steps, descend
from crewplug.engine.master.planning_features import variable_numbers
from crewplug.engine.master.planning_rows import Matrix
from crewplug.engine.master.planning_subproblem import Part, excesses
from crewplug.engine.pricing.planning_pricer import WIDEST, Tools, prizes

_STEP, _PROMISING = 0.03, 0.02  # of a path's usual cost
_SWEEPS = 24
_IDLE_COLUMNS_PER_ROW = 4
_ROUNDS_BETWEEN_CHECKS, _ROUNDS_TO_STEADY = 25, 10
_TRIES_FOR_A_BOUND = 4


class Start(NamedTuple):
    """`duals` is by the model's rows. `scale` is what a path usually costs."""

    columns: Columns
    share: Floats
    duals: Floats
    scale: float


class Relaxation:
    """`value` is what its shares cost, and `estimate` what its duals say of the optimum. Neither is proven.

    A soft row may be broken for a `fine` on each unit.
    """

    def __init__(self, part: Part, tools: Tools, start: Start, fine: float = np.inf) -> None:
        self.part, self.tools, self.scale, self.fine = part, tools, start.scale, fine
        kept = np.flatnonzero(part.allows(start.columns))
        columns = start.columns.take(kept)
        missing = np.setdiff1d(part.free, variable_numbers(columns), assume_unique=True)
        self.columns = join(columns, part.model.variables(missing))
        self.share = np.concatenate((start.share[kept], np.zeros(len(missing))))
        self._matrix, self._reduced = part.expand(self.columns), np.zeros(self.columns.size)
        rows, self._duals = part.rows, part.usable(start.duals[part.row_numbers])
        self._duals[rows["is_soft"]] = np.clip(self._duals[rows["is_soft"]], -fine, fine)
        self._mean_duals, self._rounds = self._duals.copy(), 0
        self._open_rows = int((rows["lower"] > 0).sum())
        self.value, self.estimate = np.inf, -np.inf

    @property
    def start(self) -> Start:
        duals = np.zeros(len(self.part.model.rows))
        duals[self.part.row_numbers] = self._duals
        return Start(self.columns, self.share, duals, self.scale)

    @property
    def paths(self) -> float:
        return float(self.share[self.columns.duty != NONE].sum())

    @property
    def dearest_soft_row(self) -> float:
        return float(np.abs(self._mean_duals[self.part.rows["is_soft"]]).max(initial=0))

    def on(self, part: Part, fine: float = np.inf) -> "Relaxation":
        return Relaxation(part, self.tools, self.start, fine)

    def promising(self) -> Columns:
        return self.columns.take(np.flatnonzero((self.share > 0) | (self._reduced < _PROMISING * self.scale)))

    def reduced_costs(self, columns: Columns) -> Floats:
        return _reduced_costs(columns, self.part.expand(columns), self._mean_duals)

    def run(self, rounds: int, tolerance: float, cutoff: float = np.inf) -> None:
        """Until the value is within the tolerance of the estimate, or the estimate reaches the cutoff."""
        part, tools = self.part, self.tools
        for _ in range(rounds):
            self._descend()
            self._add(
                tools.price(
                    part, prizes(part, self._duals), max(20, self._open_rows // 2), tools.width
                ).columns
            )
            least = float(self._reduced[self.columns.duty != NONE].min(initial=0))
            self.estimate = part.lagrangian(self._duals) + max(1, self.paths) * least
            if self._is_within(tolerance) or self.estimate >= cutoff or tools.clock.expired:
                break

    def settle(self, rounds: int, tolerance: float) -> None:
        """Run, and keep more labels from now on if that finds much better paths."""
        tools = self.tools
        for _ in range(rounds // _ROUNDS_BETWEEN_CHECKS):
            self.run(_ROUNDS_BETWEEN_CHECKS, tolerance)
            if tools.clock.expired:
                return
            prize = prizes(self.part, self._duals)
            usual = wider = tools.price(self.part, prize, 0, tools.width)
            if usual.bound < usual.least:
                wider = tools.price(self.part, prize, self._open_rows, min(WIDEST, 4 * tools.width))
                self._add(wider.columns)
            if wider.least < 1.5 * usual.least - tolerance * self.scale:
                tools.width *= 2
            elif self._is_within(tolerance) and self._has_steadied(tolerance):
                return

    def _has_steadied(self, tolerance: float) -> bool:
        """The bound rests on the mean duals, which lag behind any column that came late."""
        self._rounds = 0
        self.run(_ROUNDS_TO_STEADY, 0)
        least = float(self.reduced_costs(self.columns)[self.columns.duty != NONE].min(initial=0))
        return -least <= 2 * tolerance * self.scale

    def bound(self, ceiling: float) -> float:
        """Proven for every plan of the part that costs no more than the ceiling.

        Rough duals leave some paths with a negative reduced cost. Scaled down, they leave none.
        """
        part, best, duals = self.part, -np.inf, self._mean_duals
        for _ in range(_TRIES_FOR_A_BOUND):
            priced = self.tools.price(part, prizes(part, duals), 0, min(WIDEST, 4 * self.tools.width))
            best = max(best, part.lagrangian(duals) + part.most_gained(priced.bound, ceiling))
            paid = priced.columns.take(np.flatnonzero(priced.columns.cost > 0))
            if not paid.size:
                break
            duals = duals * (paid.cost / (paid.cost - _reduced_costs(paid, part.expand(paid), duals))).min()
        return best

    def _is_within(self, tolerance: float) -> bool:
        return self.value - self.estimate <= tolerance * (self.value - self.part.fixed_cost)

    def _add(self, columns: Columns) -> None:
        columns = columns.take(np.flatnonzero(~is_among(columns.key, self.columns.key)))
        matrix = self.part.expand(columns)
        self.columns, self._matrix = join(self.columns, columns), self._matrix.joined(matrix)
        self.share = np.concatenate((self.share, np.zeros(columns.size)))
        self._reduced = np.concatenate((self._reduced, _reduced_costs(columns, matrix, self._duals)))

    def _descend(self) -> None:
        self._prune()
        columns, rows = self.columns, self.part.rows
        steps = Steps(_STEP * self.scale, self.fine, _SWEEPS, self.tools.random.permutation(columns.size))
        self._reduced = descend(
            self._matrix, columns.cost, columns.duty == NONE, rows, self.share, self._duals, steps
        )
        self._rounds += 1
        self._mean_duals += (self._duals - self._mean_duals) * min(1, 5 / self._rounds)
        excess = excesses(rows, self._matrix.times(self.share, len(rows)))
        price = np.abs(self._duals) + 1e-3 * self.scale
        self.value = self.part.fixed_cost + float(columns.cost @ self.share + price @ excess)

    def _prune(self) -> None:
        room = _IDLE_COLUMNS_PER_ROW * self._open_rows + 100
        is_idle = (self.share == 0) & (self.columns.duty != NONE)
        if is_idle.sum() > 1.5 * room:
            kept = np.flatnonzero(
                ~is_idle | (self._reduced < np.partition(self._reduced[is_idle], room)[room])
            )
            self.columns, self._matrix = self.columns.take(kept), self._matrix.take(kept)
            self.share, self._reduced = self.share[kept], self._reduced[kept]


def _reduced_costs(columns: Columns, matrix: Matrix, duals: Floats) -> Floats:
    return columns.cost - np.bincount(matrix.owners(), matrix.values * duals[matrix.rows], columns.size)
