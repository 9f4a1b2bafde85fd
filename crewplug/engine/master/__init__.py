"""The master problems, which choose among columns and give the duals. This package is private.

In reading order:

- `restricted_master.py` states the problem, and says what each dual means.
- `prices.py` is the form in which pricing gets the duals.
- `augmented_lagrangian.py` computes the duals for `cg`, and `subgradient.py` for `lagrangian`.
- `restricted_lp.py` is the same problem as an LP, for branch-and-price. `restricted_mip.py` is a MIP for LNS.
- `changed_duty_cap.py` handles the rule `max_changed_duties`.

The `planning_*.py` files are the masters for planning from scratch.
"""
