"""A pass of pricing over all duties, on one thread and on two. Prints JSON.

    python benchmarks/repair/pricing_threads.py CASE

Two whole passes side by side, which share no work, show what the machine's second core is worth.
"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from relaxed import by_turns, relax

from crewplug.engine.pricing.pricer import QUICK, Pricer

ROUNDS, EVERY, REPEATS = 60, 10, 15


def compare(case: str) -> dict[str, float]:
    _, instance, rounds = relax(case, ROUNDS)
    duties, pool = np.arange(len(instance.duties), dtype=np.int32), ThreadPoolExecutor(1)
    one, other, two = (Pricer(instance, threads).price for threads in (1, 1, 2))

    def side_by_side(*request: Any) -> None:
        beside = pool.submit(other, *request)
        one(*request)
        beside.result()

    rivals = {"one": one, "two": two, "side_by_side": side_by_side}
    passes = [
        [partial(price, duties, *at, QUICK) for price in rivals.values()] for at in rounds[EVERY - 1 :: EVERY]
    ]
    return dict(zip(rivals, by_turns(passes, REPEATS), strict=True))


if __name__ == "__main__":
    print(json.dumps(compare(sys.argv[1])))
