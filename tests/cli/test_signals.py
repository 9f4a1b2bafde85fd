"""SIGTERM and Ctrl-C, sent to real processes. `benchmarks/signals.py` times them."""

import os
import signal
from pathlib import Path

import duckdb
import pytest

from support.files import rows, snapshot, summary, write_files
from support.plugins import ADAPTER, HANGING
from support.processes import CREWPLUG, PATIENCE, started, wait_for
from support.seeds import first_case_usually, thorough

SIGNALS = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])


def stop(process, *numbers):
    for number in numbers:
        process.send_signal(number)
    said = process.communicate(timeout=PATIENCE)[1]
    assert (process.returncode, "Traceback" in said) == (128 + numbers[0], False), said
    return said


@SIGNALS
@first_case_usually
def test_a_signal_writes_the_best_plan_so_far(crewplug, example, number):
    # This day's bound falls short of its optimum, so the search would go on for as long as it may.
    write_files(example, changes="action,id\n" + "".join(f"absent,{run}\n" for run in range(101, 130, 3)))
    with (example / "crewplug.toml").open("a") as config:
        config.write("[cg]\npatience = 1000000\n")
    with started(*CREWPLUG, "run", example, "--time-limit", 3000, "--verbose") as process:
        reached = float(wait_for(process, "stage=dive").partition("cost=")[2].split()[0])
        stop(process, number, number)  # `timeout` sends it twice
    assert summary()["stop_reason"] == "signal"
    assert summary()["cost"] <= reached
    assert "no violations" in crewplug("check", "out").stdout
    assert "The search was interrupted." in crewplug("show").stdout


@SIGNALS
@thorough
def test_a_signal_during_the_first_compilation_still_writes_a_legal_plan(crewplug, example, here, number):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(here / "cache")}
    with started(*CREWPLUG, "run", example, env=cold) as process:
        wait_for(process, "compiling the kernels")
        assert "stopped before the solver had a plan" in stop(process, number)
    assert (summary()["stop_reason"], summary()["lower_bound"]) == ("signal", None)
    assert "no violations" in crewplug("check", "out").stdout


def test_a_solver_that_ignores_its_clock_cannot_hold_a_signal_up(install, shuttle):
    install(HANGING, OFFER="job.offer(lambda: best)")
    with started(*CREWPLUG, "run", shuttle, "--solver", "mine", "--time-limit", 3000) as process:
        wait_for(process, "hanging")
        stop(process, signal.SIGTERM)
    assert rows("out/assignments.csv", "duty_id", "task_id") == [("S1", "007"), ("S1", "7")]


@thorough
def test_a_locked_store_cannot_hold_a_signal_up_or_lose_the_plan(install, shuttle):
    install(HANGING, OFFER="job.offer(lambda: best)")
    with started(*CREWPLUG, "run", shuttle, "--solver", "mine", "--time-limit", 3000) as process:
        wait_for(process, "hanging")
        with duckdb.connect("crewplug.duckdb"):
            process.send_signal(signal.SIGTERM)
            said = process.communicate(timeout=PATIENCE)[1]
    assert "the plan was written, but is not in the store" in said
    assert f"is locked by PID {os.getpid()} " in said
    assert "waiting for the store" not in said
    assert (process.returncode, summary()["cost"]) == (128 + signal.SIGTERM, 340)


@SIGNALS
@thorough
def test_a_signal_before_the_input_is_read_leaves_the_last_output(crewplug, install, shuttle, number):
    crewplug("run", shuttle)
    before = snapshot(Path("out"))
    wait = "(print('reading', file=sys.stderr, flush=True), time.sleep(3000))"
    install(f"import sys, time\n{ADAPTER}", READ=wait, DETECT=False)
    with started(*CREWPLUG, "run", shuttle, "--adapter", "mine") as process:
        wait_for(process, "reading")
        assert f"stopped by {number.name}" in stop(process, number)
    assert snapshot(Path("out")) == before


@thorough
def test_one_signal_ends_a_run_whose_writing_hangs(install, shuttle):
    install("""
import sys, time

signals = sys.modules["crewplug.cli.signals"]
signals._SECONDS_TO_WRITE, signals._SECONDS_TO_GIVE_UP = 0, 1

def write(*_):
    print("writing", file=sys.stderr, flush=True)
    time.sleep(3000)

@hookimpl
def crewplug_exporters():
    yield Exporter("mine", "", api_version=1, write=write)
""")
    with started(*CREWPLUG, "run", shuttle, "--export", "mine") as process:
        wait_for(process, "writing")
        assert "stopped by SIGTERM" in stop(process, signal.SIGTERM)
    assert not Path("out").exists()
