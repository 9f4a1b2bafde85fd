"""A closed stretch of line, in a planner's words."""
