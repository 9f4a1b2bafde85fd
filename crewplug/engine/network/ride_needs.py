"""What a ride needs: a driver for its task, and crew for each other task on that train at the time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import Flags
from crewplug.model.problem import Problem, index_of
from crewplug.model.work import Task


class Needs(NamedTuple):
    """Need `n` says that riding `ridden[n]` takes cover of `needed[n]`. They are in order of needed task.

    The needs of riding task `t` are `by_ridden[first[t] : first[t + 1]]`.
    """

    ridden: Index
    needed: Index
    first: Index
    by_ridden: Index
    most: int  # of one ride

    @classmethod
    def of(cls, problem: Problem, tasks: Sequence[Task]) -> "Needs":
        offset = len(problem.tasks) - len(tasks)
        pairs = [
            (task.rank, other.rank)
            for task, posts in index_of(problem).other_posts.items()
            for other in posts
        ]
        further = np.array(pairs, np.int64).reshape(-1, 2).T - offset
        ridden, needed = (np.append(np.arange(len(tasks)), side) for side in further)
        order = np.lexsort((ridden, needed))
        ridden, needed = ridden[order], needed[order]
        by_ridden = np.argsort(ridden, kind="stable")
        first = np.searchsorted(ridden[by_ridden], np.arange(len(tasks) + 1))
        return cls(ridden, needed, first, by_ridden, int(np.diff(first).max(initial=1)))

    def of_riding(self, task: int) -> list[int]:
        """The tasks that must be covered."""
        return list(self.needed[self.by_ridden[self.first[task] : self.first[task + 1]]].tolist())

    def of_columns(self, columns: Columns) -> Index:
        """The tasks that the columns need others to cover."""
        is_ridden = np.zeros(len(self.first) - 1, np.bool_)
        is_ridden[columns.rides()] = True
        return np.extract(is_ridden[self.ridden], self.needed)

    def met(self, is_covered: Flags) -> Flags:
        """For each task, whether it can be ridden."""
        if self.most == 1:
            return is_covered
        may_ride = is_covered.copy()
        may_ride[self.ridden[~is_covered[self.needed]]] = False
        return may_ride
