"""Each LP/MIP back end gives the same answers, and leaves the process that calls it alone."""

import ctypes
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import highspy
import numpy as np
import pytest

from crewplug import run
from crewplug.api import Backend, Clock, Job, LinearLimits, LinearModel, PluginError
from crewplug.engine import Search
from crewplug.model.checker.plan import review_plan
from crewplug.model.work import read_work
from crewplug.plugin.manager import Plugins
from crewplug.testing import check_backend
from support.backends import backend_named, need_gurobi
from support.files import summary
from support.plugins import SOLVER
from support.random_problems import random_problem, random_terms

# Cover three rows with columns that each hold two: the LP takes half of each, the MIP two whole ones.
TRIANGLE = LinearModel(
    cost=np.array([3.0, 4.0, 5.0]),
    upper=np.full(3, np.inf),
    integer=np.zeros(3, bool),
    starts=np.array([0, 2, 4, 6], np.int32),
    rows=np.array([0, 1, 1, 2, 0, 2], np.int32),
    values=np.ones(6),
    row_lower=np.ones(3),
    row_upper=np.full(3, np.inf),
)
LIMITS = LinearLimits(clock=Clock(3600), nodes=1000)


@pytest.mark.parametrize("name", ["highs", "gurobi", "pyomo"])
def test_the_built_in_back_ends_conform(name):
    if name == "gurobi":
        need_gurobi()
    check_backend(name)


def test_an_lp_comes_with_its_duals(backend):
    solution = backend(TRIANGLE, LIMITS)
    assert solution.status == "optimal"
    assert solution.values == pytest.approx([0.5, 0.5, 0.5])
    assert solution.duals == pytest.approx([2, 1, 3])


def test_a_mip_is_solved_from_a_hint(backend):
    solution = backend(replace(TRIANGLE, integer=np.ones(3, bool), hint=np.ones(3)), LIMITS)
    assert (solution.status, solution.duals) == ("optimal", None)
    assert solution.values == pytest.approx([1, 1, 0])


def test_an_infeasible_model_is_no_error(backend):
    solution = backend(replace(TRIANGLE, integer=np.ones(3, bool), row_upper=np.ones(3)), LIMITS)
    assert (solution.status, solution.values) == ("infeasible", None)


def test_lns_solves_its_neighbourhoods_on_the_back_end(backend):
    problem = random_problem(2, vehicles=10, tasks_each=7, duties=16)
    statuses = []

    def counted(model, limits):
        solution = backend(model, limits)
        if model.integer.any():
            statuses.append(solution.status)
            assert model.cost @ solution.values <= model.cost @ model.hint + 1e-6
        return solution

    terms = random_terms(2, problem)
    with Search(Job(problem=problem, terms=terms, backend=counted, clock=Clock(600))) as search:
        search.relax()
        search.improve_all()
        plan = read_work(search.solution("").assignments, problem.tasks)
    assert review_plan(problem, terms, plan).violations == []
    assert "optimal" in statuses


def test_gurobis_size_limit_is_explained(monkeypatch):
    need_gurobi()
    import gurobipy

    def refuse(*_):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED, "Model too large")

    monkeypatch.setattr("crewplug_plugins.backends.gurobi._solve", refuse)
    with pytest.raises(PluginError, match="Install a full licence, or use --backend highs"):
        backend_named("gurobi")(TRIANGLE, LIMITS)


@pytest.mark.parametrize("name", ["highs", "pyomo"])
def test_highs_solves_after_a_plugin_has_run_it_with_more_threads(name):
    def solve_after_plugin():
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", 3)
        own.addVar(0, 1)
        assert own.run() == highspy.HighsStatus.kOk
        return backend_named(name)(TRIANGLE, LIMITS)

    with ThreadPoolExecutor(1) as fresh:  # HiGHS remembers its number of threads for each calling thread
        assert fresh.submit(solve_after_plugin).result().duals == pytest.approx([2, 1, 3])


@pytest.mark.parametrize("name", ["highs", "pyomo"])
def test_a_model_with_no_answer_is_an_error_and_not_a_stop(name):
    with pytest.raises(PluginError, match=r"ended with the \w+ '[Uu]nbounded'"):
        backend_named(name)(replace(TRIANGLE, cost=np.array([3.0, 4.0, -5.0])), LIMITS)


def test_gurobis_numerical_trouble_is_an_error_and_not_a_stop(monkeypatch):
    need_gurobi()
    import gurobipy

    class Troubled(gurobipy.Model):
        Status = gurobipy.GRB.NUMERIC

    monkeypatch.setattr(gurobipy, "Model", Troubled)
    with pytest.raises(PluginError, match="Gurobi ended with the status NUMERIC"):
        backend_named("gurobi")(TRIANGLE, LIMITS)


def test_highs_tries_again_with_smaller_costs(monkeypatch):
    status_of = highspy.Highs.getModelStatus

    def fail_on_large_costs(highs):
        is_large = max(highs.getLp().col_cost_) > 1e6
        return highspy.HighsModelStatus.kSolveError if is_large else status_of(highs)

    monkeypatch.setattr(highspy.Highs, "getModelStatus", fail_on_large_costs)
    solution = backend_named("highs")(replace(TRIANGLE, cost=TRIANGLE.cost * 1e12), LIMITS)
    assert solution.duals == pytest.approx([2e12, 1e12, 3e12])


