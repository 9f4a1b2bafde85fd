"""The master problem in the general form that the crew's and the engines' models share.

    minimise    constant + sum(cost[j] * x[j])
    subject to  lower <= A @ x <= upper

`x` is a whole number for each path of the network, and 0 or 1 for each explicit variable. `A` follows from
the rows' coefficients on features. `planning_crew_model` and `freight.engine_paths` fill this form with the
models of Bach, Dollevoet and Huisman, section 4.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import Floats, Records
from crewplug.engine.master.planning_features import FeatureIndex, variable_columns
from crewplug.engine.master.planning_rows import FeatureCoefficients, build_matrix, violations
from crewplug.engine.network.planning_network import PlanningNetwork
from crewplug.model.proof import slack

ROW_TOLERANCE = 1e-8


class MasterPlan(NamedTuple):
    """A plan, as an integer solution of the master. It is legal if it has no violation."""

    violation: float  # the sum over the soft rows, or infinite if it violates any other row
    cost: float
    columns: Columns  # each as often as it is used
    violated_rows: Index
    cost_tolerance: float  # a plan that is cheaper by no more than this differs only by rounding

    @property
    def rank(self) -> tuple[float, float]:
        """The better of two plans has the lower rank."""
        return round(self.violation, 8), round(self.cost, 6)

    @property
    def cutoff(self) -> float:
        """A legal plan is better than this one if it costs less than the cutoff."""
        return np.inf if self.violation else self.cost - self.cost_tolerance


@dataclass(frozen=True)
class PlanningMaster:
    """A master problem. Its first explicit variables are the departure options, in order of trip and time."""

    network: PlanningNetwork
    features: FeatureIndex
    rows: Records  # ROW
    coefficients: FeatureCoefficients
    variable_costs: Floats
    trip_of_option: Index  # each trip takes exactly one of its options
    trip_of_task: Index  # NONE for a task that belongs to no freight train
    most_paths: float  # no legal plan has more
    constant: float = 0  # what every plan costs besides its columns

    @property
    def option_count(self) -> int:
        return len(self.trip_of_option)

    def variables(self, numbers: Index) -> Columns:
        """The explicit variables of these numbers, as columns."""
        return variable_columns(numbers, self.variable_costs)

    def evaluate(self, columns: Columns) -> MasterPlan:
        """The plan that consists of these columns."""
        matrix = build_matrix(columns, self.network, self.features, self.coefficients, len(self.rows))
        by_row = violations(self.rows, matrix.activity(np.ones(columns.size), len(self.rows)))
        by_row = np.where(by_row > ROW_TOLERANCE, np.where(self.rows["is_soft"], by_row, np.inf), 0)
        cost = self.constant + float(columns.cost.sum())
        tolerance = slack(cost, self._smallest_charge)
        return MasterPlan(float(by_row.sum()), cost, columns, np.flatnonzero(by_row), tolerance)

    @cached_property
    def _smallest_charge(self) -> float:
        network = self.network
        charges = (
            self.variable_costs,
            network.arcs["cost"],
            network.task_costs,
            network.pricing_subproblems["fixed_cost"],
            network.pricing_subproblems["cost_per_second"],
            network.access["opening_cost"],
            network.access["closing_cost"],
            network.bands["fixed"],
            network.bands["per_second"],
        )
        return min(float(costs.min(initial=np.inf, where=costs > 0)) for costs in charges)
