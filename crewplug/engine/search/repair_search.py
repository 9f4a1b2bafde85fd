"""`Search`: the state of one repair, and the steps that improve its plan and its bound.

The solver `cg` calls these steps in a loop, and the methods in `methods/` build on the class. How the steps
are put together is crewplug's own. The shortcuts are those of van Dockum (2018, sections 5.4 and 7.2.2).
"""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Literal, Self

import numpy as np

from crewplug.engine.columns import Columns, columns_of, replace_duties
from crewplug.engine.kernels import pausing_to_compile
from crewplug.engine.master.restricted_lp import RestrictedLp
from crewplug.engine.master.restricted_master import Duals, RestrictedMaster
from crewplug.engine.network.instance import Instance
from crewplug.engine.parameters import MASTER, SEARCH
from crewplug.engine.pricing.pricer import Pricer
from crewplug.engine.search.assignments import assign
from crewplug.engine.search.branch_and_price import BranchAndPrice, Pricing
from crewplug.engine.search.column_generation import ColumnGeneration, SearchContext
from crewplug.engine.search.dive import dive
from crewplug.engine.search.feasibility import (
    best_response,
    duties_breaking_locks,
    duties_in_breach,
    remaining_work,
    restore_feasibility,
    restore_feasibility_or_fall_back,
)
from crewplug.engine.search.lns import solve_neighbourhood
from crewplug.engine.search.locks import LockError, refuse_together, require_each_possible
from crewplug.engine.search.lower_bound import LowerBound
from crewplug.engine.search.neighbourhoods import NeighbourhoodSampler
from crewplug.engine.search.starting_plan import make_legal
from crewplug.model.clock import Clock
from crewplug.model.errors import InputError, NoPlanYetError
from crewplug.model.job import Job, Progress, Solution
from crewplug.model.problem import Problem, variant_of
from crewplug.model.rules.pins import may_have_to_change
from crewplug.model.times import NEVER, to_seconds
from crewplug.model.work import read_work

_GROWTH = {
    "better": 1.0,
    "hopeless": SEARCH.lns_growth_after_pruning,
    "same": SEARCH.lns_growth_after_failure,
}


