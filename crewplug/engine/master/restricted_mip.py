"""A small master, solved in whole columns by the LP/MIP back end."""

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.master.restricted_master import Master
from crewplug.model.job import Job
from crewplug.model.linear import LinearLimits, LinearModel

_NODES = 50


def solve_exactly(master: Master, job: Job, hint: Columns) -> Columns | None:
    """The best plan from the master's columns. `hint` is a plan that they hold."""
    limits = LinearLimits(clock=job.clock, nodes=_NODES, seed=job.seed)
    values = job.backend(_formulate(master, hint), limits).values
    if values is None:
        return None
    chosen = np.flatnonzero(values[: master.columns.size] > 0.5)
    return master.complete(chosen)


def _formulate(master: Master, hint: Columns) -> LinearModel:
    """Rows: tasks, rides, duties. Variables: columns, then each task's being uncovered.

    A task's surplus is its covers, plus 1 if uncovered, less 1. That is linear, so it needs no variable.
    """
    matrix, count, tasks = master.matrix, master.columns.size, len(master.open)
    rides, duties = len(matrix.ridden), len(master.duties)
    owners = np.repeat(np.arange(count), np.diff(matrix.first))
    duty_rows = tasks + rides + np.searchsorted(master.duties, master.columns.duty)
    variable = np.concatenate((owners, np.arange(count + tasks), count + matrix.ridden))
    row: Index = np.concatenate((matrix.rows, duty_rows, np.arange(tasks + rides)))
    order = np.lexsort((row, variable))
    surplus = np.concatenate((master.instance.surplus[master.open], np.zeros(rides + duties)))
    cost = np.concatenate((matrix.cost, master.penalty)) + np.bincount(variable, surplus[row], count + tasks)
    uncovered = master.instance.covers(hint)[master.open] == 0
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
