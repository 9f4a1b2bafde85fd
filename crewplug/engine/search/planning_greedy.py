"""A greedy plan from scratch: the fallback plan, for a run that ends before the search has a better one.

This construction heuristic is crewplug's own. Each duty opens with the earliest task that has no driver, and
goes on with the next that it can reach. Nobody rides. The checker decides what is legal, so nothing here
needs the network or the compiled kernels.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from crewplug.engine.planning_parameters import SEARCH
from crewplug.model.checker.duty import Breach, Timeline
from crewplug.model.checker.freight_timetable import TimetableReview
from crewplug.model.checker.hard_terms import find_bans
from crewplug.model.checker.new_duty import new_duty_timeline
from crewplug.model.checker.new_plan import NewDuty, review_crew, review_new_duty
from crewplug.model.clock import Clock
from crewplug.model.job import Solution
from crewplug.model.problem import index_of
from crewplug.model.rules.bases import Base, Bases, DutyRules
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.model.work import Step, Task, Work, work_table


class GreedyPlan(NamedTuple):
    cost: float
    solution: Solution


def greedy_plan(
    bases: Bases, terms: Sequence[Term], timetable: TimetableReview, clock: Clock
) -> GreedyPlan | None:
    """A plan of as many duties as there is time for, or None if they break a base's limits."""
    duties = list(_GreedyBuilder(bases, terms, clock).duties())
    review = review_crew(bases, terms, timetable, duties)
    if review.violations:
        return None
    solution = Solution(
        assignments=work_table({duty.id: duty.work for duty in duties}),
        lower_bound=None,
        stop_reason="time_limit",
        bases={duty.id: duty.base.id for duty in duties},
        departures=timetable.departures(),
    )
    return GreedyPlan(review.cost, solution)


class _GreedyBuilder:
    def __init__(self, bases: Bases, terms: Sequence[Term], clock: Clock) -> None:
        self._bases, self._problem, self._terms, self._clock = bases, bases.problem, terms, clock
        self._tasks = [task for task in self._problem.tasks.values() if not task.passenger_only]
        self._driven = set[Task]()
        self._duties_at = Counter[Base]()
        self._open_from: dict[str, list[Task]] = defaultdict(list)  # tasks with no driver, in order of time
        for task in self._tasks:
            self._open_from[task.from_location].append(task)
        self._ways_from: dict[str, list[tuple[str, int]]] = defaultdict(list)  # places and travel times
        for place in self._open_from:
            for origin, seconds in index_of(self._problem).origins_of(place):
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
        """A duty from the nearest base that has one which costs less than leaving its tasks uncovered."""
        travel = {
            base: seconds
            for base in self._bases.by_id.values()
            if (seconds := self._problem.transfer(base.id, first.from_location)) is not None
            and first.requires <= base.qualifications
            and self._duties_at[base] < base.limits.get("max_duties", len(self._tasks))
        }
        uncovered_terms = [term for term in self._terms if isinstance(term, PerUncovered)]
        for base in sorted(travel, key=travel.__getitem__)[: SEARCH.greedy_most_bases]:
            if work := self._longest_work(base, first):
                name = f"{base.id}-{self._duties_at[base] + 1:03}"
                duty = review_new_duty(self._bases, self._terms, name, base, work)
                cost_uncovered = sum(amount(term, task) for term in uncovered_terms for task, _ in work)
                if sum(duty.charges.values()) < cost_uncovered:
                    return duty
        return None

    def _longest_work(self, base: Base, first: Task) -> Work:
        """The legal duty with the most tasks that a depth-first search finds in a few backtracks."""
        best: Work = ()
        stack: list[Iterator[Work]] = [iter([(Step(first, "drive"),)])]
        backtracks = 0
        while stack and backtracks < SEARCH.greedy_most_backtracks and not self._clock.expired:
            if not (work := next(stack[-1], None)):
                stack.pop()
                backtracks += 1
                continue
            timeline = new_duty_timeline(self._bases, base, work)
            breaches = timeline.breaches + find_bans(self._terms, timeline, work)
            if not breaches and len(work) > len(best):
                best = work
            if all(map(_may_go_with_more_work, breaches)):
                stack.append(self._extensions(base, work, timeline))
            else:
                backtracks += 1
        return best

    def _extensions(self, base: Base, work: Work, timeline: Timeline) -> Iterator[Work]:
        """The work with one more task: first after a break if one is due, then on the vehicle, then any."""
        last = work[-1].task
        rules = self._bases.rules(self._bases.class_of(base, [task for task, _ in work]))
        deadline = timeline.start + rules.max_duty - rules.sign_off
        stretch_start = max(
            (step.end for step in timeline.activities if step.activity == "break"), default=timeline.start
        )

        def successors() -> Iterator[Task]:
            if last.end - stretch_start > SEARCH.greedy_break_after * self._longest_stretch(rules):
                yield from self._reachable(base, last, rules, deadline, after_break=True)
            onward = self._problem.next_on_vehicle(last)
            if onward and not (onward in self._driven or onward.passenger_only):
                yield onward
            yield from self._reachable(base, last, rules, deadline, after_break=False)

        tried = set()
        for task in successors():
            if task not in tried:
                tried.add(task)
                yield (*work, Step(task, "drive"))

    def _longest_stretch(self, rules: DutyRules) -> float:
        """How long a duty of full length can go without a break or meal. Infinite where it needs none."""
        breaks = max((rule.count for rule in self._problem.rules.breaks), default=0)
        stretch = min(rules.max_without_break, rules.max_duty / (breaks + 1))
        if rules.meal is not None:
            stretch = min(stretch, rules.max_before_meal, rules.max_duty / 2)
        return stretch if stretch < rules.max_duty else float("inf")

    def _reachable(
        self, base: Base, last: Task, rules: DutyRules, deadline: int, after_break: bool
    ) -> list[Task]:
        """The best few of the first tasks in reach at each place, ranked by their start plus the travel."""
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
        return [task for _, _, task in sorted(found)[: SEARCH.greedy_most_successors]]


def _may_go_with_more_work(breach: Breach) -> bool:
    """Whether more tasks may remove the breach, as with no way home from the last task, or no meal yet."""
    return breach.task_id is None and (breach.by_term or breach.rule in ("transfer", "breaks", "meal"))
