"""One run's search: a legal plan from the first moment, and the steps that improve it and its bound."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Literal, Self

import numpy as np

from crewplug.engine.columns import Columns, columns_of, replace_duties
from crewplug.engine.kernels import pausing_to_compile
from crewplug.engine.master.restricted_lp import Program
from crewplug.engine.master.restricted_master import Duals, Master
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.pricer import Pricer
from crewplug.engine.search.assignments import assign
from crewplug.engine.search.branch_and_price import Pricing, Tree
from crewplug.engine.search.column_generation import Generation, Tools
from crewplug.engine.search.dive import dive
from crewplug.engine.search.feasibility import (
    breaking_locks,
    in_breach,
    remains,
    respond,
    settle,
    settle_or_keep,
)
from crewplug.engine.search.lns import regroup
from crewplug.engine.search.locks import LockError, refuse_together, require_each_possible
from crewplug.engine.search.lower_bound import Bound
from crewplug.engine.search.neighbourhoods import Groups
from crewplug.engine.search.starting_plan import make_legal
from crewplug.model.clock import Clock
from crewplug.model.errors import InputError, PluginError
from crewplug.model.job import Job, Progress, Solution
from crewplug.model.problem import Problem, variant_of
from crewplug.model.rules.time_limits import may_have_to_change
from crewplug.model.times import NEVER, to_seconds
from crewplug.model.work import read_work

_MOST_ROUNDS = 1000
_SMALLEST_GROUP = 16
# Groups grow to a share of the duties, within these sizes. Beyond it, another pass gains more for its time.
_GROUP_SHARE, _LARGEST_GROUP = 1 / 3, (48, 200)
# Hopeless groups are quick to rule out, so more of them are tried at each size.
_GROWTH = {"better": 1.0, "hopeless": 1.05, "same": 1.15}
# Starting up may use a short limit whole. A moment late is better than every disrupted duty left empty.
_FIRST_PLAN_SECONDS = 0.15


class Search:
    """Use it in a `with` block. Each step keeps the best plan, and returns soon after the clock expires.

    The keywords are the shortcuts that `[cg]` describes, with durations in minutes.
    """

    _fills_standbys_first = True
    _tries_greedy_plan = True

    def __init__(
        self,
        job: Job,
        *,
        neighbourhood: tuple[float, float] | None = None,
        soft_dominance: bool = False,
        longest_wait: float | None = None,
        column_age: int | None = None,
    ) -> None:
        self._job = job if neighbourhood is None else replace(job, problem=_around_now(job, *neighbourhood))
        self._whole_job = job
        self._shortcuts = soft_dominance, None if longest_wait is None else to_seconds(longest_wait)
        self._column_age = column_age
        self._tree: Tree | None = None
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
        job = self._job
        with ExitStack() as exits:
            exits.enter_context(pausing_to_compile(job))
            self._instance = instance = Instance(job.problem, job.terms)
            pricer = Pricer(instance, job.threads, *self._shortcuts)
            self._tools = Tools(pricer, job.clock, np.random.default_rng(job.seed), self._column_age)
            exits.callback(self._tools.pricer.close)
            self._bound = Bound(instance, self._tools.pricer, job.clock)
            self._plan = self._first_plan()
            self._report("first plan")
            nothing = columns_of([])
            self._root = Generation(Master(instance, nothing, nothing, Duals.zero(instance)), self._tools)
            self._groups: Groups | None = None
            if self._breaks_a_lock:
                self._honour_locks()
            self._exits = exits.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._exits.close()

    @property
    def duties(self) -> int:
        """How many duties can take work."""
        return len(self._instance.duties)

    @property
    def cost(self) -> float:
        """The search's own measure of the best plan. It counts forced breaches at a heavy penalty."""
        return self._instance.value(self._plan)

    @property
    def proven(self) -> bool:
        return not self.duties or self._bound.searched > self._instance.to_beat(self._plan)

    @property
    def finished(self) -> bool:
        return self.proven or self._is_within_gap or self._job.clock.expired

    @property
    def stop_reason(self) -> str:
        if self.proven or self._is_within_gap:
            return "optimal" if self.proven else "gap"
        return "time_limit" if self._job.clock.expired else "no_improvement"

    @property
    def _is_whole_problem(self) -> bool:
        return self._job is self._whole_job

    @property
    def _breaks_a_lock(self) -> bool:
        return len(breaking_locks(self._instance, self._plan)) > 0

    @property
    def _is_within_gap(self) -> bool:
        job, bound = self._job, self._bound.value
        is_reported = self._is_whole_problem and not job.problem.rules.max_delay
        return bool(job.gap and bound and is_reported and bound >= (1 - job.gap) * self.cost)

    def relax(self, time_share: float = 1, stall: tuple[float, int] | None = None) -> None:
        """Generate columns over all duties, for at most this share of the time left, and prove a bound.

        `stall` also ends it once the value has moved by less than that much over that many rounds.
        """
        clock, root = self._job.clock, self._root
        until = clock.remaining * (1 - time_share)
        root.unsettle()
        values: list[float] = []
        for _ in range(_MOST_ROUNDS):
            has_stalled = stall and len(values) > stall[1] and np.ptp(values[-stall[1] - 1 :]) < stall[0]
            if root.settled or has_stalled or clock.remaining <= until:
                break
            root.round()
            values.append(root.estimate)
            self._report("pricing")
        self._bound.tighten(root)
        self._groups = None
        self._report("bound")

    def dive(self) -> None:
        """Round the relaxation into a plan. Each call takes another path."""
        self._report("diving")
        dived = dive(self._root.master, self._tools)
        self._root.master.add(dived.used)
        self._settle_and_offer(dived.plan, "dive")

    def improve(self, size: int) -> Literal["better", "same", "hopeless"]:
        """Plan `size` related duties again. `hopeless`: even their relaxation is no better than the plan."""
        self._groups = self._groups or Groups(self._root.master, self._plan)
        group, before = self._groups.draw(size, self._tools.random), self._instance.to_beat(self._plan)
        plan = regroup(self._root.master, self._plan, group, self._tools, self._job)
        if plan is None:
            return "hopeless"
        self._offer(plan, "groups")
        return "better" if self.cost < before else "same"

    def improve_all(self) -> None:
        """One pass of `improve`, from small groups to large ones."""
        size = min(_SMALLEST_GROUP, self.duties / 2)
        largest = min(self.duties, np.clip(_GROUP_SHARE * self.duties, *_LARGEST_GROUP))
        while size <= largest and not self.finished:
            size *= _GROWTH[self.improve(max(1, round(size)))]

    def branch(self, nodes: int) -> None:
        """Go on with branch-and-price, for this many nodes. Its LPs on the back end suit small problems."""
        if not self._tree:
            master = self._root.master
            self._tree = self._new_tree(columns_of([]), self._tools.pricer)
            self._tree.program.add(master.columns.take(np.flatnonzero(master.share > 0)))
        self._tree.program.add(self._plan)
        self._tree.search(nodes)
        self._bound.raise_to(self._tree.bound)
        self._report("branching")

    def _new_tree(self, fixed: Columns, pricer: Pricing) -> Tree:
        def offer(plan: Columns) -> None:
            if self._instance.value(plan) < self.cost:
                self._settle_and_offer(plan, "branching")

        program = Program(self._instance, self._job, fixed)
        return Tree(self._instance, program, pricer, self._job.clock, lambda: self._plan, offer)

    def solution(self, stop_reason: str) -> Solution:
        return self._snapshot(stop_reason)()

    def _snapshot(self, stop_reason: str) -> Callable[[], Solution]:
        """It stays true while the search goes on, since a plan is replaced and never changed."""
        instance, plan, bound = self._instance, self._plan, self._bound.value if self.duties else self.cost
        bound = bound if self._is_whole_problem else None
        if bound is None and self.cost == 0:
            bound = 0.0
        return lambda: Solution(
            assignments=assign(instance, plan), lower_bound=bound, stop_reason=stop_reason
        )

    def _first_plan(self) -> Columns:
        """Returns the job's starting plan, made legal, unless the greedy plan is better."""
        instance, job = self._instance, self._job
        if job.starting_plan is None:
            return self._greedy_plan()
        given = read_work(job.starting_plan, job.problem.tasks)
        legal = make_legal(instance, self._tools.pricer, given, job.clock)
        if legal is None:
            return self._greedy_plan()
        if not self._tries_greedy_plan:
            return legal
        greedy = self._greedy_plan()
        greedy_rank = len(breaking_locks(instance, greedy)), instance.value(greedy)
        rank_to_beat = len(breaking_locks(instance, legal)), instance.to_beat(legal)
        return greedy if greedy_rank <= rank_to_beat else legal

    def _greedy_plan(self) -> Columns:
        """Leave alone whatever can be left alone; disrupted duties and standbys then take what they can."""
        instance, pricer = self._instance, self._tools.pricer
        # Each holds on to its own tasks until its turn, or the first to answer would take them.
        plan = replace_duties(replace_duties(instance.stops, instance.unchanged), remains(instance))
        grace: Clock | None = None
        for number, duty in sorted(enumerate(instance.duties), key=lambda item: item[1].standby):
            if grace and grace.expired and self._job.clock.expired:
                break
            if duty.disrupted or (duty.standby and duty.kind != "extra" and self._fills_standbys_first):
                plan = respond(instance, pricer, plan, number)
                grace = grace or Clock(_FIRST_PLAN_SECONDS)  # the first answer loads the kernels
        return settle_or_keep(instance, pricer, plan)

    def _honour_locks(self) -> None:
        """Search until the other duties make way for the locks, or until it is proven that they cannot."""
        instance = self._instance
        require_each_possible(instance, self._tools.pricer, self._plan)
        self.relax(time_share=0.25)
        self.dive()
        while self._breaks_a_lock:
            if self._bound.searched >= instance.lock_penalty or (self._tree and self._tree.is_done):
                refuse_together(instance, self._plan)
            if self._job.clock.expired:
                raise PluginError("found no plan that honours every lock within the time limit")
            self.branch(nodes=1)
        self._tree = None

    def _settle_and_offer(self, plan: Columns, stage: str) -> Columns:
        """Returns the settled plan, or the best one so far if this one cannot be made legal."""
        settled = settle(self._instance, self._tools.pricer, plan, self._job.clock) or self._plan
        self._offer(settled, stage)
        return self._plan if len(breaking_locks(self._instance, settled)) else settled

    def _offer(self, plan: Columns, stage: str) -> None:
        instance = self._instance
        new, old = ((len(breaking_locks(instance, p)), instance.value(p)) for p in (plan, self._plan))
        # An equal plan is taken too: it lets the search drift across plateaus.
        if new <= old and not np.array_equal(plan.key, self._plan.key):
            self._plan, self._groups = plan, None
            self._root.master.add(plan)
        self._report(stage)

    def _report(self, stage: str) -> None:
        instance, plan = self._instance, self._plan
        if self._breaks_a_lock:
            return
        self._job.offer(self._snapshot("time_limit"))
        cost = float(self.cost - instance.breach_penalty * len(in_breach(instance, plan)))
        bound = self._bound.value if self._is_whole_problem else None
        uncovered = len(instance.uncovered(plan))
        self._job.report(Progress(stage=stage, cost=cost, lower_bound=bound, uncovered=uncovered))


def _around_now(job: Job, before: float, after: float) -> Problem:
    """Pin each regular duty that need not change and starts outside this span (van Dockum, section 6.2.1)."""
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
