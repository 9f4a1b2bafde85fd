"""Running a solver so that crewplug can end the run without it.

A solver may fail to check its clock: while it compiles, inside a library, or through a fault of its own.
So it runs in a thread, and if it does not return, the run goes on with the last plan that it offered.
"""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import TypeVar

from crewplug.model.checker.plan import review_plan
from crewplug.model.clock import Clock, overrun
from crewplug.model.errors import NoPlanYetError
from crewplug.model.fallback_plan import fallback_plan
from crewplug.model.job import Job, Solution
from crewplug.model.log import log
from crewplug.model.work import read_work, work_table
from crewplug.pipeline.stages.solver_thread import SolverThread

T = TypeVar("T")

_SECONDS_BETWEEN_LOOKS = 0.02
_SECONDS_AFTER_CANCEL = 0.15
_SECONDS_AFTER_LIMIT = 1
_SECONDS_FOR_ANY_PLAN = 3  # from the solver's start; a very short limit is no fault of the solver's


def supervise(
    solve: Callable[[Job], Solution],
    job: Job,
    name: str = "",
    while_waiting: Callable[[], None] = lambda: None,
) -> Solution:
    """Return the solver's solution. If it overruns, return its last offer, or else a fallback plan."""
    clock = job.clock
    offered: Callable[[], Solution] | None = None

    def offer(best: Callable[[], Solution]) -> None:
        nonlocal offered
        offered = best

    def needs_first_plan() -> bool:
        return not offered and overrun(clock) < began + _SECONDS_FOR_ANY_PLAN

    began = overrun(clock)
    watched = replace(job, offer=offer)
    outcome = _run_watched(lambda: solve(watched), clock, needs_first_plan, while_waiting)
    if outcome:
        return outcome.result()
    if not offered:
        return _fallback(job, name)
    if not clock.cancel_reason:
        log.warning("the solver did not stop at the time limit, so its last plan is taken", solver=name)
    return offered()


def if_in_time(work: Callable[[], T], clock: Clock) -> T | None:
    """For work that the plan can do without. None if it outlasts the clock."""
    outcome = _run_watched(work, clock)
    return outcome.result() if outcome else None


def _run_watched(
    work: Callable[[], T],
    clock: Clock,
    may_overrun: Callable[[], bool] = lambda: False,
    while_waiting: Callable[[], None] = lambda: None,
) -> Future[T] | None:
    """Run `work` in a thread and return its outcome, or None if it overran and was left behind."""
    # Time is counted from the limit, which leaves out the pauses for compiling.
    longest_overrun = max(0, overrun(clock)) + _SECONDS_AFTER_LIMIT
    with SolverThread(work) as thread:
        try:
            thread.start()
            while not (clock.cancel_reason or thread.ends_within(_SECONDS_BETWEEN_LOOKS)):
                while_waiting()
                if overrun(clock) >= longest_overrun and not may_overrun():
                    break
        except BaseException:  # such as Ctrl-C in a program that called crewplug, and that lives on
            clock.cancel()
            raise
        finally:
            if not (has_ended := thread.ends_within(_SECONDS_AFTER_CANCEL)):
                thread.abandon()
    return thread.outcome if has_ended else None


def _fallback(job: Job, name: str) -> Solution:
    """Return a legal starting plan, or else the fallback plan, which is empty when planning from scratch."""
    reason = job.clock.cancel_reason or "time_limit"
    if job.problem.from_scratch:
        return Solution(assignments=work_table({}), lower_bound=None, stop_reason=reason)
    if job.starting_plan is not None:
        given = read_work(job.starting_plan, job.problem.tasks)
        if not review_plan(job.problem, job.terms, given).violations:
            return Solution(assignments=job.starting_plan, lower_bound=None, stop_reason=reason)
    try:
        assignments = work_table(fallback_plan(job.problem, job.terms))
    except InterruptedError as error:
        raise NoPlanYetError(f"{error}; raise --time-limit") from error
    event = "stopped" if job.clock.cancel_reason else "the time limit came"
    log.warning(f"{event} before the solver had a plan; this one only keeps what can be kept", solver=name)
    return Solution(assignments=assignments, lower_bound=None, stop_reason=reason)
