"""Private: the pricing subproblems, which find columns of negative reduced cost."""
