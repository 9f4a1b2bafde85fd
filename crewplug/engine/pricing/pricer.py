"""The entry to pricing: it runs the labelling algorithm for many duties, on several threads.

There is one pricing subproblem for each duty, as in Huisman (2005, section 6). Each is solved by itself, so
the number of threads cannot change a result.

*Quick* pricing (beam width QUICK) keeps a few labels at each task, and serves the search. *Exact* pricing
(EXACT) keeps every label that is not dominated, and serves the lower bound.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from crewplug.engine.columns import Columns, Priced, make_columns
from crewplug.engine.kernels import NONE, Floats, Ints
from crewplug.engine.master.prices import Prices, make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.parameters import PRICING
from crewplug.engine.pricing.completion_bounds import new_completion_bounds
from crewplug.engine.pricing.labelling import Batches, PricingOutput, PricingRequest, Workspace, price_duties
from crewplug.engine.pricing.labels import EXACT as EXACT
from crewplug.engine.pricing.labels import LABEL, LABEL_CONTROL, Labels
from crewplug.engine.pricing.whole_duty import WholeDutyPricer
from crewplug.model.clock import Clock
from crewplug.model.rules.options import UNLIMITED

QUICK = PRICING.quick_beam_width


class Pricer:
    """Finds the columns of least reduced cost for any duties of one instance. `close` ends its threads.

    `soft_dominance` and `longest_wait`, in seconds, are the shortcuts of van Dockum (2018, sections 5.4.2 and
    5.4.3). They apply only to quick pricing, whose bound is then no longer true.
    """

    def __init__(
        self, instance: Instance, threads: int, soft_dominance: bool = False, longest_wait: int | None = None
    ) -> None:
        self._shortcuts = UNLIMITED * soft_dominance, UNLIMITED if longest_wait is None else longest_wait
        self._instance = instance
        self._threads = ThreadPoolExecutor(max(1, threads - 1))
        fitting_in_memory = PRICING.max_completion_bounds // (len(instance.network.wait_nodes) + 1)
        self._batch_size = max(1, min(PRICING.max_batch_size, fitting_in_memory))
        self._workspaces = [self._new_workspace() for _ in range(threads)]
        self._whole_duty_pricer = (
            WholeDutyPricer(instance, self._price_by_labelling) if instance.whole_duty_terms else None
        )
        duty_table, tasks = instance.duty_table.records[:-1], instance.network.tasks[:-1]
        self._has_window = duty_table["first_task"] < duty_table["end_task"]
        self._window_middle = duty_table["first_task"] + duty_table["end_task"]
        shortest_first = np.cumsum(np.sort(tasks["end"] - tasks["start"]))
        self._max_steps = int(np.searchsorted(shortest_first, instance.network.limits.max_duty, "right"))

    def close(self) -> None:
        self._threads.shutdown()

    def price(
        self,
        duties: Ints,
        prices: Prices,
        cutoffs: Floats,
        beam_width: int,
        clock: Clock | None = None,
        for_proof: bool = False,
    ) -> Priced:
        """Return each duty's best columns below its cutoff, and a bound on the reduced costs of all.

        A duty that is not priced before the clock expires has a bound of minus infinity. `for_proof` spends
        more effort on terms on whole duties, to raise the bound.
        """
        priced = self._price_by_labelling(duties, prices, cutoffs, beam_width, clock)
        if self._whole_duty_pricer:
            return self._whole_duty_pricer.refine(duties, prices, cutoffs, priced, for_proof, clock)
        return priced

    def with_whole_duty_terms(self, columns: Columns) -> Columns:
        """Charge the terms on whole duties to columns that lack them, and drop those that they forbid."""
        return self._whole_duty_pricer.charge(columns) if self._whole_duty_pricer else columns

    def _price_by_labelling(
        self,
        duties: Ints,
        prices: Prices,
        cutoffs: Floats,
        beam_width: int = QUICK,
        clock: Clock | None = None,
    ) -> Priced:
        """Price the duties without the terms on whole duties."""
        # A batch passes over the union of its duties' windows, so similar windows are put side by side.
        order = np.flatnonzero(self._has_window[duties])
        order = order[np.argsort(self._window_middle[duties[order]], kind="stable")]
        shortcuts = (0, UNLIMITED) if beam_width == EXACT else self._shortcuts
        request = PricingRequest(duties[order], cutoffs[order], beam_width, *shortcuts)
        shape = len(order), PRICING.columns_per_duty
        output = PricingOutput(
            reduced_cost=np.full(shape, np.inf),
            cost=np.zeros(shape),
            length=np.zeros(shape, np.int32),
            steps=np.empty((*shape, self._max_steps), np.int32),
            bound=np.full(len(order), -np.inf),
        )
        self._run(prices, request, output, clock)
        bound = cutoffs.copy()
        bound[order] = output.bound
        return Priced(*self._collect(request.duties, output), bound)

    def _run(
        self, prices: Prices, request: PricingRequest, output: PricingOutput, clock: Clock | None
    ) -> None:
        """Fill `output`, on as many threads as the request is worth."""
        network, duty_table, count = self._instance.network, self._instance.duty_table, len(request.duties)
        workspaces = self._workspaces[: 1 + count // PRICING.duties_per_thread]
        multiple = PRICING.batch_multiple
        size = min(self._batch_size, multiple * (count // (multiple * len(workspaces)) + 1))
        # Compiled code sees neither the clock nor signals, so calls are short. But between calls a thread
        # waits for the interpreter, which can take as long as a batch.
        per_call = 1 if request.beam_width == EXACT else 1 + PRICING.tasks_per_call // len(network.tasks)
        batches = Batches(np.zeros(1, np.int32), size, per_call)

        def price_until_done(workspace: Workspace) -> None:
            has_more = count > 0
            while has_more and not (clock and clock.expired):
                has_more = price_duties(network, duty_table, prices, request, batches, workspace, output)

        futures = [self._threads.submit(price_until_done, workspace) for workspace in workspaces[1:]]
        price_until_done(workspaces[0])
        for future in futures:
            if not future.cancel():
                future.result()

    def _collect(self, duties: Ints, output: PricingOutput) -> tuple[Columns, Floats]:
        """Return the columns in the kernel's output, and their reduced costs."""
        rows, ranks = np.nonzero(output.length)
        lengths = output.length[rows, ranks].astype(np.int64)
        longest = lengths.max(initial=0)
        steps = output.steps[rows, ranks, :longest][np.arange(longest) < lengths[:, None]]
        columns = make_columns(duties[rows], output.cost[rows, ranks], lengths, steps)
        return columns, output.reduced_cost[rows, ranks]

    def _new_workspace(self) -> Workspace:
        network = self._instance.network
        return Workspace(
            completion=new_completion_bounds(network, self._instance.duty_table, self._batch_size),
            labels=Labels(np.empty(PRICING.max_labels, LABEL), np.zeros(1, LABEL_CONTROL)),
            on_task=np.full(len(network.tasks), NONE, np.int32),
            at_wait_node=np.full(len(network.wait_nodes), NONE, np.int32),
            in_queue=np.full(network.queue_count, NONE, np.int32),
            best_label=np.zeros(PRICING.columns_per_duty, np.int32),
        )


def uniform_prices(instance: Instance, cover_dual: Floats, ride_cost: Floats) -> Prices:
    """Return prices that are the same for every duty."""
    return make_prices(len(instance.duties), cover_dual, ride_cost)
