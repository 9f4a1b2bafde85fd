"""Planning from scratch: engines and timetable, then the crew on that timetable, then both together."""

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
from crewplug.engine.master.planning_subproblem import Part, Plan
from crewplug.engine.network.departure_options import trips_of
from crewplug.engine.network.task_costs import DRIVE
from crewplug.engine.pricing.planning_pricer import Tools
from crewplug.engine.search.planning_assignments import solution_of
from crewplug.engine.search.planning_column_generation import Relaxation, Start
from crewplug.engine.search.planning_first_columns import first_columns, why_unreachable
from crewplug.engine.search.planning_greedy import GreedyPlan, greedy_plan
from crewplug.engine.search.planning_search import Search
from crewplug.model.checker.freight_timetable import TimetableReview, review_timetable
from crewplug.model.checker.new_plan import read_planning, review_planning, with_legs
from crewplug.model.errors import Fault, InputError, PluginError
from crewplug.model.job import Job, Progress, Solution
from crewplug.model.planning.freight import Freight
from crewplug.model.rules.bases import Bases
from crewplug.model.terms import WholeDuty

_SHARE_FOR_ENGINES, _SHARE_FOR_GREEDY, _SHARE_IN_SEQUENCE, _SHARE_TOGETHER = 0.3, 0.65, 0.1, 0.92
_WRITING_PER_GREEDY = 0.5


def plan_from_scratch(
    job: Job, *, integrate: bool = False, tight: bool = True, patience: int = 6
) -> Solution:
    """New duties, for freight with a timetable and engines. To `integrate`, the crew may move departures."""
    for term in (term for term in job.terms if isinstance(term, WholeDuty)):
        raise PluginError(f"cannot plan from scratch under the term {term.name!r}, which is on whole duties")
    with pausing_to_compile(job), closing(Tools(job)) as tools:
        freight = Freight(job.problem)
        with tools.within(_SHARE_FOR_ENGINES):
            hauls = schedule_engines(freight, tools)
        timetable = review_timetable(freight, hauls)
        bases = Bases(with_legs(job.problem, timetable))
        greedy = _offer_greedy_plan(job, bases, timetable)
        if greedy and job.clock.expired:
            return greedy.solution
        crew = CrewModel(bases, freight, job.terms, trips_of(freight, hauls, integrate), tight)
        return _Planner(crew, tools, patience, greedy).plan(integrate and bool(hauls))


def _offer_greedy_plan(job: Job, bases: Bases, timetable: TimetableReview) -> GreedyPlan | None:
    began = job.clock.elapsed
    greedy = greedy_plan(bases, job.terms, timetable, job.clock.share(_SHARE_FOR_GREEDY))
    # The host goes by the reading to judge how long checking and writing take, but it has read no duties.
    job.clock.reserve(_WRITING_PER_GREEDY * (job.clock.elapsed - began))
    if greedy:
        job.offer(lambda: greedy.solution)
        job.report(Progress(stage="greedy", cost=greedy.cost))
    return greedy


