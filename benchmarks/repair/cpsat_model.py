"""A repair as one would state it for OR-Tools CP-SAT, under the basic rules and the minimal-change cost.

Each task has a seat for its driver and may have some for passengers. A changed duty is a path of arcs through
seats, along which its number, its last rest and its count of breaks are passed on. An unchanged duty takes no
arcs, since it may break the rules. The model grows with the pairs of tasks, whatever the number of duties.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice, product
from typing import Any, TypeVar

from moves import Connection, Moves
from ortools.sat.python import cp_model

from crewplug.model.checker.plan import Plan, review_duty
from crewplug.model.problem import index_of, limits_of
from crewplug.model.terms import Term
from crewplug.model.times import MINUTE
from crewplug.model.work import Duty, Step, Task, Work, may_drive

M = TypeVar("M")


@dataclass(eq=False)
class Seat:
    step: Step
    taken: Any
    owner: Any
    stretch_start: Any
    breaks: Any
    arriving: dict[Any, Any] = field(default_factory=dict)  # arcs by the seat or duty at their other end
    leaving: dict[Any, Any] = field(default_factory=dict)


class RepairModel:
    """Each task and duty has arcs to its `reach` nearest tasks, and to those of the original plan."""

    def __init__(self, moves: Moves, terms: Sequence[Term], reach: int) -> None:
        self.problem = problem = moves.problem
        self.moves, self.terms, self.reach, self.most_breaks = moves, terms, reach, moves.most_breaks
        self.model, self.rules, self.weights, self.costs = cp_model.CpModel(), moves.rules, moves.weights, []
        self.duties = sorted((d for d in problem.duties.values() if not d.absent), key=lambda d: d.start)
        self.tasks = [task for task in problem.tasks.values() if task.start >= problem.now]
        self.keeps = {duty: self.model.new_bool_var("") for duty in self.duties if not duty.disrupted}
        self.holders, self.planned_next = defaultdict(list), defaultdict(list)
        for number, duty in enumerate(self.duties):
            for index, step in enumerate(duty.work):
                self.holders[step.task].append((number, step.role))
                self.planned_next[step.task] += [later.task for later in duty.work[index + 1 : index + 2]]
        self.seats = {task: self._seats_on(task) for task in self.tasks}
        self.openings: dict[Duty, dict[Seat, Any]] = {}
        self.idle: dict[Duty, Any] = {}
        for task in self.tasks:
            self._connect(task)
        for number, duty in enumerate(self.duties):
            self._add_duty(number, duty)
        for task in self.tasks:
            self._crew(task)
        self.model.minimize(sum(self.costs))

    def _seats_on(self, task: Task) -> list[Seat]:
        """Where there are no transfers, riding is the only way to travel, so every task has room for it."""
        riders = max(
            sum(role == "ride" for _, role in self.holders[task]), not index_of(self.problem).transfers
        )
        model, start, end, seats = self.model, task.start // MINUTE, task.end // MINUTE, []
        for role in ["drive", *["ride"] * riders]:
            allowed = [[0, len(self.duties)]]
            if role == "drive" and task.requires:
                allowed = [[n] for n, duty in enumerate(self.duties) if may_drive(duty, task)]
                allowed.append([len(self.duties)])
            owner = model.new_int_var_from_domain(cp_model.Domain.from_intervals(allowed), "")
            stretch_start = model.new_int_var(min(start, end - int(self.rules.max_without_break)), start, "")
            breaks = model.new_int_var(0, self.most_breaks, "")
            seats.append(Seat(Step(task, role), model.new_bool_var(""), owner, stretch_start, breaks))
        return seats

    def _connect(self, task: Task) -> None:
        later = index_of(self.problem).starting_between(
            task.end, task.start + limits_of(self.problem).max_duty
        )
        known = filter(None, [self.problem.next_on_vehicle(task), *self.planned_next[task]])
        for other, connection in self._nearest(partial(self.moves.between, task), later, known):
            for one, two in product(self.seats[task], self.seats[other]):
                self._add_arc(one, two, connection)

    def _nearest(
        self, move: Callable[[Task], M | None], tasks: Iterable[Task], known: Iterable[Task]
    ) -> Iterable[tuple[Task, M]]:
        def possible(among: Iterable[Task]) -> Iterator[tuple[Task, M]]:
            return ((task, found) for task in among if (found := move(task)))

        return (dict(islice(possible(tasks), self.reach)) | dict(possible(known))).items()

    def _add_arc(self, one: Seat, two: Seat, connection: Connection) -> None:
        arc = one.leaving[two] = two.arriving[one] = self.model.new_bool_var("")
        self.model.add(two.owner == one.owner).only_enforce_if(arc)
        if not connection.is_break:
            self.model.add(two.stretch_start <= one.stretch_start).only_enforce_if(arc)
        if self.most_breaks:
            self.model.add(two.breaks <= one.breaks + connection.is_break).only_enforce_if(arc)
        self.costs.append(connection.cost * arc)

    def _add_duty(self, number: int, duty: Duty) -> None:
        model, past = self.model, self.problem.past(duty.work)
        idle_review = review_duty(self.problem, self.terms, duty, past)
        choices = [self.keeps[duty]] if duty in self.keeps else []
        if all(breach.excuse for breach in idle_review.breaches):
            choices.append(self.idle.setdefault(duty, model.new_bool_var("")))
            self.costs.append(round(sum(idle_review.charges.values())) * choices[-1])
        breaks = model.new_int_var(0, self.most_breaks, "")
        opening, closing = dict(self._open(number, duty)), dict(self._close(number, duty, breaks))
        self.openings[duty] = {seat: seat.arriving[duty] for seat in opening}
        model.add_exactly_one([*choices, *(seat.arriving[duty] for seat in opening)])
        model.add_exactly_one([*choices, *(seat.leaving[duty] for seat in closing)])
        length = sum((end - duty.start // MINUTE) * seat.leaving[duty] for seat, end in closing.items())
        length -= sum((start - duty.start // MINUTE) * seat.arriving[duty] for seat, start in opening.items())
        model.add(length <= int(self.rules.max_duty))
        for rule in self.rules.breaks:
            is_long = model.new_bool_var("")
            model.add(length <= int(rule.over)).only_enforce_if(~is_long)
            model.add(breaks >= rule.count).only_enforce_if(is_long)

    def _open(self, number: int, duty: Duty) -> Iterator[tuple[Seat, int]]:
        """Arcs to the first task from `now` on, each with the duty's start."""
        window = self.moves.window(duty)
        own = [task for task, _ in duty.work if window and task.start >= self.problem.now]
        for task, opening in self._nearest(partial(self.moves.opening, duty), window, own):
            for seat in self.seats[task]:
                arc = seat.arriving[duty] = self.model.new_bool_var("")
                self.model.add(seat.owner == number).only_enforce_if(arc)
                self.model.add(seat.stretch_start <= opening.stretch_start).only_enforce_if(arc)
                if self.most_breaks:
                    self.model.add(seat.breaks <= opening.breaks).only_enforce_if(arc)
                self.costs.append(opening.cost * arc)
                yield seat, opening.start

    def _close(self, number: int, duty: Duty, breaks: Any) -> Iterator[tuple[Seat, int]]:
        """Arcs from the last task, each with the duty's end."""
        window = sorted(self.moves.window(duty), key=lambda task: -task.end)
        own = [task for task, _ in duty.work if window and task.start >= self.problem.now]
        for task, closing in self._nearest(partial(self.moves.closing, duty), window, own):
            for seat in self.seats[task]:
                arc = seat.leaving[duty] = self.model.new_bool_var("")
                self.model.add(seat.owner == number).only_enforce_if(arc)
                if not closing.is_break:
                    self.model.add(
                        seat.stretch_start >= closing.end - int(self.rules.max_without_break)
                    ).only_enforce_if(arc)
                if self.most_breaks:
                    self.model.add(breaks <= seat.breaks + closing.is_break).only_enforce_if(arc)
                self.costs.append(closing.cost * arc)
                yield seat, closing.end

    def _crew(self, task: Task) -> None:
        model, (driver, *passengers) = self.model, self.seats[task]
        kept = defaultdict(list)
        for number, role in self.holders[task]:
            kept[role] += [self.keeps[self.duties[number]]] if self.duties[number] in self.keeps else []
        uncovered = model.new_bool_var("")
        model.add_exactly_one([uncovered, driver.taken, *kept["drive"]])
        self.costs.append(int(self.weights.uncovered) * uncovered)
        for riding in [*kept["ride"], *(seat.taken for seat in passengers)]:
            model.add_implication(riding, ~uncovered)
        holders = cp_model.Domain.from_values([number for number, _ in self.holders[task]])
        for seat in self.seats[task]:
            model.add_exactly_one([~seat.taken, *seat.arriving.values()])
            model.add_exactly_one([~seat.taken, *seat.leaving.values()])
            model.add(seat.owner == len(self.duties)).only_enforce_if(~seat.taken)
            is_new = model.new_bool_var("")
            model.add_linear_expression_in_domain(seat.owner, holders).only_enforce_if([seat.taken, ~is_new])
            self.costs.append(int(self.weights.new_task) * is_new)

    def choices_for(self, plan: Plan) -> Iterator[Any]:
        """The literals that are true in a plan. They settle all the other variables."""
        used: Counter[Task] = Counter()
        for duty in self.duties:
            ahead = [step for step in plan[duty.id] if step.task.start >= self.problem.now]
            if duty in self.keeps and plan[duty.id] == duty.work:
                yield self.keeps[duty]
            elif not ahead:
                yield self.idle[duty]
            else:
                before: Any = duty
                for task, role in ahead:
                    used[task] += role == "ride"
                    seat = self.seats[task][used[task] if role == "ride" else 0]
                    yield seat.arriving[before]
                    before = seat
                yield before.leaving[duty]

    def plan(self, solver: cp_model.CpSolver) -> dict[str, Work]:
        plan = {duty.id: duty.work for duty in self.problem.duties.values()}
        for duty in self.duties:
            if duty not in self.keeps or not solver.boolean_value(self.keeps[duty]):
                plan[duty.id], arcs = self.problem.past(duty.work), self.openings[duty]
                while isinstance(seat := next((s for s in arcs if solver.value(arcs[s])), None), Seat):
                    plan[duty.id], arcs = (*plan[duty.id], seat.step), seat.leaving
        return plan
