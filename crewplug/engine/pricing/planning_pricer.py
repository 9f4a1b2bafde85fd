"""A round of pricing for planning: all pricing subproblems, solved on several threads.

Bach, Dollevoet and Huisman also price in parallel, and note that their plans then differ from run to run
(section 5.4). Here each pricing subproblem writes to rows of its own, so threads cannot change the result.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, make_columns
from crewplug.engine.kernels import Floats
from crewplug.engine.master.planning_subproblem import PlanningSubproblem
from crewplug.engine.planning_parameters import PRICING
from crewplug.engine.pricing.planning_labelling import PathBuffers, price_subproblems
from crewplug.model.job import Job


class PricedPaths(NamedTuple):
    columns: Columns  # each has a negative reduced cost
    least_reduced_cost: float  # among them, or 0 if there are none
    bound: float  # no path at all has a lower reduced cost. It equals the field above if pricing was exact.


class PlanningPricer:
    """Close it after use, to end its threads."""

    def __init__(self, job: Job) -> None:
        self.label_limit = PRICING.first_label_limit  # column generation raises it, for the rest of the run
        self._job = job
        self._executor = ThreadPoolExecutor(max(1, job.threads - 1))

    def close(self) -> None:
        self._executor.shutdown()

    def price(
        self, subproblem: PlanningSubproblem, feature_duals: Floats, wanted: int, label_limit: int
    ) -> PricedPaths:
        """Find about `wanted` paths of negative reduced cost. If time runs out, the bound is -inf."""
        network, numbers = subproblem.network, subproblem.pricing_subproblems
        shape = len(numbers), max(PRICING.fewest_paths, wanted // max(1, len(numbers)))
        found = PathBuffers(
            cost=np.zeros(shape),
            length=np.zeros(shape, np.int32),
            steps=np.empty((*shape, network.most_steps), np.int32),
            least_reduced_cost=np.zeros(len(numbers)),
            evicted_bound=np.full(len(numbers), -np.inf),
        )
        threads = min(self._job.threads, 1 + len(network.members) // PRICING.members_per_thread)
        batches = iter(_batches(np.diff(network.first_member)[numbers], threads))
        features = subproblem.master.features

        def price_batches() -> None:
            # Compiled code sees neither the clock nor signals, so each call is one short batch.
            for rows in batches:
                if not self._job.clock.expired:
                    buffers = PathBuffers._make(field[rows] for field in found)
                    price_subproblems(network, features, feature_duals, numbers[rows], label_limit, buffers)

        others = [self._executor.submit(price_batches) for _ in range(threads - 1)]
        price_batches()
        for other in others:
            other.result()
        least = float(found.least_reduced_cost.min(initial=0))
        return PricedPaths(_columns(found, numbers), least, float(found.evicted_bound.min(initial=least)))

    def price_thoroughly(
        self, subproblem: PlanningSubproblem, feature_duals: Floats, wanted: int
    ) -> PricedPaths:
        """Price, and again with the largest label limit if that neither finds a path nor rules all out."""
        for label_limit in sorted({self.label_limit, PRICING.largest_label_limit}):
            priced = self.price(subproblem, feature_duals, wanted, label_limit)
            if priced.columns.size or priced.bound == 0:
                break
        return priced


def _batches(sizes: Index, threads: int) -> list[slice]:
    """Cut the pricing subproblems, which have these many members, into runs of about equal size."""
    fewest_batches = 1 if threads == 1 else PRICING.batches_per_thread * threads
    batch_size = max(1, min(PRICING.members_per_batch, sizes.sum() // fewest_batches))
    batch_of = (np.cumsum(sizes) - sizes) // batch_size
    firsts = np.flatnonzero(np.diff(batch_of, prepend=-1)).tolist()
    return [slice(*span) for span in zip(firsts, [*firsts[1:], len(sizes)], strict=False)]


def _columns(found: PathBuffers, numbers: Index) -> Columns:
    rows, ranks = np.nonzero(found.length)
    lengths = found.length[rows, ranks].astype(np.int64)
    longest = lengths.max(initial=0)
    steps = found.steps[rows, ranks, :longest][np.arange(longest) < lengths[:, None]]
    return make_columns(numbers[rows].astype(np.int32), found.cost[rows, ranks], lengths, steps)
