"""Diving: fix the columns that the relaxation is sure of, price again, and repeat."""

from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, join
from crewplug.engine.master.restricted_master import Master
from crewplug.engine.search.column_generation import Generation, Tools

_WHOLE = 0.999
_SURE = 0.9
_SHARE_FIXED = 0.1  # of the duties that are torn between columns, at each step
_HURRIED_ROUNDS, _FEWEST_ROUNDS, _MOST_ROUNDS = 4, 5, 40
_MENDED = 0.3  # tasks' worth of missing cover at which the next step may be taken


class Dive(NamedTuple):
    plan: Columns  # it may still need settling
    used: Columns  # every column that had a share on the way


def dive(relaxed: Master, tools: Tools, cutoff: float = np.inf) -> Dive:
    """Once its estimate passes `cutoff`, or time is up, the rest is just rounded."""
    master, clock = relaxed.copy(), tools.clock
    # The pace starts low and must be earned. A fix leaves many tasks short at once, and if their duals
    # outrun pricing, every duty chases them and each step leaves more to mend than the last.
    generation = Generation(master, tools, pace=1)
    used, share_fixed = [], _SHARE_FIXED
    while True:
        used.append(master.columns.take(np.flatnonzero(master.share > 1 - _WHOLE)))
        leaders = _leaders(master)
        torn = int((master.share[leaders] < _WHOLE).sum())
        if not torn or generation.estimate > cutoff or clock.expired:
            break
        sure = _choose(master, leaders, share_fixed, tools.random)
        if len(sure) == len(leaders):
            break
        before = max(clock.remaining, 1e-3)
        master.fix(master.columns.take(sure))
        # Short of time, mend less before fixing more: a long step breaks what no mending restores.
        steps_left = np.log(2 + torn) / _SHARE_FIXED
        allowed = before / steps_left
        overran = _mend(generation, until=before - allowed)
        share_fixed = min(1, _SHARE_FIXED * ((before - clock.remaining) / allowed if overran else 1))
    return Dive(master.complete(leaders), join(*used))


def _mend(generation: Generation, until: float) -> bool:
    """Price again after a fix. Returns whether even a hurried mending took more time than it had."""
    clock = generation.tools.clock
    generation.unsettle()
    for done in range(1, _MOST_ROUNDS + 1):
        generation.round()
        if clock.expired or (done >= _HURRIED_ROUNDS and clock.remaining <= until):
            return done == _HURRIED_ROUNDS
        if done >= _FEWEST_ROUNDS and (generation.settled or generation.master.shortage() < _MENDED):
            break
    return False


def _leaders(master: Master) -> Index:
    """Each duty's column with the largest share."""
    return np.take(np.lexsort((master.share, master.columns.duty)), master.matrix.first_column[1:] - 1)


def _choose(master: Master, leaders: Index, share_fixed: float, random: np.random.Generator) -> Index:
    """Unchanged duties are fixed last: while they are free, they can still mend what a fix has broken."""
    changed = ~master.instance.is_unchanged(master.columns)[leaders]
    torn = master.share[leaders] < _WHOLE
    candidates = leaders[changed] if (changed & torn).any() else leaders[changed | torn]
    # A little noise makes each dive from the same relaxation a different one.
    candidates = candidates[np.argsort(-master.share[candidates] * random.uniform(0.9, 1, len(candidates)))]
    quota = max(1, int(share_fixed * (master.share[candidates] < _WHOLE).sum()))
    taken = np.zeros(len(master.open) + len(master.matrix.ridden), np.bool_)
    chosen = []
    for column in candidates.tolist():
        rows = master.matrix.rows[master.matrix.first[column] : master.matrix.first[column + 1]]
        if master.share[column] >= _SURE or (quota > 0 and not taken[rows].any()):
            quota -= int(master.share[column] < _WHOLE)
            taken[rows] = True
            chosen.append(column)
    return np.array(chosen, np.int64)
