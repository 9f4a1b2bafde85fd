"""Which tasks must be covered before a task can be ridden. This is part of crewplug's own model.

A passenger needs the train to run. So the ridden task needs a driver, and so does every other task on that
train at that time, such as the guard's. Each such pair of a ridden and a needed task is one *need*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import Flags
from crewplug.model.problem import Problem, index_of
from crewplug.model.work import Task


class RideNeeds(NamedTuple):
    """All needs, in order of the needed task.

    Those of riding task `t` are `by_ridden[first[t] : first[t + 1]]`.
    """

    ridden: Index  # by need: the task that is ridden
    needed: Index  # by need: the task that must be covered
    first: Index  # by task, and one more: where its needs begin in `by_ridden`
    by_ridden: Index  # the numbers of the needs, in order of the ridden task
    max_per_ride: int  # the most needs that one task has

    @classmethod
    def of(cls, problem: Problem, tasks: Sequence[Task]) -> "RideNeeds":
        offset = len(problem.tasks) - len(tasks)
        pairs = [
            (task.rank, other.rank)
            for task, others in index_of(problem).simultaneous_tasks.items()
            for other in others
        ]
        further = np.array(pairs, np.int64).reshape(-1, 2).T - offset
        ridden, needed = (np.append(np.arange(len(tasks)), side) for side in further)
        order = np.lexsort((ridden, needed))
        ridden, needed = ridden[order], needed[order]
        by_ridden = np.argsort(ridden, kind="stable")
        first = np.searchsorted(ridden[by_ridden], np.arange(len(tasks) + 1))
        return cls(ridden, needed, first, by_ridden, int(np.diff(first).max(initial=1)))

    def of_riding(self, task: int) -> list[int]:
        """Return the tasks that must be covered for this task to be ridden."""
        return list(self.needed[self.by_ridden[self.first[task] : self.first[task + 1]]].tolist())

    def of_columns(self, columns: Columns) -> Index:
        """Return the tasks that other duties must cover for the rides in these columns."""
        is_ridden = np.zeros(len(self.first) - 1, np.bool_)
        is_ridden[columns.rides()] = True
        return np.extract(is_ridden[self.ridden], self.needed)

    def met(self, is_covered: Flags) -> Flags:
        """Return whether each task can be ridden, given which tasks are covered."""
        if self.max_per_ride == 1:
            return is_covered
        may_ride = is_covered.copy()
        may_ride[self.ridden[~is_covered[self.needed]]] = False
        return may_ride
