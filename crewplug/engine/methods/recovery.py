"""Live recovery after Rezanova and Ryan: few drivers, a short period, and branch-and-price."""

from dataclasses import replace
from typing import Literal

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, join
from crewplug.engine.kernels import EPSILON
from crewplug.engine.master.prices import make_prices
from crewplug.engine.master.restricted_lp import Relaxed
from crewplug.engine.pricing.depth_first import Scope, Walker
from crewplug.engine.pricing.pricer import EXACT, QUICK, plain_prices
from crewplug.engine.search.feasibility import in_breach
from crewplug.engine.search.locks import LockError
from crewplug.engine.search.repair_search import Search
from crewplug.model.checker.plan import review_plan
from crewplug.model.job import Job, Solution
from crewplug.model.problem import Exemptions, with_recovery_period
from crewplug.model.rules.time_limits import locked_steps
from crewplug.model.times import MINUTE, NEVER
from crewplug.model.work import Duty, read_work

Until = Literal["covered", "optimal"]

_MOST_TASKS = 40  # in one of the first columns
_FIRST_COLUMNS = 30  # for each driver


def solve_by_recovery(
    job: Job, *, period: float, subsequences: int, growth: int, until: Until, extend: bool
) -> Solution:
    """A `recovery_period` in the rules is obeyed as it is. Else `period` is this solver's own aim, and is
    lifted for drivers who cannot keep to it. With `extend`, it is doubled while tasks stay uncovered."""
    if job.problem.rules.recovery_period is not None:
        with _Recovery(job) as search:
            return search.solution(search.run(subsequences, growth, until))
    found: list[tuple[float, Solution]] = []
    while True:
        try:
            solution = _solve_within(job, period, subsequences, growth, until)
        except LockError:  # the period may be what keeps other duties from making way
            break
        review = review_plan(job.problem, job.terms, read_work(solution.assignments, job.problem.tasks))
        if not review.violations:
            found.append((review.cost, replace(solution, lower_bound=None)))
            job.offer(lambda: min(found, key=lambda pair: pair[0])[1])
        is_whole_day = all(
            task.start < job.problem.now + period * MINUTE for task in job.problem.tasks.values()
        )
        if job.clock.expired or is_whole_day or job.problem.now == NEVER or not (extend and review.uncovered):
            break
        period = max(2 * period, 30)
    if not found:  # the period kept some driver from a legal way home, or from a locked task
        with _Recovery(job) as search:
            return search.solution(search.run(subsequences, growth, until))
    return min(found, key=lambda pair: pair[0])[1]


def _solve_within(job: Job, period: float, subsequences: int, growth: int, until: Until) -> Solution:
    """First the period and the breaks are lifted for a driver, and only then the ban on overtime."""
    off_plan = {duty for duty in job.problem.duties.values() if locked_steps(job.problem, duty)}
    may_overrun = set(off_plan)
    while True:
        exemptions = Exemptions(frozenset(off_plan), frozenset(may_overrun))
        problem = with_recovery_period(job.problem, period, exemptions)
        with _Recovery(replace(job, problem=problem, offer=lambda best: None)) as search:
            if not (stuck := search.stuck(before_solving=True) - may_overrun):
                reason = search.run(subsequences, growth, until)
                stuck = search.stuck(before_solving=False) - may_overrun
                if not stuck or job.clock.expired:
                    return search.solution(reason)
        may_overrun |= stuck if job.clock.expired else stuck & off_plan
        off_plan |= stuck


