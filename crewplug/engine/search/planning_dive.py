"""From a relaxation to a plan: decide the timetable, then fix duties, and generate columns in between."""

from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import NONE, Floats
from crewplug.engine.master.planning_features import variable_numbers
from crewplug.engine.master.planning_lp import linear_model
from crewplug.engine.master.planning_subproblem import Part, Plan
from crewplug.engine.search.planning_branching import NEARLY_CHOSEN
from crewplug.engine.search.planning_column_generation import Relaxation
from crewplug.model.clock import Clock
from crewplug.model.linear import LinearLimits

_SURE, _UNUSED = 0.9, 0.01  # shares
_MIP_NODES = 30


class Pace(NamedTuple):
    """Each step decides at least this `share` of what is open, and is followed by up to these `rounds`."""

    share: float
    rounds: int
    tolerance: float


def dive(relaxation: Relaxation, pace: Pace, clock: Clock, cutoff: float = np.inf) -> Plan | None:
    """It hurries so as to end with the clock. None if it cannot beat the cutoff."""
    tools, start, began, steps = relaxation.tools, relaxation.part, clock.elapsed, 0
    while relaxation.estimate < cutoff and not tools.job.clock.expired:
        part, steps = relaxation.part, steps + 1
        # At a constant share, what is open dies out in about four times its inverse.
        affordable = clock.remaining * steps / max(1e-9, clock.elapsed - began)
        share = min(0.5, max(pace.share, (8 if len(part.options) else 4) / max(1, affordable)))
        if len(part.options):
            narrowed = _decide_options(relaxation, share) or _nearest_timetable(start, relaxation)
        elif relaxation.paths < _UNUSED:
            return part.closed()
        else:
            narrowed = _fix_paths(relaxation, share)
        if not narrowed:
            return None if len(part.options) else part.closed()
        relaxation = relaxation.on(narrowed, relaxation.fine)
        relaxation.run(pace.rounds, pace.tolerance, cutoff)
    return None


def _option_shares(relaxation: Relaxation) -> Floats:
    columns, model = relaxation.columns, relaxation.part.model
    return np.bincount(
        variable_numbers(columns), relaxation.share[columns.duty == NONE], len(model.costs)
    ).astype(float)


def _decide_options(relaxation: Relaxation, pace: float) -> Part | None:
    """Take the options that are nearly chosen, and the next best ones to keep the pace."""
    part, share = relaxation.part, _option_shares(relaxation)
    ranked = part.options[np.argsort(-share[part.options], kind="stable")]
    best = ranked[np.sort(np.unique(part.model.choice[ranked], return_index=True)[1])]
    count = max(1, int((share[best] >= NEARLY_CHOSEN).sum()), round(pace * len(best)))
    while count:
        if narrowed := part.narrowed(part.model.variables(best[:count])):
            return narrowed
        count //= 2
    return part.narrowed(banning=best[:1])


def _nearest_timetable(start: Part, relaxation: Relaxation) -> Part | None:
    """The way out of a dead end: the legal timetable that keeps most of the choices so far."""
    model, tools, fixed = start.model, relaxation.tools, relaxation.part.fixed
    liking = _option_shares(relaxation)
    liking[variable_numbers(fixed)] = 2
    rows, options = start.rows.copy(), model.variables(start.options)
    about_crew = start.entries.row[start.entries.feature >= len(model.choice)]
    rows["lower"][about_crew], rows["upper"][about_crew] = -np.inf, len(model.choice) + 1
    linear = linear_model(start.expand(options), rows, 2 - liking[start.options], np.ones(options.size), True)
    values = tools.job.backend(
        linear, LinearLimits(clock=tools.job.clock, nodes=_MIP_NODES, seed=tools.job.seed)
    ).values
    return None if values is None else start.narrowed(options.take(np.flatnonzero(values > 0.5)))


def _fix_paths(relaxation: Relaxation, pace: float) -> Part | None:
    part, columns, share = relaxation.part, relaxation.columns, relaxation.share
    paths = np.flatnonzero((columns.duty != NONE) & (share > 0))
    ranked = paths[np.argsort(-share[paths], kind="stable")]
    chosen = _apart(
        relaxation, ranked, max(1, int((share[paths] >= _SURE).sum()), round(pace * relaxation.paths))
    )
    while len(chosen) > 1:
        if narrowed := part.narrowed(columns.take(chosen)):
            return narrowed
        chosen = chosen[: len(chosen) // 2]
    return next(
        filter(None, (part.narrowed(columns.take(ranked[[rank]])) for rank in range(len(ranked)))), None
    )


def _apart(relaxation: Relaxation, ranked: Index, count: int) -> Index:
    """The first paths, less any doubtful one that shares a task with one before it."""
    chosen: list[int] = []
    task_of, taken = relaxation.part.network.nodes["task"], set[int]()
    for column in ranked[: 3 * count].tolist():
        steps = relaxation.columns.steps_of(column)
        tasks = task_of[np.maximum(steps, ~steps)].tolist()
        if len(chosen) < count and (relaxation.share[column] >= _SURE or taken.isdisjoint(tasks)):
            chosen.append(column)
            taken.update(tasks)
    return np.array(chosen, np.int64)
