"""Leaving a solver behind."""

import ctypes
import threading

from crewplug.api import Clock, Job
from crewplug.stages.supervision import supervise
from support.build import build


def test_a_solver_that_is_ended_inside_a_librarys_callback_leaves_no_traceback(monkeypatch):
    dropped, clock, returned = [], Clock(3600), threading.Event()
    monkeypatch.setattr("sys.unraisablehook", dropped.append)

    def spin():
        clock._signal = 15
        while True:
            pass

    def solve(job):
        ctypes.CFUNCTYPE(None)(spin)()
        returned.set()

    job = Job(problem=build([], ["S1 A A 07:00 15:00"]), terms=(), backend=None, clock=clock)
    assert supervise(solve, job).stop_reason == "signal"
    assert returned.wait(300)
    assert dropped == []