class _Recovery(Search):
    _fills_standbys_first = False

    def stuck(self, before_solving: bool) -> set[Duty]:
        """The drivers with no recovery duty: in the plan, or even with every task to choose from."""
        instance = self._instance
        if not before_solving:
            return {instance.duties[number] for number in in_breach(instance, self._plan).tolist()}
        must_work = ~instance.stop_is_legal | (instance.crews.records["last_required"][:-1] >= 0)
        duties = np.setdiff1d(np.flatnonzero(must_work), instance.unchanged.duty).astype(np.int32)
        nothing = np.zeros(len(instance.tasks))
        priced = self._tools.pricer.price(
            duties, plain_prices(instance, nothing, nothing), np.full(len(duties), np.inf), EXACT
        )
        return {instance.duties[number] for number in np.setdiff1d(duties, priced.columns.duty).tolist()}

    def run(self, subsequences: int, growth: int, until: Until) -> str:
        instance = self._instance
        involved = joining = np.flatnonzero(~instance.is_unchanged(self._plan))
        known = self._plan
        while True:
            outside = instance.unchanged.take(np.flatnonzero(~np.isin(instance.unchanged.duty, involved)))
            tree = self._new_tree(outside, self._tools.pricer)
            tree.program.add(join(known, self._first_columns(joining, outside, subsequences)))
            if not (found := tree.relax({}, may_prune=False)):
                return "time_limit"
            relaxed = found[0]
            is_short = relaxed.value >= instance.breach_penalty or bool((relaxed.uncovered > EPSILON).any())
            joining = self._helpers(outside, relaxed, growth if is_short else 0, only_gaining=True)
            tree.search(nodes=1 if len(joining) else np.inf)
            is_short = len(instance.uncovered(self._plan)) + len(in_breach(instance, self._plan)) > 0
            if not len(joining) and (is_short or until == "optimal") and tree.is_done:
                joining = self._helpers(outside, relaxed, max(growth, len(involved) // 2), only_gaining=False)
            if self._job.clock.expired and outside.size:
                return "time_limit"
            if not len(joining):
                break
            involved, known = np.union1d(involved, joining), tree.program.columns
            self._report("growing")
        if not outside.size:
            self._bound.raise_to(tree.bound)
        return "optimal" if self.proven else "recovered" if tree.is_done else "time_limit"

    def _first_columns(self, duties: Index, outside: Columns, subsequences: int) -> Columns:
        """Limited subsequences: from each task, a driver's own next ones and the few that leave soonest."""
        instance = self._instance
        is_taken = instance.covers(outside) > 0
        prices = plain_prices(instance, np.where(is_taken, -np.inf, 0), np.where(is_taken, 0, np.inf))
        walker, found = Walker(instance, Scope(_MOST_TASKS, False, subsequences), prices), [columns_of([])]
        for duty in duties.tolist():
            if self._job.clock.expired:
                break
            columns = next(walker.walk(duty))
            earned = np.bincount(columns.owners(), (columns.steps >= 0) * instance.unit, columns.size)
            found.append(columns.take(np.argsort(columns.cost - earned, kind="stable")[:_FIRST_COLUMNS]))
        return self._tools.pricer.with_whole_duty_terms(join(*found))

    def _helpers(self, outside: Columns, relaxed: Relaxed, count: int, only_gaining: bool) -> Index:
        """The drivers outside who would gain most at the duals, where their own tasks are worth a little."""
        instance = self._instance
        if not count:
            return np.zeros(0, np.int64)
        holder, held = outside.duty[outside.owners()][outside.steps >= 0], outside.steps[outside.steps >= 0]
        prices = make_prices(
            self.duties, relaxed.prices.prize, relaxed.prices.fare, (holder, held), 0, instance.unit
        )
        present = -instance.unit * np.bincount(holder, minlength=self.duties)
        cutoffs = present[outside.duty] - EPSILON
        priced = self._tools.pricer.price(outside.duty, prices, cutoffs, QUICK, self._job.clock)
        gain = np.zeros(self.duties)
        np.maximum.at(gain, priced.columns.duty, present[priced.columns.duty] - priced.reduced_cost)
        best = outside.duty[np.argsort(-gain[outside.duty], kind="stable")[:count]].astype(np.int64)
        return np.extract((gain[best] > 0) | (not only_gaining), best)