def test_a_run_names_the_back_end_that_failed(crewplug, shuttle, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda _: highspy.HighsModelStatus.kSolveError)
    error = crewplug("run", shuttle, "--solver", "enumerate", status=1).stderr
    assert "backend 'highs' from crewplug" in error
    assert "HiGHS ended with the status 'Solve error'" in error


def test_a_vendors_back_end_that_gives_up_is_not_taken_for_the_time_limit(crewplug, install, shuttle):
    install("""
@hookimpl
def crewplug_backends():
    yield Backend("mine", "", api_version=1, solve=lambda *_: LinearSolution(status="stopped"))
""")
    error = crewplug("run", shuttle, "--solver", "enumerate", "--backend", "mine", "--time-limit", 600).stderr
    assert "backend 'mine' from vendor 2.0 gave up on an LP before the time limit" in error
    assert summary()["stop_reason"] == "backend_stopped"


def test_a_pyomo_solver_with_no_duals_is_refused_before_solving(crewplug, install, shuttle, monkeypatch):
    def no_duals(*_, **__):
        raise NotImplementedError

    monkeypatch.setattr("pyomo.contrib.solver.solvers.highs.Highs._get_duals", no_duals)
    install(SOLVER, PLAN="1 / 0", BOUND=None)
    error = crewplug("run", shuttle, "--solver", "mine", "--backend", "pyomo", status=2).stderr
    assert "pyomo.solver, value 'highs': gives no duals" in error


def test_a_job_gives_gurobis_licence_back(crewplug, shuttle, monkeypatch):
    need_gurobi()
    import gurobipy

    made, disposed = [], []

    def watched(kind):
        class Watched(kind):
            def __init__(self, *arguments, **keywords):
                super().__init__(*arguments, **keywords)
                made.append(self)

            def dispose(self):
                disposed.append(self)
                super().dispose()

        return Watched

    for name in ("Env", "Model"):
        monkeypatch.setattr(gurobipy, name, watched(getattr(gurobipy, name)))
    crewplug("run", shuttle, "--solver", "enumerate", "--backend", "gurobi")
    environment, *models = made
    assert models
    assert set(disposed) == set(made)
    assert disposed[-1] is environment


def sigint_action():
    """The handler and the flags for Ctrl-C, from the C library: Python does not notice a change there."""
    action = ctypes.create_string_buffer(1024)
    ctypes.CDLL(None).sigaction(signal.SIGINT, None, action)
    return action.raw[:8], action.raw[136:140]  # where Linux keeps them


def streams():
    return sys.stdout, sys.stderr, os.fstat(1).st_ino, os.fstat(2).st_ino


def start_two_jobs(pool, name, **options):
    """Each solves an LP and a MIP several times, and gives their values."""
    record, together = Plugins.installed().get(Backend, name), threading.Barrier(2)
    options = record.options(**options)

    def job():
        together.wait()
        with record.around_job(options):
            models = [TRIANGLE, replace(TRIANGLE, integer=np.ones(3, bool))] * 5
            return [model.cost @ record.solve(model, LIMITS, options).values for model in models]

    return [pool.submit(job) for _ in range(2)]


@pytest.mark.parametrize("name", ["highs", "gurobi", "pyomo"])
def test_two_threads_solve_at_once_and_only_the_callers_output_appears(name, capfd):
    if name == "gurobi":
        need_gurobi()
    signal.siginterrupt(signal.SIGINT, True)  # Python's default, which the look for a licence has changed
    before, written = (streams(), sigint_action()), ""
    with ThreadPoolExecutor(2) as pool:
        jobs = start_two_jobs(pool, name)
        while wait(jobs, timeout=0.001).not_done:
            assert streams() == before[0]
            os.write(1, b".")
            written += "."
    assert [job.result() for job in jobs] == [pytest.approx([6, 7] * 5)] * 2
    assert (streams(), sigint_action()) == before
    assert capfd.readouterr() == (written, "")


def test_pyomos_other_solvers_take_turns_and_give_the_streams_back(capfd):
    need_gurobi()
    before = streams()
    with ThreadPoolExecutor(2) as pool:
        jobs = start_two_jobs(pool, "pyomo", solver="gurobi_persistent")
    assert [job.result() for job in jobs] == [pytest.approx([6, 7] * 5)] * 2
    assert streams() == before
    assert capfd.readouterr() == ("", "")


def test_a_solve_that_waits_for_pyomo_still_ends_with_its_clock():
    from crewplug_plugins.backends.pyomo import _pyomo_lock

    with _pyomo_lock:
        assert backend_named("pyomo")(TRIANGLE, replace(LIMITS, clock=Clock(0))).status == "stopped"


def test_ctrl_c_stays_with_the_caller_while_gurobi_solves():
    need_gurobi()
    seen = []

    class Watching(Clock):
        @property
        def expired(self):  # Gurobi's callback asks
            seen.append(sigint_action())
            return False

    backend_named("gurobi")(TRIANGLE, replace(LIMITS, clock=Watching(3600)))
    assert set(seen) == {sigint_action()}


@pytest.mark.parametrize("name", ["highs", "gurobi", "pyomo"])
def test_two_runs_from_python_share_a_back_end_in_silence(name, shuttle, capfd):
    if name == "gurobi":
        need_gurobi()
    before = streams()
    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(run, shuttle, solver="enumerate", backend=name) for _ in range(2)]
    assert [done.result().summary.cost for done in runs] == [340, 340]
    assert streams() == before
    assert capfd.readouterr() == ("", "")
