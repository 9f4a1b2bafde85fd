"""The back end `pyomo`, which calls any solver of Pyomo's `contrib.solver` interface.

That interface takes no starting solution and no node limit, so a model's `hint` and `nodes` are not used.

Pyomo is not safe for two threads, so its solves take turns. It also diverts the whole process's stdout and
stderr while it solves, to capture the solver's log. That is switched off here for HiGHS, the default. Other
solvers print as soon as Pyomo makes them, so for them it stays on.
"""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoDualsError
from pyomo.contrib.solver.solvers import highs as pyomo_highs

from crewplug.api import Clock, Fault, InputError, LinearLimits, LinearModel, LinearSolution, PluginError
from crewplug_plugins.backends import PyomoOptions
from crewplug_plugins.backends.rows import by_row

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_AT_A_LIMIT = (
    TerminationCondition.maxTimeLimit,
    TerminationCondition.iterationLimit,
    TerminationCondition.interrupted,
)
# Pyomo turns a solver's log on. These options, by the first word of the solver's name, turn it off again.
_NO_LOG: dict[str, dict[str, Any]] = {"gurobi": {"OutputFlag": 0}, "highs": {"output_flag": False}}
_SMALLEST_LP = LinearModel(
    cost=np.ones(1),
    upper=np.full(1, np.inf),
    integer=np.zeros(1, np.bool_),
    starts=np.arange(2, dtype=np.int32),
    rows=np.zeros(1, np.int32),
    values=np.ones(1),
    row_lower=np.ones(1),
    row_upper=np.full(1, np.inf),
)
_SECONDS_BETWEEN_LOOKS = 0.05  # at the clock, while another thread is using Pyomo

_pyomo_lock = threading.Lock()


@contextmanager
def around_job(options: PyomoOptions) -> Iterator[None]:
    """Refuse a solver that gives no duals, before the job starts. Only solving an LP shows that."""
    try:
        solve(_SMALLEST_LP, LinearLimits(clock=Clock(60), nodes=1), options)
        yield
    finally:
        if options.solver != "highs":
            gc.collect()  # Pyomo gives a licence back when its solver objects are collected


def solve(model: LinearModel, limits: LinearLimits, options: PyomoOptions) -> LinearSolution:
    while not _pyomo_lock.acquire(timeout=_SECONDS_BETWEEN_LOOKS):
        if limits.clock.expired:
            return LinearSolution(status="stopped")
    try:
        return _solve(model, limits, options)
    finally:
        _pyomo_lock.release()


def _solve(model: LinearModel, limits: LinearLimits, options: PyomoOptions) -> LinearSolution:
    pyomo_model = _as_pyomo(model)
    results = _run(options.solver, pyomo_model, limits.clock, threads=1)
    if options.solver == "highs" and results.termination_condition == TerminationCondition.unknown:
        # HiGHS refuses another number of threads than this thread's first solve had, perhaps a plugin's.
        results = _run(options.solver, pyomo_model, limits.clock, threads=None)
    ending = results.termination_condition
    if ending not in (TerminationCondition.convergenceCriteriaSatisfied, *_INFEASIBLE, *_AT_A_LIMIT):
        raise PluginError(f"Pyomo's {options.solver} ended with the condition {ending.name!r}")
    if ending in _INFEASIBLE:
        return LinearSolution(status="infeasible")
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return LinearSolution(status="stopped")
    results.solution_loader.load_vars()
    values = np.array([variable.value or 0.0 for variable in pyomo_model.x.values()])
    if results.solution_status != SolutionStatus.optimal:
        return LinearSolution(status="stopped", values=values)
    if model.integer.any():
        return LinearSolution(status="optimal", values=values)
    try:
        duals = results.solution_loader.get_duals()
    except (NotImplementedError, NoDualsError):
        message = "gives no duals, which crewplug needs; choose highs or gurobi_persistent"
        raise InputError(Fault(message, "pyomo.solver", value=options.solver)) from None
    duals_by_row = np.array([duals[row] for row in pyomo_model.rows.values()])
    return LinearSolution(status="optimal", values=values, duals=duals_by_row)


class _SilentHighs(pyomo_highs.Highs):  # type: ignore[misc]
    """Pyomo's interface to HiGHS, changed so that it prints nothing and leaves the streams alone."""

    def add_block(self, block: pyo.Block) -> None:
        # HiGHS prints its banner with the first variables, before Pyomo passes on any option.
        self._solver_model.silent()
        super().add_block(block)

    def solve(self, pyomo_model: pyo.ConcreteModel, **settings: Any) -> Results:
        # Pyomo has a switch for this in 6.11, but not in the earlier versions that crewplug supports.
        capture_output = pyomo_highs.capture_output
        try:
            pyomo_highs.capture_output = lambda *_, **__: nullcontext()
            return super().solve(pyomo_model, **settings)
        finally:
            pyomo_highs.capture_output = capture_output


def _run(name: str, pyomo_model: pyo.ConcreteModel, clock: Clock, threads: int | None) -> Results:
    solver = _SilentHighs() if name == "highs" else SolverFactory(name)
    if solver is None or not solver.available():
        raise PluginError(f"Pyomo cannot use {name!r}; it knows {', '.join(SolverFactory)}")
    # Pyomo raises when it is asked to load a solution that is not there, so the status is read first.
    return solver.solve(
        pyomo_model,
        time_limit=clock.remaining,
        threads=threads,
        rel_gap=0,
        solver_options=_NO_LOG.get(name.partition("_")[0], {}),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )


def _as_pyomo(model: LinearModel) -> pyo.ConcreteModel:
    def side(value: float) -> float | None:
        """Pyomo takes None for no bound."""
        return float(value) if np.isfinite(value) else None

    pyomo_model = pyo.ConcreteModel()
    pyomo_model.x = x = pyo.Var(
        range(len(model.cost)),
        domain=lambda _, column: pyo.Integers if model.integer[column] else pyo.Reals,
        bounds=lambda _, column: (0, side(model.upper.item(column))),
    )
    pyomo_model.cost = pyo.Objective(
        expr=pyo.quicksum(float(cost) * x[j] for j, cost in enumerate(model.cost))
    )
    pyomo_model.rows = pyo.ConstraintList()
    for entries, lower, upper in zip(by_row(model), model.row_lower, model.row_upper, strict=True):
        # An empty row still needs a variable, or Pyomo takes it for a plain truth value.
        total = pyo.quicksum(value * x[column] for value, column in entries or [(0.0, 0)])
        pyomo_model.rows.add((side(lower), total, side(upper)))
    return pyomo_model
