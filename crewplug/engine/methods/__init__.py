"""Private: one module for each paper's method."""
