"""Ways to cover a task by changing one duty. Pricing proposes them, and the checker judges each plan."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from crewplug.engine.pricing.single_task import Asker
from crewplug.model.checker.plan import DutyReview, PlanReview, review_duty, review_plan
from crewplug.model.clock import Clock
from crewplug.model.problem import Problem
from crewplug.model.terms import Term
from crewplug.model.work import Step, Task, Work


class Way(NamedTuple):
    duty_id: str
    work: Work
    cost: float  # more than the plan's
    uncovers: list[Task]


class Ways:
    def __init__(self, problem: Problem, terms: Sequence[Term], review: PlanReview, clock: Clock) -> None:
        self.problem, self.terms, self.review, self.clock = problem, terms, review, clock
        self.plan = {entry.duty.id: entry.work for entry in review.duties}
        self._known, self._uncovered = (
            {entry.duty.id: entry for entry in review.duties},
            set(review.uncovered),
        )

    @cached_property
    def asker(self) -> Asker:
        return Asker(self.problem, self.terms, self.plan)

    @cached_property
    def place_names(self) -> dict[str, str]:
        return {
            row["location_id"]: row["name"]
            for row in self.problem.schedule.locations.to_pylist()
            if row["name"]
        }

    def suggest(self, task: Task, count: int) -> list[Way]:
        """Return up to `count` legal ways to cover the task, cheapest first, each by another duty."""
        return self.best(self.asker.ask(task, self.clock).ways, count)

    def best(self, proposed: Sequence[tuple[str, Work]], count: int) -> list[Way]:
        """The legal ones, cheapest first, and one for each duty."""
        reviews = [
            review_duty(self.problem, self.terms, self.problem.duties[name], work) for name, work in proposed
        ]
        found: dict[str, Way] = {}
        for review in sorted(reviews, key=self.promise):
            if (
                len(found) < count
                and review.duty.id not in found
                and (way := self.judged(review, self.problem))
            ):
                found[way.duty_id] = way
        return sorted(found.values(), key=lambda way: way.cost)

    def given_up(self, duty_id: str, work: Work) -> list[Task]:
        return [step.task for step in self.plan.get(duty_id, ()) if step.role == "drive" and step not in work]

    def promise(self, review: DutyReview) -> tuple[int, float]:
        before = self._known.get(review.duty.id)
        rise = sum(review.charges.values()) - (sum(before.charges.values()) if before else 0)
        return len(self.given_up(review.duty.id, review.work)), rise

    def judged(self, review: DutyReview, problem: Problem) -> Way | None:
        """The plan with that duty in it, if it is legal. Whoever drove one of its tasks now rides it."""
        duty_id, taken = review.duty.id, {step for step in review.work if step.role == "drive"}
        plan, known = self.plan | {duty_id: review.work}, self._known | {duty_id: review}
        for other in [
            other for other, work in plan.items() if other != duty_id and not taken.isdisjoint(work)
        ]:
            plan[other] = tuple(Step(step.task, "ride") if step in taken else step for step in plan[other])
            del known[other]
        verdict = review_plan(problem, self.terms, plan, known)
        uncovers = [task for task in verdict.uncovered if task not in self._uncovered]
        return (
            None
            if verdict.violations
            else Way(duty_id, review.work, verdict.cost - self.review.cost, uncovers)
        )
