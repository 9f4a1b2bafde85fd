"""One run's search: a legal plan from the first moment, and the steps that improve it and its bound."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Literal, Self

import numpy as np

from crewplug.engine._bound import Bound
from crewplug.engine._columns import Columns, columns_of, replace_duties
from crewplug.engine._compiled import while_compiling
from crewplug.engine._crewing import assign
from crewplug.engine._dive import dive
from crewplug.engine._generation import Generation, Tools
from crewplug.engine._groups import Groups
from crewplug.engine._instance import Instance
from crewplug.engine._master import Duals, Master
from crewplug.engine._pricing import Pricer
from crewplug.engine._regroup import regroup
from crewplug.engine._settle import in_breach, respond, settle
from crewplug.model.job import Job, Progress, Solution

_MOST_ROUNDS = 1000


class Search:
    """Use it in a `with` block. Each step keeps the best plan, and returns soon after the clock expires."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        job = self._job
        with ExitStack() as exits:
            exits.enter_context(while_compiling(self._compiling))
            self._instance = instance = Instance(job.problem, job.terms)
            self._tools = Tools(Pricer(instance, job.threads), job.clock, np.random.default_rng(job.seed))
            exits.callback(self._tools.pricer.close)
            self._bound = Bound(instance, self._tools.pricer)
            self._plan = self._first_plan()
            self._report("first plan")
            nothing = columns_of([])
            self._root = Generation(Master(instance, nothing, nothing, Duals.zero(instance)), self._tools)
            self._groups: Groups | None = None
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

    def relax(self, time_share: float = 1) -> None:
        """Generate columns over all duties, for at most this share of the time left, and prove a bound."""
        clock, root = self._job.clock, self._root
        until = clock.remaining * (1 - time_share)
        root.unsettle(pace=1)
        for _ in range(_MOST_ROUNDS):
            if root.settled or clock.remaining <= until:
                break
            root.round()
            self._report("pricing")
        self._bound.tighten(root)
        self._groups = None
        self._report("bound")

    def dive(self) -> None:
        """Round the relaxation into a plan. Each call takes another path."""
        self._report("diving")
        dived = dive(Generation(self._root.master.copy(), self._tools, self._root.pace))
        self._root.master.add(dived.used)
        plan = settle(self._instance, self._tools.pricer, dived.plan)
        self._offer(plan, "dive")

    def improve(self, size: int) -> Literal["better", "same", "hopeless"]:
        """Plan `size` related duties again. `hopeless`: even their relaxation is no better than the plan."""
        self._groups = self._groups or Groups(self._root.master, self._plan)
        group, before = self._groups.draw(size, self._tools.random), self._instance.to_beat(self._plan)
        plan = regroup(self._root.master, self._plan, group, self._tools, self._job)
        if plan is None:
            return "hopeless"
        self._offer(plan, "groups")
        return "better" if self.cost < before else "same"

    def solution(self, stop_reason: str) -> Solution:
        return self._snapshot(stop_reason)()

    def _snapshot(self, stop_reason: str) -> Callable[[], Solution]:
        """It stays true while the search goes on, since a plan is replaced and never changed."""
        instance, plan, bound = self._instance, self._plan, self._bound.value if self.duties else self.cost
        if bound is None and self.cost == 0:
            bound = 0.0
        return lambda: Solution(
            assignments=assign(instance, plan), lower_bound=bound, stop_reason=stop_reason
        )

    def _first_plan(self) -> Columns:
        """Leave alone whatever can be left alone; disrupted duties and standbys then take what they can."""
        instance, pricer = self._instance, self._tools.pricer
        plan = replace_duties(instance.stops, instance.unchanged)
        for number, duty in sorted(enumerate(instance.duties), key=lambda item: item[1].standby):
            if (duty.disrupted or duty.standby) and not self._job.clock.expired:
                plan = respond(instance, pricer, plan, number)
        return settle(instance, pricer, plan)

    def _offer(self, plan: Columns, stage: str) -> None:
        # An equal plan is taken too: it lets the search drift across plateaus.
        if self._instance.value(plan) <= self.cost and not np.array_equal(plan.key, self._plan.key):
            self._plan, self._groups = plan, None
            self._root.master.add(plan)
        self._report(stage)

    def _report(self, stage: str) -> None:
        instance, plan = self._instance, self._plan
        self._job.offer(self._snapshot("time_limit"))
        cost = float(self.cost - instance.breach_penalty * len(in_breach(instance, plan)))
        uncovered = int((plan.covers(len(instance.tasks)) == 0).sum())
        self._job.report(Progress(stage=stage, cost=cost, lower_bound=self._bound.value, uncovered=uncovered))

    @contextmanager
    def _compiling(self) -> Iterator[None]:
        self._job.report(Progress(stage="compiling"))
        with self._job.clock.paused():
            yield
