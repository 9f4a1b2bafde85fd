"""Any solver of Pyomo's `contrib.solver` interface. That interface has no hint and no node limit."""

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from crewplug.api import LinearLimits, LinearModel, LinearSolution, PluginError
from crewplug_plugins.backends import PyomoOptions
from crewplug_plugins.backends.rows import by_row

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


def solve(model: LinearModel, limits: LinearLimits, options: PyomoOptions) -> LinearSolution:
    solver = SolverFactory(options.solver)
    if solver is None or not solver.available():
        raise PluginError(f"Pyomo cannot use {options.solver!r}; it knows {', '.join(SolverFactory)}")
    program = _as_pyomo(model)
    # Pyomo raises when it is asked to load a solution that is not there, so the status is read first.
    results = solver.solve(
        program,
        time_limit=limits.clock.remaining,
        threads=1,
        rel_gap=0,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.termination_condition in _INFEASIBLE:
        return LinearSolution(status="infeasible")
    if results.solution_status not in (SolutionStatus.optimal, SolutionStatus.feasible):
        return LinearSolution(status="stopped")
    results.solution_loader.load_vars()
    values = np.array([variable.value or 0.0 for variable in program.x.values()])
    if results.solution_status != SolutionStatus.optimal:
        return LinearSolution(status="stopped", values=values)
    if model.integer.any():
        return LinearSolution(status="optimal", values=values)
    duals = results.solution_loader.get_duals()
    return LinearSolution(
        status="optimal", values=values, duals=np.array([duals[r] for r in program.rows.values()])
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