class Search:
    """A search for the cheapest repair, which holds a legal plan at all times.

    Use it in a `with` block, and call the steps that you want:

        with Search(job) as search:
            search.relax(time_share=0.5)
            search.dive()
            while not search.finished:
                search.improve(size=30)
            return search.solution(search.stop_reason)

    Entering the block makes the first plan. That is a greedy plan, or what is legal of `job.starting_plan`
    unless the greedy plan is better. Entering raises `InputError` if no legal plan can honour the locks. Each
    step keeps the best plan, passes it to `job.offer`, reports to `job.report`, and returns soon after
    `job.clock` expires.

    The keywords are shortcuts, which are off by default. Durations are minutes.

    - `neighbourhood` is a time before and a time after `now`. A duty that starts outside this span is left
      unchanged, unless it is a standby, may have to change, or is changed in the starting plan. No bound is
      then reported.
    - `soft_dominance` lets quick pricing compare partial duties with no regard to their last break.
    - `longest_wait` is the longest gap between two tasks that quick pricing tries.
    - `column_age` drops a column from the master once it has been unused for that many rounds.
    """

    # The methods that build on this class may override these.
    _fills_standbys_first = True  # the greedy plan gives work to standbys
    _tries_greedy_plan = True  # the greedy plan is made even if there is a starting plan

    def __init__(
        self,
        job: Job,
        *,
        neighbourhood: tuple[float, float] | None = None,
        soft_dominance: bool = False,
        longest_wait: float | None = None,
        column_age: int | None = None,
    ) -> None:
        self._job = self._whole_job = job
        if neighbourhood is not None:
            self._job = replace(job, problem=_pinned_outside(job, *neighbourhood))
        self._shortcuts = soft_dominance, None if longest_wait is None else to_seconds(longest_wait)
        self._column_age = column_age
        self._tree: BranchAndPrice | None = None
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        try:
            return self._start()
        except LockError:
            if self._is_whole_problem:
                raise
        self._job = self._whole_job  # the locks may need a duty outside the neighbourhood
        return self._start()

    def _start(self) -> Self:
        """Build the instance, the pricer and the root master, and make a legal first plan."""
        job = self._job
        with ExitStack() as exits:
            exits.enter_context(pausing_to_compile(job))
            self._instance = instance = Instance(job.problem, job.terms)
            pricer = Pricer(instance, job.threads, *self._shortcuts)
            exits.callback(pricer.close)
            random = np.random.default_rng(job.seed)
            self._context = SearchContext(pricer, job.clock, random, self._column_age)
            self._bound = LowerBound(instance, pricer, job.clock)
            self._plan = self._first_plan()
            self._report("first plan")
            master = RestrictedMaster(instance, columns_of([]), columns_of([]), Duals.zero(instance))
            self._root = ColumnGeneration(master, self._context)
            self._sampler: NeighbourhoodSampler | None = None
            if self._breaks_a_lock:
                self._honour_locks()
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._exits.close()

    @property
    def duties(self) -> int:
        """The number of duties that can take work: all whose driver is not absent."""
        return len(self._instance.duties)

    @property
    def cost(self) -> float:
        """The best plan's cost as the search counts it, with a heavy penalty for each forced breach."""
        return self._instance.value(self._plan)

    @property
    def proven(self) -> bool:
        """Whether the bound shows that no plan has a lower `cost`."""
        return not self.duties or self._bound.penalised > self._instance.objective_cutoff(self._plan)

    @property
    def finished(self) -> bool:
        """Whether to stop: the plan is proven, or is within `job.gap` of the bound, or time is up."""
        return self.proven or self._is_within_gap or self._job.clock.expired

    @property
    def stop_reason(self) -> str:
        """Why the search would end now: "optimal", "gap", "time_limit" or else "no_improvement"."""
        if self.proven or self._is_within_gap:
            return "optimal" if self.proven else "gap"
        return "time_limit" if self._job.clock.expired else "no_improvement"

    @property
    def _is_whole_problem(self) -> bool:
        return self._job is self._whole_job

    @property
    def _breaks_a_lock(self) -> bool:
        return len(duties_breaking_locks(self._instance, self._plan)) > 0

    @property
    def _is_within_gap(self) -> bool:
        job, bound = self._job, self._bound.value
        is_reported = self._is_whole_problem and not job.problem.rules.max_delay
        return bool(job.gap and bound and is_reported and bound >= (1 - job.gap) * self.cost)

    def relax(self, time_share: float = 1, stall: tuple[float, int] | None = None) -> None:
        """Solve the linear relaxation over all duties by column generation, and prove a lower bound.

        The other steps work from its duals and columns, so call it first. A later call goes on from the last.
        Column generation takes at most `time_share` of the time left. `stall` is a cost and a number of
        rounds: it also ends once its value has moved by less than that cost over that many rounds.
        """
        clock, root = self._job.clock, self._root
        until = clock.remaining * (1 - time_share)
        root.restart()
        values: list[float] = []
        for _ in range(MASTER.max_root_rounds):
            if root.has_converged or (stall and _has_stalled(values, *stall)) or clock.remaining <= until:
                break
            root.round()
            values.append(root.estimate)
            self._report("pricing")
        self._bound.tighten(root)
        self._sampler = None
        self._report("bound")

    def dive(self) -> None:
        """Round the relaxation into a plan by fixing columns step by step. Keep it if it is no worse.

        Each call makes other random choices, and so may find another plan.
        """
        self._report("diving")
        dived = dive(self._root.master, self._context)
        self._root.master.add(dived.used)
        self._restore_and_offer(dived.plan, "dive")

    def improve(self, size: int) -> Literal["better", "same", "hopeless"]:
        """Plan `size` related duties again while all others stay as they are: one step of LNS.

        Return "better" if the plan became cheaper. Return "hopeless" if the step was cut short because even
        the relaxation of those duties seemed no better than the plan, and "same" otherwise.
        """
        self._sampler = self._sampler or NeighbourhoodSampler(self._root.master, self._plan)
        neighbourhood = self._sampler.draw(size, self._context.random)
        before = self._instance.objective_cutoff(self._plan)
        plan = solve_neighbourhood(self._root.master, self._plan, neighbourhood, self._context, self._job)
        if plan is None:
            return "hopeless"
        self._offer(plan, "groups")
        return "better" if self.cost < before else "same"

    def improve_all(self) -> None:
        """Make one pass of `improve`, from a few duties to many. The size grows after each failure."""
        size = min(SEARCH.lns_first_size, self.duties / 2)
        largest = min(
            self.duties, np.clip(SEARCH.lns_last_size_fraction * self.duties, *SEARCH.lns_last_size_range)
        )
        while size <= largest and not self.finished:
            size *= _GROWTH[self.improve(max(1, round(size)))]

    def branch(self, nodes: int) -> None:
        """Go on with branch-and-price for up to this many nodes, which may improve the plan and the bound.

        Its LPs are solved by `job.backend`, so it suits small problems.
        """
        if not self._tree:
            master = self._root.master
            self._tree = self._new_tree(columns_of([]), self._context.pricer)
            self._tree.lp.add(master.columns.take(np.flatnonzero(master.primal > 0)))
        self._tree.lp.add(self._plan)
        self._tree.search(nodes)
        self._bound.raise_to(self._tree.bound)
        self._report("branching")

    def _new_tree(self, fixed: Columns, pricer: Pricing) -> BranchAndPrice:
        """Return a branch-and-price tree over the duties that are not `fixed`."""

        def offer(plan: Columns) -> None:
            if self._instance.value(plan) < self.cost:
                self._restore_and_offer(plan, "branching")

        lp = RestrictedLp(self._instance, self._job, fixed)
        return BranchAndPrice(self._instance, lp, pricer, self._job.clock, lambda: self._plan, offer)

    def solution(self, stop_reason: str) -> Solution:
        """Return the best plan and the bound so far, with this reason for stopping."""
        return self._snapshot(stop_reason)()

    def _snapshot(self, stop_reason: str) -> Callable[[], Solution]:
        """Return a function that gives the present solution. Another thread may call it at any later time.

        That is safe because a plan is replaced, and never changed in place.
        """
        instance, plan = self._instance, self._plan
        bound = self._bound.value if self.duties else self.cost
        bound = bound if self._is_whole_problem else None
        if bound is None and self.cost == 0:
            bound = 0.0
        return lambda: Solution(
            assignments=assign(instance, plan), lower_bound=bound, stop_reason=stop_reason
        )

    def _first_plan(self) -> Columns:
        """Return the job's starting plan, made legal, unless the greedy plan is better."""
        instance, job = self._instance, self._job
        if job.starting_plan is None:
            return self._greedy_plan()
        given = read_work(job.starting_plan, job.problem.tasks)
        legal = make_legal(instance, self._context.pricer, given, job.clock)
        if legal is None:
            return self._greedy_plan()
        if not self._tries_greedy_plan:
            return legal
        greedy = self._greedy_plan()
        greedy_rank = len(duties_breaking_locks(instance, greedy)), instance.value(greedy)
        rank_to_beat = len(duties_breaking_locks(instance, legal)), instance.objective_cutoff(legal)
        return greedy if greedy_rank <= rank_to_beat else legal

    def _greedy_plan(self) -> Columns:
        """Leave alone whatever can be left alone. Disrupted duties and standbys then take what they can."""
        instance, pricer = self._instance, self._context.pricer
        # Each duty keeps its own tasks until its turn, or the first to respond would take them.
        plan = replace_duties(
            replace_duties(instance.idle_columns, instance.unchanged), remaining_work(instance)
        )
        grace: Clock | None = None
        for number, duty in sorted(enumerate(instance.duties), key=lambda item: item[1].standby):
            if grace and grace.expired and self._job.clock.expired:
                break
            if duty.disrupted or (duty.standby and duty.kind != "extra" and self._fills_standbys_first):
                plan = best_response(instance, pricer, plan, number)
                grace = grace or Clock(SEARCH.first_plan_seconds)  # the first response loads the kernels
        return restore_feasibility_or_fall_back(instance, pricer, plan)

    def _honour_locks(self) -> None:
        """Search until the other duties make way for the locks, or until it is proven that they cannot."""
        instance = self._instance
        require_each_possible(instance, self._context.pricer, self._plan)
        self.relax(time_share=SEARCH.lock_relaxation_time)
        self.dive()
        while self._breaks_a_lock:
            if self._bound.penalised >= instance.lock_penalty or (self._tree and self._tree.is_done):
                refuse_together(instance, self._plan)
            if self._job.clock.expired:
                raise NoPlanYetError("found no plan that honours every lock within the time limit")
            self.branch(nodes=1)
        self._tree = None

    def _restore_and_offer(self, plan: Columns, stage: str) -> Columns:
        """Restore the plan's feasibility, offer it, and return it. If that fails, return the best plan."""
        feasible = (
            restore_feasibility(self._instance, self._context.pricer, plan, self._job.clock) or self._plan
        )
        self._offer(feasible, stage)
        return self._plan if len(duties_breaking_locks(self._instance, feasible)) else feasible

    def _offer(self, plan: Columns, stage: str) -> None:
        """Keep a feasible plan if it is no worse than the best: first in broken locks, and then in cost."""
        instance = self._instance
        new, old = ((len(duties_breaking_locks(instance, p)), instance.value(p)) for p in (plan, self._plan))
        # An equal plan is taken too: it lets the search drift across plateaus.
        if new <= old and not np.array_equal(plan.key, self._plan.key):
            self._plan, self._sampler = plan, None
            self._root.master.add(plan)
        self._report(stage)

    def _report(self, stage: str) -> None:
        """Pass the best plan and the progress to the job, unless the plan still breaks a lock."""
        instance, plan = self._instance, self._plan
        if self._breaks_a_lock:
            return
        self._job.offer(self._snapshot("time_limit"))
        cost = float(self.cost - instance.breach_penalty * len(duties_in_breach(instance, plan)))
        bound = self._bound.value if self._is_whole_problem else None
        uncovered = len(instance.uncovered(plan))
        self._job.report(Progress(stage=stage, cost=cost, lower_bound=bound, uncovered=uncovered))


def _has_stalled(values: list[float], least_change: float, rounds: int) -> bool:
    """Apply the stopping criterion of van Dockum (2018, section 5.4.4) to the estimates of all rounds."""
    return bool(len(values) > rounds and np.ptp(values[-rounds - 1 :]) < least_change)


def _pinned_outside(job: Job, before: float, after: float) -> Problem:
    """Pin the duties that start outside a span around `now` (van Dockum 2018, section 6.2.1)."""
    problem = job.problem
    if problem.now == NEVER:
        raise InputError("a neighbourhood by start time needs `now`")
    first, last = problem.now - to_seconds(before), problem.now + to_seconds(after)
    given = None if job.starting_plan is None else read_work(job.starting_plan, problem.tasks)
    outside = [
        duty.id
        for duty in problem.duties.values()
        if not (first <= duty.start <= last or duty.standby or may_have_to_change(problem, duty))
        and (given is None or given.get(duty.id, ()) == duty.work)
    ]
    return variant_of(problem, pinned_duties=frozenset((*problem.rules.pinned_duties, *outside)))
