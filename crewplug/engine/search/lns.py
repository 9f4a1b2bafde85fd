"""One step of large neighbourhood search (LNS): plan a few duties again, while all others stay as they are.

LNS is a standard method, which crewplug adds to the papers'. A neighbourhood is solved like the whole
problem, by column generation and a dive. A small MIP over its best columns follows.
"""

import numpy as np

from crewplug.engine.columns import Columns, Index, join
from crewplug.engine.master.restricted_master import RestrictedMaster
from crewplug.engine.master.restricted_mip import solve_mip
from crewplug.engine.network.instance import Instance
from crewplug.engine.parameters import SEARCH
from crewplug.engine.search.column_generation import ColumnGeneration, SearchContext
from crewplug.engine.search.dive import dive
from crewplug.engine.search.feasibility import restore_feasibility
from crewplug.model.job import Job


def solve_neighbourhood(
    root: RestrictedMaster, plan: Columns, neighbourhood: Index, context: SearchContext, job: Job
) -> Columns | None:
    """Return a feasible plan that costs no more, and differs in these duties or to restore feasibility.

    Return None if the neighbourhood's relaxation is estimated to be no better than the plan.
    """
    instance, free = root.instance, np.isin(plan.duty, neighbourhood)
    known = root.columns.take(np.flatnonzero(free[root.columns.duty]))
    master = RestrictedMaster(
        instance, plan.take(np.flatnonzero(~free)), join(plan.take(neighbourhood), known), root.duals
    )
    relaxation = ColumnGeneration(master, context, SEARCH.lns_first_step_size)
    for done in range(1, SEARCH.lns_max_rounds + 1):
        relaxation.round()
        if done > 1 and relaxation.estimate > instance.objective_cutoff(plan):
            return None
        if relaxation.has_converged or context.clock.expired:
            break
    dived = dive(master, context, instance.value(plan))
    plan = _better_plan(instance, context, dived.plan, plan)
    gap = instance.objective_cutoff(plan) - relaxation.estimate
    if gap > 0 and not context.clock.expired:
        master.add(dived.used)
        if (from_mip := solve_mip(_core_master(master, plan, gap), job, plan)) is not None:
            plan = _better_plan(instance, context, from_mip, plan)
    return plan


def _better_plan(instance: Instance, context: SearchContext, candidate: Columns, plan: Columns) -> Columns:
    """Return the candidate, once it is feasible, unless `plan` is cheaper."""
    return min(
        restore_feasibility(instance, context.pricer, candidate, context.clock) or plan,
        plan,
        key=instance.value,
    )


def _core_master(master: RestrictedMaster, plan: Columns, gap: float) -> RestrictedMaster:
    """Return a master with the plan's columns and the best others, for the MIP.

    As in reduced-cost fixing, a column is left out if its reduced cost is more than `gap` above its duty's
    least.
    """
    gaps = master.reduced_cost_gaps()
    gaps[master.primal > 0] = -1
    gaps[np.isin(master.columns.key, plan.key)] = np.inf
    promising = np.argsort(gaps, kind="stable")[: SEARCH.lns_mip_columns]
    columns = master.columns.take(promising[gaps[promising] <= gap])
    free = np.isin(plan.duty, columns.duty)
    return RestrictedMaster(
        master.instance, plan.take(np.flatnonzero(~free)), join(plan, columns), master.duals
    )
