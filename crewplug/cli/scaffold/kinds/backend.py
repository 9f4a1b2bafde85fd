"""An LP/MIP back end. It calls HiGHS, which comes with crewplug: put your own library in its place."""

from collections.abc import Iterator

from crewplug.api import Backend, LinearLimits, LinearModel, LinearSolution, Options, PluginError, hookimpl


class Settings(Options):
    """The options that users set under [my-plugin] in crewplug.toml."""

    presolve: bool = True
    """Simplify each model before solving it."""


def solve(model: LinearModel, limits: LinearLimits, options: Settings) -> LinearSolution:
    import highspy  # imported here, since every crewplug command imports this module
    import numpy as np

    columns, is_lp = len(model.cost), not model.integer.any()
    library = highspy.Highs()
    library.silent()
    library.setOptionValue("presolve", "on" if options.presolve else "off")
    library.setOptionValue("threads", 1)
    library.setOptionValue("time_limit", limits.clock.remaining)
    library.setOptionValue("mip_max_nodes", limits.nodes)
    library.setOptionValue("random_seed", limits.seed)

    # The rows are added empty, and the columns then bring the matrix.
    library.addRows(len(model.row_lower), model.row_lower, model.row_upper, 0, [], [], [])
    entries = len(model.rows), model.starts[:-1], model.rows, model.values
    library.addCols(columns, model.cost, np.zeros(columns), model.upper, *entries)
    if not is_lp:
        library.changeColsIntegrality(columns, np.arange(columns), model.integer.astype(np.uint8))
    library.run()

    outcome, found = library.getModelStatus(), library.getSolution()
    if outcome == highspy.HighsModelStatus.kOptimal:
        duals = np.array(found.row_dual) if is_lp else None
        return LinearSolution(status="optimal", values=np.array(found.col_value), duals=duals)
    if outcome == highspy.HighsModelStatus.kInfeasible:
        return LinearSolution(status="infeasible")
    # "stopped" is only for the time limit and the node limit, which HiGHS calls kSolutionLimit.
    if outcome not in (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kSolutionLimit):
        raise PluginError(f"HiGHS ended with the status {library.modelStatusToString(outcome)!r}")
    has_values = library.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return LinearSolution(status="stopped", values=np.array(found.col_value) if has_values else None)


BACKEND = Backend(
    "my-plugin", "HiGHS, my way", api_version=1, solve=solve, options=Settings, requires=("highspy",)
)


@hookimpl
def crewplug_backends() -> Iterator[Backend]:
    yield BACKEND
