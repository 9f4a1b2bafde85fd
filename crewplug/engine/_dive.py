"""Diving: fix the columns that the relaxation is sure of, price again, and repeat."""

import numpy as np

from crewplug.engine._columns import Columns, Index, join
from crewplug.engine._generation import Generation
from crewplug.engine._master import K, Master

_WHOLE = 0.999


def dive(generation: Generation, cutoff: float, seen: list[Columns]) -> Columns:
    """Returns a column for every duty. The master is used up; `seen` gains the columns that were in use."""
    master, tools = generation.master, generation.tools
    while True:
        seen.append(master.columns.take(np.flatnonzero(master.share > 0.01)))
        leaders = _leaders(master)
        if tools.clock.expired or master.share[leaders].min() >= _WHOLE or generation.estimate > cutoff:
            break
        sure = _choose(master, leaders, tools.random)
        if len(sure) == len(leaders):
            break
        before = generation.estimate
        master.fix(master.columns.take(sure))
        generation.unsettle(K["dpace"])
        for number in range(10 * K["diverounds"]):
            generation.round()
            if number >= K["diverounds"] and (generation.settled or master.shortage() < K.get("short", 0.3)):
                break
        if K.get("v"): print("  dive", len(master.duties), int((master.share[_leaders(master)] < _WHOLE).sum()), len(sure), number, round(generation.estimate), round(generation.pace), round(master.shortage(),2), round(tools.clock.elapsed,1))
    plan = join(master.fixed, master.columns.take(leaders))
    return plan.take(np.argsort(plan.duty))


def _leaders(master: Master) -> Index:
    """Each duty's column with the largest share."""
    return np.lexsort((master.share, master.columns.duty))[master.matrix.first_column[1:] - 1]


def _choose(master: Master, leaders: Index, random: np.random.Generator) -> Index:
    """Unchanged duties are fixed last: while they are free, they can still mend what a fix has broken."""
    share = master.share[leaders]
    changed = master.columns.cost[leaders] > 0
    torn = share < _WHOLE
    candidates = leaders[changed] if (changed & torn).any() else leaders[changed | torn]
    candidates = candidates[np.argsort(-master.share[candidates] * random.uniform(0.9, 1, len(candidates)))]
    quota = max(1, int(K["fixfrac"] * (changed & torn).sum()))
    taken = np.zeros(len(master.open) + len(master.matrix.ridden), np.bool_)
    chosen = []
    for column in candidates.tolist():
        rows = master.matrix.rows[master.matrix.first[column] : master.matrix.first[column + 1]]
        if master.share[column] >= K["sure"] or (quota > 0 and not taken[rows].any()):
            quota -= master.share[column] < _WHOLE
            taken[rows] = True
            chosen.append(column)
    return np.array(chosen, np.int64)
