"""`crewplug.run()`, as a program calls it."""

import asyncio
import datetime
import io
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from pathlib import Path
from zoneinfo import ZoneInfo

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest

import crewplug as library
from crewplug.api import InputError, Rules
from crewplug.config.finding import gather_given
from crewplug.config.keywords import from_keywords
from crewplug.config.loading import checked_config
from support.files import ROOT, rows, snapshot, summary, write_files
from support.seeds import thorough

STANDBY_COST = 100 + 200 + 2 * 20  # a changed duty, a standby used, and two new tasks
SLOW_SOLVER = """
def solve(job, options):
    plan = Solution(assignments=job.problem.schedule.assignments, lower_bound=None, stop_reason="time_limit")
    job.offer(lambda: plan)
    job.report(Progress(stage="waiting"))
    while not job.clock.expired:
        pass
    return plan

@hookimpl
def crewplug_solvers():
    yield Solver("mine", "does nothing until it is stopped", api_version=1, solve=solve)
"""
DEAF_SOLVER = SLOW_SOLVER.replace("not job.clock.expired", "True").replace("job.offer(lambda: plan)", "")


def drivers(result):
    return {row["task_id"]: row["duty_id"] for row in result.schedule.assignments.to_pylist()}


def in_memory(folder):
    as_text = pyarrow.csv.ConvertOptions(column_types={"task_id": pa.string()})
    return {path.stem: pyarrow.csv.read_csv(path, convert_options=as_text) for path in folder.glob("*.csv")}


def python(program, *arguments):
    return subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)


def test_it_gives_the_commands_result_and_leaves_no_trace(crewplug, example, here, capfd):
    before = snapshot(here)
    result = library.run(example, adapter="hastus")
    assert (snapshot(here), capfd.readouterr()) == (before, ("", ""))
    crewplug("run", example, "--adapter", "hastus")
    own = {"seconds": None, "run_id": None}
    assert result.summary.model_dump(mode="json") | own == summary() | own
    columns = "duty_id", "task_id", "role"
    plan = [tuple(row[name] for name in columns) for row in result.schedule.assignments.to_pylist()]
    assert plan == rows("out/assignments.csv", *columns)


def test_tables_in_memory_give_the_folders_result(shuttle, here):
    tables, before = in_memory(shuttle), snapshot(here)
    result = library.run(tables)
    assert (result.summary.cost, drivers(result)) == (STANDBY_COST, {"007": "S1", "7": "S1"})
    assert (result.activities, snapshot(here)) == (library.run(shuttle).activities, before)


def test_it_reads_only_what_it_is_given(shuttle, here, monkeypatch):
    (here / "crewplug.toml").write_text("no TOML")
    (here / "changes.csv").write_text("action,id\nabsent,S1\n")
    monkeypatch.setenv("CREWPLUG_SOLVER", "unknown")
    assert library.run(in_memory(shuttle)).summary.cost == STANDBY_COST
    assert library.run(shuttle).summary.cost == STANDBY_COST
    with pytest.raises(InputError, match="expected an input"):
        library.run()


def test_keywords_win_over_the_inputs_config_and_a_named_one(shuttle, here):
    (shuttle / "crewplug.toml").write_text("[cost.weights]\nstandby_used = 1\nnew_task = 2\n")
    (here / "job.toml").write_text('input = "shuttle"\n[cost.weights]\nstandby_used = 7\n')
    free = {"weights": {"new_task": 0}}
    assert library.run(shuttle, cost=free).summary.cost == 100 + 1
    assert library.run(config="job.toml", cost=free).summary.cost == 100 + 7


@pytest.mark.parametrize(
    "keywords",
    [
        {"absent": ("S1",)},
        {"absent": {"S1"}, "seed": np.int64(3), "solver": None},
        {"absent": np.array(["S1"])},
        {"absent": pa.array(["S1"])},
        {"rules": Rules(max_duty=60)},
        {"rules": {"max_duty": datetime.timedelta(hours=2)}, "time_limit": datetime.timedelta(hours=1)},
        {"rules": {"pinned_duties": ("S1",)}},
        {"now": datetime.time(7, 55), "date": datetime.date(2024, 3, 1)},
        {"now": datetime.timedelta(hours=7, minutes=55)},
        {"changes": pa.table({"action": ["absent", "absent"], "id": ["D1", "S1"]})},
    ],
)
def test_a_setting_may_be_the_python_value_that_stands_for_it(shuttle, keywords):
    assert library.run(shuttle, explain=False, **keywords).summary.uncovered == 2


