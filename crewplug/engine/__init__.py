"""What solvers share, and the methods built on it. These names are public, and the modules private."""

from crewplug.engine.methods.enumeration import solve_by_enumeration
from crewplug.engine.methods.from_scratch import plan_from_scratch
from crewplug.engine.methods.lagrangian import solve_by_lagrangian_relaxation
from crewplug.engine.methods.recovery import solve_by_recovery
from crewplug.engine.methods.retiming import retime
from crewplug.engine.methods.tabu import solve_by_tabu_search
from crewplug.engine.search.repair_search import Search

__all__ = [
    "Search",
    "plan_from_scratch",
    "retime",
    "solve_by_enumeration",
    "solve_by_lagrangian_relaxation",
    "solve_by_recovery",
    "solve_by_tabu_search",
]
