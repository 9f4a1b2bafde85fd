"""Checks a solver on problems that are small enough for enumeration to give their optimum."""

from collections.abc import Sequence
from itertools import chain, cycle

from crewplug.config.settings import Settings
from crewplug.model.checker.duty import Breach
from crewplug.model.checker.new_plan import read_planning, review_planning
from crewplug.model.checker.plan import review_plan
from crewplug.model.clock import Clock
from crewplug.model.errors import PluginError
from crewplug.model.job import Job, Solution
from crewplug.model.problem import Problem
from crewplug.model.rules.options import CORE_RULES, Options
from crewplug.model.tables import ASSIGNMENTS
from crewplug.model.terms import Term
from crewplug.model.work import read_work
from crewplug.plugin.manager import Plugins
from crewplug.plugin.records import Backend, Solver
from crewplug.testing._common import GivenOptions, checking, require
from crewplug.testing._enumeration import optimum
from crewplug.testing._new_duties import crew_optimum
from crewplug.testing._random_weeks import random_timetable
from crewplug.testing._samples import days_with_further_rules, small_days
from crewplug.testing._terms import further_terms, plain_terms

_TIMETABLES = 8


def check_solver(solver: Solver | str, options: GivenOptions = None, *, seconds: float = 5) -> None:
    """Check a solver on small sample problems, with a time limit of `seconds` for each.

    Its plans must be legal, even when it is given no time at all. Its bound must not exceed the optimum. Two
    runs with one seed must give the same plan, unless the time limit ends one of them.
    """
    backend = Plugins.installed().get(Backend, Settings().backend)
    with checking(Solver, solver, options) as (record, chosen):
        for seed in range(_TIMETABLES if record.plans else 0):
            problem = random_timetable(seed, may_limit=False)
            _Trial(record, chosen, backend, f"sample timetable {seed}", problem, plain_terms()).run(seconds)
        days = chain(small_days(), days_with_further_rules()) if record.repairs else ()
        extra_terms = cycle([[], *([term] for term in further_terms())])
        for (name, problem), extra in zip(days, extra_terms, strict=False):
            trial = _Trial(record, chosen, backend, name, problem, plain_terms() + extra)
            try:
                trial.run(seconds)
            except PluginError as error:
                # A solver may refuse a further rule or term, if its error names it.
                further_rules = problem.rules.model_dump(exclude_defaults=True, exclude=set(CORE_RULES))
                refusable = [*further_rules, *(term.name for term in extra)]
                if not any(word in str(error) for word in refusable):
                    raise


class _Trial:
    """The runs of one solver on one sample problem."""

    def __init__(
        self,
        solver: Solver,
        options: Options,
        backend: Backend,
        name: str,
        problem: Problem,
        terms: Sequence[Term],
    ) -> None:
        self._solver, self._options, self._backend = solver, options, backend
        self._name, self._problem, self._terms = name, problem, terms
        self._optimum = (crew_optimum if problem.from_scratch else optimum)(problem, terms)

    def run(self, seconds: float) -> None:
        first, first_in_time = self._solve(seconds)
        second, second_in_time = self._solve(seconds)
        if first_in_time and second_in_time:
            require(
                first.assignments.equals(second.assignments),
                f"gave two plans for one seed on {self._name}; take every random choice from job.seed",
            )
        self._solve(0)

    def _solve(self, seconds: float) -> tuple[Solution, bool]:
        """Run the solver, and check its plan and bound. Also returns whether it stopped before the limit."""
        backend, clock = self._backend, Clock(seconds)
        job = Job(
            problem=self._problem,
            terms=self._terms,
            backend=lambda model, limits: backend.solve(model, limits, backend.options()),
            clock=clock,
        )
        solution, in_time = self._solver.solve(job, self._options), not clock.expired
        require(isinstance(solution, Solution), f"expected a Solution, not {type(solution).__name__}")
        where = f"on {self._name}" + ("" if seconds else ", with no time left")
        for breach in self._violations(solution):
            require(False, f"gave an illegal plan {where}: {breach.duty_id} {breach.message} ({breach.rule})")
        bound = solution.lower_bound
        message = f"gave the bound {bound} {where}, where a legal plan costs {self._optimum:g}"
        require(bound is None or bound <= self._optimum + 1e-6 * max(1, self._optimum), message)
        return solution, in_time

    def _violations(self, solution: Solution) -> Sequence[Breach]:
        if self._problem.from_scratch:
            return review_planning(read_planning(self._problem, solution), self._terms).violations
        plan = read_work(ASSIGNMENTS.conform(solution.assignments), self._problem.tasks)
        return review_plan(self._problem, self._terms, plan).violations
