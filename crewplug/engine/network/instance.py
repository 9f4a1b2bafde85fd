"""A problem and its cost terms, evaluated once into the arrays that the rest of the engine works on.

The model is the set covering model of Huisman (2005, section 4), with a penalty for each uncovered task. The
surplus costs, the idle columns and the granularity of costs are crewplug's own.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from crewplug.engine.columns import Columns, Index, columns_of, is_among, join, replace_duties
from crewplug.engine.kernels import Flags, Floats, Ints
from crewplug.engine.network.duties import START, build_duty_table
from crewplug.engine.network.end_places import may_gain_by_ending_elsewhere
from crewplug.engine.network.ride_needs import RideNeeds
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.network.task_network import build_network, number_places, price_places
from crewplug.engine.parameters import MASTER
from crewplug.model.checker.forced_breaches import least_work
from crewplug.model.checker.plan import Plan, review_duty
from crewplug.model.problem import Problem, index_of
from crewplug.model.proof import slack
from crewplug.model.rules.changed_duty_cap import room_for_changes
from crewplug.model.rules.pins import is_frozen, locked_steps, may_have_to_change, required_steps
from crewplug.model.terms import PerSuccession, PerUncovered, Term, WholeDuty, amount
from crewplug.model.times import HOUR
from crewplug.model.work import Duty, Step, Task, Work

# The granularity of costs is a greatest common divisor. It is sought among whole numbers, and then among
# multiples of 1/60,000: a rate with three decimals for each minute, which is charged by the second.
_DENOMINATORS = (1, 60_000)


class Instance:
    """The data of one repair.

    `tasks` are those from `now` on, in order of start, and `duties` those whose driver is not absent. The
    engine knows both by their positions in these lists. Beside the attributes that are described where they
    are set:

    - `surplus_cost`, by task, is the most that it can cost to turn a second driver of the task into a rider.
    - `is_exclusive`, by task, says that this may be forbidden, so that only one duty may cover the task.
    - `cost_granularity` is an amount of which every plan's cost is a multiple, or 0 if none is known.
    - `unit` is the typical cost of a small change. Step sizes and tolerances are fractions of it, so that
      weights may have any scale.
    """

    def __init__(self, problem: Problem, terms: Sequence[Term]) -> None:
        self.problem, self.terms = problem, terms
        self.tasks = [task for task in problem.tasks.values() if task.start >= problem.now]
        self.duties = [duty for duty in problem.duties.values() if not duty.absent]
        place = number_places(problem, self.tasks)
        self.duty_table = build_duty_table(problem, terms, self.duties, self.tasks, place)
        places = price_places(problem, terms, place)
        may_gain_elsewhere = may_gain_by_ending_elsewhere(problem, self.duty_table, places)
        self.network = build_network(problem, self.tasks, place, places, may_gain_elsewhere)
        self.ride_needs = RideNeeds.of(problem, self.tasks)
        self.whole_duty_terms = [term for term in terms if isinstance(term, WholeDuty | PerSuccession)]
        """The terms that the kernels cannot evaluate."""
        self.has_hard_whole_duty_terms = any(term.hard for term in self.whole_duty_terms)

        needing_no_driver = index_of(problem).needing_no_driver
        self.needs_driver = np.array([task not in needing_no_driver for task in self.tasks], np.bool_)
        self._is_service = np.array([not task.personal for task in self.tasks], np.bool_)
        self.penalty = _uncovered_penalties(terms, self.tasks)
        """By task: the cost of leaving it uncovered."""

        idle = [review_duty(problem, terms, duty, least_work(problem, terms, duty)) for duty in self.duties]
        idle_costs = np.array([sum(review.charges.values()) for review in idle], float)
        self.largest_charge = self._largest_charge(idle_costs)
        self.breach_penalty = MASTER.breach_penalty_factor * self.largest_charge
        """What the search charges for a duty that breaks a rule. Legality never rests on its size."""
        self.lock_penalty = self.breach_penalty * (len(self.duties) + len(self.tasks))
        """What it charges for a broken lock: more than a plan that honours every lock can cost."""
        self.has_lock = np.array([bool(locked_steps(problem, duty)) for duty in self.duties], np.bool_)

        self.unchanged = columns_of(
            (number, 0, self.encode(duty.work))
            for number, duty in enumerate(self.duties)
            if not duty.disrupted
        )
        """The original work, at no cost, of each duty that no change has touched."""
        self.must_keep_work = np.array([_must_keep_work(problem, duty) for duty in self.duties], np.bool_)
        """By duty: pins, locks or personal tasks bar it from being idle, but it can stay unchanged."""
        self.idle_is_legal = np.array([all(b.excuse for b in review.breaches) for review in idle], np.bool_)
        """By duty: its idle column breaks no rule."""
        penalties = np.where(self.has_lock, self.lock_penalty, self.breach_penalty) * ~self.idle_is_legal
        taking_no_more = columns_of(
            (number, cost, self.encode(idle[number].work))
            for number, cost in enumerate(idle_costs + penalties)
        )
        keeping_work = self.unchanged.take(np.flatnonzero(self.must_keep_work[self.unchanged.duty]))
        self.idle_columns = replace_duties(taking_no_more, keeping_work)
        """By duty: the column in which it takes no more work, which is a day off or going straight home.
        If that breaks a rule, the column carries a penalty, so the master always has a solution. A duty that
        must keep its work has its unchanged column here."""
        self.idle_is_legal |= self.must_keep_work
        self.permanent_columns = join(self.unchanged, self.idle_columns)
        """The columns that every master holds. Pricing makes all others."""

        self.max_optional_changes = (
            None if problem.rules.max_changed_duties is None else room_for_changes(problem)
        )
        """How many duties may change beside the disrupted ones, or None if there is no cap."""
        self.riders = np.unique(self.unchanged.duty[self.unchanged.owners()[self.unchanged.steps < 0]])
        """The duties whose unchanged column rides a task."""
        self.surplus_cost, self.is_exclusive = self._surplus_costs()
        self.cost_granularity, self._smallest_charge = self._cost_granularity()
        self.unit = self._typical_change_cost()

    def encode(self, work: Work) -> list[int]:
        """Return the steps of a column for the part of this work from `now` on."""
        offset = len(self.problem.tasks) - len(self.tasks)
        ahead = [(task.rank - offset, role) for task, role in work if task.rank >= offset]
        return [task if role == "drive" else ~task for task, role in ahead]

    def decode(self, duty: Duty, steps: Ints) -> Work:
        """Return the duty's past work, followed by the work of these steps."""
        ahead = (
            Step(self.tasks[s], "drive") if s >= 0 else Step(self.tasks[~s], "ride") for s in steps.tolist()
        )
        return (*self.problem.past(duty.work), *ahead)

    def legal_columns(self, plan: Plan) -> Columns:
        """Return a column for each duty in `plan` whose work is legal by itself."""
        rows = []
        for number, duty in enumerate(self.duties):
            if duty.id in plan:
                review = review_duty(self.problem, self.terms, duty, plan[duty.id])
                if all(breach.excuse for breach in review.breaches):
                    rows.append((number, sum(review.charges.values()), self.encode(review.work)))
        return columns_of(rows)

    def covers(self, columns: Columns) -> Index:
        """Return how many of the columns cover each task. A task that needs no driver has one cover more."""
        return np.bincount(columns.steps[columns.steps >= 0], minlength=len(self.tasks)) + ~self.needs_driver

    def uncovered(self, plan: Columns) -> Index:
        return np.flatnonzero((self.covers(plan) == 0) & self._is_service)

    def is_unchanged(self, columns: Columns) -> Flags:
        return is_among(columns.key, self.unchanged.key)

    def value(self, plan: Columns) -> float:
        """Return the master's objective for a plan: the most that it costs once its drivers are chosen."""
        covers = self.covers(plan)
        surplus = self.surplus_cost * np.maximum(covers - 1, 0)
        return float(plan.cost.sum() + self.penalty[covers == 0].sum() + surplus.sum())

    def objective_cutoff(self, plan: Columns) -> float:
        """Return the value above which a lower bound proves that no plan is better than this one.

        A better plan is cheaper by at least the granularity of costs, and by more than rounding explains.
        """
        value = self.value(plan)
        return value - max(0.999 * self.cost_granularity, 0.9 * slack(value, self._smallest_charge))

    def _largest_charge(self, idle_costs: Floats) -> float:
        """Return the largest single charge that a plan can meet. A rate counts for one hour."""
        duty_table = self.duty_table
        banded = duty_table.bands["fixed"] + np.round(duty_table.bands["per_second"] * HOUR)
        parts = (self.penalty, idle_costs, banded, *self._costs_of_work())
        return max(float(part.max(initial=1, where=np.isfinite(part))) for part in parts)

    def _surplus_costs(self) -> tuple[Floats, Flags]:
        """Return `surplus_cost` and `is_exclusive`."""
        costs, own = self.duty_table.task_costs, self.duty_table.own_tasks
        surplus = _ride_premium(costs[:, :, DRIVE], costs[:, :, RIDE]).max(axis=0, initial=-np.inf)
        own = own[~own["required"]]  # a task's own driver is never the one to make way
        np.maximum.at(surplus, own["task"], _ride_premium(own["drive"], own["ride"]))
        # A rider may sign on later, which a cost or rule on late starts would mind.
        bands, limits = self.duty_table.bands, self.network.limits
        charges_late_start = ((bands["measure"] == START) & (bands["sign"] > 0)).any()
        minds_late_start = charges_late_start or len(self.network.duty_limits) > 0
        exclusive = (
            np.isposinf(surplus)
            | self.has_hard_whole_duty_terms
            | (np.diff(self.ride_needs.first) > 1)  # its driver alone does not make the train run
            | (minds_late_start and limits.sign_on_ride < limits.sign_on)
        )
        # An uncovered task must never look cheaper for having a surplus too.
        surplus = np.where(np.isfinite(surplus), np.maximum(surplus, -self.penalty), 0)
        # A term on whole duties may depend on roles in any way. So a second cover is penalised, and a duty
        # must state each ride as a step `~t`.
        surplus[exclusive | bool(self.whole_duty_terms)] = self.breach_penalty
        return surplus, exclusive

    def _typical_change_cost(self) -> float:
        """Return the median costs of changing a duty, of a new task and of changing vehicles, added up."""
        parts = (
            self.duty_table.records["sunk_cost"][:-1],
            self.duty_table.task_costs,
            self.network.places.between_cost.diagonal(),
        )
        typical = sum(float(np.median(finite)) for part in parts if len(finite := part[np.isfinite(part)]))
        return typical or self.penalty.max(initial=0) / MASTER.units_per_uncovered_task or 1.0

    def _cost_granularity(self) -> tuple[float, float]:
        """Return the greatest common divisor of all charges (0 if unknown), and the smallest charge."""
        amounts = np.unique(np.concatenate([part.ravel() for part in self._amounts()]))
        amounts = amounts[np.isfinite(amounts)]
        smallest = float(amounts[amounts > 0].min(initial=np.inf))
        for denominator in () if self.whole_duty_terms else _DENOMINATORS:
            scaled = amounts * denominator
            if (np.abs(scaled - np.round(scaled)) <= 1e-9 + 2 * np.spacing(scaled)).all():
                return math.gcd(*map(round, scaled.tolist())) / denominator, smallest
        return 0, smallest

    def _costs_of_work(self) -> Iterator[Floats]:
        duty_table, places = self.duty_table, self.network.places
        yield from (duty_table.task_costs, duty_table.own_tasks["drive"], duty_table.own_tasks["ride"])
        yield from (
            duty_table.records[cost] for cost in ("sunk_cost", "skipped_break_cost", "other_end_cost")
        )
        yield from (places.opening_cost, places.between_cost, places.closing_cost)

    def _amounts(self) -> Iterator[Floats]:
        """Yield every amount that a plan's cost can be a sum of.

        The bound is rounded up to their common divisor, so a charge that is missing here gives a false proof.
        """
        duty_table, places = self.duty_table, self.network.places
        yield from (self.penalty, self.idle_columns.cost, duty_table.bands["fixed"], *self._costs_of_work())
        times = [time for task in self.problem.tasks.values() for time in (task.start, task.end)]
        times += [*self.network.limits, *duty_table.bands["at"].tolist(), *np.unique(places.travel).tolist()]
        times += [
            *duty_table.records["start"].tolist(),
            self.problem.now if len(self.tasks) < len(self.problem.tasks) else 0,
        ]
        yield duty_table.bands["per_second"] * math.gcd(*times)


def _uncovered_penalties(terms: Sequence[Term], tasks: Sequence[Task]) -> Floats:
    uncovered = [term for term in terms if isinstance(term, PerUncovered)]
    penalties = [
        0 if task.passenger_only or task.personal else sum(amount(term, task) for term in uncovered)
        for task in tasks
    ]
    return np.array(penalties, float)


def _must_keep_work(problem: Problem, duty: Duty) -> bool:
    return is_frozen(problem, duty) or (
        bool(required_steps(problem, duty)) and not may_have_to_change(problem, duty)
    )


def _ride_premium(drive: Floats, ride: Floats) -> Floats:
    """Return how much more riding costs than driving, or minus infinity where driving is not allowed."""
    premium: Floats = np.subtract(ride, drive, out=np.full(drive.shape, -np.inf), where=np.isfinite(drive))
    return premium
