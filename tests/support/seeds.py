"""The seeds of property tests. A usual run takes a third of them, and one with THOROUGH=1 all."""

import os
import random


def seeds(*span):
    every = list(range(*span))
    # A sample, since tests switch features on by a seed's remainder.
    return every if os.environ.get("THOROUGH") else sorted(random.Random(0).sample(every, len(every) // 3))
