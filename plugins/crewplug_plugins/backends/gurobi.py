"""Gurobi through gurobipy."""

from functools import cache

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from crewplug.api import LinearLimits, LinearModel, LinearSolution, Options, PluginError
from crewplug_plugins.backends.rows import by_row


def solve(model: LinearModel, limits: LinearLimits, options: Options) -> LinearSolution:
    try:
        with gp.Model(env=_environment()) as gurobi:
            return _solve(gurobi, model, limits)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise PluginError(
                f"the licence that comes with pip stops at 2,000 variables "
                f"or rows; this model has {len(model.cost):,} and {len(model.row_lower):,}. "
                f"Install a full licence, or use --backend highs"
            ) from error
        raise PluginError(str(error)) from error


@cache
def _environment() -> gp.Env:
    """One for the process: each start checks out a licence."""
    return gp.Env(params={"OutputFlag": 0})


def _solve(gurobi: gp.Model, model: LinearModel, limits: LinearLimits) -> LinearSolution:
    settings = {
        "TimeLimit": limits.clock.remaining,
        "NodeLimit": limits.nodes,
        "Seed": limits.seed,
        "MIPGap": 0,
    }
    for name, value in (settings | {"Threads": 1}).items():
        gurobi.setParam(name, value)
    variables = [
        gurobi.addVar(ub=upper, obj=cost, vtype=GRB.INTEGER if whole else GRB.CONTINUOUS)
        for cost, upper, whole in zip(model.cost, model.upper, model.integer, strict=True)
    ]
    sides = []
    for entries, lower, upper in zip(by_row(model), model.row_lower, model.row_upper, strict=True):
        total = gp.LinExpr([(value, variables[column]) for value, column in entries])
        senses = [("=", lower)] if lower == upper else [(">", lower), ("<", upper)]
        sides.append([gurobi.addLConstr(total, sense, side) for sense, side in senses if np.isfinite(side)])
    is_mip = bool(model.integer.any())
    if is_mip and model.hint is not None:
        for variable, value in zip(variables, model.hint, strict=True):
            variable.Start = value
    gurobi.optimize(lambda running, _: running.terminate() if limits.clock.expired else None)
    if gurobi.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return LinearSolution(status="infeasible")
    optimal = gurobi.Status == GRB.OPTIMAL
    return LinearSolution(
        status="optimal" if optimal else "stopped",
        values=np.array([variable.X for variable in variables]) if gurobi.SolCount else None,
        duals=np.array([sum(side.Pi for side in row) for row in sides], float)
        if optimal and not is_mip
        else None,
    )
