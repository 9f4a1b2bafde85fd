"""Private: a run, stage by stage, and the chains and batches that are made of runs."""
