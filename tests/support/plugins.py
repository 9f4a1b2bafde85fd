"""Sources for the `install` fixture, which fills in the words in capitals."""

NIGHT = """
class Premium(Options):
    each: float = 1

def terms(problem, options):
    yield PerTask("early", lambda assignment: options.each * (assignment.task.start < 9 * 3600))

@hookimpl
def crewplug_cost_models():
    yield CostModel("NAME", "early work", api_version=VERSION, terms=terms, options=Premium)
"""
SOLVER = """
def solve(job, options):
    rows = [dict(duty_id=duty, task_id=task, role="drive") for duty, task in PLAN]
    return Solution(assignments=LAYOUTS["assignments"].table(rows), lower_bound=BOUND, stop_reason="optimal")

@hookimpl
def crewplug_solvers():
    yield Solver("mine", "", api_version=1, solve=solve)
"""
COST = """
@hookimpl
def crewplug_cost_models():
    yield CostModel("mine", "", api_version=1, terms=lambda problem, options: [TERM])
"""
ADAPTER = """
@hookimpl
def crewplug_adapters():
    yield Adapter("mine", "", api_version=1, read=lambda *_: READ, detect=lambda *_: DETECT)
"""
BACKEND = """
import numpy as np

@hookimpl
def crewplug_backends():
    solve = lambda model, limits, options: LinearSolution(status="optimal", values=VALUES)
    yield Backend("mine", "", api_version=1, solve=solve)
"""
HANGING = """
import sys

def solve(job, options):
    rows = [dict(duty_id="S1", task_id=task, role="drive") for task in ("007", "7")]
    plan = LAYOUTS["assignments"].table(rows)
    best = Solution(assignments=plan, lower_bound=None, stop_reason="time_limit")
    OFFER
    print("hanging", file=sys.stderr, flush=True)
    while True:
        pass

@hookimpl
def crewplug_solvers():
    yield Solver("mine", "", api_version=1, solve=solve)
"""