def test_dates_zones_and_durations_become_the_values_that_a_config_would_hold():
    given = {
        "timezone": ZoneInfo("Europe/Oslo"),
        "date": datetime.datetime(2024, 3, 1),
        "time_limit": datetime.timedelta(minutes=2),
        "rules": {"planning": {"min_dwell": datetime.timedelta(hours=2)}},
    }
    settings = checked_config(*gather_given(from_keywords(given))).settings
    assert (str(settings.timezone), settings.date) == ("Europe/Oslo", datetime.date(2024, 3, 1))
    assert (settings.time_limit, settings.rules.planning.min_dwell) == (120, 120)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"time_limt": 3}, "the nearest known one is 'time_limit'"),
        ({"rules": {"max_duty": "long"}}, "rules.max_duty: expected a valid number"),
        ({"rules": 5}, "rules: expected"),
        ({"solver": "gc"}, "unknown solver 'gc'"),
        ({"absent": ["D9"]}, "D9"),
        ({"absent": [9.0]}, "value '9'"),
        ({"out": ""}, "out: expected a path"),
        ({"out": "~no-such-user/plan"}, "out: cannot find the home folder"),
        ({"cancel": True}, "cancel: expected a threading.Event, not bool"),
        ({"cancel": threading.Event}, "cancel: expected a threading.Event, not type"),
        pytest.param({"progress": asyncio.sleep}, "progress: expected a plain function", id="async"),
        ({"cost": {"weights": {"new_task": datetime.timedelta(hours=1)}}}, "new_task"),
        ({"progress": "yes"}, "progress: expected a function, not str"),
        ({"starting_plan": [1]}, "starting_plan"),
        ({"input": ["tasks.csv"]}, "input: expected a path, or a dict of tables, not list"),
        ({"input": "nowhere"}, "nowhere"),
    ],
    ids=str,
)
def test_bad_input_is_an_input_error(shuttle, keywords, message):
    with pytest.raises(InputError, match=re.escape(message)):
        library.run(**{"input": shuttle} | keywords)


def test_it_writes_only_what_a_keyword_asks_for(crewplug, shuttle, here):
    (shuttle / "crewplug.toml").write_text('out = "plan"\nstore = "runs.duckdb"\nexport = ["tables"]\n')
    before = snapshot(here)
    unused = [line for line in library.run(shuttle).summary.warnings if "is not used" in line]
    assert (snapshot(here), len(unused)) == (before, 3)
    assert library.run(shuttle, out=Path("plan")).summary.run_id is None
    assert (summary("plan")["cost"], list(here.rglob("*.duckdb"))) == (STANDBY_COST, [])
    assert library.run(in_memory(shuttle), store="runs.duckdb").summary.run_id == 1
    assert sorted(path.name for path in here.iterdir()) == ["plan", "runs.duckdb", "shuttle"]
    assert "same plan" in crewplug("repeat", "--store", "runs.duckdb", "--out", "again").stdout


def test_the_warnings_are_in_the_summary(crewplug, shuttle):
    write_files(shuttle, notes="text\nunread\n")
    warnings = library.run(shuttle).summary.warnings
    assert [("default rules" in line, "notes.csv" in line) for line in warnings] == [(1, 0), (0, 1)]
    crewplug("run", shuttle)
    assert summary()["warnings"] == warnings


def test_a_results_schedule_is_the_next_input(shuttle):
    first = library.run(shuttle, out="first")
    write_files(Path(), later="action,id\nabsent,S1\npresent,D1\n")
    through_folder = library.run("first", changes="later.csv")
    through_memory = library.run(first.schedule, changes="later.csv")
    assert drivers(through_memory) == drivers(through_folder) == {"007": "D1", "7": "D1"}
    assert through_memory.summary.cost == through_folder.summary.cost


def test_a_legal_starting_plan_replaces_the_worse_one_of_a_solver_that_ignores_it(shuttle, install):
    install(SLOW_SOLVER)
    best, stop = library.run(shuttle), threading.Event()
    stop.set()
    alone, helped = (library.run(shuttle, solver="mine", starting_plan=p, cancel=stop) for p in (None, best))
    assert (alone.summary.cost, helped.summary.cost, drivers(helped)) == (20_000, STANDBY_COST, drivers(best))


