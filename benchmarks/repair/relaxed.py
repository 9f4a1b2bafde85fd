"""A case as the pricing benchmarks need it: at the duals that its relaxation goes through."""

import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, NamedTuple

import numpy as np

from crewplug.config.loading import Config, load_config
from crewplug.engine.columns import columns_of
from crewplug.engine.kernels import EPSILON, Floats
from crewplug.engine.master.prices import Prices
from crewplug.engine.master.restricted_master import Duals, RestrictedMaster
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import Pricer
from crewplug.engine.search.column_generation import ColumnGeneration, SearchContext
from crewplug.model.clock import Clock
from crewplug.pipeline.stages.reading import read
from crewplug.pipeline.stages.solving import cost_terms


class Relaxed(NamedTuple):
    config: Config
    instance: Instance
    rounds: list[tuple[Prices, Floats]]  # with each duty's cutoff


def relax(path: str, rounds: int, **flags: Any) -> Relaxed:
    config = load_config({"input": path, **flags}, {})
    with redirect_stdout(sys.stderr):
        problem = read(config).problem
    with cost_terms(config, problem) as terms:
        instance = Instance(problem, terms)
    master = RestrictedMaster(instance, columns_of([]), columns_of([]), Duals.zero(instance))
    generation = ColumnGeneration(
        master, SearchContext(Pricer(instance, threads=2), Clock(3600), np.random.default_rng(0))
    )
    found = []
    for _ in range(rounds):
        generation.round()
        found.append((master.prices(), master.reduced_costs()[1] - EPSILON))
    return Relaxed(config, instance, found)


def milliseconds(work: Callable[..., object], *arguments: Any) -> float:
    began = time.perf_counter()
    work(*arguments)
    return 1000 * (time.perf_counter() - began)


def by_turns(passes: list[list[Callable[[], object]]], repeats: int) -> Floats:
    """The mean milliseconds of each rival over the passes, where a pass counts with its median time.

    The rivals take turns, so that a machine whose speed drifts treats them alike.
    """
    times = [[[milliseconds(work) for work in rivals] for rivals in passes] for _ in range(repeats)]
    return np.median(times, axis=0).mean(axis=0)
