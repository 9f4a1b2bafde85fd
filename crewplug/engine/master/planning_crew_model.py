"""The crew's master problem, after Bach, Dollevoet and Huisman, whose numbers the constraints have here.

With one departure option for each trip, it is their CSP (section 4.2). With more, it is I-CSP (4.4), or
I-CSP-IS (4.5) where demands are cut into trips. A freight leg has one *copy* for each slot that it may take.

    x[o]      1 if departure option o is taken
    u[t]      1 if task or copy t runs with no driver
    runs[t]   1 for a task with a fixed time; for a copy, the sum of x over the options that hold it

    sum(x[o] for the options of a trip) == 1                                (11), (18)
    sum(x[o] for a clique of options) <= 1                                  (12), (19)
    drivers[t] + riders[t] + max_crew * u[t] <= max_crew * runs[t]          (8), (14)
    drivers[t] + u[t] >= runs[t]                                            (8), (17)

`drivers` and `riders` count the chosen duties. The explicit variables are `x` and then `u`. The variables
`u`, the two roles and the soft rows for each base's limits are crewplug's own.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, permutations

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import NONE, Flags, Floats
from crewplug.engine.master.planning_features import FeatureIndex
from crewplug.engine.master.planning_master import PlanningMaster
from crewplug.engine.master.planning_rows import RowBuilder
from crewplug.engine.network.departure_options import FreightTrip, precedence_cliques, slot_cliques
from crewplug.engine.network.planning_crew_network import crew_network
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.planning_parameters import MASTER
from crewplug.model.planning.freight import Freight, Run, leg_id
from crewplug.model.problem import index_of
from crewplug.model.rules.bases import Base, Bases
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.model.times import MINUTE
from crewplug.model.work import Task


class CrewModel:
    """Builds the `master`, and knows what its numbers stand for.

    `bases.problem` holds each freight leg once, at the time that engine scheduling gave it. If the model is
    not `tight`, it has the paper's weaker (13) in place of (17): one cover row for all copies of a task.
    """

    tasks: list[Task]  # those with fixed times, and then the copies of the freight legs
    original: Index  # for each of `tasks`, its rank in `bases.problem`

    def __init__(
        self, bases: Bases, freight: Freight, terms: Sequence[Term], trips: Sequence[FreightTrip], tight: bool
    ) -> None:
        self.bases, self.trips = bases, trips
        self.options: list[tuple[FreightTrip, Run]] = [(trip, run) for trip in trips for run in trip.options]
        sizes = [len(trip.options) for trip in trips]
        self._options_by_trip = [tuple(range(*span)) for span in pairwise(accumulate(sizes, initial=0))]
        self._cliques = slot_cliques([run for _, run in self.options])
        self._cliques += precedence_cliques(freight, trips)
        self._copy_tasks()
        self._network = crew_network(bases, terms, self.tasks, self.original, self._may_join)
        self._features = FeatureIndex.of(len(self.options) + len(self.tasks), self._network)

        rows = RowBuilder()
        rows.add_sums(self._options_by_trip, 1, 1)
        rows.add_sums(self._cliques, -np.inf, 1)
        driven = np.flatnonzero([not task.passenger_only for task in self.tasks])
        self._add_capacity_rows(rows, driven)
        self._add_cover_rows(rows, driven, tight)
        for commodity, base in enumerate(bases.by_id.values()):
            self._add_base_limits(rows, commodity, base)

        trip_of_option = np.repeat(np.arange(len(trips)), sizes)
        trip_of_task = np.full(len(self.tasks), NONE)
        trip_of_task[self._held_copy] = trip_of_option[self._holding_option]
        engine_costs = {trip.haul.engine_id: trip.haul.engine.cost for trip in trips}
        self.master = PlanningMaster(
            self._network,
            self._features,
            *rows.build(),
            variable_costs=self._variable_costs(terms),
            trip_of_option=trip_of_option,
            trip_of_task=trip_of_task,
            most_paths=self._most_duties(),
            constant=sum(engine_costs.values()),
        )

    def scheduled_options(self) -> Columns:
        """The timetable that engine scheduling chose."""
        is_scheduled = [run == trip.scheduled_option for trip, run in self.options]
        return self.master.variables(np.flatnonzero(is_scheduled))

    def _copy_tasks(self) -> None:
        """Make one copy for each leg and slot. Options that put a leg in the same slot share the copy."""
        originals = self.bases.problem.tasks
        copies: dict[tuple[str, str], Task] = {}
        holdings = []
        for option, (trip, run) in enumerate(self.options):
            for leg, slot in enumerate(run, trip.first_leg):
                name = leg_id(trip.haul.demand.id, leg)
                copies[name, slot.id] = replace(originals[name], start=slot.start, end=slot.end)
                holdings.append((option, (name, slot.id)))
        legs = {name for name, _ in copies}
        self.tasks = [*(task for task in originals.values() if task.id not in legs), *copies.values()]
        self.original = np.array([task.rank for task in self.tasks], np.int64)
        self._first_copy = len(self.tasks) - len(copies)
        number = {key: index for index, key in enumerate(copies, self._first_copy)}
        pairs = np.array([(option, number[key]) for option, key in holdings], np.int64).reshape(-1, 2)
        self._holding_option, self._held_copy = pairs.T

    def _may_join(self, before: Index, after: Index) -> Flags:
        """No arc joins two copies of one task, or copies whose options exclude each other (section 5.2)."""
        no_option = len(self.options)
        only_option = np.full(len(self.tasks), no_option)
        has_one_option = np.bincount(self._held_copy)[self._held_copy] == 1
        only_option[self._held_copy] = np.where(has_one_option, self._holding_option, no_option)
        radix = no_option + 1  # a pair of options is coded as one number
        exclusive = {
            one * radix + other
            for clique in (*self._options_by_trip, *self._cliques)
            for one, other in permutations(clique, 2)
        }
        clashes = np.isin(only_option[before] * radix + only_option[after], np.fromiter(exclusive, np.int64))
        return np.asarray(~clashes & (self.original[before] != self.original[after]))

    def _add_capacity_rows(self, rows: RowBuilder, tasks: Index) -> None:
        """A task holds at most `max_crew`, and nobody if it does not run or has no driver."""
        features, max_crew = self._features, self.bases.problem.rules.planning.max_crew
        capacity = rows.add(len(tasks), upper=max_crew * (tasks < self._first_copy), weight=1 / max_crew)
        rows.put(capacity, [features.step(tasks, DRIVE), features.step(tasks, RIDE)])
        rows.put(capacity, len(self.options) + tasks, max_crew)
        rows.put(capacity[np.searchsorted(tasks, self._held_copy)], self._holding_option, -max_crew)

    def _add_cover_rows(self, rows: RowBuilder, tasks: Index, tight: bool) -> None:
        """A task that runs has a driver, or is uncovered.

        Where riding costs the same as driving, a second driver can simply ride, so the row is an inequality.
        Elsewhere that would change the plan's cost, so the row is an equation.
        """
        _, row_of_task = np.unique(tasks if tight else self.original[tasks], return_inverse=True)
        lower = (tasks < self._first_copy) * 1.0 if tight else np.ones(row_of_task.max(initial=-1) + 1)
        drive_cost, ride_cost = np.moveaxis(self._network.task_costs[:, tasks], 2, 0)
        role_matters = (np.isfinite(drive_cost) & (drive_cost != ride_cost)).any(axis=0)
        is_equation = np.bincount(row_of_task, role_matters, len(lower)) > 0
        cover = rows.add(len(lower), lower, np.where(is_equation, lower, np.inf))[row_of_task]
        rows.put(cover, [self._features.step(tasks, DRIVE), len(self.options) + tasks])
        if tight:
            rows.put(cover[np.searchsorted(tasks, self._held_copy)], self._holding_option, -1)

    def _add_base_limits(self, rows: RowBuilder, commodity: int, base: Base) -> None:
        """A soft row for each limit. A limit on a ratio is multiplied out, which leaves 0 as its side."""
        features, network, rules = self._features, self._network, self.bases.problem.rules.planning
        own = np.flatnonzero(network.pricing_subproblems["commodity"] == commodity)
        pricing, access = network.pricing_subproblems[own], network.access[commodity]
        duties, unit = features.pricing_subproblems + own, MASTER.time_unit
        nodes, tasks = np.arange(features.node_count), np.arange(features.task_count)
        for rule, limit in base.limits.items():
            side, _, figure = rule.partition("_")
            bound, margin = (limit, 0) if figure == "duties" else (0, MASTER.soft_row_margin)
            lower, upper = (bound, np.inf) if side == "min" else (-np.inf, bound)
            row = rows.add(1, lower, upper, margin=margin)
            if figure == "duties":
                rows.put(row, duties)
            elif figure == "average":  # each duty counts its length less the limit
                rows.put(row, duties, (pricing["sign_on"] + pricing["sign_off"] - limit * MINUTE) / unit)
                rows.put(row, features.opening(commodity, nodes), -access["leaves"] / unit)
                rows.put(row, features.closing(commodity, nodes), access["returns"] / unit)
            else:  # each task counts its time on those lines, less the limit's share of all its time
                lines = rules.popular_lines if figure == "popular" else rules.unpopular_lines
                surplus = [((t.line in lines) - limit) * (t.end - t.start) / unit for t in self.tasks]
                rows.put(row, features.visit(commodity, tasks), surplus)

    def _variable_costs(self, terms: Sequence[Term]) -> Floats:
        of_options = [
            sum(slot.cost for slot in run) + trip.haul.engine.running_cost(run) for trip, run in self.options
        ]
        uncovered_terms = [term for term in terms if isinstance(term, PerUncovered)]
        of_uncovered = [sum(amount(term, task) for term in uncovered_terms) for task in self.tasks]
        return np.array(of_options + of_uncovered, float)

    def _most_duties(self) -> float:
        """Each duty takes a seat on some task, but passenger-only tasks have any number of seats."""
        problem = self.bases.problem
        seats = len(problem.tasks) * problem.rules.planning.max_crew
        allowed = sum(base.limits.get("max_duties", np.inf) for base in self.bases.by_id.values())
        return min(np.inf if index_of(problem).needing_no_driver else seats, allowed)