def test_a_starting_plan_that_the_changes_have_overtaken_gives_a_legal_plan(shuttle):
    planned = pa.table({"duty_id": ["D1", "S1", "X"], "task_id": ["007", "7", "8"], "role": ["drive"] * 3})
    result = library.run(shuttle, starting_plan=planned)
    assert result.summary.cost == STANDBY_COST
    assert [line.partition("unknown ")[2] for line in result.summary.warnings if "starting plan" in line] == [
        "duties (count: 1, first: X)",
        "tasks (count: 1, first: 8)",
    ]


def test_a_starting_plan_keeps_its_delays_as_far_as_the_rules_allow(shuttle):
    (shuttle / "duties.csv").write_text((shuttle / "duties.csv").read_text().replace("07:00", "07:50"))
    late = library.run(shuttle, rules={"max_delay": 15})
    assert (late.summary.uncovered, late.summary.delays["007"]) == (0, 300)
    again = library.run(shuttle, rules={"max_delay": 15}, solver="tabu", starting_plan=late).summary
    assert (again.cost, again.delays) == (late.summary.cost, late.summary.delays)
    strict = library.run(shuttle, starting_plan=late, explain=False).summary
    assert (strict.uncovered, strict.delays) == (2, {})
    assert any("delays of the starting plan" in line for line in strict.warnings)


def test_a_cancel_with_a_lock_unmet_gives_the_starting_plan_and_else_blames_nobody(shuttle, install):
    install(DEAF_SOLVER)
    write_files(shuttle, changes="action,id,duty_id\nlock,007,S1\n")
    best, stop = library.run(shuttle), threading.Event()
    stop.set()
    found = library.run(shuttle, solver="mine", cancel=stop, starting_plan=best).summary
    assert (found.cost, found.warnings) == (best.summary.cost, best.summary.warnings)

    def give_up(problem, terms):
        raise InterruptedError("no plan")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("crewplug.pipeline.stages.supervision.fallback_plan", give_up)
        with pytest.raises(InterruptedError, match="before any plan honoured the locks"):
            library.run(shuttle, solver="mine", cancel=stop)


def test_abandoning_a_solver_spares_the_callers_function_streams_and_hook(shuttle, install):
    install(DEAF_SOLVER)
    stop, redirected, finished, hook = threading.Event(), io.StringIO(), [], sys.unraisablehook

    def watch(progress):
        if progress.stage == "waiting":
            sys.stdout = redirected
            stop.set()
            threading.Event().wait(0.5)  # longer than a cancelled solver is given
            finished.append(True)

    with redirect_stdout(io.StringIO()):
        library.run(shuttle, solver="mine", cancel=stop, progress=watch)
        assert (sys.stdout, finished) == (redirected, [True])
    for thread in (thread for thread in threading.enumerate() if thread.name == "solver"):
        thread.join(300)
    assert sys.unraisablehook is hook


def test_cancelling_returns_the_best_plan_so_far(shuttle, install):
    install(SLOW_SOLVER)
    stop = threading.Event()

    def watch(progress):
        if progress.stage == "waiting":
            stop.set()

    result = library.run(shuttle, solver="mine", time_limit=3600, cancel=stop, progress=watch)
    assert (result.summary.stop_reason, result.summary.uncovered) == ("cancelled", 2)


def test_progress_comes_in_order_and_in_the_callers_thread(shuttle):
    seen = []
    library.run(shuttle, progress=lambda progress: seen.append((progress.stage, threading.current_thread())))
    stages, threads = zip(*seen, strict=True)
    assert (stages[0], stages[-1], set(threads)) == ("solving", "checked", {threading.current_thread()})
    assert len(stages) > 2


@thorough
def test_ctrl_c_during_a_query_of_the_store_is_still_a_keyboard_interrupt(shuttle):
    program = """
import os, signal, sys, threading, crewplug, crewplug.store.file as store
signal.signal(signal.SIGINT, signal.default_int_handler)
def endless_query(db, path):
    db.execute("SET threads = 1")  # any other thread would go on with the query
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    db.execute("SELECT count(*) FROM range(1000000000000) WHERE range % 7 = 3")
store._create = endless_query
try:
    crewplug.run(sys.argv[1], store="runs.duckdb")
except KeyboardInterrupt:
    print("interrupted")
"""
    assert python(program, shuttle).stdout == "interrupted\n"


