"""Leaving a solver behind."""

import ctypes
import os
import threading
from types import SimpleNamespace

import pytest
from pyomo.common.tee import capture_output

from crewplug.api import Clock, Job, Progress
from crewplug.pipeline.stages.progress import ProgressLog
from crewplug.pipeline.stages.supervision import supervise
from support.build import build
from support.files import summary, write_files


def test_a_solver_that_is_ended_inside_a_librarys_callback_leaves_no_traceback(monkeypatch):
    dropped, clock, returned = [], Clock(3600), threading.Event()
    monkeypatch.setattr("sys.unraisablehook", dropped.append)

    def spin():
        clock.cancel("signal")
        while True:
            pass

    def solve(job):
        ctypes.CFUNCTYPE(None)(spin)()
        returned.set()

    job = Job(problem=build([], ["S1 A A 07:00 15:00"]), terms=(), backend=None, clock=clock)
    assert supervise(solve, job).stop_reason == "signal"
    assert returned.wait(300)
    assert dropped == []


def test_output_comes_back_from_a_library_that_holds_it(capfd):
    clock, finished = Clock(3600), threading.Event()

    def solve(job):
        with capture_output(capture_fd=True):
            clock.cancel("signal")
            finished.wait(300)

    job = Job(problem=build([], ["S1 A A 07:00 15:00"]), terms=(), backend=None, clock=clock)
    supervise(solve, job)
    print("the report", flush=True)
    os.write(2, b"the log")
    said = capfd.readouterr()
    finished.set()
    for thread in threading.enumerate():
        if thread.name == "solver":
            thread.join(300)
    assert ("the report" in said.out, "the log" in said.err) == (True, True)


def test_ctrl_c_just_as_the_solver_starts_cancels_it(monkeypatch):
    start, clock = threading.Thread.start, Clock(3600)

    def start_and_interrupt(thread):
        start(thread)
        raise KeyboardInterrupt

    monkeypatch.setattr(threading.Thread, "start", start_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        supervise(lambda job: None, Job(problem=None, terms=(), backend=None, clock=clock))
    assert clock.cancel_reason == "cancelled"


@pytest.mark.parametrize(("seconds_a_report", "reported"), [(0, [0, 1, 2, 3]), (1, [0, 3])])
def test_a_slow_listener_skips_to_the_latest_step(monkeypatch, seconds_a_report, reported):
    seen = []
    stopwatch = SimpleNamespace(monotonic=lambda: seconds_a_report * len(seen))
    monkeypatch.setattr("crewplug.pipeline.stages.progress.time", stopwatch)
    progress = ProgressLog(Clock(3600), lambda step: seen.append(step.cost), 0)
    for cost in range(4):
        progress.note(Progress(stage="searching", cost=cost))
    assert seen == []
    progress.pass_on()
    assert seen == reported


def test_compiling_does_not_use_up_the_time_for_a_first_plan(monkeypatch):
    monkeypatch.setattr("crewplug.pipeline.stages.supervision._SECONDS_AFTER_LIMIT", 0.01)
    monkeypatch.setattr("crewplug.pipeline.stages.supervision._SECONDS_FOR_ANY_PLAN", 0.01)
    clock = Clock(-10)

    def solve(job):
        threading.Event().wait(0.4)
        return "the solver's own"

    job = Job(problem=build([], ["S1 A A 07:00 15:00"]), terms=(), backend=None, clock=clock)
    with clock.paused():
        assert supervise(solve, job) == "the solver's own"


def test_explanations_that_hang_do_not_hold_the_plan_up(crewplug, shuttle, monkeypatch):
    def hang(result, problem, terms, clock):
        clock.reserve(10_000)
        while True:
            threading.Event().wait(0.01)

    monkeypatch.setattr("crewplug.pipeline.core.explained", hang)
    write_files(shuttle, changes="action,id\nabsent,D1\nabsent,S1\n")
    crewplug("run", shuttle)
    assert (summary()["uncovered"], summary()["status"]) == (2, "optimal")
    stored = crewplug("sql", "SELECT DISTINCT reason FROM explanations", "--format", "csv").stdout
    assert stored.split() == ["reason", "unexamined"]
