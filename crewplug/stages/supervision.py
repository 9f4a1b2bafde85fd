"""Running a solver so that the host stays free to end the run.

A solver can be deaf to its clock: while it compiles, inside a library, or through a fault of its own.
So it runs in a thread, and if it does not return, the host goes on with the last plan that it offered.
"""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace

import structlog

from crewplug.model.errors import PluginError
from crewplug.model.job import Job, Solution
from crewplug.model.problem import work_table
from crewplug.model.stopgap import stopgap_plan

_log = structlog.get_logger()

_SECONDS_AFTER_SIGNAL = 0.15
_SECONDS_AFTER_LIMIT = 5
_SECONDS_FOR_ANY_PLAN = 60  # past the limit; a very short limit is no fault of the solver's
_STACK_BYTES = 16 << 20  # compiling recurses deeply, and some systems give a thread half a megabyte


class _Abandoned(BaseException):
    pass


def supervise(solve: Callable[[Job], Solution], job: Job) -> Solution:
    offered: Callable[[], Solution] | None = None
    outcome: Future[Solution] = Future()

    def offer(best: Callable[[], Solution]) -> None:
        nonlocal offered
        offered = best

    def work() -> None:
        with suppress(_Abandoned):
            try:
                outcome.set_result(solve(replace(job, offer=offer)))
            except BaseException as error:
                outcome.set_exception(error)

    clock, thread = job.clock, threading.Thread(target=work, name="solver", daemon=True)
    clock._is_solving = True
    usual = threading.stack_size(_STACK_BYTES)
    thread.start()
    threading.stack_size(usual)
    began = time.monotonic()
    while thread.is_alive() and not clock._signal:
        if min(clock._overrun, time.monotonic() - began) > (
            _SECONDS_AFTER_LIMIT if offered else _SECONDS_FOR_ANY_PLAN
        ):
            break
        thread.join(0.02)
    thread.join(_SECONDS_AFTER_SIGNAL)
    if outcome.done():
        return outcome.result()
    _abandon(thread)
    if offered:
        if not clock._signal:
            _log.warning("the solver did not stop at the time limit, so its last plan is taken")
        return offered()
    if not clock._signal:
        raise PluginError(f"gave no plan within {_SECONDS_FOR_ANY_PLAN} s of the time limit")
    if job.problem.from_scratch:
        raise InterruptedError("stopped before there was a plan, so nothing was written")
    _log.warning("stopped before the solver had a plan; this one only keeps what can be kept")
    assignments = work_table(stopgap_plan(job.problem, job.terms))
    return Solution(assignments=assignments, lower_bound=None, stop_reason="signal")


def _abandon(thread: threading.Thread) -> None:
    """Left to run, it would take the interpreter from the host half of the time."""
    report = sys.unraisablehook
    # In a finaliser or a library's callback the exception is dropped, with a traceback that means nothing.
    sys.unraisablehook = lambda dropped: None if dropped.exc_type is _Abandoned else report(dropped)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_Abandoned)
    )
