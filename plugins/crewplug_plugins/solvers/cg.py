"""Column generation: relax, dive, then plan ever larger groups of duties again, in passes."""

from crewplug.api import Job, Solution
from crewplug.engine import Search
from crewplug_plugins.solvers import CgOptions

_SMALLEST_GROUP = 16
_LARGEST_GROUP = 200  # beyond this, a fresh dive over all duties gains more for its time
# Hopeless groups are quick to rule out, so more of them are tried at each size.
_GROWTH = {"better": 1.0, "hopeless": 1.05, "same": 1.15}


def solve(job: Job, options: CgOptions) -> Solution:
    with Search(job) as search:

        def finished() -> bool:
            return search.proven or job.clock.expired

        fruitless = 0
        while not finished():
            before = search.cost
            search.relax(time_share=0.5)
            if not finished():
                search.dive()
            size = min(_SMALLEST_GROUP, search.duties / 2)
            while size <= min(_LARGEST_GROUP, search.duties) and not finished():
                size *= _GROWTH[search.improve(max(1, round(size)))]
            fruitless = 0 if search.cost < before else fruitless + 1
            if fruitless >= options.patience:
                break
        reason = "optimal" if search.proven else "time_limit" if job.clock.expired else "no_improvement"
        return search.solution(reason)
