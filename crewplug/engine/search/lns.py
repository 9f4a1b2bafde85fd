"""Planning a group of duties again, while all others stay as they are."""

import numpy as np

from crewplug.engine.columns import Columns, Index, join
from crewplug.engine.master.restricted_master import Master
from crewplug.engine.master.restricted_mip import solve_exactly
from crewplug.engine.search.column_generation import Generation, Tools
from crewplug.engine.search.dive import dive
from crewplug.engine.search.feasibility import settle
from crewplug.model.job import Job

_PACE = 4
_MOST_ROUNDS = 30
_MIP_COLUMNS = 400


def regroup(root: Master, plan: Columns, group: Index, tools: Tools, job: Job) -> Columns | None:
    """A legal plan that costs no more, or None if the group's relaxation leaves nothing to gain."""
    instance, free = root.instance, np.isin(plan.duty, group)
    known = root.columns.take(np.flatnonzero(free[root.columns.duty]))
    master = Master(instance, plan.take(np.flatnonzero(~free)), join(plan.take(group), known), root.duals)
    relaxation = Generation(master, tools, _PACE)
    for done in range(1, _MOST_ROUNDS + 1):
        relaxation.round()
        if done > 1 and relaxation.estimate > instance.to_beat(plan):
            return None
        if relaxation.settled or tools.clock.expired:
            break
    dived = dive(master, tools, instance.value(plan))
    plan = min(settle(instance, tools.pricer, dived.plan, tools.clock) or plan, plan, key=instance.value)
    gap = instance.to_beat(plan) - relaxation.estimate
    if gap > 0 and not tools.clock.expired:
        master.add(dived.used)
        if (exact := solve_exactly(_core(master, plan, gap), job, plan)) is not None:
            plan = min(settle(instance, tools.pricer, exact, tools.clock) or plan, plan, key=instance.value)
    return plan


def _core(master: Master, plan: Columns, gap: float) -> Master:
    """The plan's columns and the most promising others. One whose regret passes the gap cannot help."""
    regret = master.regrets()
    regret[master.share > 0] = -1
    regret[np.isin(master.columns.key, plan.key)] = np.inf
    promising = np.argsort(regret, kind="stable")[:_MIP_COLUMNS]
    columns = master.columns.take(promising[regret[promising] <= gap])
    free = np.isin(plan.duty, columns.duty)
    return Master(master.instance, plan.take(np.flatnonzero(~free)), join(plan, columns), master.duals)
