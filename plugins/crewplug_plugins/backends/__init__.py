"""LP/MIP back ends. Each library is imported only when its back end is first used."""

from collections.abc import Iterator

from crewplug.api import Backend, Options, hookimpl, lazy


class PyomoOptions(Options):
    solver: str = "highs"
    """A solver of Pyomo's `contrib.solver` interface that gives duals."""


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
        around_job=lazy(f"{__name__}.gurobi:around_job"),
        requires=("gurobipy",),
    )
    yield Backend(
        "pyomo",
        "a solver reached through Pyomo",
        api_version=1,
        solve=lazy(f"{__name__}.pyomo:solve"),
        around_job=lazy(f"{__name__}.pyomo:around_job"),
        options=PyomoOptions,
        requires=("pyomo",),
    )
