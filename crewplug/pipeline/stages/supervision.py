"""Running a solver so that crewplug can end the run without it.

A solver may fail to check its clock: while it compiles, inside a library, or through a fault of its own.
So it runs in a thread, and if it does not return, the run goes on with the last plan that it offered.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from dataclasses import replace
from typing import Any, TypeVar

from crewplug.model.clock import Clock, overrun
from crewplug.model.errors import PluginError
from crewplug.model.fallback_plan import fallback_plan
from crewplug.model.job import Job, Solution
from crewplug.model.log import log
from crewplug.model.work import work_table

T = TypeVar("T")

_SECONDS_AFTER_CANCEL = 0.15
_SECONDS_AFTER_LIMIT = 1
_SECONDS_FOR_ANY_PLAN = 3  # from the solver's start; a very short limit is no fault of the solver's
_STACK_BYTES = 16 << 20  # compiling recurses deeply, and some systems give a thread half a megabyte
_STACK_SIZE_LOCK = threading.Lock()


class _Abandoned(BaseException):
    pass


def supervise(solve: Callable[[Job], Solution], job: Job, name: str = "") -> Solution:
    """Return the solver's solution. If it overruns, return its last offer, or else a fallback plan."""
    clock = job.clock
    offered: Callable[[], Solution] | None = None

    def offer(best: Callable[[], Solution]) -> None:
        nonlocal offered
        offered = best

    def needs_first_plan() -> bool:
        return not offered and overrun(clock) < began + _SECONDS_FOR_ANY_PLAN

    began = overrun(clock)
    outcome = _run_watched(lambda: solve(replace(job, offer=offer)), clock, needs_first_plan)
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
    work: Callable[[], T], clock: Clock, may_overrun: Callable[[], bool] = lambda: False
) -> Future[T] | None:
    """Run `work` in a thread and return its outcome, or None if it overran and was left behind."""
    outcome: Future[T] = Future()

    def run() -> None:
        with suppress(_Abandoned):
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)

    thread = threading.Thread(target=copy_context().run, args=[run], name="solver", daemon=True)
    # Time is counted from the limit, which leaves out the pauses for compiling.
    longest_overrun = max(0, overrun(clock)) + _SECONDS_AFTER_LIMIT
    with _holding_streams() as take_streams_back:
        try:
            _start_with_deep_stack(thread)
            while thread.is_alive() and not clock.cancel_reason:
                if overrun(clock) >= longest_overrun and not may_overrun():
                    break
                thread.join(0.02)
        except BaseException:  # such as Ctrl-C in a program that called crewplug, and that lives on
            clock.cancel()
            raise
        finally:
            if not (has_ended := bool(wait([outcome], _SECONDS_AFTER_CANCEL).done)):
                _abandon(thread)
                take_streams_back()
    return outcome if has_ended else None


def _start_with_deep_stack(thread: threading.Thread) -> None:
    with _STACK_SIZE_LOCK:  # the size is the whole process's, and two runs must not restore each other's
        usual = threading.stack_size(_STACK_BYTES)
        try:
            thread.start()
        finally:
            threading.stack_size(usual)


def _fallback(job: Job, name: str) -> Solution:
    """Return the fallback plan, which is empty when planning from scratch."""
    reason = job.clock.cancel_reason or "time_limit"
    if job.problem.from_scratch:
        return Solution(assignments=work_table({}), lower_bound=None, stop_reason=reason)
    try:
        assignments = work_table(fallback_plan(job.problem, job.terms))
    except InterruptedError as error:
        raise PluginError(f"{error}; raise --time-limit" if reason == "time_limit" else str(error)) from error
    event = "stopped" if job.clock.cancel_reason else "the time limit came"
    log.warning(f"{event} before the solver had a plan; this one only keeps what can be kept", solver=name)
    return Solution(assignments=assignments, lower_bound=None, stop_reason=reason)


@contextmanager
def _holding_streams() -> Iterator[Callable[[], None]]:
    """Gives a function that restores stdout and stderr. Pyomo, for one, diverts them while it solves."""
    streams, copies = (sys.stdout, sys.stderr), dict[int, int]()

    def restore() -> None:
        sys.stdout, sys.stderr = streams
        for descriptor, copy in copies.items():
            os.dup2(copy, descriptor)

    descriptors = {1, 2}
    for stream in streams:
        with suppress(AttributeError, OSError, ValueError):  # it is no file
            descriptors.add(stream.fileno())
    with ExitStack() as exits:
        for descriptor in descriptors:
            with suppress(OSError):  # it is closed
                copies[descriptor] = os.dup(descriptor)
                exits.callback(os.close, copies[descriptor])
        yield restore


class _HookThatHidesAbandoning:
    """In a finaliser or a library's callback `_Abandoned` is dropped, with a meaningless traceback."""

    def __init__(self, usual: Callable[[Any], object]) -> None:
        self._usual = usual

    def __call__(self, dropped: Any) -> None:
        if dropped.exc_type is not _Abandoned:
            self._usual(dropped)


def _abandon(thread: threading.Thread) -> None:
    """Left to run, it would take the interpreter from the rest of the run half of the time."""
    if not isinstance(sys.unraisablehook, _HookThatHidesAbandoning):
        sys.unraisablehook = _HookThatHidesAbandoning(sys.unraisablehook)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_Abandoned)
    )
