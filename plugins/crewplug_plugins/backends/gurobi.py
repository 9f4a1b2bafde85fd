"""The back end `gurobi`, which calls Gurobi through gurobipy."""

import ctypes
import signal
import sys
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

_sigint_lock = threading.Lock()


@contextmanager
def _restoring_sigint() -> Iterator[None]:
    """Put the process's handling of Ctrl-C back as it was before the block.

    Gurobi replaces the handler while it starts an environment. It puts the handler back with other flags,
    after which Ctrl-C no longer interrupts a blocking call. Python's `signal` module serves only the main
    thread, so this asks the C library.
    """
    with _sigint_lock:  # a second thread would take Gurobi's handler for the one to put back
        if sys.platform == "win32":  # handlers have no flags there
            yield
            return
        sigaction = ctypes.CDLL(None).sigaction
        saved = ctypes.create_string_buffer(1024)  # ample for any system's `struct sigaction`
        sigaction(signal.SIGINT, None, saved)
        try:
            yield
        finally:
            sigaction(signal.SIGINT, saved, None)


class _Licence(threading.local):
    """A Gurobi environment, which holds a licence, and the models that were made in it.

    An environment must not be shared between threads, so each thread has its own.
    """

    def __init__(self) -> None:
        self._environment: gp.Env | None = None
        self._models = WeakSet[gp.Model]()

    def new_model(self) -> gp.Model:
        if self._environment is None:  # each start checks out a licence
            with _restoring_sigint():
                self._environment = gp.Env(params={"OutputFlag": 0})  # set here, it also stops the banner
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
    """Give the licence back when the job's solver returns."""
    try:
        yield
    finally:
        _licence.release()


def solve(model: LinearModel, limits: LinearLimits, options: Options) -> LinearSolution:
    try:
        if limits.session is None:
            incremental = _IncrementalModel()
            with incremental.gurobi:
                return _solve(incremental, model, limits)
        if "gurobi" not in limits.session:
            limits.session["gurobi"] = _IncrementalModel()
        return _solve(limits.session["gurobi"], model, limits)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise PluginError(
                f"the licence that comes with pip stops at 2,000 variables "
                f"or rows; this model has {len(model.cost):,} and {len(model.row_lower):,}. "
                f"Install a full licence, or use --backend highs"
            ) from error
        raise PluginError(str(error)) from error


class _IncrementalModel:
    """A Gurobi model to which rows and columns are added in place, so that it keeps its basis."""

    def __init__(self) -> None:
        self.gurobi = _licence.new_model()
        self.variables: list[gp.Var] = []
        # A row has two constraints if it has a lower and an upper side that differ.
        self.row_constraints: list[list[gp.Constr]] = []

    def update_to(self, model: LinearModel) -> None:
        """Add the columns and rows that are new in `model`, and take all its costs and upper bounds."""
        for column in range(len(self.variables), len(model.cost)):
            self._add_column(model, column)
        first_new = len(self.row_constraints)
        for row, entries in enumerate(by_row(model, first_new), first_new):
            self._add_row(entries, model.row_lower[row], model.row_upper[row])
        self.gurobi.update()
        self.gurobi.setAttr("Obj", self.variables, model.cost.tolist())
        self.gurobi.setAttr("UB", self.variables, model.upper.tolist())

    def _add_column(self, model: LinearModel, column: int) -> None:
        """Its entries in new rows are left out here. They come with those rows."""
        coefficients, constraints = [], []
        for entry in range(model.starts[column], model.starts[column + 1]):
            if (row := model.rows[entry]) < len(self.row_constraints):
                for constraint in self.row_constraints[row]:
                    coefficients.append(model.values[entry])
                    constraints.append(constraint)
        kind = GRB.INTEGER if model.integer[column] else GRB.CONTINUOUS
        self.variables.append(self.gurobi.addVar(vtype=kind, column=gp.Column(coefficients, constraints)))

    def _add_row(self, entries: list[tuple[float, int]], lower: float, upper: float) -> None:
        total = gp.LinExpr([(coefficient, self.variables[column]) for coefficient, column in entries])
        sides = [("=", lower)] if lower == upper else [(">", lower), ("<", upper)]
        self.row_constraints.append(
            [self.gurobi.addLConstr(total, sense, side) for sense, side in sides if np.isfinite(side)]
        )


def _solve(incremental: _IncrementalModel, model: LinearModel, limits: LinearLimits) -> LinearSolution:
    gurobi = incremental.gurobi
    parameters = {
        "TimeLimit": limits.clock.remaining,
        "NodeLimit": limits.nodes,
        "Seed": limits.seed,
        "MIPGap": 0,
        "Threads": 1,
    }
    for name, value in parameters.items():
        gurobi.setParam(name, value)
    incremental.update_to(model)
    is_mip = bool(model.integer.any())
    if is_mip and model.hint is not None:
        for variable, value in zip(incremental.variables, model.hint, strict=True):
            variable.Start = value

    def stop_if_expired(running: gp.Model, where: int) -> None:
        if limits.clock.expired:  # it may be cancelled before the time limit
            running.terminate()

    try:
        # Plain `optimize` would take Ctrl-C away from the whole process while it runs.
        gurobi.optimizeAsync(stop_if_expired)
    finally:
        gurobi.sync()

    if gurobi.Status not in (GRB.OPTIMAL, *_INFEASIBLE, *_AT_A_LIMIT):
        raise PluginError(f"Gurobi ended with the status {_STATUS_NAMES.get(gurobi.Status, gurobi.Status)}")
    if gurobi.Status in _INFEASIBLE:
        return LinearSolution(status="infeasible")
    values = np.array([variable.X for variable in incremental.variables]) if gurobi.SolCount else None
    if gurobi.Status != GRB.OPTIMAL:
        return LinearSolution(status="stopped", values=values)
    if is_mip:
        return LinearSolution(status="optimal", values=values)
    duals = [sum(constraint.Pi for constraint in row) for row in incremental.row_constraints]
    return LinearSolution(status="optimal", values=values, duals=np.array(duals, float))
