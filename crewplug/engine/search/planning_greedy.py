"""A quick plan from scratch, for a run that ends before the search has a better one.

Each duty opens with the earliest task that has no driver, and goes on with the next that it can reach. Nobody
rides. The checker decides what is legal, so nothing here needs the network or the compiled kernels.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from crewplug.model.checker.duty import Breach, Timeline
from crewplug.model.checker.freight_timetable import TimetableReview
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.checker.new_duty import walk_new
from crewplug.model.checker.new_plan import NewDuty, review_crew, review_new_duty
from crewplug.model.clock import Clock
from crewplug.model.job import Solution
from crewplug.model.planning.tables import DEPARTURES
from crewplug.model.problem import index_of
from crewplug.model.rules.bases import Base, Bases, DutyRules
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.model.work import Step, Task, Work, work_table

_MOST_BASES, _MOST_FOLLOWERS = 3, 3  # that are tried for a first task, and after each task
_MOST_SETBACKS = 12  # in the search for one duty
_BREAK_AFTER = 0.6  # of the longest stretch without one, which leaves time to reach a canteen


class GreedyPlan(NamedTuple):
    cost: float
    solution: Solution


def greedy_plan(
    bases: Bases, terms: Sequence[Term], timetable: TimetableReview, clock: Clock
) -> GreedyPlan | None:
    """As many duties as there is time for. None if they break a base's limits."""
    duties = list(_Builder(bases, terms, clock).duties())
    review = review_crew(bases, terms, timetable, duties)
    if review.violations:
        return None
    solution = Solution(
        assignments=work_table({duty.id: duty.work for duty in duties}),
        lower_bound=None,
        stop_reason="time_limit",
        bases={duty.id: duty.base.id for duty in duties},
        departures=DEPARTURES.table(leg | {"extra": None} for leg in timetable.legs())
        if timetable.hauls
        else None,
    )
    return GreedyPlan(review.cost, solution)


class _Builder:
    def __init__(self, bases: Bases, terms: Sequence[Term], clock: Clock) -> None:
        self._bases, self._problem, self._terms, self._clock = bases, bases.problem, terms, clock
        self._tasks = [task for task in self._problem.tasks.values() if not task.passenger_only]
        self._driven = set[Task]()
        self._duties_at = Counter[Base]()
        self._open_from: dict[str, list[Task]] = defaultdict(list)  # in order of time
        for task in self._tasks:
            self._open_from[task.from_location].append(task)
        self._ways_from: dict[str, list[tuple[str, int]]] = defaultdict(list)
        for place in self._open_from:
            for origin, seconds in index_of(self._problem).ways_into(place):
                self._ways_from[origin].append((place, seconds))

    def duties(self) -> Iterator[NewDuty]:
        for first in self._tasks:
            if self._clock.expired:
                return
            if first not in self._driven and (duty := self._duty_opening_with(first)):
                self._duties_at[duty.base] += 1
                for task, _ in duty.work:
                    self._driven.add(task)
                    self._open_from[task.from_location].remove(task)
                yield duty

    def _duty_opening_with(self, first: Task) -> NewDuty | None:
        """From the nearest base that has one which costs less than leaving its tasks uncovered."""
        travel = {
            base: seconds
            for base in self._bases.by_id.values()
            if (seconds := self._problem.transfer(base.id, first.from_location)) is not None
            and first.requires <= base.qualifications
            and self._duties_at[base] < base.limits.get("max_duties", len(self._tasks))
        }
        penalties = [term for term in self._terms if isinstance(term, PerUncovered)]
        for base in sorted(travel, key=travel.__getitem__)[:_MOST_BASES]:
            if work := self._longest_work(base, first):
                name = f"{base.id}-{self._duties_at[base] + 1:03}"
                duty = review_new_duty(self._bases, self._terms, name, base, work)
                if sum(duty.charges.values()) < sum(
                    amount(term, task) for term in penalties for task, _ in work
                ):
                    return duty
        return None

    def _longest_work(self, base: Base, first: Task) -> Work:
        """Depth first, until too many steps have had to be taken back."""
        best: Work = ()
        choices: list[Iterator[Work]] = [iter([(Step(first, "drive"),)])]
        setbacks = 0
        while choices and setbacks < _MOST_SETBACKS and not self._clock.expired:
            if not (work := next(choices[-1], None)):
                choices.pop()
                setbacks += 1
                continue
            timeline = walk_new(self._bases, base, work)
            breaches = timeline.breaches + find_bans(self._terms, timeline, work)
            if not breaches and len(work) > len(best):
                best = work
            if all(map(_further_work_may_mend, breaches)):
                choices.append(self._extensions(base, work, timeline))
            else:
                setbacks += 1
        return best

    def _extensions(self, base: Base, work: Work, timeline: Timeline) -> Iterator[Work]:
        """The most promising first: after a break if one is due, and else on the same vehicle."""
        last = work[-1].task
        rules = self._bases.rules(self._bases.sort_of(base, [task for task, _ in work]))
        deadline = timeline.start + rules.max_duty - rules.sign_off
        rested = max(
            (step.end for step in timeline.activities if step.activity == "break"), default=timeline.start
        )

        def followers() -> Iterator[Task]:
            if last.end - rested > _BREAK_AFTER * self._longest_stretch(rules):
                yield from self._reachable(base, last, rules, deadline, after_break=True)
            onward = self._problem.next_on_vehicle(last)
            if onward and not (onward in self._driven or onward.passenger_only):
                yield onward
            yield from self._reachable(base, last, rules, deadline, after_break=False)

        tried = set()
        for task in followers():
            if task not in tried:
                tried.add(task)
                yield (*work, Step(task, "drive"))

    def _longest_stretch(self, rules: DutyRules) -> float:
        """Without a break or meal, in a duty of full length. Infinite where none is needed."""
        breaks = max((rule.count for rule in self._problem.rules.breaks), default=0)
        stretch = min(rules.max_without_break, rules.max_duty / (breaks + 1))
        if rules.meal is not None:
            stretch = min(stretch, rules.max_before_meal, rules.max_duty / 2)
        return stretch if stretch < rules.max_duty else float("inf")

    def _reachable(
        self, base: Base, last: Task, rules: DutyRules, deadline: int, after_break: bool
    ) -> list[Task]:
        """Of the first open task at each place, those that leave soonest. Travel counts as waiting twice."""
        here, found = last.to_location, []
        rest = max(rules.min_break, (rules.meal or 0) + (rules.meal_offset or 0), rules.meal_gap)
        for place, travel in self._ways_from[here]:
            needed = rules.min_connection if place == here else travel
            if after_break:
                walks = [
                    self._bases.station(end).walk for end in (here, place) if self._problem.has_canteen(end)
                ]
                if not (walks and (place == here or rules.transfer_is_break)):
                    continue
                needed = max(needed, travel + rest + 2 * min(walks))
            tasks = self._open_from[place]
            for index in range(bisect_left(tasks, last.end + needed, key=attrgetter("start")), len(tasks)):
                task = tasks[index]
                if task.start > min(deadline, last.end + rules.max_wait):
                    break
                if task.rank > last.rank and task.end <= deadline and task.requires <= base.qualifications:
                    found.append((task.start + travel, task.rank, task))
                    break
        return [task for _, _, task in sorted(found)[:_MOST_FOLLOWERS]]


def _further_work_may_mend(breach: Breach) -> bool:
    """Such as having no way home from the last task, or no meal yet."""
    return breach.task_id is None and (breach.by_term or breach.rule in ("transfer", "breaks", "meal"))
