"""Private: the master problems, which choose among columns and give duals."""
