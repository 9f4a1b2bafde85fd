"""Live recovery after Rezanova and Ryan: few drivers, a short period, and branch-and-price.

As in their extended abstract, the problem starts with the drivers who must change, and grows by further
drivers until its tasks are covered. docs/developers/recovery.md lists where the method differs.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, join
from crewplug.engine.kernels import EPSILON
from crewplug.engine.master.prices import make_prices
from crewplug.engine.master.restricted_lp import LpSolution
from crewplug.engine.parameters import METHODS
from crewplug.engine.pricing.depth_first import ColumnEnumerator, EnumerationLimits
from crewplug.engine.pricing.pricer import EXACT, QUICK, uniform_prices
from crewplug.engine.search.feasibility import duties_in_breach
from crewplug.engine.search.locks import LockError
from crewplug.engine.search.repair_search import Search
from crewplug.model.checker.plan import review_plan
from crewplug.model.job import Job, Solution
from crewplug.model.problem import Exemptions, with_recovery_period
from crewplug.model.rules.pins import locked_steps
from crewplug.model.times import MINUTE, NEVER
from crewplug.model.work import Duty, read_work

Until = Literal["covered", "optimal"]


def solve_by_recovery(
    job: Job, *, period: float, subsequences: int, growth: int, until: Until, extend: bool
) -> Solution:
    """Repair a disruption with few drivers, who are back on their original duties after a recovery period.

    A `recovery_period` in the rules is obeyed as it is. Otherwise `period`, in minutes, is this solver's own
    aim, and is lifted for drivers who cannot keep to it. With `extend`, it is doubled while tasks stay
    uncovered.

    A driver's first columns try `subsequences` successors of each task. `growth` drivers join at a time,
    `until` all tasks are "covered", or until all drivers have joined and the plan is "optimal".
    """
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
        period = max(2 * period, METHODS.recovery_min_extended_period)
    if not found:  # the period kept some driver from a legal way home, or from a locked task
        with _Recovery(job) as search:
            return search.solution(search.run(subsequences, growth, until))
    return min(found, key=lambda pair: pair[0])[1]


def _solve_within(job: Job, period: float, subsequences: int, growth: int, until: Until) -> Solution:
    """Solve with this period, and exempt the drivers who turn out to have no recovery duty.

    Such a driver is first freed from the period and the planned breaks, and only then from the ban on
    overtime.
    """
    off_plan = {duty for duty in job.problem.duties.values() if locked_steps(job.problem, duty)}
    may_overrun = set(off_plan)
    while True:
        exemptions = Exemptions(frozenset(off_plan), frozenset(may_overrun))
        problem = with_recovery_period(job.problem, period, exemptions)
        with _Recovery(replace(job, problem=problem, offer=lambda best: None)) as search:
            if not (stuck := search.without_recovery_duty(before_solving=True) - may_overrun):
                reason = search.run(subsequences, growth, until)
                stuck = search.without_recovery_duty(before_solving=False) - may_overrun
                if not stuck or job.clock.expired:
                    return search.solution(reason)
        may_overrun |= stuck if job.clock.expired else stuck & off_plan
        off_plan |= stuck


class _Recovery(Search):
    _fills_standbys_first = False

    def without_recovery_duty(self, before_solving: bool) -> set[Duty]:
        """Return the drivers who have no legal column.

        Before solving, that is with every task to choose from. Afterwards, it is in the plan that was found.
        """
        instance = self._instance
        if not before_solving:
            return {instance.duties[number] for number in duties_in_breach(instance, self._plan).tolist()}
        must_work = ~instance.idle_is_legal | (instance.duty_table.records["last_required"][:-1] >= 0)
        duties = np.setdiff1d(np.flatnonzero(must_work), instance.unchanged.duty).astype(np.int32)
        nothing = np.zeros(len(instance.tasks))
        priced = self._context.pricer.price(
            duties, uniform_prices(instance, nothing, nothing), np.full(len(duties), np.inf), EXACT
        )
        return {instance.duties[number] for number in np.setdiff1d(duties, priced.columns.duty).tolist()}

    def run(self, subsequences: int, growth: int, until: Until) -> str:
        """Solve over a growing set of drivers, and return the stop reason."""
        instance = self._instance
        involved = joining = np.flatnonzero(~instance.is_unchanged(self._plan))
        known = self._plan
        while True:
            outside = instance.unchanged.take(np.flatnonzero(~np.isin(instance.unchanged.duty, involved)))
            tree = self._new_tree(outside, self._context.pricer)
            tree.lp.add(join(known, self._first_columns(joining, outside, subsequences)))
            if not (found := tree.solve_node({}, may_prune=False)):
                return "time_limit"
            lp_solution = found[0]
            is_infeasible = lp_solution.value >= instance.breach_penalty
            count = growth if is_infeasible or (lp_solution.uncovered > EPSILON).any() else 0
            joining = self._drivers_to_add(outside, lp_solution, count, only_gaining=True)
            # Branching is worth its time only once no further driver is about to join.
            tree.search(nodes=1 if len(joining) else np.inf)
            lacks_cover = len(instance.uncovered(self._plan)) or len(duties_in_breach(instance, self._plan))
            if not len(joining) and (lacks_cover or until == "optimal") and tree.is_done:
                count = max(growth, len(involved) // METHODS.recovery_growth_divisor)
                joining = self._drivers_to_add(outside, lp_solution, count, only_gaining=False)
            if self._job.clock.expired and outside.size:
                return "time_limit"
            if not len(joining):
                break
            involved, known = np.union1d(involved, joining), tree.lp.columns
            self._report("growing")
        if not outside.size:
            self._bound.raise_to(tree.bound)
        return "optimal" if self.proven else "recovered" if tree.is_done else "time_limit"

    def _first_columns(self, duties: Index, outside: Columns, subsequences: int) -> Columns:
        """Return columns by limited subsequences: after each task, the driver's own and the few earliest."""
        instance = self._instance
        is_taken = instance.covers(outside) > 0
        prices = uniform_prices(instance, np.where(is_taken, -np.inf, 0), np.where(is_taken, 0, np.inf))
        limits = EnumerationLimits(METHODS.recovery_max_tasks, both_roles=False, max_successors=subsequences)
        enumerator, found = ColumnEnumerator(instance, limits, prices), [columns_of([])]
        for duty in duties.tolist():
            if self._job.clock.expired:
                break
            columns = next(enumerator.chunks(duty))
            earned = np.bincount(columns.owners(), (columns.steps >= 0) * instance.unit, columns.size)
            best_first = np.argsort(columns.cost - earned, kind="stable")
            found.append(columns.take(best_first[: METHODS.recovery_first_columns]))
        return self._context.pricer.with_whole_duty_terms(join(*found))

    def _drivers_to_add(
        self, outside: Columns, lp_solution: LpSolution, count: int, only_gaining: bool
    ) -> Index:
        """Return up to `count` of the drivers `outside`: those who would gain most at the LP's duals.

        Their own tasks have no duals yet, so each is taken to be worth one unit.
        """
        instance = self._instance
        if not count:
            return np.zeros(0, np.int64)
        holder, held = outside.duty[outside.owners()][outside.steps >= 0], outside.steps[outside.steps >= 0]
        cover_dual, ride_cost = lp_solution.prices.cover_dual, lp_solution.prices.ride_cost
        prices = make_prices(self.duties, cover_dual, ride_cost, (holder, held), 0, instance.unit)
        current_cost = -instance.unit * np.bincount(holder, minlength=self.duties)
        cutoffs = current_cost[outside.duty] - EPSILON
        priced = self._context.pricer.price(outside.duty, prices, cutoffs, QUICK, self._job.clock)
        gain = np.zeros(self.duties)
        np.maximum.at(gain, priced.columns.duty, current_cost[priced.columns.duty] - priced.reduced_cost)
        best = outside.duty[np.argsort(-gain[outside.duty], kind="stable")[:count]].astype(np.int64)
        return np.extract((gain[best] > 0) | (not only_gaining), best)
