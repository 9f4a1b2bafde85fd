"""The baseline of Yu et al. (2025, section 4): column generation over a list of all duties up to a length.

It returns the best plan from that list, and a bound only if no duty was too long to be listed.

The paper does not say how it comes to an integer solution. Here that is branch-and-price over the list.
"""

import numpy as np

from crewplug.engine.columns import columns_of
from crewplug.engine.kernels import Flags
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.parameters import METHODS
from crewplug.engine.pricing.depth_first import ColumnEnumerator, EnumerationLimits
from crewplug.engine.pricing.pool import ColumnPool
from crewplug.engine.search.repair_search import Search
from crewplug.model.errors import PluginError
from crewplug.model.job import Job, Solution


def solve_by_enumeration(job: Job, *, max_tasks: int, max_megabytes: float) -> Solution:
    """Repair a small day by listing every legal duty of up to `max_tasks` tasks, and choosing among them.

    A bound is reported only if no duty was too long to list. It raises `PluginError` as soon as the list
    takes more than `max_megabytes`.
    """
    with _EnumerationSearch(job) as search:
        return search.solution(search.run(max_tasks, max_megabytes))


class _EnumerationSearch(Search):
    def run(self, max_tasks: int, max_megabytes: float) -> str:
        """List the columns, search the tree, and return the stop reason."""
        instance, clock = self._instance, self._job.clock
        both_roles = self._roles_matter()
        enumerator = ColumnEnumerator(instance, EnumerationLimits(max_tasks, both_roles))
        pool = ColumnPool(self.duties, METHODS.enumeration_columns_per_duty)
        for duty in range(self.duties):
            if not both_roles:  # branching gives a task to one duty, and the others must then ride it
                pool.allow_riding(duty, self._may_ride(duty))
            for columns in enumerator.chunks(duty):
                pool.add(duty, self._context.pricer.with_whole_duty_terms(columns))
                if pool.bytes > max_megabytes * 1e6:
                    raise PluginError(
                        f"the duties of up to {max_tasks} tasks do not fit in {max_megabytes:,g} MB: "
                        f"there are {pool.size:,} for the first {duty + 1} of {self.duties} drivers. "
                        "Lower enumerate.max_tasks, raise enumerate.max_megabytes, or use --solver cg"
                    )
                if clock.expired:
                    return "time_limit"
            self._report("listing")
        tree = self._new_tree(columns_of([]), pool)
        tree.search()
        if not enumerator.is_incomplete:
            self._bound.raise_to(tree.bound)
        return "optimal" if self.proven else "exhausted" if tree.is_done else "time_limit"

    def _may_ride(self, duty: int) -> Flags:
        """Return whether the duty may ride each task."""
        duty_table = self._instance.duty_table
        first, end = duty_table.records["first_own"][duty : duty + 2]
        own = duty_table.own_tasks[first:end]
        may_ride = np.ones(len(self._instance.tasks), np.bool_)
        may_ride[own["task"]] = np.isfinite(own["ride"])
        return may_ride

    def _roles_matter(self) -> bool:
        """Return whether riding a task can differ from driving it. If not, it is listed in one role only."""
        instance, limits = self._instance, self._instance.network.limits
        costs = instance.duty_table.task_costs
        own = instance.duty_table.own_tasks[~instance.duty_table.own_tasks["required"]]
        pairs = (costs[:, :, DRIVE], costs[:, :, RIDE]), (own["drive"], own["ride"])
        differ = any(((drive != ride) & np.isfinite(drive)).any() for drive, ride in pairs)
        return bool(differ or instance.whole_duty_terms or limits.sign_on_ride != limits.sign_on)
