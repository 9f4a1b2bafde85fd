"""Any solver of Pyomo's `contrib.solver` interface. That interface has no hint and no node limit."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoDualsError

from crewplug.api import Clock, Fault, InputError, LinearLimits, LinearModel, LinearSolution, PluginError
from crewplug_plugins.backends import PyomoOptions
from crewplug_plugins.backends.rows import by_row

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_AT_A_LIMIT = (
    TerminationCondition.maxTimeLimit,
    TerminationCondition.iterationLimit,
    TerminationCondition.interrupted,
)
# Pyomo turns a solver's log on and captures it. The log of a solve that is left behind would reach the user.
_SILENT: dict[str, dict[str, Any]] = {"gurobi": {"OutputFlag": 0}, "highs": {"output_flag": False}}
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


@contextmanager
def around_job(options: PyomoOptions) -> Iterator[None]:
    """Only solving an LP tells whether a solver gives duals."""
    try:
        solve(_SMALLEST_LP, LinearLimits(clock=Clock(60), nodes=1), options)
        yield
    finally:
        if options.solver != "highs":
            gc.collect()  # Pyomo gives a licence back when its solver objects are collected


def solve(model: LinearModel, limits: LinearLimits, options: PyomoOptions) -> LinearSolution:
    program = _as_pyomo(model)
    results = _run(options.solver, program, limits.clock, threads=1)
    if options.solver == "highs" and results.termination_condition == TerminationCondition.unknown:
        # HiGHS keeps the number of threads of its first run, perhaps a plugin's, and refuses another.
        results = _run(options.solver, program, limits.clock, threads=None)
    ending = results.termination_condition
    if ending not in (TerminationCondition.convergenceCriteriaSatisfied, *_INFEASIBLE, *_AT_A_LIMIT):
        raise PluginError(f"Pyomo's {options.solver} ended with the condition {ending.name!r}")
    if ending in _INFEASIBLE:
        return LinearSolution(status="infeasible")
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return LinearSolution(status="stopped")
    results.solution_loader.load_vars()
    values = np.array([variable.value or 0.0 for variable in program.x.values()])
    if results.solution_status != SolutionStatus.optimal:
        return LinearSolution(status="stopped", values=values)
    if model.integer.any():
        return LinearSolution(status="optimal", values=values)
    try:
        duals = results.solution_loader.get_duals()
    except (NotImplementedError, NoDualsError):
        message = "gives no duals, which crewplug needs; choose highs or gurobi_persistent"
        raise InputError(Fault(message, "pyomo.solver", value=options.solver)) from None
    return LinearSolution(
        status="optimal", values=values, duals=np.array([duals[r] for r in program.rows.values()])
    )


def _run(name: str, program: pyo.ConcreteModel, clock: Clock, threads: int | None) -> Results:
    solver = SolverFactory(name)
    if solver is None or not solver.available():
        raise PluginError(f"Pyomo cannot use {name!r}; it knows {', '.join(SolverFactory)}")
    # Pyomo raises when it is asked to load a solution that is not there, so the status is read first.
    return solver.solve(
        program,
        time_limit=clock.remaining,
        threads=threads,
        rel_gap=0,
        solver_options=_SILENT.get(name.partition("_")[0], {}),
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )


def _as_pyomo(model: LinearModel) -> pyo.ConcreteModel:
    def side(value: float) -> float | None:
        return float(value) if np.isfinite(value) else None

    program = pyo.ConcreteModel()
    program.x = x = pyo.Var(
        range(len(model.cost)),
        domain=lambda _, column: pyo.Integers if model.integer[column] else pyo.Reals,
        bounds=lambda _, column: (0, side(model.upper.item(column))),
    )
    program.cost = pyo.Objective(expr=pyo.quicksum(float(cost) * x[j] for j, cost in enumerate(model.cost)))
    program.rows = pyo.ConstraintList()
    for entries, lower, upper in zip(by_row(model), model.row_lower, model.row_upper, strict=True):
        # An empty row still needs a variable, or Pyomo takes it for a plain truth value.
        total = pyo.quicksum(value * x[column] for value, column in entries or [(0.0, 0)])
        program.rows.add((side(lower), total, side(upper)))
    return program
