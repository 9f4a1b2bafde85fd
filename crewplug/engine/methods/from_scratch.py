"""Planning from scratch, after Bach, Dollevoet and Huisman, section 5.

1. For freight, choose the timetable and the engine duties (their TESP).
2. Make a greedy plan, which is written if time runs out before the search has a better one.
3. Plan the crew on that timetable (CSP). This is the *sequential* plan.
4. To integrate, plan departures and crew together from there (I-CSP or I-CSP-IS), and at last the crew alone
   on the timetable that came out.

docs/developers/planning.md describes the whole method.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from crewplug.engine.columns import Columns
from crewplug.engine.freight.engine_scheduling import schedule_engines
from crewplug.engine.kernels import pausing_to_compile
from crewplug.engine.master.planning_crew_model import CrewModel
from crewplug.engine.master.planning_features import variable_numbers
from crewplug.engine.master.planning_master import MasterPlan
from crewplug.engine.master.planning_subproblem import root_subproblem
from crewplug.engine.network.departure_options import trips_of
from crewplug.engine.network.task_costs import DRIVE
from crewplug.engine.planning_parameters import TIME_SHARES
from crewplug.engine.search.planning_assignments import solution_of
from crewplug.engine.search.planning_column_generation import PlanningRelaxation, RelaxationStart
from crewplug.engine.search.planning_context import PlanningContext
from crewplug.engine.search.planning_first_columns import first_columns, why_unreachable
from crewplug.engine.search.planning_greedy import GreedyPlan, greedy_plan
from crewplug.engine.search.planning_search import PlanningSearch
from crewplug.model.checker.freight_timetable import TimetableReview, review_timetable
from crewplug.model.checker.new_plan import read_planning, review_planning, with_legs
from crewplug.model.errors import Fault, InputError, PluginError
from crewplug.model.job import Job, Progress, Solution
from crewplug.model.planning.freight import Freight
from crewplug.model.rules.bases import Bases
from crewplug.model.terms import WholeDuty


def plan_from_scratch(
    job: Job, *, integrate: bool = False, tight: bool = True, patience: int = 6
) -> Solution:
    """Plan new duties, and for freight also the timetable and the engine duties.

    With `integrate`, the crew's search may move the departures of freight trains. `tight` gives it a cover
    row for each time at which a leg may run, in place of one for the leg. A search ends after `patience`
    passes in a row that find no better plan.
    """
    for term in job.terms:
        if isinstance(term, WholeDuty):
            raise PluginError(
                f"cannot plan from scratch under the term {term.name!r}, which is on whole duties"
            )
    with pausing_to_compile(job), closing(PlanningContext(job)) as context:
        freight = Freight(job.problem)
        with context.time_share(TIME_SHARES.engines):
            hauls = schedule_engines(freight, context)
        timetable = review_timetable(freight, hauls)
        bases = Bases(with_legs(job.problem, timetable))
        greedy = _offer_greedy_plan(job, bases, timetable)
        if greedy and job.clock.expired:
            return greedy.solution
        crew = CrewModel(bases, freight, job.terms, trips_of(freight, hauls, integrate), tight)
        return _CrewPlanner(crew, context, patience, greedy).plan(integrate and bool(hauls))


def _offer_greedy_plan(job: Job, bases: Bases, timetable: TimetableReview) -> GreedyPlan | None:
    began = job.clock.elapsed
    greedy = greedy_plan(bases, job.terms, timetable, job.clock.share(TIME_SHARES.greedy))
    # The pipeline keeps time back for checking and writing by how long reading took. That is too little
    # here, since the input had no duties to read.
    job.clock.reserve(TIME_SHARES.reserve_per_greedy_second * (job.clock.elapsed - began))
    if greedy:
        job.offer(lambda: greedy.solution)
        job.report(Progress(stage="greedy", cost=greedy.cost))
    return greedy


class _CrewPlanner:
    """Runs steps 3 and 4. The greedy plan is only a fallback plan, and does not steer the search."""

    def __init__(
        self, crew: CrewModel, context: PlanningContext, patience: int, greedy: GreedyPlan | None
    ) -> None:
        self._crew, self._context, self._patience, self._greedy = crew, context, patience, greedy
        self._earlier_results: dict[str, Any] = {}  # fields of the Solution that finished searches have set

    def plan(self, integrate: bool) -> Solution:
        root = self._first_relaxation()
        with self._context.time_share(TIME_SHARES.sequential if integrate else 1):
            sequential = self._search_on_timetable(root, self._crew.scheduled_options())
            reason = sequential.run(self._patience)
        solution = self._solution(sequential.best, reason, self._results(sequential, retimes=False))
        if not integrate:
            return self._require_legal(sequential.best, solution)
        if self._has_legal_plan(sequential.best):
            self._earlier_results["sequential"] = solution

        relaxation = sequential.root.continued_on(root.subproblem)
        integrated = PlanningSearch(relaxation, sequential.best, self._reporter(retimes=True))
        with self._context.time_share(TIME_SHARES.integrated):
            reason = integrated.run(self._patience)
        self._earlier_results["model_bound"] = integrated.bound

        master, variables = self._crew.master, variable_numbers(integrated.best.columns)
        timetable = master.variables(variables[variables < master.option_count])
        final = self._search_on_timetable(integrated.root, timetable, integrated.best)
        final.bound = max(final.bound, integrated.bound)
        final.run(self._patience)
        solution = self._solution(final.best, reason, self._results(final, retimes=False))
        return self._require_legal(final.best, solution)

    def _first_relaxation(self) -> PlanningRelaxation:
        """The whole master with its first columns. Raises InputError if no duty can drive some task."""
        crew, master = self._crew, self._crew.master
        root = root_subproblem(master)
        assert root  # the scheduled timetable with every task uncovered violates only soft rows
        columns, is_unreachable = first_columns(crew, root, self._context.pricer)
        if is_unreachable.any() and not crew.bases.problem.rules.planning.leave_unreachable:
            raise InputError(*why_unreachable(crew, is_unreachable))
        root = root.restricted(banning=master.features.step(np.flatnonzero(is_unreachable), DRIVE))
        assert root
        cost_scale = float(columns.cost.sum() / max(1, columns.size)) or 1
        start = RelaxationStart(columns, np.zeros(columns.size), np.zeros(len(master.rows)), cost_scale)
        return PlanningRelaxation(root, self._context, start)

    def _search_on_timetable(
        self, start: PlanningRelaxation, options: Columns, plan: MasterPlan | None = None
    ) -> PlanningSearch:
        """A search with the options of a legal timetable fixed, from this plan or from one with no duty."""
        not_yet_fixed = options.take(np.flatnonzero(start.subproblem.allows(options)))
        subproblem = start.subproblem.restricted(fixing=not_yet_fixed)
        assert subproblem
        plan = plan or subproblem.plan_without_more_paths()
        assert plan
        return PlanningSearch(start.continued_on(subproblem), plan, self._reporter(retimes=False))

    def _reporter(self, retimes: bool) -> Callable[[PlanningSearch, str], None]:
        """A function that hands a search's best plan to the job, in case the run ends before the search."""

        def report(search: PlanningSearch, stage: str) -> None:
            job, plan = self._context.job, search.best
            if self._has_legal_plan(plan):
                results = self._results(search, retimes)
                job.offer(lambda: self._solution(plan, "time_limit", results))
                cost = (self._greedy_if_better(plan) or plan).cost
                job.report(Progress(stage=stage, cost=cost, lower_bound=min(cost, search.bound)))

        return report

    def _results(self, search: PlanningSearch, retimes: bool) -> dict[str, Any]:
        """For freight, a search's bound is no `lower_bound`, since the engine duties were fixed before it."""
        name = "model_bound" if retimes else "timetable_bound" if self._crew.trips else "lower_bound"
        return self._earlier_results | {name: search.bound}

    def _has_legal_plan(self, plan: MasterPlan) -> bool:
        return self._greedy is not None or not plan.violation

    def _greedy_if_better(self, plan: MasterPlan) -> GreedyPlan | None:
        return self._greedy if self._greedy and self._greedy.cost < plan.cutoff else None

    def _solution(self, plan: MasterPlan, reason: str, results: dict[str, Any]) -> Solution:
        """The better of this plan and the greedy one."""
        if not (greedy := self._greedy_if_better(plan)):
            return replace(solution_of(self._crew, plan, reason), **results)
        if "model_bound" in results:  # the search has moved on from the greedy plan's timetable
            results = results | {"timetable_bound": None}
        return replace(greedy.solution, stop_reason=reason, **results)

    def _require_legal(self, plan: MasterPlan, solution: Solution) -> Solution:
        """Limits that no plan meets are bad input, but only if the search had time to end by itself."""
        if self._has_legal_plan(plan):
            return solution
        job = self._context.job
        breaches = review_planning(read_planning(job.problem, solution), job.terms).violations
        if job.clock.expired:
            nearest = "; ".join(f"{breach.duty_id} {breach.message}" for breach in breaches)
            raise PluginError(
                "found no plan within the bases' limits by the time limit, so nothing was written. "
                f"Raise --time-limit, or loosen the limits. In the nearest plan, {nearest}"
            )
        faults = (
            Fault(
                f"no plan was found within its limits; the nearest {breach.message}",
                "bases",
                column=breach.rule,
                value=breach.duty_id,
            )
            for breach in breaches
        )
        raise InputError(*faults)
