"""Private: the built-in solvers, cost models and LP/MIP back ends."""
