"""Explains why a task is uncovered, and what would cover it. This package is private.

The method is crewplug's own: pricing proposes changes to one duty, and the checker judges each. In reading
order:

- `ways.py` finds the legal ways in which one duty could cover a task.
- `reasons.py` turns those into a reason for each uncovered task, and says how much of it is proven.
- `remedies.py` finds the small exceptions to the rules, or the further standby, that would cover it.
"""
