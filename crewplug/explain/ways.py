"""Ways to cover a task by changing one duty. Pricing proposes them, and the checker judges each plan."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from crewplug.engine.pricing.single_task import SingleTaskPricer
from crewplug.model.checker.plan import DutyReview, PlanReview, review_duty, review_plan
from crewplug.model.clock import Clock
from crewplug.model.problem import Problem
from crewplug.model.terms import Term
from crewplug.model.work import Step, Task, Work


class Way(NamedTuple):
    """A legal plan that differs from the given one in the work of one duty."""

    duty_id: str  # the duty
    work: Work  # its new work, for the whole day
    cost: float  # how much more the plan then costs; negative for a saving
    uncovers: list[Task]  # the tasks that lose their driver


class Ways:
    """Finds and judges the ways to cover a task, against one plan that the checker has reviewed."""

    def __init__(self, problem: Problem, terms: Sequence[Term], review: PlanReview, clock: Clock) -> None:
        self.problem, self.terms, self.review, self.clock = problem, terms, review, clock
        self.plan = {entry.duty.id: entry.work for entry in review.duties}
        self._reviews = {entry.duty.id: entry for entry in review.duties}
        self._uncovered = set(review.uncovered)

    @cached_property
    def pricer(self) -> SingleTaskPricer:
        return SingleTaskPricer(self.problem, self.terms, self.plan)

    @cached_property
    def place_names(self) -> dict[str, str]:
        return {
            row["location_id"]: row["name"]
            for row in self.problem.schedule.locations.to_pylist()
            if row["name"]
        }

    def suggest(self, task: Task, count: int) -> list[Way]:
        """Return up to `count` legal ways to cover the task, cheapest first, each by another duty."""
        return self.best(self.pricer.price(task, self.clock).proposals, count)

    def best(self, proposed: Sequence[tuple[str, Work]], count: int) -> list[Way]:
        """Return up to `count` proposals that give a legal plan, cheapest first, each by another duty."""
        reviews = [
            review_duty(self.problem, self.terms, self.problem.duties[name], work) for name, work in proposed
        ]
        found: dict[str, Way] = {}
        for review in sorted(reviews, key=self._estimate):
            if (
                len(found) < count
                and review.duty.id not in found
                and (way := self.judge(review, self.problem))
            ):
                found[way.duty_id] = way
        return sorted(found.values(), key=lambda way: way.cost)

    def given_up(self, duty_id: str, work: Work) -> list[Task]:
        """Return the tasks that the duty drives in the plan, but not in this work."""
        return [step.task for step in self.plan.get(duty_id, ()) if step.role == "drive" and step not in work]

    def _estimate(self, review: DutyReview) -> tuple[int, float]:
        """Rank a duty's new work without judging the plan: by tasks given up, and then by added cost."""
        before = self._reviews.get(review.duty.id)
        rise = sum(review.charges.values()) - (sum(before.charges.values()) if before else 0)
        return len(self.given_up(review.duty.id, review.work)), rise

    def judge(self, review: DutyReview, problem: Problem) -> Way | None:
        """Return the way that this duty's new work gives, or None if the plan is then illegal.

        Whoever drove one of its tasks rides that task instead.
        """
        duty_id, taken = review.duty.id, {step for step in review.work if step.role == "drive"}
        plan, known = self.plan | {duty_id: review.work}, self._reviews | {duty_id: review}
        displaced = [other for other, work in plan.items() if other != duty_id and not taken.isdisjoint(work)]
        for other in displaced:
            plan[other] = tuple(Step(step.task, "ride") if step in taken else step for step in plan[other])
            del known[other]
        verdict = review_plan(problem, self.terms, plan, known)
        if verdict.violations:
            return None
        uncovers = [task for task in verdict.uncovered if task not in self._uncovered]
        return Way(duty_id, review.work, verdict.cost - self.review.cost, uncovers)
