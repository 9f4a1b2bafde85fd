"""One module for each paper's method. This package is private, and `crewplug.engine` exports its entries.

The methods for repair are subclasses of `Search`, and can be read in any order:

- `tabu.py` and `enumeration.py` are the heuristic and the baseline of Yu et al.
- `lagrangian.py`, with `look_alikes.py`, is Huisman's method.
- `recovery.py` is the method of Rezanova and Ryan.
- `retiming.py` lets tasks leave late, after any solver.

`from_scratch.py` plans new duties, with the `planning_*.py` files of the other packages. The solver `cg` is a
short loop over the steps of `Search`, in `crewplug_plugins.solvers.cg`.
"""
