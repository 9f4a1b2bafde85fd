"""Pricing many duties on all cores. Each duty's result is its own, so threads cannot change it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from crewplug.engine.columns import Columns, Priced, make_columns
from crewplug.engine.kernels import NONE, Floats, Ints
from crewplug.engine.master.prices import Prices, make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.completion_bounds import new_outlook
from crewplug.engine.pricing.labelling import Batches, Found, Request, Scratch, price_duties
from crewplug.engine.pricing.labels import EXACT as EXACT
from crewplug.engine.pricing.labels import LABEL, TALLY, Labels
from crewplug.engine.pricing.whole_duty import WholeDuties
from crewplug.model.clock import Clock
from crewplug.model.rules.options import UNLIMITED

QUICK = 4  # labels for each task
_COLUMNS_PER_DUTY = 3
_MOST_LABELS = 1 << 20
_MOST_LANES = 16  # more no longer fit the cache
_MOST_BOUNDS = 1 << 23  # a thread's, over stops and lanes
_DUTIES_WORTH_A_THREAD = 8
_TASKS_PER_CALL = 200_000  # over all batches: some hundredths of a second of quick pricing


class Pricer:
    """`soft_dominance` and `longest_wait` cut quick pricing down. Exact pricing knows neither."""

    def __init__(
        self, instance: Instance, threads: int, soft_dominance: bool = False, longest_wait: int | None = None
    ) -> None:
        self._shortcuts = UNLIMITED * soft_dominance, UNLIMITED if longest_wait is None else longest_wait
        self._instance = instance
        self._threads = ThreadPoolExecutor(max(1, threads - 1))
        self._lanes = max(1, min(_MOST_LANES, _MOST_BOUNDS // (len(instance.network.stops) + 1)))
        self._scratch = [self._new_scratch() for _ in range(threads)]
        self._whole_duties = WholeDuties(instance, self._price_blindly) if instance.whole_duty_terms else None
        crews, tasks = instance.crews.records[:-1], instance.network.tasks[:-1]
        self._has_window = crews["first_task"] < crews["end_task"]
        self._middle = crews["first_task"] + crews["end_task"]
        shortest_first = np.cumsum(np.sort(tasks["end"] - tasks["start"]))
        self._most_steps = int(np.searchsorted(shortest_first, instance.network.limits.max_duty, "right"))

    def close(self) -> None:
        self._threads.shutdown()

    def price(
        self,
        duties: Ints,
        prices: Prices,
        cutoffs: Floats,
        width: int,
        clock: Clock | None = None,
        for_proof: bool = False,
    ) -> Priced:
        """The best columns of each duty below its cutoff. Duties that the clock cuts off bound nothing."""
        priced = self._price_blindly(duties, prices, cutoffs, width, clock)
        if self._whole_duties:
            return self._whole_duties.refine(duties, prices, cutoffs, priced, for_proof, clock)
        return priced

    def with_whole_duty_terms(self, columns: Columns) -> Columns:
        """For columns that were made without pricing."""
        return self._whole_duties.charge(columns) if self._whole_duties else columns

    def _price_blindly(
        self, duties: Ints, prices: Prices, cutoffs: Floats, width: int = QUICK, clock: Clock | None = None
    ) -> Priced:
        """With no regard to terms on whole duties."""
        order = np.flatnonzero(self._has_window[duties])
        order = order[np.argsort(self._middle[duties[order]], kind="stable")]
        shortcuts = (0, UNLIMITED) if width == EXACT else self._shortcuts
        request, shape = (
            Request(duties[order], cutoffs[order], width, *shortcuts),
            (len(order), _COLUMNS_PER_DUTY),
        )
        found = Found(
            reduced_cost=np.full(shape, np.inf),
            cost=np.zeros(shape),
            length=np.zeros(shape, np.int32),
            steps=np.empty((*shape, self._most_steps), np.int32),
            bound=np.full(len(order), -np.inf),
        )
        self._run(prices, request, found, clock)
        bound = cutoffs.copy()
        bound[order] = found.bound
        return Priced(*self._collect(request.duties, found), bound)

    def _run(self, prices: Prices, request: Request, found: Found, clock: Clock | None) -> None:
        network, crews, count = self._instance.network, self._instance.crews, len(request.duties)
        scratches = self._scratch[: 1 + count // _DUTIES_WORTH_A_THREAD]
        # Whole vectors are the fastest, so a batch is rounded up to a multiple of eight.
        size = min(self._lanes, 8 * (count // (8 * len(scratches)) + 1))
        # Compiled code sees neither the clock nor signals, so calls are short. But between calls a thread
        # waits for the interpreter, which can take as long as a batch.
        per_call = 1 if request.width == EXACT else 1 + _TASKS_PER_CALL // len(network.tasks)
        batches = Batches(np.zeros(1, np.int32), size, per_call)

        def drain(scratch: Scratch) -> None:
            has_more = count > 0
            while has_more and not (clock and clock.expired):
                has_more = price_duties(network, crews, prices, request, batches, scratch, found)

        helpers = [self._threads.submit(drain, scratch) for scratch in scratches[1:]]
        drain(scratches[0])
        for helper in helpers:
            if not helper.cancel():
                helper.result()

    def _collect(self, duties: Ints, found: Found) -> tuple[Columns, Floats]:
        rows, ranks = np.nonzero(found.length)
        lengths = found.length[rows, ranks].astype(np.int64)
        longest = lengths.max(initial=0)
        steps = found.steps[rows, ranks, :longest][np.arange(longest) < lengths[:, None]]
        columns = make_columns(duties[rows], found.cost[rows, ranks], lengths, steps)
        return columns, found.reduced_cost[rows, ranks]

    def _new_scratch(self) -> Scratch:
        network = self._instance.network
        return Scratch(
            outlook=new_outlook(network, self._instance.crews, self._lanes),
            labels=Labels(np.empty(_MOST_LABELS, LABEL), np.zeros(1, TALLY)),
            on_task=np.full(len(network.tasks), NONE, np.int32),
            at_stop=np.full(len(network.stops), NONE, np.int32),
            in_queue=np.full(network.queues, NONE, np.int32),
            best_label=np.zeros(_COLUMNS_PER_DUTY, np.int32),
        )


def plain_prices(instance: Instance, prize: Floats, fare: Floats) -> Prices:
    """Prices with no tolls."""
    return make_prices(len(instance.duties), prize, fare)
