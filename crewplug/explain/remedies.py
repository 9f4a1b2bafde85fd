"""Finds remedies: small concessions with which one duty covers a task and gives up none.

A *grant* is an exception to one rule for one driver: some more minutes, fewer breaks or a waived
qualification. Pricing looks for grants under relaxed rules, and the checker confirms each. The other kind of
remedy is a further standby.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from crewplug.engine.parameters import EXPLANATION
from crewplug.engine.pricing.single_task import SingleTaskPricer
from crewplug.explain.ways import Way, Ways
from crewplug.model.checker.plan import DutyReview, review_duty
from crewplug.model.problem import Problem, index_of, limits_of, variant_of
from crewplug.model.rules.time_limits import earliest_starts, latest_ends
from crewplug.model.terms import After, Before, ByEnd, ByLength, ByStart, Term
from crewplug.model.times import DAY, format_time
from crewplug.model.work import Duty, Task, Work, may_drive

# The limits that a grant can widen, each with its wording.
_WORDS = {
    "max_overtime": "{} of overtime",
    "max_early_start": "{} of early start",
    "max_duty": "{} of duty length",
    "max_without_break": "{} of work without a break",
}

# How far the rules are relaxed: the limits on a duty's start, end and length; then `max_without_break` a
# little; then that limit fully, the number of breaks and the qualifications.
_TIMES, _SOME_BREAKS, _ALL = range(3)


class Remedy(NamedTuple):
    """Something that a planner could allow so that a task is covered."""

    words: str  # for the planner
    # by rule: the further minutes, or 0 for `breaks`, `qualification` and `standby`
    grants: Mapping[str, int]
    way: Way  # the plan that it allows


class NearMiss(NamedTuple):
    """Work that covers a task, and would be legal with some grants."""

    review: DutyReview  # of the duty with that work, under the true rules
    grants: dict[str, int]  # as in `Remedy`

    @property
    def size(self) -> int:
        """The grants as one number of minutes, by which near misses are ranked."""
        return sum(minutes or EXPLANATION.minutes_for_other_grants for minutes in self.grants.values())


class Remedies:
    """Finds the remedies for any uncovered task of one plan."""

    def __init__(self, ways: Ways) -> None:
        self._ways, self._problem = ways, ways.problem
        self._relaxed_pricer = cache(self._make_relaxed_pricer)
        self._standby_pricer = cache(self._make_standby_pricer)

    def near_misses(self, task: Task) -> list[NearMiss]:
        """Return each duty's smallest near miss, smallest first. Rules are relaxed no further than needed."""
        ways, found = self._ways, dict[str, NearMiss]()
        for level in (_TIMES, _SOME_BREAKS, _ALL):
            usable = sum(not self._gives_up(miss) for miss in found.values())
            if ways.clock.expired or usable >= EXPLANATION.max_remedies - 1:
                break
            for duty_id, work in self._relaxed_pricer(level).price(task, ways.clock).proposals:
                review = review_duty(self._problem, ways.terms, self._problem.duties[duty_id], work)
                if (miss := NearMiss(review, _grants(review))).grants:
                    found[duty_id] = min(
                        miss, found.get(duty_id, miss), key=lambda m: (self._gives_up(m), m.size)
                    )
        return sorted(found.values(), key=lambda miss: miss.size)

    def by_grants(self, misses: list[NearMiss]) -> list[Remedy]:
        """Return remedies for the first few near misses that the checker confirms and that lose no task."""
        remedies: list[Remedy] = []
        for review, grants in (miss for miss in misses if not self._gives_up(miss)):
            if len(remedies) < EXPLANATION.max_remedies and (way := self._granted(review, grants)):
                remedies.append(Remedy(f"{in_words(review, grants)} for {review.duty.id}", grants, way))
        return remedies

    def by_standby(self, task: Task) -> list[Remedy]:
        """Return the shortest further standby that would cover the task, at a place where drivers sign on."""
        ways, (problem, pricer) = self._ways, self._standby_pricer()
        candidates = pricer.price(task, ways.clock).proposals
        reviews = [review_duty(problem, ways.terms, problem.duties[name], work) for name, work in candidates]
        for review in sorted(
            reviews, key=lambda review: review.activities[-1].end - review.activities[0].start
        ):
            start = review.activities[0].start
            end = review.activities[-1].end
            needs = _qualifications_for(review.work)
            duty = replace(review.duty, start=start, end=end, qualifications=needs)
            with_it = variant_of(self._problem, {**self._problem.duties, duty.id: duty})
            if way := ways.judge(review_duty(with_it, ways.terms, duty, review.work), with_it):
                place = ways.place_names.get(duty.start_location) or duty.start_location
                holding = f", who holds {', '.join(sorted(needs))}" * bool(needs)
                return [
                    Remedy(
                        f"a standby at {place} from {format_time(start)} to {format_time(end)}{holding}",
                        {"standby": 0},
                        way,
                    )
                ]
        return []

    def _gives_up(self, miss: NearMiss) -> bool:
        return bool(self._ways.given_up(miss.review.duty.id, miss.review.work))

    def _granted(self, review: DutyReview, grants: Mapping[str, int]) -> Way | None:
        """Return the way that this work gives under the grants, if it is legal and uncovers nothing."""
        problem, duty = self._problem, review.duty
        rules: dict[str, Any] = {
            rule: getattr(problem.rules, rule) + grants[rule] for rule in grants if rule in _WORDS
        }
        if "qualification" in grants:
            duty = replace(duty, qualifications=duty.qualifications | _qualifications_for(review.work))
        granted = variant_of(problem, None, **rules | ({"breaks": ()} if "breaks" in grants else {}))
        way = self._ways.judge(review_duty(granted, self._ways.terms, duty, review.work), problem)
        return None if way is None or way.uncovers else way

    def _make_relaxed_pricer(self, level: int) -> SingleTaskPricer:
        """Return a pricer under relaxed rules. It pays for minutes beyond the true limits, so it uses few."""
        problem, rules = self._problem, self._problem.rules
        wider: dict[str, Any] = {rule: getattr(rules, rule) + EXPLANATION.max_minutes for rule in _WORDS}
        longer = (0, EXPLANATION.first_minutes_without_break, EXPLANATION.max_minutes)[level]
        wider["max_without_break"] = rules.max_without_break + longer
        everything = _all_qualifications(problem)
        duties = (
            {name: replace(duty, qualifications=everything) for name, duty in problem.duties.items()}
            if level == _ALL
            else None
        )
        relaxed = variant_of(problem, duties, **wider, **({"breaks": ()} if level == _ALL else {}))
        return SingleTaskPricer(
            relaxed, [*self._ways.terms, *_charges_beyond_limits(problem)], self._ways.plan
        )

    def _make_standby_pricer(self) -> tuple[Problem, SingleTaskPricer]:
        """Return a problem whose only duties are all-day standbys, one at each base, and its pricer."""
        problem, duties = self._problem, {}
        start = index_of(problem).tasks_in_order[0].start - DAY // 2
        end = index_of(problem).tasks_in_order[-1].end + DAY // 2
        blank: dict[str, Any] = {
            "work": (),
            "disrupted": False,
            "absent": False,
            "repaired_start": None,
            "repaired_end": None,
            "extra": {},
        }
        for base in sorted(
            {duty.start_location for duty in problem.duties.values()}
            or {task.from_location for task in index_of(problem).tasks_in_order}
        ):
            name = f"standby-{base}"
            while name in duties or name in problem.duties:
                name += "+"
            duties[name] = Duty(
                id=name,
                kind="standby",
                standby=True,
                start_location=base,
                end_location=base,
                start=start,
                end=end,
                qualifications=_all_qualifications(problem),
                **blank,
            )
        with_them = variant_of(problem, duties)
        brief = ByLength("long", lambda duty: [After(0, per_minute=1)])
        return with_them, SingleTaskPricer(with_them, [*self._ways.terms, brief], self._ways.plan)


