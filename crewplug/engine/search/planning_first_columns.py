"""The first columns of the crew's master, and the tasks that no duty can drive. This is crewplug's own.

Both come from pricing with a huge dual on each task that no column drives yet.
"""

import numpy as np

from crewplug.engine.columns import Columns, columns_of, join
from crewplug.engine.kernels import Flags
from crewplug.engine.master.planning_crew_model import CrewModel
from crewplug.engine.master.planning_subproblem import PlanningSubproblem
from crewplug.engine.network.task_costs import DRIVE
from crewplug.engine.pricing.planning_pricer import PlanningPricer
from crewplug.model.errors import Fault
from crewplug.model.work import Task

_HUGE_DUAL = 1e14  # more than any duty costs


def first_columns(crew: CrewModel, root: PlanningSubproblem, pricer: PlanningPricer) -> tuple[Columns, Flags]:
    """Duties that drive some copy of each task, and for each of `crew.tasks` whether none provably can."""
    features, found = root.master.features, [columns_of([])]
    is_undriven = np.array([not task.passenger_only for task in crew.tasks], np.bool_)
    while is_undriven.any():
        duals = root.feature_duals(np.zeros(len(root.rows)))
        duals[features.step(np.flatnonzero(is_undriven), DRIVE)] += _HUGE_DUAL
        columns, _, bound = pricer.price_thoroughly(root, duals, int(is_undriven.sum()))
        if not columns.size:
            is_undriven &= bound == 0  # else pricing was cut short, and has proven nothing
            break
        found.append(columns)
        driven = root.network.nodes["task"][columns.steps[columns.steps >= 0]]
        is_undriven &= ~np.isin(crew.original, crew.original[driven])
    return join(*found), is_undriven


def why_unreachable(crew: CrewModel, is_unreachable: Flags) -> list[Fault]:
    """A fault for each task that no duty can drive, which names the likeliest cause and the input's row."""
    network, schedule = crew.master.network, crew.bases.problem.schedule
    in_range = crew.original[network.nodes["task"][network.members]]
    rows = {row["task_id"]: row for row in schedule.tasks.to_pylist()}
    demands = {row["demand_id"]: row for row in schedule.demands.to_pylist()}

    def fault(task: Task) -> Fault:
        if not any(task.requires <= base.qualifications for base in crew.bases.by_id.values()):
            cause = f"no base holds {', '.join(sorted(task.requires))}"
        elif task.rank not in in_range:
            cause = (
                f"no base has a way to {task.from_location} and back from {task.to_location} "
                "within max_duty and max_wait"
            )
        else:
            cause = (
                "each duty that reaches it lacks a qualification, "
                "or breaks a hard term or a rule on breaks, meals or driving"
            )
        row = demands.get(task.vehicle) or rows[task.id]
        advice = "set leave_unreachable in [rules.planning] to plan without it"
        return Fault(
            f"no duty can drive it, since {cause}; {advice}",
            row["source_file"],
            row["source_row"],
            value=task.id,
        )

    return list(dict.fromkeys(fault(crew.tasks[copy]) for copy in np.flatnonzero(is_unreachable)))
