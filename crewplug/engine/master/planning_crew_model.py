"""The crew's master problem: CSP (7-9), and with options for a trip I-CSP (10-17) or I-CSP-IS (18-19).

Its variables are the options, and then for each copy of a task its having no driver.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, permutations

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import NONE, Flags
from crewplug.engine.master.planning_features import Features
from crewplug.engine.master.planning_rows import RowBuilder
from crewplug.engine.master.planning_subproblem import Model
from crewplug.engine.network.departure_options import Trip, out_of_order, sharing_a_slot
from crewplug.engine.network.planning_crew_network import crew_network
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.model.planning.freight import Freight, Run, leg_id
from crewplug.model.problem import index_of
from crewplug.model.rules.bases import Base, Bases
from crewplug.model.terms import PerUncovered, Term, amount
from crewplug.model.times import HOUR, MINUTE
from crewplug.model.work import Task

_SHIFT = 8 * HOUR  # the unit of rows about time, in which a duty counts about as much as in other rows
_MARGIN = 0.1


class CrewModel:
    """The problem of `bases` holds each leg at the time of its haul."""

    def __init__(
        self, bases: Bases, freight: Freight, terms: Sequence[Term], trips: Sequence[Trip], tight: bool
    ) -> None:
        self.bases, self.trips = bases, trips
        self.options: list[tuple[Trip, Run]] = [(trip, run) for trip in trips for run in trip.options]
        self._choice = np.repeat(np.arange(len(trips)), [len(trip.options) for trip in trips])
        self._copy_tasks()
        firsts = accumulate((len(trip.options) for trip in trips), initial=0)
        self._choices = [tuple(range(*span)) for span in pairwise(firsts)]
        self._cliques = [*sharing_a_slot([run for _, run in self.options]), *out_of_order(freight, trips)]
        self._network = crew_network(bases, terms, self.tasks, self.original, self._may_join)
        self._features = Features.of(len(self.options) + len(self.tasks), self._network)
        rows = RowBuilder()
        rows.add_sets(self._choices, 1, 1)
        rows.add_sets(self._cliques, -np.inf, 1)
        self._add_crewing(rows, tight)
        for group, base in enumerate(bases.by_id.values()):
            self._add_limits(rows, group, base)
        penalties = [term for term in terms if isinstance(term, PerUncovered)]
        costs = [
            sum(slot.cost for slot in run) + trip.haul.engine.running_cost(run) for trip, run in self.options
        ]
        costs += [sum(amount(term, task) for term in penalties) for task in self.tasks]
        engines = {trip.haul.engine_id: trip.haul.engine.cost for trip in trips}
        self.model = Model(
            self._network,
            self._features,
            *rows.build(),
            np.array(costs, float),
            self._choice,
            self.trip_of,
            self._most_paths(),
            sum(engines.values()),
        )

    def own_options(self) -> Columns:
        """The timetable of the hauls."""
        return self.model.variables(np.flatnonzero([run == trip.own for trip, run in self.options]))

    def _copy_tasks(self) -> None:
        """Options that share a leg's slot share its copy."""
        originals = self.bases.problem.tasks
        copies: dict[tuple[str, str], Task] = {}
        holds = []
        for option, (trip, run) in enumerate(self.options):
            for leg, slot in enumerate(run, trip.first):
                key = leg_id(trip.haul.demand.id, leg), slot.id
                copies[key] = replace(originals[key[0]], start=slot.start, end=slot.end)
                holds.append((option, key))
        legs = {name for name, _ in copies}
        self.tasks = [*(task for task in originals.values() if task.id not in legs), *copies.values()]
        self._fixed = len(self.tasks) - len(copies)
        number = {key: index for index, key in enumerate(copies, self._fixed)}
        self.original = np.array([task.rank for task in self.tasks], np.int64)
        self._holder, self._held = (
            np.array([(option, number[key]) for option, key in holds], np.int64).reshape(-1, 2).T
        )
        self.trip_of = np.full(len(self.tasks), NONE)
        self.trip_of[self._held] = self._choice[self._holder]

    def _may_join(self, before: Index, after: Index) -> Flags:
        """Not two copies of one task, nor copies from options that exclude each other (section 5.2)."""
        count, option = len(self.options) + 1, np.full(len(self.tasks), len(self.options))
        option[self._held] = np.where(
            np.bincount(self._held)[self._held] == 1, self._holder, len(self.options)
        )
        pairs = {
            one * count + other
            for group in (*self._choices, *self._cliques)
            for one, other in permutations(group, 2)
        }
        clashes = np.isin(option[before] * count + option[after], np.fromiter(pairs, np.int64))
        return np.asarray(~clashes & (self.original[before] != self.original[after]))

    def _add_crewing(self, rows: RowBuilder, tight: bool) -> None:
        features, crew = self._features, self.bases.problem.rules.planning.max_crew
        tasks = np.flatnonzero([not task.passenger_only for task in self.tasks])
        drives, uncovered, is_fixed = (
            features.step(tasks, DRIVE),
            len(self.options) + tasks,
            tasks < self._fixed,
        )
        held = np.searchsorted(tasks, self._held)
        # (8) and (14). A task that has no driver takes no riders either.
        room = rows.add(len(tasks), upper=crew * is_fixed, weight=1 / crew)
        rows.put(room, [drives, features.step(tasks, RIDE)])
        rows.put(room, uncovered, crew)
        rows.put(room[held], self._holder, -crew)
        # (13), or (17) in its place. Where riding costs the same, a second driver simply rides.
        drive_cost, ride_cost = np.moveaxis(self._network.task_costs[:, tasks], 2, 0)
        is_exclusive = (np.isfinite(drive_cost) & (drive_cost != ride_cost)).any(axis=0)
        _, covers = np.unique(tasks if tight else self.original[tasks], return_inverse=True)
        needed = is_fixed * 1.0 if tight else np.ones(covers.max(initial=-1) + 1)
        most = np.where(np.bincount(covers, is_exclusive, len(needed)) > 0, needed, np.inf)
        cover = rows.add(len(needed), needed, most)[covers]
        rows.put(cover, [drives, uncovered])
        if tight:
            rows.put(cover[held], self._holder, -1)

    def _add_limits(self, rows: RowBuilder, group: int, base: Base) -> None:
        features, network, rules = self._features, self._network, self.bases.problem.rules.planning
        numbers = np.flatnonzero(network.splits["group"] == group)
        splits, trips = network.splits[numbers], network.trips[group]
        nodes = group * features.nodes + np.arange(features.nodes)
        for rule, limit in base.limits.items():
            side, _, name = rule.partition("_")
            bound = limit if name == "duties" else 0
            lower, upper = (bound, np.inf) if side == "min" else (-np.inf, bound)
            row = rows.add(1, lower, upper, margin=0 if name == "duties" else _MARGIN)
            if name == "duties":
                rows.put(row, features.splits + numbers)
            elif name == "average":
                rows.put(
                    row,
                    features.splits + numbers,
                    (splits["sign_on"] + splits["sign_off"] - limit * MINUTE) / _SHIFT,
                )
                rows.put(row, features.opens + nodes, -trips["leaves"] / _SHIFT)
                rows.put(row, features.closes + nodes, trips["returns"] / _SHIFT)
            else:
                lines = rules.popular_lines if name == "popular" else rules.unpopular_lines
                shares = [
                    ((task.line in lines) - limit) * (task.end - task.start) / _SHIFT for task in self.tasks
                ]
                rows.put(row, features.visits + group * features.tasks + np.arange(features.tasks), shares)

    def _most_paths(self) -> float:
        problem = self.bases.problem
        places = (
            np.inf
            if index_of(problem).needing_no_driver
            else len(problem.tasks) * problem.rules.planning.max_crew
        )
        return min(places, sum(base.limits.get("max_duties", np.inf) for base in self.bases.by_id.values()))
