"""The first columns, and the tasks that no duty can drive."""

import numpy as np

from crewplug.engine.columns import Columns, columns_of, join
from crewplug.engine.kernels import Flags
from crewplug.engine.master.planning_crew_model import CrewModel
from crewplug.engine.master.planning_subproblem import Part
from crewplug.engine.network.task_costs import DRIVE
from crewplug.engine.pricing.planning_pricer import Tools, prizes
from crewplug.model.errors import Fault
from crewplug.model.work import Task

_PRIZE = 1e14  # more than any duty costs


def first_columns(crew: CrewModel, part: Part, tools: Tools) -> tuple[Columns, Flags]:
    """Duties that drive some copy of each task, and by copy whether it is proven that none can."""
    features, found = part.model.features, [columns_of([])]
    is_wanted = np.array([not task.passenger_only for task in crew.tasks], np.bool_)
    while is_wanted.any():
        prize = prizes(part, np.zeros(len(part.rows)))
        prize[features.step(np.flatnonzero(is_wanted), DRIVE)] += _PRIZE
        columns, _, bound = tools.price_fully(part, prize, int(is_wanted.sum()))
        if not columns.size:
            is_wanted &= bound == 0
            break
        found.append(columns)
        driven = part.network.nodes["task"][columns.steps[columns.steps >= 0]]
        is_wanted &= ~np.isin(crew.original, crew.original[driven])
    return join(*found), is_wanted


def why_unreachable(crew: CrewModel, is_unreachable: Flags) -> list[Fault]:
    network, schedule = crew.model.network, crew.bases.problem.schedule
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
