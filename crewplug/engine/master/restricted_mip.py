"""A small restricted master, solved as an integer program by the back end.

Van Dockum (2018, section 7.2.2) solves one such MIP over all columns. crewplug solves one for each
neighbourhood of its LNS, over a few hundred columns.
"""

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.master.restricted_master import RestrictedMaster
from crewplug.engine.parameters import SEARCH
from crewplug.model.job import Job
from crewplug.model.linear import LinearLimits, LinearModel


def solve_mip(master: RestrictedMaster, job: Job, hint: Columns) -> Columns | None:
    """Return the best plan that the back end finds among the master's columns, or None if it finds none.

    `hint` is a plan made of those columns, from which the back end may start.
    """
    limits = LinearLimits(clock=job.clock, nodes=SEARCH.lns_mip_nodes, seed=job.seed)
    values = job.backend(_formulate(master, hint), limits).values
    if values is None:
        return None
    chosen = np.flatnonzero(values[: master.columns.size] > 0.5)
    return master.complete(chosen)


def _formulate(master: RestrictedMaster, hint: Columns) -> LinearModel:
    """Build the MIP, with cover, ride and duty rows. Its variables are the columns and `uncovered`.

    A task's surplus is its covers plus `uncovered`, less 1. That is linear, so it is folded into the costs.
    The cap on changed duties has no row here, and is restored afterwards.
    """
    matrix, count, tasks = master.matrix, master.columns.size, len(master.open_tasks)
    rides, duties = len(matrix.cover_row_of_ride), len(master.duties)
    owners = np.repeat(np.arange(count), np.diff(matrix.first))
    duty_rows = tasks + rides + np.searchsorted(master.duties, master.columns.duty)
    variable = np.concatenate((owners, np.arange(count + tasks), count + matrix.cover_row_of_ride))
    row: Index = np.concatenate((matrix.rows, duty_rows, np.arange(tasks + rides)))
    order = np.lexsort((row, variable))
    surplus = np.concatenate((master.instance.surplus_cost[master.open_tasks], np.zeros(rides + duties)))
    cost = np.concatenate((matrix.cost, master.penalty)) + np.bincount(variable, surplus[row], count + tasks)
    uncovered = master.instance.covers(hint)[master.open_tasks] == 0
    return LinearModel(
        cost=cost,
        upper=np.ones(count + tasks),
        integer=np.ones(count + tasks, np.bool_),
        starts=np.searchsorted(variable[order], np.arange(count + tasks + 1)).astype(np.int32),
        rows=row[order].astype(np.int32),
        values=np.ones(len(row)),
        row_lower=np.repeat([1, -np.inf, 1], [tasks, rides, duties]),
        row_upper=np.repeat([np.inf, 1, 1], [tasks, rides, duties]),
        hint=np.concatenate((np.isin(master.columns.key, hint.key), uncovered)).astype(float),
    )
