"""Tasks, places, duties and rules as arrays that compiled code can read. This package is private.

In reading order:

- `instance.py` holds all the data of one repair, and the objective.
- `task_network.py` is the time-space network, with its queues. `direct_arcs.py` adds staying on a vehicle.
- `duties.py` describes each duty, and `task_costs.py` what each task costs it.
- `ride_needs.py` says which tasks must be covered before one can be ridden.
- `end_places.py` finds out whether ending away from home upsets dominance.

The `planning_*.py` files and `departure_options.py` build the networks for planning from scratch.
"""
