"""Small grants with which one duty covers a task and gives up none: minutes, a licence, or a standby."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from crewplug.engine.pricing.single_task import Asker
from crewplug.explain.ways import Way, Ways
from crewplug.model.checker.plan import DutyReview, review_duty
from crewplug.model.problem import Problem, index_of, limits_of, variant_of
from crewplug.model.rules.time_limits import earliest_starts, latest_ends
from crewplug.model.terms import After, Before, ByEnd, ByLength, ByStart, Term
from crewplug.model.times import DAY, format_time
from crewplug.model.work import Duty, Task, Work, may_drive

_MOST_REMEDIES = 3
_MOST_MINUTES = 120
_WORDS = {
    "max_overtime": "{} of overtime",
    "max_early_start": "{} of early start",
    "max_duty": "{} on the longest duty",
    "max_without_break": "{} without a break",
}
_WEIGHT_OF_OTHERS = 60  # a skipped break or a licence ranks as this many minutes


class Remedy(NamedTuple):
    """`grants` is by rule: minutes, or for `breaks`, `qualification` and `standby` nothing."""

    words: str
    grants: Mapping[str, int]
    way: Way


class NearMiss(NamedTuple):
    review: DutyReview
    grants: dict[str, int]

    @property
    def size(self) -> int:
        return sum(minutes or _WEIGHT_OF_OTHERS for minutes in self.grants.values())


class Remedies:
    def __init__(self, ways: Ways) -> None:
        self._ways, self._problem = ways, ways.problem
        self._asker, self._standby_asker = cache(self._lenient_asker), cache(self._asker_with_standbys)

    def near_misses(self, task: Task) -> list[NearMiss]:
        """Each duty's least breach of the rules, smallest first. Rules bend no further than needed."""
        ways, found = self._ways, dict[str, NearMiss]()
        for level in range(3):
            if (
                ways.clock.expired
                or sum(not self._gives_up(miss) for miss in found.values()) >= _MOST_REMEDIES - 1
            ):
                break
            for duty_id, work in self._asker(level).ask(task, ways.clock).ways:
                review = review_duty(self._problem, ways.terms, self._problem.duties[duty_id], work)
                if (miss := NearMiss(review, _grants(review))).grants:
                    found[duty_id] = min(
                        miss, found.get(duty_id, miss), key=lambda m: (self._gives_up(m), m.size)
                    )
        return sorted(found.values(), key=lambda miss: miss.size)

    def by_grants(self, misses: list[NearMiss]) -> list[Remedy]:
        remedies: list[Remedy] = []
        for review, grants in (miss for miss in misses if not self._gives_up(miss)):
            if len(remedies) < _MOST_REMEDIES and (way := self._granted(review, grants)):
                remedies.append(Remedy(f"{in_words(review, grants)} for {review.duty.id}", grants, way))
        return remedies

    def by_standby(self, task: Task) -> list[Remedy]:
        """The shortest further standby, at a place where drivers sign on."""
        ways, (problem, asker) = self._ways, self._standby_asker()
        answers = asker.ask(task, ways.clock).ways
        reviews = [review_duty(problem, ways.terms, problem.duties[name], work) for name, work in answers]
        for review in sorted(
            reviews, key=lambda review: review.activities[-1].end - review.activities[0].start
        ):
            start, end, needs = review.activities[0].start, review.activities[-1].end, _needs(review.work)
            duty = replace(review.duty, start=start, end=end, qualifications=needs)
            with_it = variant_of(self._problem, {**self._problem.duties, duty.id: duty})
            if way := ways.judged(review_duty(with_it, ways.terms, duty, review.work), with_it):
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
        problem, duty = self._problem, review.duty
        rules: dict[str, Any] = {
            rule: getattr(problem.rules, rule) + grants[rule] for rule in grants if rule in _WORDS
        }
        if "qualification" in grants:
            duty = replace(duty, qualifications=duty.qualifications | _needs(review.work))
        granted = variant_of(problem, None, **rules | ({"breaks": ()} if "breaks" in grants else {}))
        way = self._ways.judged(review_duty(granted, self._ways.terms, duty, review.work), problem)
        return None if way is None or way.uncovers else way

    def _lenient_asker(self, level: int) -> Asker:
        """Pricing is charged for each minute beyond a true limit, so it bends that as little as it can."""
        problem, rules = self._problem, self._problem.rules
        wider: dict[str, Any] = {rule: getattr(rules, rule) + _MOST_MINUTES for rule in _WORDS}
        wider["max_without_break"] = rules.max_without_break + (0, _MOST_MINUTES / 4, _MOST_MINUTES)[level]
        everything = _needs_of(problem)
        duties = (
            {name: replace(duty, qualifications=everything) for name, duty in problem.duties.items()}
            if level == 2
            else None
        )
        rate = 100

        def charges() -> Iterator[Term]:
            yield ByStart(
                "early",
                lambda duty: [
                    Before(
                        min(duty.start, max(earliest_starts(problem, duty, problem.now).values())),
                        per_minute=rate,
                    )
                ],
            )
            yield ByEnd(
                "late", lambda duty: [After(min(latest_ends(problem, duty).values()), per_minute=rate)]
            )
            yield ByLength("long", lambda duty: [After(limits_of(problem).max_duty, per_minute=rate)])

        lenient = variant_of(problem, duties, **wider, **({"breaks": ()} if level == 2 else {}))
        return Asker(lenient, [*self._ways.terms, *charges()], self._ways.plan)

    def _asker_with_standbys(self) -> tuple[Problem, Asker]:
        problem, duties = self._problem, {}
        start, end = (
            index_of(problem).tasks_in_order[0].start - DAY // 2,
            index_of(problem).tasks_in_order[-1].end + DAY // 2,
        )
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
                qualifications=_needs_of(problem),
                **blank,
            )
        with_them = variant_of(problem, duties)
        brief = ByLength("long", lambda duty: [After(0, per_minute=1)])
        return with_them, Asker(with_them, [*self._ways.terms, brief], self._ways.plan)


def _needs(work: Work) -> frozenset[str]:
    return frozenset[str]().union(*(task.requires for task, role in work if role == "drive"))


def _needs_of(problem: Problem) -> frozenset[str]:
    return frozenset[str]().union(*(task.requires for task in problem.tasks.values()))


def _grants(review: DutyReview) -> dict[str, int]:
    """Empty if the duty is legal, or breaks a rule that cannot be granted."""
    grants: dict[str, int] = {}
    for breach in (breach for breach in review.breaches if not breach.excuse):
        if breach.by_term or breach.rule not in (*_WORDS, "breaks", "qualification"):
            return {}
        grants[breach.rule] = max(grants.get(breach.rule, 0), math.ceil(breach.minutes or 0))
    return grants


def in_words(review: DutyReview, grants: Mapping[str, int]) -> str:
    lacking = _needs(tuple(step for step in review.work if not may_drive(review.duty, step.task)))
    others = {
        "breaks": "fewer breaks",
        "qualification": f"leave to drive without {', '.join(sorted(lacking - review.duty.qualifications))}",
    }
    return " and ".join(
        others.get(rule) or _WORDS[rule].format(f"{minutes} more minute{'s' * (minutes != 1)}")
        for rule, minutes in grants.items()
    )