class _Planner:
    """The greedy plan stands in while the search has no better one. It does not steer the search."""

    def __init__(self, crew: CrewModel, tools: Tools, patience: int, greedy: GreedyPlan | None) -> None:
        self._crew, self._tools, self._patience, self._greedy = crew, tools, patience, greedy
        self._known: dict[str, Any] = {}

    def plan(self, integrates: bool) -> Solution:
        tools, own = self._tools, self._crew.own_options()
        whole = self._start()
        with tools.within(_SHARE_IN_SEQUENCE if integrates else 1):
            fixed, reason = self._on_timetable(whole, own, None)
        sequential = self._solution(fixed, reason)
        if not integrates:
            return self._require_legal(fixed, sequential)
        self._known = {"sequential": sequential} if self._greedy or not fixed.plan.excess else {}
        joint = Search(fixed.root.on(whole.part), fixed.plan, self._teller(retimes=True))
        with tools.within(_SHARE_TOGETHER):
            reason = joint.run(self._patience)
        self._known["model_bound"] = joint.bound
        chosen = variable_numbers(joint.plan.columns)
        options = self._crew.model.variables(chosen[chosen < len(self._crew.options)])
        last, _ = self._on_timetable(joint.root, options, joint.plan, joint.bound)
        return self._require_legal(last, self._solution(last, reason))

    def _start(self) -> Relaxation:
        crew, tools, model = self._crew, self._tools, self._crew.model
        part = model.whole()
        assert part
        columns, is_unreachable = first_columns(crew, part, tools)
        if is_unreachable.any() and not crew.bases.problem.rules.planning.leave_unreachable:
            raise InputError(*why_unreachable(crew, is_unreachable))
        part = part.narrowed(banning=model.features.step(np.flatnonzero(is_unreachable), DRIVE))
        assert part
        scale = float(columns.cost.sum() / max(1, columns.size)) or 1
        return Relaxation(
            part, tools, Start(columns, np.zeros(columns.size), np.zeros(len(model.rows)), scale)
        )

    def _on_timetable(
        self, start: Relaxation, options: Columns, plan: Plan | None, bound: float = 0
    ) -> tuple[Search, str]:
        part = _narrowed(start.part, options)
        plan = plan or part.closed()
        assert plan  # leaving every task uncovered breaks only soft rows
        search = Search(start.on(part), plan, self._teller(retimes=False))
        search.bound = max(search.bound, bound)
        return search, search.run(self._patience)

    def _teller(self, retimes: bool) -> Callable[[Search, str], None]:
        def tell(search: Search, stage: str) -> None:
            job, plan = self._tools.job, search.plan
            if self._greedy or not plan.excess:
                facts, greedy = self._facts(search, retimes), self._stand_in_for(plan)
                job.offer(lambda: self._best(plan, "time_limit", facts))
                cost = (greedy or plan).cost
                job.report(Progress(stage=stage, cost=cost, lower_bound=min(cost, search.bound)))

        return tell

    def _facts(self, search: Search, retimes: bool) -> dict[str, Any]:
        """A bound for freight holds only for the engine duties that were chosen first."""
        name = "model_bound" if retimes else "timetable_bound" if self._crew.trips else "lower_bound"
        return self._known | {name: search.bound}

    def _solution(self, search: Search, reason: str) -> Solution:
        return self._best(search.plan, reason, self._facts(search, False))

    def _stand_in_for(self, plan: Plan) -> GreedyPlan | None:
        return self._greedy if self._greedy and self._greedy.cost < plan.to_beat else None

    def _best(self, plan: Plan, reason: str, facts: dict[str, Any]) -> Solution:
        if not (greedy := self._stand_in_for(plan)):
            return replace(solution_of(self._crew, plan, reason), **facts)
        if "model_bound" in facts:  # the search has moved on from the greedy plan's timetable
            facts = facts | {"timetable_bound": None}
        return replace(greedy.solution, stop_reason=reason, **facts)

    def _require_legal(self, search: Search, solution: Solution) -> Solution:
        if self._greedy or not search.plan.excess:
            return solution
        job = self._tools.job
        breaches = review_planning(read_planning(job.problem, solution), job.terms).violations
        if job.clock.expired:
            nearest = "; ".join(f"{breach.duty_id} {breach.message}" for breach in breaches)
            raise PluginError(
                "found no plan within the bases' limits by the time limit, so nothing was written. "
                f"Raise --time-limit, or loosen the limits. In the nearest plan, {nearest}"
            )
        raise InputError(
            *(
                Fault(
                    f"no plan was found within its limits; the nearest {b.message}",
                    "bases",
                    column=b.rule,
                    value=b.duty_id,
                )
                for b in breaches
            )
        )


def _narrowed(part: Part, options: Columns) -> Part:
    """To a legal timetable."""
    narrowed = part.narrowed(options.take(np.flatnonzero(part.allows(options))))
    assert narrowed
    return narrowed
