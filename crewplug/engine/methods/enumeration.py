"""The baseline of Yu et al. (section 4): column generation over a list of all duties up to a length."""

import numpy as np

from crewplug.engine.columns import columns_of
from crewplug.engine.kernels import Flags
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.pricing.depth_first import Scope, Walker
from crewplug.engine.pricing.pool import Pool
from crewplug.engine.search.repair_search import Search
from crewplug.model.errors import PluginError
from crewplug.model.job import Job, Solution

_COLUMNS_PER_DUTY = 5


def solve_by_enumeration(job: Job, *, max_tasks: int, max_megabytes: float) -> Solution:
    """The bound is given only where no duty was too long to list."""
    with _Enumeration(job) as search:
        return search.solution(search.run(max_tasks, max_megabytes))


class _Enumeration(Search):
    def run(self, max_tasks: int, max_megabytes: float) -> str:
        instance, clock = self._instance, self._job.clock
        both_roles = self._roles_matter()
        walker, pool = Walker(instance, Scope(max_tasks, both_roles)), Pool(self.duties, _COLUMNS_PER_DUTY)
        for duty in range(self.duties):
            if not both_roles:  # branching gives a task to one duty, and the others must then ride it
                pool.allow_riding(duty, self._may_ride(duty))
            for columns in walker.walk(duty):
                pool.add(duty, self._tools.pricer.with_whole_duty_terms(columns))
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
        if not walker.has_cut_short:
            self._bound.raise_to(tree.bound)
        return "optimal" if self.proven else "exhausted" if tree.is_done else "time_limit"

    def _may_ride(self, duty: int) -> Flags:
        crews = self._instance.crews
        own = crews.own[crews.records[duty]["first_own"] : crews.records[duty + 1]["first_own"]]
        may_ride = np.ones(len(self._instance.tasks), np.bool_)
        may_ride[own["task"]] = np.isfinite(own["ride"])
        return may_ride

    def _roles_matter(self) -> bool:
        """Else a duty that covers a task may ride it at the same cost, and is listed in one role only."""
        instance, limits = self._instance, self._instance.network.limits
        costs, own = instance.crews.task_costs, instance.crews.own[~instance.crews.own["required"]]
        pairs = (costs[:, :, DRIVE], costs[:, :, RIDE]), (own["drive"], own["ride"])
        differ = any(((drive != ride) & np.isfinite(drive)).any() for drive, ride in pairs)
        return bool(differ or instance.whole_duty_terms or limits.sign_on_ride != limits.sign_on)
