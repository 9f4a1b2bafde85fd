"""Private: column generation, the lower bound, diving, LNS and branch-and-price."""
