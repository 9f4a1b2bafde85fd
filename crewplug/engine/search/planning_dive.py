"""A dive from a relaxation to a plan: fix some columns, generate more for what is left, and repeat.

This is the standard diving heuristic of column generation, with no backtracking. As in Bach, Dollevoet and
Huisman, section 5.4, it fixes the timetable first and the duties second. Unlike there, each step fixes many.
"""

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import Floats
from crewplug.engine.master.planning_features import is_path, is_variable, variable_numbers
from crewplug.engine.master.planning_lp import linear_model, solve_mip
from crewplug.engine.master.planning_master import MasterPlan
from crewplug.engine.master.planning_subproblem import PlanningSubproblem
from crewplug.engine.network.planning_network import nodes_of
from crewplug.engine.planning_parameters import SEARCH, DiveSchedule
from crewplug.engine.search.planning_column_generation import PlanningRelaxation
from crewplug.model.clock import Clock


def dive(
    relaxation: PlanningRelaxation, schedule: DiveSchedule, clock: Clock, cutoff: float = np.inf
) -> MasterPlan | None:
    """The plan at the end of a dive, which fixes more in each step if it would else outlast `clock`.

    None if the estimate reaches the cutoff, no timetable is found, or the whole run's time is up.
    """
    job, start, began, steps = relaxation.context.job, relaxation.subproblem, clock.elapsed, 0
    while relaxation.dual_estimate < cutoff and not job.clock.expired:
        subproblem, steps = relaxation.subproblem, steps + 1
        has_options = len(subproblem.free_options) > 0
        affordable_steps = clock.remaining * steps / max(1e-9, clock.elapsed - began)
        rate = _fixing_rate(schedule, affordable_steps, has_options)
        if has_options:
            restricted = _fix_options(relaxation, rate) or _fix_nearest_timetable(start, relaxation)
        elif relaxation.path_count < SEARCH.dive_negligible:
            restricted = None
        else:
            restricted = _fix_paths(relaxation, rate)
        if not restricted:
            return None if has_options else subproblem.plan_without_more_paths()
        relaxation = relaxation.continued_on(restricted, relaxation.penalty)
        relaxation.generate_columns(schedule.rounds, schedule.tolerance, cutoff)
    return None


def _fixing_rate(schedule: DiveSchedule, affordable_steps: float, has_options: bool) -> float:
    steps_at_unit_rate = (
        SEARCH.dive_steps_at_unit_rate_with_options if has_options else SEARCH.dive_steps_at_unit_rate
    )
    needed_rate = steps_at_unit_rate / max(1, affordable_steps)
    return min(SEARCH.dive_largest_fixing_rate, max(schedule.fixing_rate, needed_rate))


def _variable_values(relaxation: PlanningRelaxation) -> Floats:
    """The primal value of each explicit variable, by its number."""
    columns, count = relaxation.columns, relaxation.subproblem.master.features.variable_count
    values = relaxation.primal[is_variable(columns)]
    return np.bincount(variable_numbers(columns), values, count).astype(float)


def _fix_options(relaxation: PlanningRelaxation, rate: float) -> PlanningSubproblem | None:
    """Fix the options that are nearly chosen, and as many of the next best as the rate asks for.

    If they clash, it tries half as many. If even the best one cannot be fixed, it is banned.
    """
    subproblem, values = relaxation.subproblem, _variable_values(relaxation)
    master, options = subproblem.master, subproblem.free_options
    ranked = options[np.argsort(-values[options], kind="stable")]
    _, first_of_trip = np.unique(master.trip_of_option[ranked], return_index=True)
    best = ranked[np.sort(first_of_trip)]
    count = max(1, int((values[best] >= SEARCH.branching_nearly_chosen).sum()), round(rate * len(best)))
    while count:
        if restricted := subproblem.restricted(fixing=master.variables(best[:count])):
            return restricted
        count //= 2
    return subproblem.restricted(banning=best[:1])


def _fix_nearest_timetable(
    start: PlanningSubproblem, relaxation: PlanningRelaxation
) -> PlanningSubproblem | None:
    """Leave a dead end: a MIP over the options alone finds a legal timetable near to the choices so far."""
    master, job = start.master, relaxation.context.job
    cost = 2 - _variable_values(relaxation)  # from 1 to 2 for a free option, and 0 for a fixed one
    cost[variable_numbers(relaxation.subproblem.fixed)] = 0
    rows, options = start.rows.copy(), master.variables(start.free_options)
    crew_rows = start.coefficients.row[start.coefficients.feature >= master.option_count]
    rows["lower"][crew_rows], rows["upper"][crew_rows] = -np.inf, master.option_count + 1  # they cannot bind
    model = linear_model(start.matrix(options), rows, cost[start.free_options], np.ones(options.size), True)
    values = solve_mip(model, job, job.clock, SEARCH.dive_timetable_mip_nodes).values
    return None if values is None else start.restricted(fixing=options.take(np.flatnonzero(values > 0.5)))


def _fix_paths(relaxation: PlanningRelaxation, rate: float) -> PlanningSubproblem | None:
    """Fix the paths that are nearly whole, and as many of the next best as the rate asks for.

    If they clash, it tries half as many, and at last each path on its own.
    """
    subproblem, columns, primal = relaxation.subproblem, relaxation.columns, relaxation.primal
    paths = np.flatnonzero(is_path(columns) & (primal > 0))
    ranked = paths[np.argsort(-primal[paths], kind="stable")]
    count = max(
        1, int((primal[paths] >= SEARCH.dive_nearly_whole).sum()), round(rate * relaxation.path_count)
    )
    chosen = _disjoint_paths(relaxation, ranked, count)
    while len(chosen) > 1:
        if restricted := subproblem.restricted(fixing=columns.take(chosen)):
            return restricted
        chosen = chosen[: len(chosen) // 2]
    for rank in range(len(ranked)):
        if restricted := subproblem.restricted(fixing=columns.take(ranked[[rank]])):
            return restricted
    return None


def _disjoint_paths(relaxation: PlanningRelaxation, ranked: Index, count: int) -> Index:
    """Up to `count` of the first paths. Only a nearly whole one may share a task with an earlier one."""
    chosen: list[int] = []
    task_of, taken = relaxation.subproblem.network.nodes["task"], set[int]()
    for column in ranked[: SEARCH.dive_candidates_per_path * count].tolist():
        tasks = task_of[nodes_of(relaxation.columns.steps_of(column))].tolist()
        is_nearly_whole = relaxation.primal[column] >= SEARCH.dive_nearly_whole
        if len(chosen) < count and (is_nearly_whole or taken.isdisjoint(tasks)):
            chosen.append(column)
            taken.update(tasks)
    return np.array(chosen, np.int64)
