"""A plan of the crew model as a solution."""

from collections import Counter

import numpy as np

from crewplug.engine.kernels import NONE
from crewplug.engine.master.planning_crew_model import CrewModel
from crewplug.engine.master.planning_subproblem import Plan
from crewplug.model.job import Solution
from crewplug.model.planning.tables import DEPARTURES
from crewplug.model.tables import ASSIGNMENTS


def solution_of(crew: CrewModel, plan: Plan, stop_reason: str) -> Solution:
    """Of several duties that drive a task, the first stays its driver and the others ride."""
    columns, network, names = plan.columns, crew.model.network, list(crew.bases.by_id)
    firsts, paths = columns.steps[columns.first[:-1]], np.flatnonzero(columns.duty != NONE)
    paths = paths[
        np.lexsort((np.maximum(firsts, ~firsts)[paths], network.splits["group"][columns.duty[paths]]))
    ]
    rows, bases, counts, driven = [], {}, Counter[str](), set[str]()
    for path in paths.tolist():
        base = names[network.splits["group"][columns.duty[path]]]
        counts[base] += 1
        bases[duty_id := f"{base}-{counts[base]:03}"] = base
        for step in columns.steps_of(path).tolist():
            task = crew.tasks[network.nodes["task"][max(step, ~step)]]
            drives = step >= 0 and task.id not in driven
            rows.append({"duty_id": duty_id, "task_id": task.id, "role": "drive" if drives else "ride"})
            driven.update([task.id] * drives)
    chosen = [
        crew.options[number] for number in np.sort(firsts[columns.duty == NONE]) if number < len(crew.options)
    ]
    departures = [
        {
            "demand_id": haul.demand.id,
            "slot_id": slot.id,
            "engine_id": haul.engine_id,
            "engine_type": haul.engine.id,
        }
        for (haul, _, _), run in chosen
        for slot in run
    ]
    return Solution(
        assignments=ASSIGNMENTS.table(rows),
        lower_bound=None,
        stop_reason=stop_reason,
        bases=bases,
        departures=DEPARTURES.table(departures) if departures else None,
    )