def _charges_beyond_limits(problem: Problem) -> list[Term]:
    """Return terms that charge for each minute by which a duty passes the problem's true limits on times."""
    rate = EXPLANATION.cost_per_minute_over

    def earliest(duty: Duty) -> int:
        return min(duty.start, max(earliest_starts(problem, duty, problem.now).values()))

    return [
        ByStart("early", lambda duty: [Before(earliest(duty), per_minute=rate)]),
        ByEnd("late", lambda duty: [After(min(latest_ends(problem, duty).values()), per_minute=rate)]),
        ByLength("long", lambda duty: [After(limits_of(problem).max_duty, per_minute=rate)]),
    ]


def _qualifications_for(work: Work) -> frozenset[str]:
    return frozenset[str]().union(*(task.requires for task, role in work if role == "drive"))


def _all_qualifications(problem: Problem) -> frozenset[str]:
    return frozenset[str]().union(*(task.requires for task in problem.tasks.values()))


def _grants(review: DutyReview) -> dict[str, int]:
    """Return the grants that would make the duty legal: none if it is legal, or if no grant can."""
    grants: dict[str, int] = {}
    for breach in (breach for breach in review.breaches if not breach.excuse):
        if breach.by_term or breach.rule not in (*_WORDS, "breaks", "qualification"):
            return {}
        grants[breach.rule] = max(grants.get(breach.rule, 0), math.ceil(breach.minutes or 0))
    return grants


def in_words(review: DutyReview, grants: Mapping[str, int]) -> str:
    """Describe the grants for a planner, as in "12 more minutes of overtime"."""
    lacking = _qualifications_for(
        tuple(step for step in review.work if not may_drive(review.duty, step.task))
    )
    missing = ", ".join(sorted(lacking - review.duty.qualifications))
    others = {
        "breaks": "permission to take fewer breaks",
        "qualification": f"permission to drive without the qualification {missing}",
    }
    return " and ".join(
        others.get(rule) or _WORDS[rule].format(f"{minutes} more minute{'s' * (minutes != 1)}")
        for rule, minutes in grants.items()
    )
