"""The neighbourhoods of planning's large neighbourhood search (LNS). They are crewplug's own.

A neighbourhood frees some duties of a plan, and fixes the rest. It starts from a duty that looks poor, or
from an uncovered task. It grows by duties that are at the same place at about the same time as a free one,
since those can exchange work.
"""

import numpy as np

from crewplug.engine.columns import Columns, Index, join
from crewplug.engine.kernels import NONE, Flags, Floats
from crewplug.engine.master.planning_features import is_path, variable_numbers
from crewplug.engine.master.planning_master import MasterPlan
from crewplug.engine.master.planning_subproblem import PlanningSubproblem
from crewplug.engine.network.planning_network import nodes_of
from crewplug.engine.planning_parameters import SEARCH
from crewplug.engine.search.planning_column_generation import PlanningRelaxation


def draw_neighbourhood(root: PlanningRelaxation, plan: MasterPlan, size: int) -> PlanningSubproblem | None:
    """The subproblem in which about `size` duties of the plan, and their trains' departures, are free."""
    subproblem, master = root.subproblem, root.subproblem.master
    paths = plan.columns.take(np.flatnonzero(is_path(plan.columns)))
    variables = variable_numbers(plan.columns)
    variables = variables[~subproblem.banned[variables]]
    options = variables[variables < master.option_count]
    uncovered = variables[variables >= master.option_count] - master.option_count
    is_free_path, is_free_task = _grow(root, paths, _regrets(root, plan, paths), uncovered, size)
    is_free_option = np.isin(master.trip_of_option[options], master.trip_of_task[is_free_task])
    fixing = join(paths.take(np.flatnonzero(~is_free_path)), master.variables(options[~is_free_option]))
    restricted = subproblem.restricted(fixing)
    return restricted and restricted.restricted_around(is_free_task)


def _regrets(root: PlanningRelaxation, plan: MasterPlan, paths: Columns) -> Floats:
    """How poor each path looks: its reduced cost at the root, and more if it is in a violated row."""
    matrix = root.subproblem.matrix(paths)
    is_violated = np.isin(root.subproblem.master_rows, plan.violated_rows)
    in_violated_row = np.bincount(matrix.entry_columns(), is_violated[matrix.rows], paths.size) > 0
    return np.asarray(np.maximum(0, root.averaged_reduced_costs(paths)) + root.cost_scale * in_violated_row)


def _grow(
    root: PlanningRelaxation, paths: Columns, regrets: Floats, uncovered: Index, size: int
) -> tuple[Flags, Flags]:
    """Which paths are free, and which tasks lie on them. An uncovered task counts as a duty of one step.

    Each step has two *events*, its departure and its arrival. The neighbourhood draws one of its own events,
    and takes in the duty with the nearest event outside. Where departures may move, it also takes in all
    duties on the same train, since the train cannot move while one of them is fixed.
    """
    master, random = root.subproblem.master, root.context.random
    nodes, may_retime = master.network.nodes, len(root.subproblem.free_options) > 0
    _, node_of_task = np.unique(nodes["task"], return_index=True)
    steps = nodes[np.concatenate((nodes_of(paths.steps), node_of_task[uncovered]))]
    duty_of = np.concatenate((paths.owners(), paths.size + np.arange(len(uncovered))))
    trip_of = master.trip_of_task[steps["task"]]
    places = np.concatenate((steps["origin"], steps["destination"]))
    times = np.concatenate((steps["start"], steps["end"]))

    regrets = np.concatenate((regrets, np.full(len(uncovered), SEARCH.uncovered_weight * root.cost_scale)))
    weights = (regrets + regrets.mean() + 1e-9)[duty_of]  # every duty has some chance
    step = random.choice(len(steps), p=weights / weights.sum())
    is_free = np.zeros(len(regrets), np.bool_)
    while True:
        is_free[duty_of[step]] = True
        if may_retime and trip_of[step] != NONE:
            is_free[duty_of[trip_of == trip_of[step]]] = True
        if is_free.sum() >= size or is_free.all():
            break
        is_inside = np.tile(is_free[duty_of], 2)
        event = random.choice(np.flatnonzero(is_inside))
        step = event % len(steps)
        if may_retime and not is_free[duty_of[trip_of == trip_of[step]]].all():
            continue
        distance = (
            np.abs(times - times[event])
            + random.uniform(0, SEARCH.distance_noise, len(times))
            + SEARCH.distance_of_another_place * (places != places[event])
        )
        step = int(np.where(is_inside, np.inf, distance).argmin()) % len(steps)
    is_free_task = np.zeros(master.features.task_count, np.bool_)
    is_free_task[steps["task"][is_free[duty_of]]] = True
    return is_free[: paths.size], is_free_task
