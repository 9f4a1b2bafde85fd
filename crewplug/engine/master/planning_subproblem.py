"""A model, and what is left of it once some columns are fixed and some features banned."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, join
from crewplug.engine.kernels import Flags, Floats, Records
from crewplug.engine.master.planning_features import Features, features_of, variable_numbers, variables_of
from crewplug.engine.master.planning_rows import Entries, Matrix, expand
from crewplug.engine.network.planning_network import Network
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.rounding import lower_sum
from crewplug.model.proof import slack

_SLACK = 1e-8
NOTHING = np.zeros(0, np.int64)


class Plan(NamedTuple):
    """The better of two has the lower `rank`. `excess` is by how much it breaks the soft rows in `broken`."""

    excess: float
    cost: float
    columns: Columns
    broken: Index
    slack: float  # a plan that is cheaper by no more than this differs only by rounding

    @property
    def rank(self) -> tuple[float, float]:
        return round(self.excess, 8), round(self.cost, 6)

    @property
    def to_beat(self) -> float:
        return np.inf if self.excess else self.cost - self.slack


@dataclass(frozen=True)
class Model:
    """The first variables are options, of which each choice takes one. Options come in order of time."""

    network: Network
    features: Features
    rows: Records
    entries: Entries
    costs: Floats  # by variable
    choice: Index  # by option
    choice_of_task: Index  # NONE for a task with one time
    most_paths: float  # in any plan
    constant: float = 0

    def plan(self, columns: Columns) -> Plan:
        matrix = expand(columns, self.network, self.features, self.entries, len(self.rows))
        excess = excesses(self.rows, matrix.times(np.ones(columns.size), len(self.rows)))
        excess = np.where(excess > _SLACK, np.where(self.rows["is_soft"], excess, np.inf), 0)
        cost = self.constant + float(columns.cost.sum())
        return Plan(
            float(excess.sum()), cost, columns, np.flatnonzero(excess), slack(cost, self._finest_cost)
        )

    @cached_property
    def _finest_cost(self) -> float:
        splits, trips, bands = self.network.splits, self.network.trips, self.network.bands
        parts = (
            *(self.costs, self.network.arcs["cost"], self.network.task_costs),
            *(splits["cost"], splits["per_second"], trips["open_cost"], trips["close_cost"]),
            *(bands["fixed"], bands["per_second"]),
        )
        return min(float(costs.min(initial=np.inf, where=costs > 0)) for costs in parts)

    def variables(self, numbers: Index) -> Columns:
        return variables_of(numbers, self.costs)

    def whole(self) -> "Part | None":
        banned, rows = np.zeros(self.features.arcs, np.bool_), np.arange(len(self.rows))
        return Part(self, self.network, self.rows, rows, self.entries, banned, columns_of([])).narrowed()


def excesses(rows: Records, activity: Floats) -> Floats:
    excess: Floats = np.maximum(0, np.maximum(rows["lower"] - activity, activity - rows["upper"]))
    return excess


@dataclass(frozen=True)
class Part:
    """`rows` are those that can still bind, less what `fixed` gives them. A fixed variable is banned too."""

    model: Model
    network: Network
    rows: Records
    row_numbers: Index
    entries: Entries
    banned: Flags
    fixed: Columns

    @cached_property
    def free(self) -> Index:
        return np.flatnonzero(~self.banned[: self.model.features.steps])

    @cached_property
    def options(self) -> Index:
        return self.free[self.free < len(self.model.choice)]

    @cached_property
    def splits(self) -> Index:
        return np.flatnonzero(np.diff(self.network.first_member))

    @cached_property
    def fixed_cost(self) -> float:
        return self.model.constant + float(self.fixed.cost.sum())

    def lagrangian(self, duals: Floats) -> float:
        """What any duals of the right signs prove of the part's plans, less what paths add to that."""
        entries = self.entries.take(slice(np.searchsorted(self.entries.feature, self.model.features.steps)))
        prize = np.bincount(entries.feature, entries.value * duals[entries.row], len(self.model.costs))
        sides = np.where(duals > 0, self.rows["lower"], np.where(duals < 0, self.rows["upper"], 0))
        savings = np.minimum(0, self.model.costs - prize)[self.free]
        return self.fixed_cost + lower_sum(np.concatenate((sides * duals, savings)))

    def usable(self, duals: Floats) -> Floats:
        """With 0 for each dual that pushes against a side which its row does not have."""
        return np.where(np.isinf(np.where(duals > 0, self.rows["lower"], self.rows["upper"])), 0, duals)

    def most_gained(self, reduced_cost: float, ceiling: float) -> float:
        """What paths of this reduced cost, at most 0, add up to in any plan under the ceiling."""
        cheapest = float(self.network.splits["cost"][self.splits].min(initial=1e12))
        paths = min(
            self.model.most_paths, max(0, ceiling - self.fixed_cost) / cheapest if cheapest else np.inf
        )
        return paths * reduced_cost if paths and reduced_cost else 0

    def expand(self, columns: Columns) -> Matrix:
        return expand(columns, self.network, self.model.features, self.entries, len(self.rows))

    def allows(self, columns: Columns) -> Flags:
        first, found = features_of(columns, self.network, self.model.features, len(self.banned))
        hits = np.concatenate(([0], np.cumsum(self.banned[found])))
        return np.asarray(np.diff(hits[first]) == 0)

    def narrowed(self, fixing: Columns | None = None, banning: Index = NOTHING) -> "Part | None":
        """With all that follows from the rows' sides. None if that leaves no plan."""
        banned, rows, entries, network, fixed = (
            self.banned.copy(),
            self.rows.copy(),
            self.entries,
            self.network,
            self.fixed,
        )
        features, fixing = self.model.features, fixing or columns_of([])
        banned[banning] = True
        is_member = np.ones(len(network.members), np.bool_)
        while True:
            if fixing.size:
                used = expand(fixing, network, features, entries, len(rows)).times(
                    np.ones(fixing.size), len(rows)
                )
                rows["lower"] -= used
                rows["upper"] -= used
                banned[variable_numbers(fixing)] = True
                fixed = join(fixed, fixing)
            _ban_unreachable(network, features, banned, is_member)
            entries = entries.take(~banned[entries.feature])
            if (implied := _implications(rows, entries, features.steps)) is None:
                return None
            if not any(map(len, implied)):
                break
            banned[implied[0]] = True
            fixing = self.model.variables(implied[1])
        binds = (rows["lower"] > -np.inf) | (rows["upper"] < np.inf)
        binds &= np.bincount(entries.row, minlength=len(rows)) > 0
        entries = entries.take(binds[entries.row])
        entries = entries._replace(row=(np.cumsum(binds, dtype=np.int32) - np.int32(1))[entries.row])
        network = network if is_member.all() else network.only(is_member)
        return Part(
            self.model, network, rows.compress(binds), self.row_numbers[binds], entries, banned, fixed
        )

    def closed(self) -> Plan | None:
        """The plan that takes no more paths. Every option must be decided."""
        part = self.narrowed(banning=self.model.features.splits + self.splits)
        return self.model.plan(part.fixed) if part else None

    def completed(self, columns: Columns) -> Plan:
        return self.model.plan(join(self.fixed, columns))

    def tightened(self, row_numbers: Index) -> "Part":
        """Rounding tends to leave a row just outside the side that its relaxation lies on."""
        rows = self.rows.copy()
        margin = rows["margin"] * np.isin(self.row_numbers, row_numbers)
        rows["lower"] += margin
        rows["upper"] -= margin
        return replace(self, rows=rows)

    def near(self, tasks: Flags) -> "Part | None":
        """Without the splits that hold none of these tasks."""
        network = self.network
        useful = network.owners()[tasks[network.nodes["task"][network.members]]]
        return self.narrowed(banning=self.model.features.splits + np.setdiff1d(self.splits, useful))

    def with_rows(self, rows: Records, entries: Entries) -> "Part":
        """For branching. Such a part cannot be narrowed, since its entries may name arcs."""
        entries = self.entries.joined(entries._replace(row=entries.row + np.int32(len(self.rows))))
        return replace(self, rows=np.concatenate((self.rows, rows)).astype(rows.dtype), entries=entries)


