"""Many jobs from one manifest, here and on a Dask cluster."""

import json
import shutil
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from support.files import rows, snapshot, snippets, summary, write_files
from support.plugins import COST
from support.processes import CREWPLUG, PATIENCE, started
from support.seeds import thorough

# A job with this cost says which process it is, and then waits until the test lets it go on.
GATED = """
import os, pathlib, time

def terms(problem, options):
    gate = pathlib.Path("GATE")
    (gate / f"{os.getppid()} {os.getpid()}").touch()
    while not (gate / "open").exists():
        time.sleep(0.02)
    print("a plugin's chatter")
    return []

@hookimpl
def crewplug_cost_models():
    yield CostModel("mine", "", api_version=1, terms=terms)
"""


def manifest(text):
    Path("jobs.toml").write_text(text)
    return "jobs.toml"


def until(look):
    give_up = time.monotonic() + PATIENCE
    while not (found := look()):
        assert time.monotonic() < give_up
        time.sleep(0.02)
    return found


@pytest.fixture
def gate(install, here):
    (here / "gate").mkdir()
    install(GATED, GATE=here / "gate")
    return here / "gate"


@thorough
def test_a_failed_job_stops_no_other_and_a_rerun_does_only_what_is_left(crewplug, install, shuttle):
    install(f"import os\n{COST}", TERM="os.kill(os.getpid(), 9)")
    for day in ("monday", "tuesday"):
        shutil.copytree(shuttle, f"days/{day}")
    write_files(Path("days/tuesday"), changes="action,id\nabsent,D9\n")
    jobs = """
        [defaults]
        cost.weights.standby_used = 50
        [[job]]
        each = "days/*"
        [[job]]
        name = "Süd, short days"
        input = "shuttle"
        rules.max_duty = 100
        [[job]]
        name = "crash"
        input = "shuttle"
        cost.models = ["mine"]
    """
    printed = crewplug("batch", manifest(jobs), status=1).stdout
    assert rows("batch/comparison.csv", "job", "status", "cost", "cost:standby_used") == [
        ("monday", "optimal", "190", "50"),
        ("tuesday", "failed", "", ""),
        ("Süd, short days", "optimal", "20000", "0"),
        ("crash", "failed", "", ""),
    ]
    assert "tuesday: changes.csv, row 2" in printed
    assert "crash: its process ended by signal 9" in printed
    assert {run["name"] for run in json.loads(crewplug("runs", "--json").stdout)} == {
        "monday",
        "Süd, short days",
        "crash",
    }

    monday = snapshot(Path("batch/monday"))
    write_files(Path("days/tuesday"), changes="action,id\n")
    corrected = manifest(jobs.replace("100", "200").rpartition("[[job]]")[0])
    assert "3 jobs: 1 skipped as finished, 2 solved." in crewplug("batch", corrected).stdout
    assert rows("batch/comparison.csv", "cost") == [("190",), ("0",), ("190",)]
    assert snapshot(Path("batch/monday")) == monday
    Path("batch/monday/duties.csv").unlink()
    assert "3 jobs: 1 solved, 2 skipped as finished." in crewplug("batch", corrected).stdout


@thorough
def test_the_reserves_study_says_how_many_standbys_are_needed(crewplug, here):
    """Three drivers work at the same time and two are absent, so exactly two standbys are needed."""
    write_files(
        here / "depot",
        tasks="task_id,from_location,to_location,start,end\n"
        + "".join(f"T{n},A,A,08:00,09:00\n" for n in "123"),
        duties="duty_id,kind,start_location,end_location,start,end\nS1,standby,A,A,07:00,15:00\n"
        + "".join(f"D{n},regular,A,A,07:45,09:10\n" for n in "123"),
        assignments="duty_id,task_id,role\n" + "".join(f"D{n},T{n},drive\n" for n in "123"),
    )
    study = "[[reserves]]\ninput = 'depot'\nabsent = 2\nsamples = 2\nstandby = [0, 2, 1]\nsample_seed = 1"
    assert "2 is the fewest standbys that cover at least 95%" in crewplug("batch", manifest(study)).stdout
    assert rows("batch/reserves.csv", "standby", "days", "share_covered", "mean_uncovered") == [
        ("0", "2", "0", "2"),
        ("1", "2", "0", "1"),
        ("2", "2", "1", "0"),
    ]
    present = {
        (day, standby): {
            duty for (duty,) in rows(f"batch/reserves/standby-{standby}-day-{day}/duties.csv", "duty_id")
        }
        for day in (1, 2)
        for standby in (0, 2)
    }
    assert present[1, 2] == present[1, 0] | {"S1", "R1"}
    assert present[1, 0] != present[2, 0]


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("", 2, "expected at least one [[job]]"),
        ("[[jobs]]\nname = 'a'", 2, "unknown key 'jobs'"),
        ("[job]\nname = 'a'", 2, "with double brackets"),
        ("[[job]]\nname = '../a'", 2, "`name` that suits a folder"),
        ("[[job]]\nname = 'a'\n[[job]]\nname = 'A'", 2, "a name of its own for each job, not a"),
        ("[[job]]\nname = 'a'\nout = 'b'", 2, "use --out"),
        ("[[job]]\neach = 'days/*'", 2, "each: nothing in"),
        ("[[reserves]]\nstandby = [1]", 2, "expected either `absent`"),
        ("[[reserves]]\nabsent = 1\nstandby = [-1]", 2, "standby: expected greater than or equal to 0"),
        ("[[job]]\ninput = 'shuttle'\ntimelimit = 1", 1, "[[job]] 1: unknown key 'timelimit'"),
        (
            "[[reserves]]\ninput = 'shuttle'\nabsent = 5\nstandby = [1]\nsamples = 1",
            1,
            "at most the 0 drivers",
        ),
    ],
)
def test_a_wrong_manifest_is_told_why(crewplug, shuttle, text, status, message):
    assert message in crewplug("batch", manifest(text), status=status).stderr


