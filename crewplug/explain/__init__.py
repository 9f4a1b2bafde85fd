"""Private: why a task is uncovered, what would cover it, and what a planner's own edit does."""
