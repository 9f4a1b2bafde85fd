"""What each task costs each duty, in either role."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from crewplug.engine._compiled import Floats
from crewplug.model.problem import Duty, Role, Task, may_drive
from crewplug.model.terms import Assignment, PerTask, amount, group_of

DRIVE, RIDE, EITHER = range(3)


def own_costs(
    terms: Sequence[PerTask], duty: Duty, tasks: Iterable[Task], required: Mapping[Task, Role]
) -> Iterator[tuple[float, float]]:
    """Of driving and of riding each of these tasks of the duty's."""
    grouped = [(term, group_of(term, duty)) for term in terms]
    for task in tasks:
        drive = 0.0 if required.get(task) != "ride" and may_drive(duty, task) else np.inf
        ride = 0.0 if required.get(task) != "drive" else np.inf
        for term, group in grouped:
            drive += amount(term, Assignment(task, "drive", False, group)) if drive < np.inf else 0
            ride += amount(term, Assignment(task, "ride", False, group)) if ride < np.inf else 0
        yield drive, ride


class Profiles:
    """The costs of new tasks. Each term is called once for each task, role and group of duties."""

    def __init__(self, terms: Sequence[PerTask], tasks: Sequence[Task]) -> None:
        self._terms, self._tasks = terms, tasks
        # No one but its own driver drives a pinned task, and no one at all a passenger-only one.
        self.reserved = [index for index, task in enumerate(tasks) if task.passenger_only]
        self._demanded = frozenset[str]().union(*(task.requires for task in tasks))
        self._numbers: dict[tuple[frozenset[str], tuple[Hashable, ...]], int] = {}

    def number(self, duty: Duty) -> int:
        key = duty.qualifications & self._demanded, tuple(group_of(term, duty) for term in self._terms)
        return self._numbers.setdefault(key, len(self._numbers))

    def costs(self) -> Floats:
        costs = np.zeros((len(self._numbers), len(self._tasks), 2))
        by_term: dict[tuple[int, Hashable], Floats] = {}
        for (qualifications, groups), number in self._numbers.items():
            for key in enumerate(groups):
                if key not in by_term:
                    by_term[key] = self._evaluate(self._terms[key[0]], key[1])
                costs[number] += by_term[key]
            barred = np.array([not task.requires <= qualifications for task in self._tasks], np.bool_)
            costs[number, barred, DRIVE] = np.inf
        costs[:, self.reserved, DRIVE] = np.inf
        return costs

    def _evaluate(self, term: PerTask, group: Hashable) -> Floats:
        roles: tuple[Role, Role] = ("drive", "ride")
        costs = [amount(term, Assignment(task, role, True, group)) for task in self._tasks for role in roles]
        return np.array(costs).reshape(-1, 2)
