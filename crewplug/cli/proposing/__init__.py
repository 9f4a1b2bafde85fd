"""Private: rules, break places and transfer times, proposed from what a schedule's duties do."""
