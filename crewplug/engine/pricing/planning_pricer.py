"""Pricing the splits on all cores. Each split's result is its own, so threads cannot change it."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, make_columns
from crewplug.engine.kernels import Floats
from crewplug.engine.master.planning_subproblem import Part
from crewplug.engine.pricing.planning_labelling import Found, price_splits
from crewplug.model.job import Job

WIDEST = 512  # labels for each node
_FIRST_WIDTH = 8
_MEMBERS_IN_A_BATCH = 3000
_MEMBERS_WORTH_A_THREAD = 1500


class Priced(NamedTuple):
    """No path has a lower reduced cost than `bound`. `least` is that of the best one found, or 0."""

    columns: Columns
    least: float
    bound: float


class Tools:
    """What every step of a search shares."""

    def __init__(self, job: Job) -> None:
        self.job, self.clock, self.random = job, job.clock, np.random.default_rng(job.seed)
        self.width = _FIRST_WIDTH
        self._threads = ThreadPoolExecutor(max(1, job.threads - 1))

    def close(self) -> None:
        self._threads.shutdown()

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """`clock` has only this share of its time, while the block lasts."""
        whole, self.clock = self.clock, self.clock.share(share)
        try:
            yield
        finally:
            self.clock = whole

    def price(self, part: Part, prize: Floats, wanted: int, width: int) -> Priced:
        """About `wanted` paths of negative reduced cost."""
        network, splits = part.network, part.splits
        sizes = np.diff(network.first_member)[splits]
        shape = len(splits), max(2, wanted // max(1, len(splits)))
        found = Found(
            cost=np.zeros(shape),
            length=np.zeros(shape, np.int32),
            steps=np.empty((*shape, network.most_steps), np.int32),
            least=np.zeros(len(splits)),
            dropped=np.full(len(splits), -np.inf),
        )
        threads = min(self.job.threads, 1 + len(network.members) // _MEMBERS_WORTH_A_THREAD)
        batches = iter(
            _batches(sizes, min(_MEMBERS_IN_A_BATCH, sizes.sum() // (1 if threads == 1 else 4 * threads)))
        )

        def drain() -> None:
            # Compiled code sees neither the clock nor signals, so each call is one short batch.
            for rows in batches:
                if not self.job.clock.expired:
                    batch = Found._make(field[rows] for field in found)
                    price_splits(network, part.model.features, prize, splits[rows], width, batch)

        helpers = [self._threads.submit(drain) for _ in range(threads - 1)]
        drain()
        for helper in helpers:
            helper.result()
        rows, ranks = np.nonzero(found.length)
        lengths = found.length[rows, ranks].astype(np.int64)
        longest = lengths.max(initial=0)
        steps = found.steps[rows, ranks, :longest][np.arange(longest) < lengths[:, None]]
        columns = make_columns(splits[rows].astype(np.int32), found.cost[rows, ranks], lengths, steps)
        least = float(found.least.min(initial=0))
        return Priced(columns, least, float(found.dropped.min(initial=least)))

    def price_fully(self, part: Part, prize: Floats, wanted: int) -> Priced:
        """With more labels, until there are paths or it is proven that there are none."""
        for width in sorted({self.width, WIDEST}):
            priced = self.price(part, prize, wanted, width)
            if priced.columns.size or not priced.bound:
                break
        return priced


def prizes(part: Part, duals: Floats) -> Floats:
    """By feature."""
    entries, size = part.entries, part.model.features.arcs + len(part.network.arcs)
    prize = np.bincount(entries.feature, entries.value * duals[entries.row], size).astype(float, copy=False)
    np.putmask(prize[: len(part.banned)], part.banned, -np.inf)
    return prize


def _batches(sizes: Index, members: int) -> list[slice]:
    firsts = np.flatnonzero(np.diff((np.cumsum(sizes) - sizes) // max(1, members), prepend=-1)).tolist()
    return [slice(*span) for span in zip(firsts, [*firsts[1:], len(sizes)], strict=False)]
