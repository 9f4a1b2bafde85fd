"""The search for a plan and a lower bound, built on the master and on pricing. This package is private.

In reading order:

- `repair_search.py` holds the public class `Search`, which calls all the rest.
- `column_generation.py` solves the relaxation. `lower_bound.py` proves the bound, and says why it is valid.
- `dive.py` rounds the relaxation into a plan.
- `feasibility.py` makes a rounded plan legal, and `starting_plan.py` a plan that the caller gives.
- `neighbourhoods.py` chooses duties to plan again, and `lns.py` plans them.
- `branch_and_price.py` closes the gap on small problems.
- `locks.py` refuses locks that cannot be honoured, and `assignments.py` writes a plan as a table.

The `planning_*.py` files are the search for planning from scratch.
"""
