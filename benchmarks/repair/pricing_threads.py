"""A pass of pricing over all duties, on one thread and on two. Prints JSON.

python benchmarks/repair/pricing_threads.py CASE
"""

import json
import sys
from functools import partial

import numpy as np
from relaxed import by_turns, relax

from crewplug.engine._pricing import QUICK, Pricer

ROUNDS, EVERY, REPEATS = 60, 10, 15

if __name__ == "__main__":
    _, instance, rounds = relax(sys.argv[1], ROUNDS)
    duties, pricers = np.arange(len(instance.duties), dtype=np.int32), [Pricer(instance, n) for n in (1, 2)]
    passes = [[partial(p.price, duties, *at, QUICK) for p in pricers] for at in rounds[EVERY - 1 :: EVERY]]
    one, two = by_turns(passes, REPEATS)
    print(json.dumps({"one": one, "two": two}))
