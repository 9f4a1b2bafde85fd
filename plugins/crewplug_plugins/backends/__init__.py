"""LP/MIP back ends. Each library is imported only when its back end first solves."""

from collections.abc import Iterator

from crewplug.api import Backend, Options, hookimpl, lazy


class PyomoOptions(Options):
    solver: str = "highs"
    """A solver that Pyomo's `contrib.solver` interface knows."""


@hookimpl
def crewplug_backends() -> Iterator[Backend]:
    yield Backend(
        "highs",
        "HiGHS, open source",
        api_version=1,
        solve=lazy(f"{__name__}.highs:solve"),
        requires=("highspy",),
    )
    yield Backend(
        "gurobi",
        "Gurobi; all but small problems need a licence",
        api_version=1,
        solve=lazy(f"{__name__}.gurobi:solve"),
        requires=("gurobipy",),
    )
    yield Backend(
        "pyomo",
        "a solver reached through Pyomo",
        api_version=1,
        solve=lazy(f"{__name__}.pyomo:solve"),
        options=PyomoOptions,
        requires=("pyomo",),
    )
