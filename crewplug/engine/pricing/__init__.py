"""The pricing subproblems, which find each duty's columns of least reduced cost. This package is private.

In reading order:

- `pricer.py` is the entry, and shares the duties among threads.
- `labels.py` defines a label, and the dominance rule.
- `extension.py` holds the rules that extend a label, such as the break rule. For `labelling.py`, the rules
  on the gap between two tasks are built into the network.
- `completion_bounds.py` is the backward pass, and `labelling.py` the forward pass that it prunes.
- `k_best.py` lists a duty's columns in order, and `whole_duty.py` uses that for terms on whole duties.
- `depth_first.py` enumerates columns, and `pool.py` prices from such a list.
- `single_task.py` finds the duties that could drive one task, for explanations.

The `planning_*.py` files are the pricer for planning from scratch.
"""