def test_an_error_in_the_callers_function_ends_the_run_and_is_raised_as_it_is(shuttle, install):
    install(SLOW_SOLVER)
    with pytest.raises(ZeroDivisionError):
        library.run(shuttle, solver="mine", time_limit=3600, progress=lambda progress: 1 / 0, out="out")
    assert not Path("out").exists()


def test_threads_get_their_own_results_and_share_a_store(shuttle):
    tables, together = in_memory(shuttle), threading.Barrier(4)

    def repair(weight):
        together.wait()
        cost, own = {"weights": {"standby_used": weight}}, {f"notes_{weight}": pa.array(["a", "b"])}
        tasks = pa.table(dict(zip(tables["tasks"].column_names, tables["tasks"].columns, strict=True)) | own)
        return library.run(tables | {"tasks": tasks}, cost=cost, store="runs.duckdb", out="out").summary

    with ThreadPoolExecutor(4) as threads:
        summaries = list(threads.map(repair, range(4)))
    assert [found.cost for found in summaries] == [140, 141, 142, 143]
    assert sorted(found.run_id for found in summaries) == [1, 2, 3, 4]
    named = [set(re.findall(r"notes_\d", " ".join(found.warnings))) for found in summaries]
    assert named == [{f"notes_{weight}"} for weight in range(4)]


def test_a_store_that_the_caller_holds_open_is_not_called_bad_input(shuttle, monkeypatch):
    library.run(shuttle, store="runs.duckdb")
    with duckdb.connect("runs.duckdb") as held:
        monkeypatch.setattr("crewplug.store.file.sleep", lambda seconds: held.close())
        assert library.run(shuttle, store="runs.duckdb").summary.run_id == 2


def test_importing_loads_nothing_heavy():
    program = "import sys, crewplug; print(*sys.modules); crewplug.api.InputError, crewplug.run"
    ended = python(program)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert {"crewplug.api", "pyarrow", "numpy", "pydantic", "structlog"}.isdisjoint(ended.stdout.split())


FIRST_CALLS_IN_TWO_THREADS = """
import gc, logging, signal, sys, threading, warnings
from concurrent.futures import ThreadPoolExecutor
import structlog
import crewplug

logging.basicConfig(level=logging.INFO)

def state():
    return (
        list(logging.root.handlers), logging.root.level, structlog.is_configured(), sys.stdout, sys.stderr,
        [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)], sys.getswitchinterval(),
        gc.get_threshold(), threading.stack_size(), threading.active_count(),
    )

before = state()
with ThreadPoolExecutor(2) as threads:
    costs = list(threads.map(lambda seed: crewplug.run(sys.argv[1], seed=seed).summary.cost, (0, 1)))
assert costs == [3815, 3815], costs
assert state() == before, (before, state())
"""


def test_it_leaves_the_calling_program_alone(example):
    ended = python(FIRST_CALLS_IN_TWO_THREADS, example)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")


@thorough
def test_two_threads_can_compile_the_kernels_outside_their_time_limits(example, here, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(here / "kernels"))
    ended = python(FIRST_CALLS_IN_TWO_THREADS, example)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")


def test_ctrl_c_reaches_the_caller_and_ends_the_search(shuttle, install):
    install(SLOW_SOLVER)
    program = """
import os, signal, sys, threading, crewplug
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(progress):
    if progress.stage == "waiting":
        os.kill(os.getpid(), signal.SIGINT)
try:
    crewplug.run(sys.argv[1], solver="mine", time_limit=3600, progress=interrupt)
except KeyboardInterrupt:
    solvers = [thread for thread in threading.enumerate() if thread.name == "solver"]
    for thread in solvers:
        thread.join(60)
    print("interrupted", any(thread.is_alive() for thread in solvers))
"""
    assert python(program, shuttle).stdout == "interrupted False\n"


def test_the_manuals_page_prints_what_it_shows(monkeypatch):
    monkeypatch.chdir(ROOT)
    page, names = (ROOT / "docs" / "nightly" / "python.md").read_text(), {}
    examples = re.findall(r"```python\n(.*?)```\n\n```text\n(.*?)```", page, re.DOTALL)
    assert len(examples) == page.count("```python")
    for code, shown in examples:
        with redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        assert re.fullmatch(".*".join(map(re.escape, shown.split("..."))), printed.getvalue()), code
