"""A plan of the crew's master, as the assignments, bases and departures of a `Solution`.

This is crewplug's own.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from crewplug.engine.columns import Columns
from crewplug.engine.master.planning_crew_model import CrewModel
from crewplug.engine.master.planning_features import is_path, variable_numbers
from crewplug.engine.master.planning_master import MasterPlan
from crewplug.engine.network.planning_network import nodes_of
from crewplug.model.job import Solution
from crewplug.model.planning.tables import DEPARTURES
from crewplug.model.tables import ASSIGNMENTS


def solution_of(crew: CrewModel, plan: MasterPlan, stop_reason: str) -> Solution:
    """Duties are numbered by base and time. Of several that drive a task, all but the first become riders."""
    network, base_ids = crew.master.network, list(crew.bases.by_id)
    paths = plan.columns.take(np.flatnonzero(is_path(plan.columns)))
    base_of = network.pricing_subproblems["commodity"][paths.duty]
    first_nodes = nodes_of(paths.steps[paths.first[:-1]])
    rows, bases, counts, driven = [], {}, Counter[str](), set[str]()
    for path in np.lexsort((first_nodes, base_of)).tolist():
        base = base_ids[base_of[path]]
        counts[base] += 1
        duty_id = f"{base}-{counts[base]:03}"
        bases[duty_id] = base
        for step in paths.steps_of(path).tolist():
            task = crew.tasks[network.nodes["task"][max(step, ~step)]]
            role = "drive" if step >= 0 and task.id not in driven else "ride"
            rows.append({"duty_id": duty_id, "task_id": task.id, "role": role})
            if role == "drive":
                driven.add(task.id)
    departures = list(_departures(crew, plan.columns))
    return Solution(
        assignments=ASSIGNMENTS.table(rows),
        lower_bound=None,
        stop_reason=stop_reason,
        bases=bases,
        departures=DEPARTURES.table(departures) if departures else None,
    )


def _departures(crew: CrewModel, columns: Columns) -> Iterator[dict[str, str]]:
    variables = np.sort(variable_numbers(columns))
    for number in variables[variables < len(crew.options)].tolist():
        trip, run = crew.options[number]
        for slot in run:
            yield {
                "demand_id": trip.haul.demand.id,
                "slot_id": slot.id,
                "engine_id": trip.haul.engine_id,
                "engine_type": trip.haul.engine.id,
            }
