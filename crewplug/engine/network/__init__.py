"""Private: tasks, places, duties and rules as arrays."""
