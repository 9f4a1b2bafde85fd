"""Each LP/MIP back end gives the same answers."""

from dataclasses import replace

import numpy as np
import pytest

from crewplug.api import Clock, Job, LinearLimits, LinearModel, PluginError
from crewplug.engine import Search
from crewplug.model.checker import review_plan
from crewplug.model.problem import read_work
from crewplug.testing import check_backend
from support.backends import backend_named, need_gurobi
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


def test_the_search_finishes_groups_on_the_back_end(backend):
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