@thorough
def test_the_manuals_manifests_run(crewplug, example, here):
    example.rename(here / "monday")
    shutil.copytree(here / "monday", here / "exports" / "north")
    write_files(here, closure="action,id\ncancel,7023\n")
    jobs, study = snippets("nightly/batch.md", "toml")
    study = study.replace("samples = 20", "samples = 1").replace("[0, 2, 4, 6]", "[3]")
    crewplug("batch", manifest(jobs.replace("time_limit = 120", "time_limit = 0.1") + study))
    assert len(rows("batch/comparison.csv")) == 4


@thorough
def test_a_batch_that_is_stopped_keeps_what_is_finished_and_leaves_no_process(gate, shuttle):
    jobs = manifest(
        "[defaults]\ninput = 'shuttle'\n[[job]]\nname = 'a'\n[[job]]\nname = 'b'\ncost.models = ['mine']"
    )
    with started(*CREWPLUG, "batch", jobs, "--workers", 1) as batch:
        next(line for line in batch.stderr if "job finished" in line)
        worker = until(lambda: list(gate.iterdir()))[0].name.split()[1]
        batch.send_signal(signal.SIGTERM)
        assert batch.wait(PATIENCE) == 128 + signal.SIGTERM
    assert rows("batch/comparison.csv", "job", "status") == [("a", "optimal"), ("b", "unfinished")]
    psutil = pytest.importorskip("psutil")
    until(
        lambda: (
            not any(
                p.pid == int(worker) and p.info["status"] != "zombie" for p in psutil.process_iter(["status"])
            )
        )
    )


@thorough
def test_a_cluster_that_loses_a_worker_gives_the_same_results_as_a_local_run(crewplug, gate, example, here):
    pytest.importorskip("distributed")
    jobs = manifest("""
        [defaults]
        input = "harbour"
        time_limit = 3000
        cg.patience = 0
        cost.models = ["minimal-change", "mine"]
        [[job]]
        name = "as-it-is"
        [[job]]
        name = "afternoon"
        now = "14:10"
        seed = 4
        [[reserves]]
        now = "16:00"
        absent = 1
        samples = 1
        standby = [3, 4]
    """)
    dask, loopback = (
        (sys.executable, "-m", "dask"),
        ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"),
    )
    with ExitStack() as exits, (here / "cluster.log").open("w") as log:

        def start(name, *arguments):
            (here / name).mkdir()  # a folder of its own, in which the manifest's paths lead nowhere
            return exits.enter_context(
                started(*dask, *arguments, *loopback, cwd=here / name, stdout=log, stderr=log)
            )

        start("scheduler", "scheduler", "--port", 0, "--scheduler-file", "address.json")
        file = here / "scheduler" / "address.json"
        address = json.loads(
            until(lambda: file.exists() and (text := file.read_text()).endswith("}") and text)
        )["address"]
        workers = [
            start(f"worker-{n}", "worker", address, "--no-nanny", "--nthreads", 1, "--local-directory", ".")
            for n in (1, 2)
        ]
        batch = exits.enter_context(started(*CREWPLUG, "batch", jobs, "--scheduler", address, "--out", "far"))
        until(lambda: list(gate.glob(f"{workers[0].pid} *")))
        workers[0].kill()
        (gate / "open").touch()
        said = batch.communicate(timeout=PATIENCE)[1]
        assert batch.returncode == 0, said
        assert len(list(gate.glob(f"{workers[1].pid} *"))) == 4

    crewplug("batch", jobs, "--out", "near")
    far, near = (
        [row | {"seconds": "", "run_id": ""} for row in rows(f"{out}/comparison.csv")]
        for out in ("far", "near")
    )
    assert far == near
    assert summary("far/as-it-is")["absent_duties"] == 4
    for job in (row["job"] for row in far):
        assert rows(f"far/{job}/activities.csv") == rows(f"near/{job}/activities.csv")


def test_a_worker_with_another_version_of_a_plugin_refuses_the_job(
    crewplug, install, shuttle, here, monkeypatch
):
    install(COST, TERM="")
    elsewhere = Path(shutil.copytree(here / "site", here / "elsewhere"))
    (elsewhere / "vendor-2.0.dist-info" / "METADATA").write_text("Name: vendor\nVersion: 1.0\n")
    monkeypatch.setenv("PYTHONPATH", str(elsewhere))
    printed = crewplug(
        "batch", manifest("[[job]]\ninput = 'shuttle'\ncost.models = ['mine']"), status=1
    ).stdout
    assert "the worker has vendor 1.0, but the batch was started with 2.0" in printed


@thorough
def test_a_study_keeps_a_standby_that_the_changes_name(crewplug, shuttle):
    write_files(
        shuttle, changes="action,id,from_location,start,end\nstandby,R1,A,07:00,15:00\nabsent,S1,,,\n"
    )
    study = '[[reserves]]\ninput = "shuttle"\nabsent = 1\nsamples = 1\nstandby = [0, 1]\n'
    pattern = '[[reserves.pattern]]\nlocation = "A"\nstart = "18:00"\nend = "22:00"\n'
    crewplug("batch", manifest(study + pattern))
    figures = rows("batch/comparison.csv", "cost", "uncovered_minutes", "stranded")
    assert figures == [("340", "0", "0")] * 2


def test_a_huge_manifest_is_refused_by_its_size(crewplug):
    assert "10,000,000" in crewplug("batch", manifest("#" * 10_000_001), status=2).stderr
