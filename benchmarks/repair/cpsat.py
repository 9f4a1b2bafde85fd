"""One case under CP-SAT, judged by crewplug's checker. Prints JSON.

    python benchmarks/repair/cpsat.py CASE SECONDS [ARCS]

The seconds are CP-SAT's own. Reading the case and stating the model come on top.
"""

import json
import sys
import time
from contextlib import redirect_stdout
from typing import Any

from cpsat_model import RepairModel
from moves import Moves
from ortools.sat.python import cp_model

from crewplug.config.loading import load_config
from crewplug.model.checker.plan import Plan, review_plan
from crewplug.model.fallback_plan import fallback_plan
from crewplug.pipeline.stages.cpu_count import cores
from crewplug.pipeline.stages.reading import read
from crewplug.pipeline.stages.solving import cost_terms

ARCS = 30_000  # between tasks, about
FEWEST_NEIGHBOURS = 8
# The default presolve takes much of the time, even on the smallest case.
LIGHT_PRESOLVE = "cp_model_probing_level: 0 symmetry_level: 0 max_presolve_iterations: 1"


class Improvements(cp_model.CpSolverSolutionCallback):
    def __init__(self, began: float) -> None:
        super().__init__()
        self.began, self.found = began, []

    def on_solution_callback(self) -> None:
        self.found.append((time.monotonic() - self.began, self.objective_value))


def hint(repair: RepairModel, plan: Plan) -> None:
    """Give every variable its value in the plan, as CP-SAT takes only a whole hint for a first solution."""
    fixed, solver = repair.model.clone(), cp_model.CpSolver()
    fixed.add_bool_and(list(repair.choices_for(plan)))
    if solver.solve(fixed) != cp_model.OPTIMAL:
        raise SystemExit("the model does not hold the original plan")
    values = list(solver.response_proto.solution)
    repair.model.proto.solution_hint.vars.extend(range(len(values)))
    repair.model.proto.solution_hint.values.extend(values)


def solve(case: str, seconds: float, arcs: int = ARCS) -> dict[str, Any]:
    began, config = time.monotonic(), load_config({"input": case}, {})
    problem = read(config).problem
    reach = max(FEWEST_NEIGHBOURS, arcs // sum(task.start >= problem.now for task in problem.tasks.values()))
    with cost_terms(config, problem) as terms:
        repair, plan = RepairModel(Moves(config, problem), terms, reach), fallback_plan(problem, terms)
        hint(repair, plan)
        solver, improvements = cp_model.CpSolver(), Improvements(began)
        solver.parameters.merge_text_format(LIGHT_PRESOLVE)
        solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, cores()
        stated = time.monotonic() - began
        solver.solve(repair.model, improvements)
        review = review_plan(problem, terms, repair.plan(solver) if improvements.found else plan)
    if review.violations or (improvements.found and review.cost > solver.objective_value):
        raise SystemExit(f"the checker disagrees: cost {review.cost}, {review.violations[:3]}")
    return {
        "cost": review.cost,
        "uncovered": len(review.uncovered),
        "progress": improvements.found,
        "stating_seconds": stated,
        "neighbours": reach,
        "variables": len(repair.model.proto.variables),
    }


if __name__ == "__main__":
    with redirect_stdout(sys.stderr):
        result = solve(sys.argv[1], float(sys.argv[2]), *map(int, sys.argv[3:]))
    print(json.dumps(result))
