"""What further cost models add to a pass of pricing over all duties.

    python benchmarks/repair/pricing_terms.py INPUT MODEL...

Each set of terms is priced at the duals that its own relaxation goes through.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from relaxed import by_turns, relax

from crewplug.engine.pricing.pricer import EXACT, QUICK, Pricer

ROUNDS, REPEATS = 60, 15


def passes(path: str, models: list[str]) -> list[Callable[[int], object]]:
    _, instance, rounds = relax(path, ROUNDS, cost=["minimal-change", *models])
    pricer, duties = Pricer(instance, threads=1), np.arange(len(instance.duties), dtype=np.int32)
    return [partial(pricer.price, duties, *at) for at in rounds]


if __name__ == "__main__":
    path, *further = sys.argv[1:]
    pairs = list(zip(passes(path, []), passes(path, further), strict=True))
    for name, beam_width in (("searching", QUICK), ("exact", EXACT)):
        plain, extended = by_turns(
            [[partial(price, beam_width) for price in pair] for pair in pairs], REPEATS
        )
        print(f"{name}: {plain:.2f} ms, and {extended:.2f} ms with the models: {extended / plain:.2f} times")
