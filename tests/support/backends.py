"""The LP/MIP back ends, as a job holds them."""

from functools import cache

import pytest

from crewplug.api import Backend
from crewplug.plugin.manager import Plugins


@cache
def backend_named(name):
    record = Plugins.installed().get(Backend, name)
    return lambda model, limits: record.solve(model, limits, record.options())


def need_gurobi():
    gurobipy = pytest.importorskip("gurobipy")
    try:
        gurobipy.Env(params={"OutputFlag": 0}).dispose()
    except gurobipy.GurobiError as error:
        pytest.skip(f"not even the licence that comes with pip works: {error}")
