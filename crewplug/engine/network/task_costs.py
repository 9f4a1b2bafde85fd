"""What it costs each duty to drive or to ride each task. A role that the duty may not take costs infinity.

A table by duty and task would be too large. Instead, duties that pay the same for new tasks share a
*profile*, which is one row of costs. Only a duty's own tasks have costs of their own. This is crewplug's own
scheme.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from crewplug.engine.kernels import Floats
from crewplug.model.terms import Assignment, PerTask, amount, group_of
from crewplug.model.work import (
    UNRESTRICTED,
    Duty,
    Restrictions,
    Role,
    Step,
    Task,
    locked_to,
    may_drive,
    may_hold,
    restrictions_of,
)

DRIVE, RIDE, EITHER = range(3)  # roles; EITHER stands for the one with the lower reduced cost


def own_costs(
    terms: Sequence[PerTask], duty: Duty, tasks: Iterable[Task], required: Mapping[Task, Role]
) -> Iterator[tuple[float, float]]:
    """Yield the costs of driving and of riding each of `tasks`, which are the duty's own or are locked to it.

    `required` gives the role of each task that the duty must hold.
    """
    grouped = [(term, group_of(term, duty)) for term in terms]
    original = {step.task for step in duty.work}
    for task in tasks:
        drive = 0.0 if required.get(task) != "ride" and may_drive(duty, task) else np.inf
        ride = 0.0 if required.get(task) != "drive" else np.inf
        if task.personal or locked_to(task) or restrictions_of(duty) is not UNRESTRICTED:
            drive = drive if may_hold(duty, Step(task, "drive")) else np.inf
            ride = ride if may_hold(duty, Step(task, "ride")) else np.inf
        is_new = task not in original
        for term, group in grouped:
            drive += amount(term, Assignment(task, "drive", is_new, group)) if drive < np.inf else 0
            ride += amount(term, Assignment(task, "ride", is_new, group)) if ride < np.inf else 0
        yield drive, ride


class CostProfiles:
    """Sorts duties into profiles, and computes what a new task costs under each profile.

    Duties share a profile if their qualifications, restrictions and groups under every term are the same.
    Each term is called once for each task, role and group.
    """

    def __init__(self, terms: Sequence[PerTask], tasks: Sequence[Task]) -> None:
        self._terms, self._tasks = terms, tasks
        # No one but its own driver drives a pinned or locked task, and no one at all a passenger-only one.
        self.reserved = [index for index, task in enumerate(tasks) if task.passenger_only or locked_to(task)]
        self._demanded = frozenset[str]().union(*(task.requires for task in tasks))
        self._numbers: dict[tuple[frozenset[str], tuple[Hashable, ...], Restrictions], int] = {}

    def number(self, duty: Duty) -> int:
        """Return the number of the duty's profile, which is created if it is new."""
        groups = tuple(group_of(term, duty) for term in self._terms)
        key = duty.qualifications & self._demanded, groups, restrictions_of(duty)._replace(locked=())
        return self._numbers.setdefault(key, len(self._numbers))

    def costs(self) -> Floats:
        """Return the costs by profile, task and role, for the profiles numbered so far."""
        costs = np.zeros((len(self._numbers), len(self._tasks), 2))
        by_term: dict[tuple[int, Hashable], Floats] = {}
        for (qualifications, groups, restrictions), number in self._numbers.items():
            for key in enumerate(groups):
                if key not in by_term:
                    by_term[key] = self._evaluate(self._terms[key[0]], key[1])
                costs[number] += by_term[key]
            barred = np.array([not task.requires <= qualifications for task in self._tasks], np.bool_)
            costs[number, barred, DRIVE] = np.inf
            if restrictions != UNRESTRICTED:
                costs[number, [restrictions.bars(task) for task in self._tasks]] = np.inf
        costs[:, self.reserved, DRIVE] = np.inf
        return costs

    def _evaluate(self, term: PerTask, group: Hashable) -> Floats:
        roles: tuple[Role, Role] = ("drive", "ride")
        costs = [amount(term, Assignment(task, role, True, group)) for task in self._tasks for role in roles]
        return np.array(costs).reshape(-1, 2)
