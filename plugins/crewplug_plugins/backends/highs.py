"""The back end `highs`, which calls HiGHS through highspy."""

import math
from dataclasses import replace

import highspy
import numpy as np

from crewplug.api import LinearLimits, LinearModel, LinearSolution, Options, PluginError

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
# HiGHS reports its node limit as kSolutionLimit.
_AT_A_LIMIT = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt)
_LARGEST_COST = 1e6  # HiGHS advises scaling any larger cost


class _NoAnswerError(PluginError):
    """HiGHS failed: it neither solved the model, nor proved it infeasible, nor reached a limit."""


def solve(model: LinearModel, limits: LinearLimits, options: Options) -> LinearSolution:
    try:
        return _solve(model, limits)
    except _NoAnswerError:
        # Very large costs, or a basis that has become unstable, can defeat the simplex method. So try once
        # more with no basis, and with the costs divided by a power of two, which loses no precision.
        largest = np.abs(model.cost).max(initial=_LARGEST_COST)
        scale = 2.0 ** math.ceil(math.log2(largest / _LARGEST_COST))
        solution = _solve(replace(model, cost=model.cost / scale), replace(limits, session=None))
        return solution if solution.duals is None else replace(solution, duals=solution.duals * scale)


def _solve(model: LinearModel, limits: LinearLimits) -> LinearSolution:
    # A fresh instance each time, since HiGHS counts earlier solves against a time limit.
    highs = highspy.Highs()
    settings = {
        "output_flag": False,
        "time_limit": limits.clock.remaining,
        "mip_max_nodes": limits.nodes,
        "mip_rel_gap": 0.0,
        # Strong branching and restarts take most of a short search, and pay off only in a long one.
        "mip_pscost_minreliable": 0,
        "mip_allow_restart": False,
        "random_seed": limits.seed,
        "threads": 1,
    }
    for name, value in settings.items():
        highs.setOptionValue(name, value)
    if highs.passModel(_as_highs(model)) == highspy.HighsStatus.kError:
        raise PluginError("HiGHS refused the model")
    if limits.session and "basis" in limits.session:
        _warm_start(highs, limits.session["basis"], model)
    is_mip = bool(model.integer.any())
    if is_mip and model.hint is not None:
        hint = highspy.HighsSolution()
        hint.col_value = model.hint
        highs.setSolution(hint)
    # The clock may be cancelled before the time limit. Signals, too, are handled only while Python code runs.
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(limits.clock.expired))
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
        # Each calling thread gets a pool of HiGHS threads at its first solve, which may have been a plugin's.
        # HiGHS refuses to run with another number of threads than that pool has. 0 accepts any.
        highs.setOptionValue("threads", 0)
        highs.run()
    status, solution = highs.getModelStatus(), highs.getSolution()
    if status not in (_Status.kOptimal, *_INFEASIBLE, *_AT_A_LIMIT):
        raise _NoAnswerError(f"HiGHS ended with the status {highs.modelStatusToString(status)!r}")
    if status in _INFEASIBLE:
        return LinearSolution(status="infeasible")
    optimal = status == _Status.kOptimal
    if optimal and limits.session is not None and not is_mip:
        limits.session["basis"] = highs.getBasis()
    feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return LinearSolution(
        status="optimal" if optimal else "stopped",
        values=np.array(solution.col_value) if feasible else None,
        duals=np.array(solution.row_dual) if optimal and not is_mip else None,
    )


def _warm_start(highs: highspy.Highs, basis: highspy.HighsBasis, model: LinearModel) -> None:
    """Start from the session's last basis. New columns are nonbasic at 0, and new rows' slacks are basic."""
    status, columns, rows = highspy.HighsBasisStatus, basis.col_status, basis.row_status
    basis.col_status = columns + [status.kLower] * (len(model.cost) - len(columns))
    basis.row_status = rows + [status.kBasic] * (len(model.row_lower) - len(rows))
    highs.setBasis(basis)


def _as_highs(model: LinearModel) -> highspy.HighsLp:
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = len(model.cost), len(model.row_lower)
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = model.cost, np.zeros(len(model.cost)), model.upper
    lp.row_lower_, lp.row_upper_ = model.row_lower, model.row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = model.starts, model.rows, model.values
    if model.integer.any():
        kinds = highspy.HighsVarType
        lp.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in model.integer]
    return lp
