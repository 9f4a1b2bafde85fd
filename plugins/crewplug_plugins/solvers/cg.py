"""Column generation: relax, dive, plan ever larger groups of duties again, and branch, in passes."""

from dataclasses import replace

from crewplug.api import Job, Solution
from crewplug.engine import Search, plan_from_scratch, retime
from crewplug_plugins.solvers.options import CgOptions

_MOST_TASKS_TO_BRANCH = 400  # beyond this, the back end's LPs gain less for their time than another pass
_NODES_PER_PASS = 100
_MOMENT_SECONDS = 1
_SHARE_BEFORE_RETIMING = 0.6


def solve(job: Job, options: CgOptions) -> Solution:
    if job.problem.from_scratch:
        return plan_from_scratch(job, patience=options.patience)
    if not job.problem.rules.max_delay:
        return _search(job, options)
    return retime(job, _search(replace(job, clock=job.clock.share(_SHARE_BEFORE_RETIMING)), options))


def _search(job: Job, options: CgOptions) -> Solution:
    ahead = sum(task.start >= job.problem.now for task in job.problem.tasks.values())
    stall = None if options.stall_rounds is None else (options.stall_gain, options.stall_rounds)
    shortcuts = options.model_dump(include={"neighbourhood", "soft_dominance", "longest_wait", "column_age"})
    with Search(job, **shortcuts) as search:
        fruitless = 0
        while not search.finished:
            before = search.cost
            # The last moment is too short for a dive to mend anything, so rounding needs the best duals.
            search.relax(time_share=0.5 if job.clock.remaining > _MOMENT_SECONDS else 0.85, stall=stall)
            if not search.finished:
                search.dive()
            if not search.finished and ahead <= _MOST_TASKS_TO_BRANCH:
                search.branch(_NODES_PER_PASS)
            search.improve_all()
            fruitless = 0 if search.cost < before else fruitless + 1
            if fruitless >= options.patience:
                break
        return search.solution(search.stop_reason)
