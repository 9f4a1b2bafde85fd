"""Gurobi through gurobipy."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakSet

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from crewplug.api import LinearLimits, LinearModel, LinearSolution, Options, PluginError
from crewplug_plugins.backends.rows import by_row

_INFEASIBLE = (GRB.INFEASIBLE, GRB.INF_OR_UNBD)
_AT_A_LIMIT = (GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.INTERRUPTED)
_STATUS_NAMES = {getattr(GRB.Status, name): name for name in dir(GRB.Status) if name.isupper()}


class _Licence(threading.local):
    """An environment and its models. Gurobi lets only one thread use them, and each job has its own."""

    def __init__(self) -> None:
        self._environment: gp.Env | None = None
        self._models = WeakSet[gp.Model]()

    def new_model(self) -> gp.Model:
        if self._environment is None:  # each start checks out a licence
            self._environment = gp.Env(params={"OutputFlag": 0})
        model = gp.Model(env=self._environment)
        self._models.add(model)
        return model

    def release(self) -> None:
        while self._models:  # any model that is left keeps the licence checked out
            self._models.pop().dispose()
        if self._environment is not None:
            self._environment.dispose()
            self._environment = None


_licence = _Licence()


@contextmanager
def around_job(options: Options) -> Iterator[None]:
    try:
        yield
    finally:
        _licence.release()


def solve(model: LinearModel, limits: LinearLimits, options: Options) -> LinearSolution:
    try:
        if limits.session is None:
            once = _Growing()
            with once.gurobi:
                return _solve(once, model, limits)
        if "gurobi" not in limits.session:
            limits.session["gurobi"] = _Growing()
        return _solve(limits.session["gurobi"], model, limits)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise PluginError(
                f"the licence that comes with pip stops at 2,000 variables "
                f"or rows; this model has {len(model.cost):,} and {len(model.row_lower):,}. "
                f"Install a full licence, or use --backend highs"
            ) from error
        raise PluginError(str(error)) from error


class _Growing:
    """A Gurobi model to which rows and columns are added in place, so that it keeps its basis."""

    def __init__(self) -> None:
        self.gurobi = _licence.new_model()
        self.variables: list[gp.Var] = []
        self.sides: list[list[gp.Constr]] = []  # by row: one constraint for each finite side

    def grow_to(self, model: LinearModel) -> None:
        known_rows, known_columns = len(self.sides), len(self.variables)
        for column in range(known_columns, len(model.cost)):
            entries = range(model.starts[column], model.starts[column + 1])
            pairs = [
                (model.values[k], side)
                for k in entries
                if model.rows[k] < known_rows
                for side in self.sides[model.rows[k]]
            ]
            kind = GRB.INTEGER if model.integer[column] else GRB.CONTINUOUS
            held = gp.Column([value for value, _ in pairs], [side for _, side in pairs])
            self.variables.append(self.gurobi.addVar(vtype=kind, column=held))
        for row, terms in enumerate(by_row(model, known_rows), known_rows):
            lower, upper = model.row_lower[row], model.row_upper[row]
            total = gp.LinExpr([(value, self.variables[column]) for value, column in terms])
            senses = [("=", lower)] if lower == upper else [(">", lower), ("<", upper)]
            self.sides.append(
                [self.gurobi.addLConstr(total, sense, side) for sense, side in senses if np.isfinite(side)]
            )
        self.gurobi.update()
        self.gurobi.setAttr("Obj", self.variables, model.cost.tolist())
        self.gurobi.setAttr("UB", self.variables, model.upper.tolist())


def _solve(growing: _Growing, model: LinearModel, limits: LinearLimits) -> LinearSolution:
    gurobi, variables, sides = growing.gurobi, growing.variables, growing.sides
    settings = {
        "TimeLimit": limits.clock.remaining,
        "NodeLimit": limits.nodes,
        "Seed": limits.seed,
        "MIPGap": 0,
    }
    for name, value in (settings | {"Threads": 1}).items():
        gurobi.setParam(name, value)
    growing.grow_to(model)
    is_mip = bool(model.integer.any())
    if is_mip and model.hint is not None:
        for variable, value in zip(variables, model.hint, strict=True):
            variable.Start = value
    gurobi.optimize(lambda running, _: running.terminate() if limits.clock.expired else None)
    if gurobi.Status not in (GRB.OPTIMAL, *_INFEASIBLE, *_AT_A_LIMIT):
        raise PluginError(f"Gurobi ended with the status {_STATUS_NAMES.get(gurobi.Status, gurobi.Status)}")
    if gurobi.Status in _INFEASIBLE:
        return LinearSolution(status="infeasible")
    optimal = gurobi.Status == GRB.OPTIMAL
    return LinearSolution(
        status="optimal" if optimal else "stopped",
        values=np.array([variable.X for variable in variables]) if gurobi.SolCount else None,
        duals=np.array([sum(side.Pi for side in row) for row in sides], float)
        if optimal and not is_mip
        else None,
    )
