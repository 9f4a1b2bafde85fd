"""What further cost models add to a pass of pricing over all duties.

    python benchmarks/pricing_terms.py INPUT MODEL...

Each set of terms is priced at the duals that its own relaxation goes through. The sets take turns, and each
pass counts with its best time, so that a machine whose speed drifts treats them alike.
"""

import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from crewplug.config.loading import load_config
from crewplug.engine._columns import columns_of
from crewplug.engine._generation import Generation, Tools
from crewplug.engine._instance import Instance
from crewplug.engine._master import Duals, Master
from crewplug.engine._pricing import EXACT, QUICK, Pricer
from crewplug.model.job import Clock
from crewplug.stages.reading import read
from crewplug.stages.solving import cost_terms

ROUNDS, REPEATS = 60, 15


def passes(path: str, models: list[str]) -> list[Callable[[int], object]]:
    config = load_config({"input": path, "cost": models}, {})
    problem = read(config).problem
    with cost_terms(config, problem) as terms:
        instance = Instance(problem, terms)
    pricer, nothing = Pricer(instance, threads=1), columns_of([])
    master = Master(instance, nothing, nothing, Duals.zero(instance))
    generation = Generation(master, Tools(pricer, Clock(3600), np.random.default_rng(0)))
    found = []
    for _ in range(ROUNDS):
        generation.round()
        found.append(partial(pricer.price, master.duties, master.prices(), master.reduced_costs()[1] - 1e-6))
    return found


def seconds(price: Callable[[int], object], width: int) -> float:
    began = time.perf_counter()
    price(width)
    return time.perf_counter() - began


if __name__ == "__main__":
    path, *further = sys.argv[1:]
    pairs = list(
        zip(passes(path, ["minimal-change"]), passes(path, ["minimal-change", *further]), strict=True)
    )
    for name, width in (("searching", QUICK), ("exact", EXACT)):
        times = [[[seconds(price, width) for price in pair] for pair in pairs] for _ in range(REPEATS)]
        plain, extended = 1000 * np.min(times, axis=0).mean(axis=0)
        print(f"{name}: {plain:.2f} ms, and {extended:.2f} ms with the models: {extended / plain:.2f} times")
