"""What solvers share, and the methods built on it. These names are public, and the modules private."""

from crewplug.engine._enumerate import solve_by_enumeration
from crewplug.engine._lagrangian import solve_by_lagrangian_relaxation
from crewplug.engine._planning.planner import plan_from_scratch
from crewplug.engine._recovery import solve_by_recovery
from crewplug.engine._retiming import retime
from crewplug.engine._search import Search
from crewplug.engine._tabu import solve_by_tabu_search

__all__ = [
    "Search",
    "plan_from_scratch",
    "retime",
    "solve_by_enumeration",
    "solve_by_lagrangian_relaxation",
    "solve_by_recovery",
    "solve_by_tabu_search",
]
