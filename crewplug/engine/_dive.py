"""Diving: fix the columns that the relaxation is sure of, price again, and repeat."""

from typing import NamedTuple

import numpy as np

from crewplug.engine._columns import Columns, Index, join
from crewplug.engine._generation import Generation
from crewplug.engine._master import Master

_WHOLE = 0.999
_SURE = 0.9
_SHARE_FIXED = 0.1  # of the duties that are torn between columns, at each step
_HURRIED_ROUNDS, _FEWEST_ROUNDS, _MOST_ROUNDS = 4, 5, 40
_STEPS_LEFT = 30  # the rest of a dive takes about as long as this many of its current step
_MENDED = 0.3  # tasks' worth of missing cover at which the next step may be taken
_PACE = 4


class Dive(NamedTuple):
    plan: Columns  # it may still need settling
    used: Columns  # every column that had a share on the way


def dive(generation: Generation, cutoff: float = np.inf) -> Dive:
    """Uses up the master. Once its estimate passes `cutoff`, or time is up, the rest is just rounded."""
    master, clock = generation.master, generation.tools.clock
    used, share_fixed = [], _SHARE_FIXED
    while True:
        used.append(master.columns.take(np.flatnonzero(master.share > 1 - _WHOLE)))
        leaders = _leaders(master)
        if (master.share[leaders] >= _WHOLE).all() or generation.estimate > cutoff or clock.expired:
            break
        sure = _choose(master, leaders, share_fixed, generation.tools.random)
        if len(sure) == len(leaders):
            break
        before = max(clock.remaining, 1e-3)
        master.fix(master.columns.take(sure))
        # Short of time, mend less before fixing more: a long step breaks what no mending restores.
        allowed = before / _STEPS_LEFT
        overran = _mend(generation, until=before - allowed)
        share_fixed = min(1, _SHARE_FIXED * ((before - clock.remaining) / allowed if overran else 1))
    return Dive(master.complete(leaders), join(*used))


def _mend(generation: Generation, until: float) -> bool:
    """Price again after a fix. Returns whether even a hurried mending took more time than it had."""
    clock = generation.tools.clock
    generation.unsettle(_PACE)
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
