"""The engine: what all solvers share, and the methods that are built on it.

The names in `__all__` are public, and the modules are private. The folders follow column generation. In
reading order:

- `columns.py` defines a column and a plan.
- `network/` turns a problem into arrays.
- `master/` chooses among columns, and gives the duals.
- `pricing/` finds new columns by labelling. Dominance and the break rule are there.
- `search/` puts them together: column generation, the lower bound, diving, LNS and branch-and-price.
- `methods/` has one module for each paper's method, and `freight/` schedules timetables and engines.
- `parameters.py` holds the tuning constants of repair.
- `kernels.py` and `kernel_cache.py` compile the hot loops with numba, and `rounding.py` keeps sums safe.

Planning from scratch is `methods/from_scratch.py`, `freight/`, `network/departure_options.py` and the files
named `planning_*.py`. The other files repair a schedule, or serve both.
docs/developers/papers.md gives the titles of the five papers that the modules cite.
"""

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
