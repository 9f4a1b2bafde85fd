"""Groups of duties that meet, to be planned again while the rest stays."""

import numpy as np

from crewplug.engine.columns import Columns, Index, join
from crewplug.engine.kernels import NONE, Flags, Floats
from crewplug.engine.master.planning_features import variable_numbers
from crewplug.engine.master.planning_subproblem import Part, Plan
from crewplug.engine.search.planning_column_generation import Relaxation
from crewplug.model.times import HOUR

_BLUR = 2 * HOUR  # of chance, in how near two duties come


def draw_part(root: Relaxation, plan: Plan, size: int) -> Part | None:
    """What is left to decide once about `size` duties, and their trains' departures, are let go."""
    part, model = root.part, root.part.model
    paths = plan.columns.take(np.flatnonzero(plan.columns.duty != NONE))
    variables = variable_numbers(plan.columns)
    variables = variables[~part.banned[variables]]
    options, uncovered = variables[variables < len(model.choice)], variables[variables >= len(model.choice)]
    is_free, tasks = _grow(root, paths, _regrets(root, plan, paths), uncovered - len(model.choice), size)
    is_loose = np.isin(model.choice[options], model.choice_of_task[tasks])
    narrowed = part.narrowed(join(paths.take(np.flatnonzero(~is_free)), model.variables(options[~is_loose])))
    return narrowed and narrowed.near(tasks)


def _regrets(root: Relaxation, plan: Plan, paths: Columns) -> Floats:
    """How much reason there is to plan each path again: its reduced cost, and its part in broken rows."""
    matrix = root.part.expand(paths)
    is_involved = (
        np.bincount(matrix.owners(), np.isin(root.part.row_numbers, plan.broken)[matrix.rows], paths.size) > 0
    )
    return np.asarray(np.maximum(0, root.reduced_costs(paths)) + root.scale * is_involved)


def _grow(
    root: Relaxation, paths: Columns, regrets: Floats, uncovered: Index, size: int
) -> tuple[Flags, Flags]:
    """By path and by task. Each further duty meets one of the group, at a place or on a train."""
    model, random = root.part.model, root.tools.random
    nodes, retimes = model.network.nodes, len(root.part.options) > 0
    # An uncovered task takes part as a duty of its own.
    first_node = np.unique(nodes["task"], return_index=True)[1]
    steps = nodes[np.concatenate((np.maximum(paths.steps, ~paths.steps), first_node[uncovered]))]
    owners = np.concatenate((paths.owners(), paths.size + np.arange(len(uncovered))))
    places, times = (
        np.concatenate((steps["origin"], steps["destination"])),
        np.concatenate((steps["start"], steps["end"])),
    )
    trips, is_free = model.choice_of_task[steps["task"]], np.zeros(paths.size + len(uncovered), np.bool_)
    regret = np.concatenate((regrets, np.full(len(uncovered), 10 * root.scale)))
    weight = (regret + regret.mean() + 1e-9)[owners]
    step = random.choice(len(steps), p=weight / weight.sum())
    while True:
        is_free[owners[step]] = True
        if retimes and trips[step] != NONE:
            is_free[owners[trips == trips[step]]] = True
        if is_free.sum() >= size or is_free.all():
            break
        is_inside = np.tile(is_free[owners], 2)
        event = random.choice(np.flatnonzero(is_inside))
        if retimes and not is_free[owners[trips == trips[event % len(steps)]]].all():
            step = event % len(steps)
            continue
        distance = (
            np.abs(times - times[event])
            + random.uniform(0, _BLUR, len(times))
            + 12 * HOUR * (places != places[event])
        )
        step = int(np.where(is_inside, np.inf, distance).argmin()) % len(steps)
    tasks = np.zeros(model.features.tasks, np.bool_)
    tasks[steps["task"][is_free[owners]]] = True
    return is_free[: paths.size], tasks
