"""kill -9, full disks and other jobs, with real processes."""

import json
import shutil
import signal
import subprocess
from contextlib import ExitStack
from itertools import count, product
from pathlib import Path

import duckdb
import pytest

from support.files import snapshot, summary
from support.plugins import SOLVER
from support.processes import CREWPLUG, PATIENCE, own_mounts, started, trials, wait_for
from support.seeds import THOROUGH, thorough, usually

# Each run's seed decides its plan, so a folder that mixes two runs is seen. It needs no kernels.
BY_SEED = '[("S1", "007"), ("S1", "7")] * (job.seed % 2)'


@pytest.fixture
def run(install, shuttle):
    install(SOLVER, PLAN=BY_SEED, BOUND=None)
    (shuttle / "crewplug.toml").write_text("explain = false")
    return "run", shuttle, "--solver", "mine"


def whole_output(out):
    """The seed of the run that wrote the folder, which must be all of that run's output."""
    files, figures = {str(path): data for path, data in snapshot(out).items()}, summary(out)
    assert set(files[".crewplug-files"].decode().split()) <= files.keys()
    driven = 2 * (figures["seed"] % 2)
    lines = [len(files[name].splitlines()) - 1 for name in ("assignments.csv", "uncovered.csv", "tasks.csv")]
    assert lines == [driven, 2 - driven, 2]
    return figures["seed"]


def whole_runs(store):
    """The seeds of the runs that have a plan. Every run must have all of its rows."""
    with duckdb.connect(store, read_only=True) as db:
        rows = db.sql("""
            SELECT (settings ->> 'seed')::INT, summary IS NOT NULL,
                (SELECT count(*) FROM tasks t WHERE t.run_id = r.run_id),
                (SELECT count(*) FROM plan p WHERE p.run_id = r.run_id)
            FROM runs r ORDER BY run_id
        """).fetchall()
    assert all((tasks, plan) == (2, 2 * (seed % 2) * finished) for seed, finished, tasks, plan in rows)
    return [seed for seed, finished, _, _ in rows if finished]


@thorough
def test_kill_9_before_any_change_to_a_file_leaves_a_whole_output_and_store(run, here):
    with trials() as trial:
        assert trial(*run)[0] == 0
        Path("out/notes.txt").write_text("mine")
        last_good, replaced = 0, set()
        for moment in count(0, 1 if THOROUGH else 2):
            status, said = trial(*run, "--seed", last_good + 1, kill_at=moment)
            if status == 0:
                break
            assert status == -signal.SIGKILL, said
            replaced.add(whole_output("out") > last_good)
            last_good = whole_output("out")
            assert last_good in whole_runs("crewplug.duckdb")
            assert Path("out/notes.txt").read_text() == "mine"
            shutil.rmtree(".out.partial", ignore_errors=True)  # so that each moment is a later one
        assert replaced == {False, True}
        trial(*run, kill_at=moment // 2)
        assert Path(".out.partial").exists()
        assert trial(*run)[0] == 0
    assert not list(here.glob(".*"))


@thorough
def test_a_folder_that_cannot_be_swapped_is_whole_whenever_it_has_a_summary(run):
    inside = (*run, "--store", "out/runs.duckdb")
    with trials() as trial:
        assert trial(*inside)[0] == 0
        for moment in count(0, 3):
            status, _ = trial(*inside, "--seed", moment // 3 + 1, kill_at=moment)
            shutil.rmtree("out/.out.partial", ignore_errors=True)
            if Path("out/summary.json").exists():
                whole_output("out")
            if status == 0:
                break
    assert whole_output("out") == moment // 3 + 1


@thorough
@pytest.mark.parametrize("case", usually(product([True, False], repeat=2), (True, True), (False, False)))
def test_a_write_to_the_store_that_is_cut_short_loses_nothing(run, case):
    """The kernel cuts the write at a size. Then it kills the process, or fails it as a full disk does."""
    (dies_of_it, is_new), store, statuses = case, Path("crewplug.duckdb"), set()
    with trials() as trial:
        assert trial(*run)[0] == 0
        for seed, size in enumerate((0, 900, 5_000, 13_000, 1_500_000), 1):
            if is_new:
                store.unlink()
            before, good = whole_runs(store) if store.exists() else [], whole_output("out")
            status, said = trial(*run, "--seed", seed, largest_file=size, dies_of_it=dies_of_it)
            statuses.add(status)
            assert status != 1 or "File too large" in said.splitlines()[-1] + said.splitlines()[-2], said
            assert whole_output("out") in ({seed} if status == 0 else {good, seed})
            assert trial(*run, "--seed", 100 + seed)[0] == 0
            assert set(whole_runs(store)) >= {*before, 100 + seed}
    assert statuses - {0} == {-signal.SIGXFSZ if dies_of_it else 1}


@pytest.mark.parametrize(
    "on_disk", usually([("--out", "disk/out"), ("--store", "disk/runs.duckdb")], ("--out", "disk/out"))
)
@thorough
def test_a_full_disk_is_named_and_spares_the_last_output(run, here, on_disk):
    Path("disk").mkdir()
    with trials(*own_mounts("mount -t tmpfs -o size=16m tmpfs disk")) as trial:
        assert trial(*run, *on_disk)[0] == 0
        disk, failures = Path(trial.root + str(here / "disk")), 0
        out = disk / "out" if "--out" in on_disk else Path("out")
        for seed, spare in enumerate((0, 4096, 16384, 300_000), 1):
            good = whole_output(out)
            (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - spare))
            status, said = trial(*run, *on_disk, "--seed", seed)
            (disk / "ballast").unlink()
            failures += status
            assert status == 0 or (status == 1 and "No space left on device" in said), said
            assert whole_output(out) == (seed if status == 0 or "the plan was written" in said else good)
        assert failures
        assert trial(*run, *on_disk, "--seed", 9)[0] == 0
        status, said = trial("runs", "--json", *(on_disk if "--store" in on_disk else ()))
    assert {0, 9} <= {listed["summary"]["seed"] for listed in json.loads(said) if listed["summary"]}


@thorough
def test_jobs_that_share_a_new_store_and_an_output_folder_all_finish(run):
    with ExitStack() as exits:
        jobs = [exits.enter_context(started(*CREWPLUG, *run, "--seed", seed)) for seed in range(4)]
        said = [job.communicate(timeout=PATIENCE)[1] for job in jobs]
    assert [job.returncode for job in jobs] == [0] * 4, said
    assert sorted(whole_runs("crewplug.duckdb")) == [0, 1, 2, 3]
    assert whole_output("out") in range(4)


@thorough
def test_a_job_says_who_holds_the_lock_and_goes_on_when_it_is_free(run):
    hold = "import duckdb, sys; db = duckdb.connect('crewplug.duckdb'); print(1, file=sys.stderr); input()"
    with started(CREWPLUG[0], "-c", hold, stdin=subprocess.PIPE) as holder:
        wait_for(holder, "1")
        with started(*CREWPLUG, *run) as job:
            told = wait_for(job, "waiting for the store")
            holder.kill()
            assert job.wait(PATIENCE) == 0
    assert f"locked by PID {holder.pid} (" in told
    assert "import duckdb" in told
