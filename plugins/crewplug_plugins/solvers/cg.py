"""The solver `cg`: passes of column generation, diving, branch-and-price and large neighbourhood search.

The loop is crewplug's own. docs/developers/cg.md describes each step.
"""

from dataclasses import replace
from typing import NamedTuple

from crewplug.api import Job, Solution
from crewplug.engine import Search, plan_from_scratch, retime
from crewplug_plugins.solvers.options import CgOptions


class CgParameters(NamedTuple):
    """The loop's tuning constants. "By judgement" means that no measurement of other values is on record."""

    max_tasks_to_branch: int = 400
    """A pass branches only if at most this many tasks lie ahead. On larger days, another pass should gain
    more than the back end's LPs do in the same time. By judgement."""
    nodes_per_pass: int = 100
    """A pass solves this many nodes of branch-and-price. By judgement."""
    relaxation_time: float = 0.5
    """The relaxation gets at most this fraction of the time left. By judgement."""
    hurried_seconds: float = 1
    """With no more time left than this, a dive cannot reoptimise, and only rounds. By judgement."""
    hurried_relaxation_time: float = 0.85
    """The relaxation then gets this fraction, since rounding needs good primal values. By judgement."""
    time_before_retiming: float = 0.6
    """Under `max_delay`, the search gets this fraction of the time, and retiming the rest. By judgement."""


CG = CgParameters()


def solve(job: Job, options: CgOptions) -> Solution:
    if job.problem.from_scratch:
        return plan_from_scratch(job, patience=options.patience)
    if not job.problem.rules.max_delay:
        return _search(job, options)
    return retime(job, _search(replace(job, clock=job.clock.share(CG.time_before_retiming)), options))


def _search(job: Job, options: CgOptions) -> Solution:
    """Repeat the pass until the search is finished, or `patience` passes in a row gain nothing."""
    tasks_ahead = sum(task.start >= job.problem.now for task in job.problem.tasks.values())
    stall = None if options.stall_rounds is None else (options.stall_gain, options.stall_rounds)
    shortcuts = options.model_dump(include={"neighbourhood", "soft_dominance", "longest_wait", "column_age"})
    with Search(job, **shortcuts) as search:
        passes_without_gain = 0
        while not search.finished:
            before = search.cost
            has_time = job.clock.remaining > CG.hurried_seconds
            search.relax(CG.relaxation_time if has_time else CG.hurried_relaxation_time, stall)
            if not search.finished:
                search.dive()
            if not search.finished and tasks_ahead <= CG.max_tasks_to_branch:
                search.branch(CG.nodes_per_pass)
            search.improve_all()
            passes_without_gain = 0 if search.cost < before else passes_without_gain + 1
            if passes_without_gain >= options.patience:
                break
        return search.solution(search.stop_reason)
