"""A diving heuristic: fix the columns with the highest primal values, generate columns again, and repeat.

This is the standard way to round a column generation master. A fixed column is never released. The order of
fixing and the budget of time are crewplug's own.
"""

from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, join
from crewplug.engine.master.restricted_master import RestrictedMaster
from crewplug.engine.parameters import SEARCH
from crewplug.engine.search.column_generation import ColumnGeneration, SearchContext


class DiveResult(NamedTuple):
    """What a dive found."""

    plan: Columns  # it may not be feasible yet: see `restore_feasibility`
    used: Columns  # every column that had a primal value at some step


def dive(relaxation: RestrictedMaster, context: SearchContext, cutoff: float = np.inf) -> DiveResult:
    """Dive from a copy of the master until every duty has one column.

    Once the estimate passes `cutoff`, or time is up, each remaining duty just takes its leading column.
    """
    master, clock = relaxation.copy(), context.clock
    generation = ColumnGeneration(master, context, SEARCH.dive_first_step_size)
    used, fraction_fixed = [], SEARCH.dive_fraction_fixed
    while True:
        used.append(master.columns.take(np.flatnonzero(master.primal > 1 - SEARCH.dive_integral_value)))
        leading = _leading_columns(master)
        fractional = int((master.primal[leading] < SEARCH.dive_integral_value).sum())
        if not fractional or generation.estimate > cutoff or clock.expired:
            break
        to_fix = _columns_to_fix(master, leading, fraction_fixed, context.random)
        if len(to_fix) == len(leading):
            break
        seconds_left = max(clock.remaining, 1e-3)
        master.fix(master.columns.take(to_fix))
        # Each step fixes a fraction of the fractional duties, so their number falls exponentially.
        steps_left = np.log(2 + fractional) / SEARCH.dive_fraction_fixed
        allowed = seconds_left / steps_left
        # Short of time, first reoptimise less. Only if that is not enough, fix more at each step.
        overran = _reoptimise(generation, until=seconds_left - allowed)
        overrun_factor = (seconds_left - clock.remaining) / allowed if overran else 1
        fraction_fixed = min(1, SEARCH.dive_fraction_fixed * overrun_factor)
    return DiveResult(master.complete(leading), join(*used))


def _reoptimise(generation: ColumnGeneration, until: float) -> bool:
    """Generate columns after a fixing, hurrying once the clock has only `until` seconds left.

    Return whether time ran out within the hurried number of rounds.
    """
    clock = generation.context.clock
    generation.restart()
    for done in range(1, SEARCH.dive_max_rounds + 1):
        generation.round()
        if clock.expired or (done >= SEARCH.dive_hurried_rounds and clock.remaining <= until):
            return done == SEARCH.dive_hurried_rounds
        if done >= SEARCH.dive_min_rounds and (
            generation.has_converged or generation.master.cover_shortfall() < SEARCH.dive_max_cover_shortfall
        ):
            break
    return False


def _leading_columns(master: RestrictedMaster) -> Index:
    """Return each duty's column with the highest primal value."""
    return np.take(np.lexsort((master.primal, master.columns.duty)), master.matrix.first_column[1:] - 1)


def _columns_to_fix(
    master: RestrictedMaster, leading: Index, fraction_fixed: float, random: np.random.Generator
) -> Index:
    """Choose among the leading columns: all with a value near 1, and a quota of others that share no row.

    Unchanged columns are fixed last. While those duties are free, they can take up work that a fixing drops.
    """
    changed = ~master.instance.is_unchanged(master.columns)[leading]
    fractional = master.primal[leading] < SEARCH.dive_integral_value
    candidates = leading[changed] if (changed & fractional).any() else leading[changed | fractional]
    # A little noise makes each dive from the same relaxation a different one.
    noise = random.uniform(SEARCH.dive_min_noise_factor, 1, len(candidates))
    candidates = candidates[np.argsort(-master.primal[candidates] * noise)]
    quota = max(1, int(fraction_fixed * (master.primal[candidates] < SEARCH.dive_integral_value).sum()))
    taken = np.zeros(len(master.open_tasks) + len(master.matrix.cover_row_of_ride), np.bool_)
    chosen = []
    for column in candidates.tolist():
        rows = master.matrix.rows[master.matrix.first[column] : master.matrix.first[column + 1]]
        if master.primal[column] >= SEARCH.dive_always_fixed_value or (quota > 0 and not taken[rows].any()):
            quota -= int(master.primal[column] < SEARCH.dive_integral_value)
            taken[rows] = True
            chosen.append(column)
    return np.array(chosen, np.int64)
