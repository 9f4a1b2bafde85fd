"""A problem and its cost terms, evaluated once into arrays."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, is_among, join, replace_duties
from crewplug.engine.kernels import Flags, Floats, Ints
from crewplug.engine.network.duties import START, build_crews
from crewplug.engine.network.end_places import may_gain_by_ending_elsewhere
from crewplug.engine.network.ride_needs import Needs
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.network.task_network import build_network, number_places, price_places
from crewplug.model.checker.forced_breaches import least_work
from crewplug.model.checker.plan import Plan, review_duty
from crewplug.model.problem import Problem, index_of
from crewplug.model.proof import slack
from crewplug.model.rules.changed_duty_cap import room_for_changes
from crewplug.model.rules.time_limits import is_frozen, locked_steps, may_have_to_change, required_steps
from crewplug.model.terms import PerSuccession, PerUncovered, Term, WholeDuty, amount
from crewplug.model.times import HOUR
from crewplug.model.work import Duty, Step, Work

_PARTS_OF_ONE = (1, 60_000)  # whole costs, or thousandths that are charged by the minute for seconds


class Instance:
    """Tasks are those from `now` on, and duties those whose driver is there. Both are numbered in order."""

    def __init__(self, problem: Problem, terms: Sequence[Term]) -> None:
        self.problem, self.terms = problem, terms
        self.tasks = [task for task in problem.tasks.values() if task.start >= problem.now]
        self.duties = [duty for duty in problem.duties.values() if not duty.absent]
        place = number_places(problem, self.tasks)
        self.crews = build_crews(problem, terms, self.duties, self.tasks, place)
        places = price_places(problem, terms, place)
        gains_elsewhere = may_gain_by_ending_elsewhere(problem, self.crews, places)
        self.network = build_network(problem, self.tasks, place, places, gains_elsewhere)
        self.needs = Needs.of(problem, self.tasks)
        self.whole_duty_terms = [term for term in terms if isinstance(term, WholeDuty | PerSuccession)]
        uncovered = [term for term in terms if isinstance(term, PerUncovered)]
        self.needs_driver = np.array(
            [task not in index_of(problem).needing_no_driver for task in self.tasks], np.bool_
        )
        self._is_service = np.array([not task.personal for task in self.tasks], np.bool_)
        self.penalty = np.array(
            [
                0 if task.passenger_only or task.personal else sum(amount(term, task) for term in uncovered)
                for task in self.tasks
            ],
            float,
        )

        stops = [review_duty(problem, terms, duty, least_work(problem, terms, duty)) for duty in self.duties]
        stop_costs = np.array([sum(stop.charges.values()) for stop in stops], float)
        self.dearest = self._dearest(stop_costs)
        # Outweighs what one driver could gain by breaking a rule. Legality never rests on its size.
        self.breach_penalty = 10 * self.dearest
        self.lock_penalty = self.breach_penalty * (len(self.duties) + len(self.tasks))
        """More than a plan that honours every lock can cost."""
        self.has_lock = np.array([bool(locked_steps(problem, duty)) for duty in self.duties], np.bool_)
        stop_penalties = np.where(self.has_lock, self.lock_penalty, self.breach_penalty)
        self.stop_is_legal = np.array([all(b.excuse for b in stop.breaches) for stop in stops], np.bool_)
        self.stops = columns_of(
            (number, cost, self.encode(stops[number].work))
            for number, cost in enumerate(stop_costs + stop_penalties * ~self.stop_is_legal)
        )
        """For each duty, taking no more work: a day off, or going straight home. It is always a column."""
        self.unchanged = columns_of(
            (number, 0, self.encode(duty.work))
            for number, duty in enumerate(self.duties)
            if not duty.disrupted
        )
        held = [n for n, duty in enumerate(self.duties) if _is_held(problem, duty)]
        self.is_held = np.isin(np.arange(len(self.duties)), held)
        """Pins, locks or personal tasks leave such a duty no way out but to stay as it is."""
        self.stops = replace_duties(
            self.stops, self.unchanged.take(np.flatnonzero(self.is_held[self.unchanged.duty]))
        )
        self.stop_is_legal |= self.is_held
        self.room = None if problem.rules.max_changed_duties is None else room_for_changes(problem)
        """How many duties that are not disrupted may change."""
        self.riders = np.unique(self.unchanged.duty[self.unchanged.owners()[self.unchanged.steps < 0]])
        self.standing = join(self.unchanged, self.stops)
        """The columns that pricing does not make."""
        self.has_hidden_rules = any(term.hard for term in self.whole_duty_terms)
        self.surplus, self.exclusive = self._surplus()
        self.grain, self._finest = self._grain()
        self.unit = self._unit()

    def encode(self, work: Work) -> list[int]:
        offset = len(self.problem.tasks) - len(self.tasks)
        ahead = [(task.rank - offset, role) for task, role in work if task.rank >= offset]
        return [task if role == "drive" else ~task for task, role in ahead]

    def decode(self, duty: Duty, steps: Ints) -> Work:
        ahead = (
            Step(self.tasks[s], "drive") if s >= 0 else Step(self.tasks[~s], "ride") for s in steps.tolist()
        )
        return (*self.problem.past(duty.work), *ahead)

    def legal_columns(self, plan: Plan) -> Columns:
        """Returns a column for each duty in `plan` whose work is legal by itself."""
        rows = []
        for number, duty in enumerate(self.duties):
            if duty.id in plan:
                review = review_duty(self.problem, self.terms, duty, plan[duty.id])
                if all(breach.excuse for breach in review.breaches):
                    rows.append((number, sum(review.charges.values()), self.encode(review.work)))
        return columns_of(rows)

    def covers(self, columns: Columns) -> Index:
        """How many of the columns cover each task. A passenger-only service covers itself."""
        return np.bincount(columns.steps[columns.steps >= 0], minlength=len(self.tasks)) + ~self.needs_driver

    def uncovered(self, plan: Columns) -> Index:
        return np.flatnonzero((self.covers(plan) == 0) & self._is_service)

    def is_unchanged(self, columns: Columns) -> Flags:
        return is_among(columns.key, self.unchanged.key)

    def value(self, plan: Columns) -> float:
        """What a plan costs at most, once its drivers are chosen."""
        covers = self.covers(plan)
        spare = self.surplus * np.maximum(covers - 1, 0)
        return float(plan.cost.sum() + self.penalty[covers == 0].sum() + spare.sum())

    def to_beat(self, plan: Columns) -> float:
        """A relaxation above this value holds no plan that is better."""
        value = self.value(plan)
        return value - max(0.999 * self.grain, 0.9 * slack(value, self._finest))

    def _dearest(self, stop_costs: Floats) -> float:
        """The largest single charge that a plan can meet."""
        crews = self.crews
        banded = crews.bands["fixed"] + np.round(crews.bands["per_second"] * HOUR)
        parts = (self.penalty, stop_costs, banded, *self._prices_of_work())
        return max(float(part.max(initial=1, where=np.isfinite(part))) for part in parts)

    def _surplus(self) -> tuple[Floats, Flags]:
        """For each task: the most that it can cost to make a passenger of a duty that covers it, and whether
        that may be forbidden, so that only one duty may cover it."""
        costs, own = self.crews.task_costs, self.crews.own
        surplus = _ride_premium(costs[:, :, DRIVE], costs[:, :, RIDE]).max(axis=0, initial=-np.inf)
        own = own[~own["required"]]  # a task's own driver is never the one to make way
        np.maximum.at(surplus, own["task"], _ride_premium(own["drive"], own["ride"]))
        # A rider may sign on later, which a cost or rule on late starts would mind.
        bands, limits = self.crews.bands, self.network.limits
        minds_late_start = ((bands["measure"] == START) & (bands["sign"] > 0)).any() or len(
            self.network.duty_limits
        ) > 0
        exclusive = (
            np.isposinf(surplus)
            | self.has_hidden_rules
            | (np.diff(self.needs.first) > 1)  # its driver alone does not make the train run
            | (minds_late_start and limits.sign_on_ride < limits.sign_on)
        )
        # An uncovered task must never look cheaper for having a surplus too.
        surplus = np.where(np.isfinite(surplus), np.maximum(surplus, -self.penalty), 0)
        # A term on whole duties may depend on roles in any way, so plans are pushed to state them.
        surplus[exclusive | bool(self.whole_duty_terms)] = self.breach_penalty
        return surplus, exclusive

    def _unit(self) -> float:
        """What a small change typically costs. Step sizes are shares of it, so weights may have any scale."""
        parts = (
            self.crews.records["sunk_cost"][:-1],
            self.crews.task_costs,
            self.network.places.between_cost.diagonal(),
        )
        typical = sum(float(np.median(finite)) for part in parts if len(finite := part[np.isfinite(part)]))
        return typical or self.penalty.max(initial=0) / 10_000 or 1.0

    def _grain(self) -> tuple[float, float]:
        """What every plan's cost is a multiple of, or 0 if that is unknown, and the smallest charge."""
        amounts = np.unique(np.concatenate([part.ravel() for part in self._amounts()]))
        amounts = amounts[np.isfinite(amounts)]
        finest = float(amounts[amounts > 0].min(initial=np.inf))
        for parts in () if self.whole_duty_terms else _PARTS_OF_ONE:
            scaled = amounts * parts
            if (np.abs(scaled - np.round(scaled)) <= 1e-9 + 2 * np.spacing(scaled)).all():
                return math.gcd(*map(round, scaled.tolist())) / parts, finest
        return 0, finest

    def _prices_of_work(self) -> Iterator[Floats]:
        crews, places = self.crews, self.network.places
        yield from (crews.task_costs, crews.own["drive"], crews.own["ride"])
        yield from (crews.records[cost] for cost in ("sunk_cost", "skip_cost", "away_cost"))
        yield from (places.opening_cost, places.between_cost, places.closing_cost)

    def _amounts(self) -> Iterator[Floats]:
        crews, places = self.crews, self.network.places
        yield from (self.penalty, self.stops.cost, crews.bands["fixed"], *self._prices_of_work())
        times = [time for task in self.problem.tasks.values() for time in (task.start, task.end)]
        times += [*self.network.limits, *crews.bands["at"].tolist(), *np.unique(places.travel).tolist()]
        times += [
            *crews.records["start"].tolist(),
            self.problem.now if len(self.tasks) < len(self.problem.tasks) else 0,
        ]
        yield crews.bands["per_second"] * math.gcd(*times)


def _is_held(problem: Problem, duty: Duty) -> bool:
    return is_frozen(problem, duty) or (
        bool(required_steps(problem, duty)) and not may_have_to_change(problem, duty)
    )


def _ride_premium(drive: Floats, ride: Floats) -> Floats:
    premium: Floats = np.subtract(ride, drive, out=np.full(drive.shape, -np.inf), where=np.isfinite(drive))
    return premium