def _ban_unreachable(network: Network, features: Features, banned: Flags, is_member: Flags) -> None:
    steps = banned[features.steps : features.splits].reshape(-1, 2)
    splits, tasks = banned[features.splits : features.visits], network.nodes["task"][network.members]
    is_member &= ~(steps[:, DRIVE] & steps[:, RIDE])[tasks] & ~np.repeat(
        splits, np.diff(network.first_member)
    )
    steps[np.bincount(tasks[is_member], minlength=len(steps)) == 0] = True
    splits |= np.diff(np.concatenate(([0], np.cumsum(is_member)))[network.first_member]) == 0


def _implications(rows: Records, entries: Entries, variables: int) -> tuple[Index, Index] | None:
    """The features that must be 0 and the variables that must be 1. Idle sides become infinite."""
    feature, row, value = entries
    reach = np.where(feature < variables, value, value * np.inf)  # any number of paths may have a feature
    least, most = (np.bincount(row, side(reach, 0), len(rows)) for side in (np.minimum, np.maximum))
    rows["lower"][rows["lower"] <= least + _SLACK] = -np.inf
    rows["upper"][rows["upper"] >= most - _SLACK] = np.inf
    above, below = rows["upper"] - least + _SLACK, most - rows["lower"] + _SLACK
    if ((np.minimum(above, below) < 0) & ~rows["is_soft"]).any():
        return None
    zero = np.unique(feature[(value > above[row]) | (-value > below[row])])
    one = np.unique(feature[((-value > above[row]) | (value > below[row])) & (feature < variables)])
    return None if np.isin(one, zero).any() else (zero, one)
